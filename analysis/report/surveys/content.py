"""What a water's survey report says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from analysis.datasets.selection import SAMPLES
from analysis.estimators.shared.results import Result
from analysis.estimators.standard_survey.every_survey import FEWEST_FISH_RANKED
from analysis.methods.shared.figures import render
from analysis.models import SavedAnalysis
from analysis.report import site_map
from analysis.report.content import Source, own_tables, section_of
from analysis.report.parts import (
    OUT_OF_DATE,
    Figure,
    Report,
    Section,
    checks_of,
    left_out,
    provenance,
)
from analysis.report.surveys import abundance, figures, wording
from analysis.report.surveys.reading import SpeciesInSurvey, Survey, WaterYear
from analysis.report.surveys.sources import every_survey_in
from analysis.report.tables import Table, numbered, whole_table
from fieldlog import __version__
from fieldlog.core.errors import refusal
from fieldlog.core.kinds import ACRE_HA
from fieldlog.core.models import Waterbody
from fieldlog.core.unit_wording import in_units
from fieldlog.core.units import plain, shown_units
from fieldlog.sampling.models import Sample

MOST_SPECIES_IN_FULL, MOST_IN_SUMMARY = 12, 4  # of each protocol


def about_water(water: Waterbody | None) -> str:
    """Its type and area, as far as they are known."""
    if water is None:
        return ""
    area = ""
    if water.area_ha:
        size, unit = (1 / ACRE_HA, "acres") if shown_units().is_us else (1, "ha")
        area = f"{plain(water.area_ha * size, 1 if water.area_ha < 40 else 0)} {unit}"
    return ", ".join(filter(None, [water.type, area]))


def without_other_years(result: Result) -> Result:
    """To say that one year's survey leaves them out would be noise."""
    other_years = next(reason for name, _, reason in SAMPLES.reasons if name == "years")
    return replace(result, excluded=[one for one in result.excluded if one.reason != other_years])


def build(
    water: Waterbody | None, year: int, analyses: Sequence[SavedAnalysis], image_format: str
) -> Report:
    """From the analyses that are behind its page."""
    own, of_all, *others = analyses
    program, run = own.program, own.good_run
    if run is None or any(not (one.good_run or one.error) for one in others):
        raise refusal(None, own.error or "The survey is still being worked out. Try again shortly.")
    if "surveys" not in run.result.tables and not others:
        raise refusal("year", " ".join([f"There is no survey for {year}.", *run.result.warnings]))
    every, level = every_survey_in(of_all.good_run), run.confidence_text
    whole = WaterYear(program, water, run.result, every, with_later_years=False)
    figure_numbers, table_numbers = count(1), count(1)

    def of_species(one: SpeciesInSurvey) -> Section:
        image = figures.of_species(one, image_format)
        return Section(
            title=one.name,
            methods=wording.species_sentences(one, level),
            figures=[Figure(figures.caption_of(one, level), image, next(figure_numbers))],
            tables=numbered([wording.measures(one, level)], table_numbers),
            provenance=wording.standards_sentences(one, with_advice=False),
        )

    summary = numbered([_main_results(whole, level)], table_numbers)
    samples = Sample.objects.live(program).filter(water=water)
    shore = site_map.shoreline_of(program)
    chapters = site_map.chapter(samples, year, image_format, figure_numbers, shore)
    for survey in whole.surveys:
        caution, drawn = survey.row["caution"], []
        if len(survey.caught) > MOST_IN_SUMMARY:
            part = Result(own.method_name, tables={"by_species": [s.row for s in survey.caught]})
            image = render(own.method.draw, part, image_format)
            drawn.append(
                Figure(f"{survey.title}: the commonest species.", image, next(figure_numbers))
            )
        catch = Section(
            title="Effort and catch",
            cautions=[f"{caution}: see the assumptions before using its CPUE."] if caution else [],
            methods=wording.effort_sentences(survey),
            figures=drawn,
            tables=numbered([wording.composition(survey, level)], table_numbers),
            left_out=" ".join(wording.composition_notes(survey)),
        )
        chapters.append((survey.title, [catch, *map(of_species, _in_full(survey))]))
    if others:
        counted = (
            _of_abundance(a, year, image_format, figure_numbers, table_numbers) for a in others
        )
        chapters.append((abundance.TITLE, list(counted)))
    assert own.method.describe
    methods = Section(
        title="How the figures were worked out",
        methods=in_units(own.method.describe(run.settings, run.result)) + _RANKS,
        checks=list(checks_of(run.result)),
        notes=[in_units(note) for note in run.result.notes],
        left_out=left_out(without_other_years(run.result)),
        provenance=provenance(run, own.method, program),
    )
    name, facts = water.name if water else program.name, about_water(water)
    return Report(
        title=name,
        subtitle=f"Fish survey report for {year}",
        about=[
            f"Program: {program.name}." + f" Water: {facts}." * bool(facts),
            *[program.description] * program.is_example,
            f"Made with Fieldlog {__version__} on {program.today()}, from the current records, "
            "which later corrections can change.",
        ],
        cautions=list(_cautions(own, of_all, every is not None)),
        findings=[
            *(_findings(survey, level) for survey in whole.surveys),
            *filter(None, (abundance.finding_of(one, year) for one in others)),
        ],
        summary=summary,
        chapters=[*chapters, *[("Methods", [methods])] * bool(whole.surveys)],
    )


def _of_abundance(
    analysis: SavedAnalysis,
    year: int,
    image_format: str,
    figure_numbers: Iterator[int],
    table_numbers: Iterator[int],
) -> Section:
    title, run = abundance.title_of(analysis), analysis.good_run
    if run is None:
        return Section(title, cautions=[f"It could not be worked out. {analysis.error}"])
    source = Source(title, run.about.species, analysis.method, run, analysis.stale)
    found = numbered([abundance.table_of(analysis, year), *own_tables(source, year)], table_numbers)
    return section_of(source, analysis.program, year, found, image_format, figure_numbers)


_RANKS = (
    " A rank is among the program's waters of the same type where the same protocol has caught the "
    "species, each by its survey nearest in time; 1st is the highest. A species has a section if "
    f"{FEWEST_FISH_RANKED} or more were measured, up to the {MOST_SPECIES_IN_FULL} commonest of "
    "each protocol."
)


def _cautions(own: SavedAnalysis, of_all: SavedAnalysis, has_others: bool) -> Iterator[str]:
    if own.stale:
        yield OUT_OF_DATE
    if own.good_run and (caution := own.good_run.result.caution):
        yield f"{caution}: see the assumptions before using these numbers."
    if not has_others:
        yield "There are no ranks or trends, as the other surveys are not worked out yet."
    elif of_all.stale:
        yield "Ranks and earlier years may lack the latest changes to the records."


def _in_full(survey: Survey) -> list[SpeciesInSurvey]:
    """Those that it aims at come first."""
    enough = [one for one in survey.caught if one.row["measured"] >= FEWEST_FISH_RANKED]
    return sorted(enough, key=lambda one: not one.row["samples"])[:MOST_SPECIES_IN_FULL]


def _main_species(survey: Survey) -> list[SpeciesInSurvey]:
    """The commonest that it aims at, and of those, sport fish first: they have size classes."""
    aimed_at = [one for one in survey.caught if one.row["samples"]] or survey.caught
    return sorted(aimed_at, key=lambda one: ("psd", "") not in one.estimates)[:MOST_IN_SUMMARY]


def _findings(survey: Survey, level: str) -> tuple[str, str]:
    main = (wording.species_sentences(s, level, in_brief=True) for s in _main_species(survey)[:1])
    return f"{survey.title}.", " ".join(
        [wording.effort_sentences(survey), *main, wording.absences(survey, most=3)]
    ).strip()


def _main_results(whole: WaterYear, level: str) -> Table | None:
    rows = []
    for survey in whole.surveys:
        for one in _main_species(survey):
            rate = one.value("mean_cpue")
            psd, wr = (one.estimates.get((name, "")) for name in ("psd", "relative_weight"))
            rows.append(
                [
                    *(survey.title, one.name, f"{one.row['catch']:,}"),
                    wording.with_interval(rate.estimate, rate.estimate.unit) if rate else "",
                    survey.row["caution"] or str(rate.rank if rate and rate.rank else ""),
                    *wording.psd_and_wr(psd, wr, one.row["wr_in_doubt"]),
                ]
            )
    headings = ["Protocol", "Species", "Fish", "CPUE", "Rank of CPUE", "PSD", "Wr"]
    caption = f"The main species of each protocol, with {level} intervals."
    return whole_table(caption, headings, rows, {2, 3, 4, 5, 6})
