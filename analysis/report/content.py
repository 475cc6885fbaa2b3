"""What a year's report says, whatever it is written as."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from analysis import presenting
from analysis.estimators.shared.results import Check, Result, Row
from analysis.estimators.shared.standing import STATUS_TABLE
from analysis.methods.shared.base import Method, Plot, Subject
from analysis.methods.shared.figures import render
from analysis.models import FrozenYear, Run, SavedAnalysis
from analysis.presenting.years import bearing_on, speaking_of, up_to
from analysis.recompute import saved
from analysis.report import site_map, tables
from analysis.report.parts import OUT_OF_DATE, checks_of, left_out, local_time, provenance
from analysis.report.parts import Figure as Figure  # released names
from analysis.report.parts import Report as Report
from analysis.report.parts import Section as Section
from analysis.report.surveys import annual
from analysis.report.surveys.sources import every_survey_in
from analysis.report.tables import Table, numbered
from analysis.status import published
from analysis.status.what_ifs import shown_result, why_what_if
from fieldlog import __version__
from fieldlog.core.models import Program
from fieldlog.core.unit_wording import in_units
from fieldlog.sampling.models import Sample

WATERS = "Waters and species"


@dataclass(frozen=True)
class Source:
    """A run that the report draws on."""

    title: str
    species: str
    method: Method
    run: Run
    is_out_of_date: bool = False
    what_if: str = ""  # why it is one

    @property
    def about(self) -> str:
        return ", ".join(filter(None, [self.species, self.run.about.where]))

    @property
    def long_title(self) -> str:
        """With its species and water, if it has a water and its title does not say."""
        is_plain = not self.run.about.where or self.run.analysis.population_id
        return self.title if is_plain else f"{self.title} ({self.about})"

    @property
    def cautions(self) -> list[str]:
        return list(filter(None, [self.run.result.caution, "Out of date" * self.is_out_of_date]))

    def other_year(self, year: int) -> str:
        """An estimate that names no year can still rest on one, as SPR does on the latest F."""
        summary = self.run.summary
        years = {standing["year"] for standing in summary.standings} - {None}
        is_other = years and not summary.years and year not in years
        return f"For {max(years)}, not {year}" if is_other else ""


def build(program: Program, year: int, frozen: FrozenYear | None, image_format: str) -> Report:
    """From a frozen year's runs, or else the current ones. Refuses a year that has none."""
    if frozen:
        sources, verdicts = _frozen_sources(frozen), frozen.verdicts
    else:
        analyses = saved.for_reports(program)
        sources = _live_sources(program, speaking_of(year, analyses))
        verdicts = published.of_year(program, analyses, year)
    sources.sort(key=lambda source: list(Subject).index(source.method.subject))
    figure_numbers, table_numbers = count(1), count(1)

    surveys = [source for source in sources if source.method.is_of_every_stock]
    sources = [source for source in sources if source not in surveys]
    summary = numbered(
        [_status(sources, verdicts, year), _main_results(sources, year)], table_numbers
    )
    samples = Sample.objects.live(program)
    shore = site_map.shoreline_of(program)
    chapters = dict(site_map.chapter(samples, year, image_format, figure_numbers, shore))
    findings: list[tuple[str, str]] = []
    for source in surveys:
        every, level = every_survey_in(source.run), source.run.confidence_text
        if every and (annual.has_several_stocks(every, year) or not sources):
            found = numbered(annual.tables_of(every, year, level), table_numbers)
            section = _of_surveys(source, program, found, every.checks_failed_in(year))
            chapters.setdefault(WATERS, []).append(section)
            findings = findings or [(f"{WATERS}.", annual.in_a_sentence(every, year))]
    for source in sources:
        found = numbered(_tables(source, year), table_numbers)
        section = section_of(source, program, year, found, image_format, figure_numbers)
        chapters.setdefault(source.method.subject.value, []).append(section)
    return Report(
        title=program.name,
        subtitle=f"Annual report for {year}",
        about=list(filter(None, [program.description, _basis(program, frozen)])),
        findings=findings,
        summary=summary,
        chapters=list(chapters.items()),
    )


def section_of(
    source: Source,
    program: Program,
    year: int,
    found: Sequence[Table],
    image_format: str,
    figure_numbers: Iterator[int],
) -> Section:
    result = source.run.result
    return Section(
        title=source.title,
        cautions=list(_cautions(source, year)),
        methods=in_units(_methods_paragraph(source)) if result.estimates else "",
        figures=list(
            _figures(source, year, image_format, figure_numbers) if result.estimates else ()
        ),
        tables=found,
        checks=list(checks_of(result)),
        notes=[in_units(note) for note in result.notes],
        left_out=left_out(result),
        provenance=provenance(source.run, source.method, program),
    )


def _of_surveys(
    source: Source, program: Program, found: list[Table], failed: list[Check]
) -> Section:
    return Section(
        title=source.title,
        cautions=[OUT_OF_DATE] * source.is_out_of_date,
        methods=in_units(_methods_paragraph(source)),
        tables=found,
        checks=list(checks_of(Result(source.method.name, checks=failed))),
        left_out="Each water's survey report has all its assumptions, and what it left out.",
        provenance=provenance(source.run, source.method, program),
    )


def _frozen_sources(frozen: FrozenYear) -> list[Source]:
    return [
        Source(f.title, f.species, f.run.analysis.method, f.run, what_if=f.what_if)
        for f in frozen.runs_in_order()
    ]


def _live_sources(program: Program, analyses: Sequence[SavedAnalysis]) -> list[Source]:
    return [
        Source(
            a.title,
            run.about.species,
            a.method,
            run,
            a.stale,
            why_what_if(a),
        )
        for a in analyses
        if (run := a.good_run)
    ]


def _basis(program: Program, frozen: FrozenYear | None) -> str:
    made = f"Made with Fieldlog {__version__} on {program.today()}"
    if frozen is None:
        return f"{made}, from the current results, which later corrections can change."
    edition = f" (edition {frozen.edition})" if frozen.edition > 1 else ""
    day = local_time(frozen.frozen_at, program).date()
    return f"{made}, from the results frozen as published on {day}{edition}. {frozen.note}".strip()


def _status(sources: Sequence[Source], verdicts: Sequence[Row] | None, year: int) -> Table | None:
    caption = f"Status against the reference points in {year}."
    if verdicts is not None:
        return tables.verdicts(caption, verdicts)
    # It was frozen when each analysis gave its own, and stays as it was published.
    rows = [
        (source.long_title, row, ", ".join(source.cautions))
        for source in sources
        for row in source.run.result.tables.get(STATUS_TABLE, ())
        if row["year"] in (year, None)
    ]
    return tables.status(caption, rows)


def _main_results(sources: Sequence[Source], year: int) -> Table | None:
    rows = []
    for source in sources:
        result = replace(
            source.run.result, estimates=bearing_on(year, source.method, source.run.result)
        )
        headline = source.method.headline
        if source.run.about.is_pooled or source.what_if:
            continue  # It is no headline.
        if source.run.result.named(headline) and not result.named(headline):
            continue  # It has one for other years only.
        parts = [source.long_title, *source.cautions, source.other_year(year)]
        title = ". ".join(filter(None, parts))
        for shown in presenting.headline(source.method, result):
            rows.append((title, shown, source.run.confidence_text))
    caption = f"Main results. An estimate that names no year is not for {year} alone."
    return tables.main_results(caption, rows)


def _cautions(source: Source, year: int) -> Iterator[str]:
    if other := source.other_year(year):
        yield f"{other}."
    if source.what_if:
        yield f"A what-if, and no status, since {source.what_if}."
    if caution := source.run.result.caution:
        below = "assumptions and notes" if source.run.result.checks else "notes"
        yield f"{caution}: see the {below} before using these numbers."
    if source.is_out_of_date:
        yield OUT_OF_DATE


def _methods_paragraph(source: Source) -> str:
    method, run = source.method, source.run
    if method.describe:
        return method.describe({**method.settings_form.check({}), **run.settings}, run.result)
    return method.summary


def _figures(source: Source, year: int, kind: str, numbers: Iterator[int]) -> Iterator[Figure]:
    method, result = source.method, source.run.result
    by_then = up_to(year, result)
    first = Plot("", method.caption or method.summary, method.draw)
    for plot in (first, *presenting.plots_of(method, by_then)):
        image, remark = _drawn(plot.draw, by_then, result, kind)
        yield Figure(f"{source.about}. {plot.caption}{remark}", image, next(numbers))


def _drawn(draw: Callable[..., None], part: Result, whole: Result, kind: str) -> tuple[bytes, str]:
    try:
        return render(draw, part, kind), ""
    except (LookupError, ValueError):  # Some figures need the whole series.
        return render(draw, whole, kind), " Later years are shown too."


def _tables(source: Source, year: int) -> list[Table | None]:
    method, run = source.method, source.run
    period = f" for {year}" if run.summary.years else ""
    caption = f"{source.title}: estimates{period}, {source.about}."
    found = tables.estimates(
        caption, method, bearing_on(year, method, run.result), run.confidence_text
    )
    return [found, *own_tables(source, year)]


def own_tables(source: Source, year: int) -> list[Table | None]:
    """Those that its method asks for."""
    method, run = source.method, source.run
    found: list[Table | None] = []
    by_then = up_to(year, shown_result(run, source.what_if))
    for name, about in method.report_tables.items():
        about += f" {source.about}." if run.about.where else ""
        found += tables.of_result(about, method, by_then.tables.get(name, ()), year)
    return found
