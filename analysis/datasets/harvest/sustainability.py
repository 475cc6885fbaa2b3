"""Each indicator's yearly index and, for relative F, the landings that match it."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.harvest import landings as landed
from analysis.datasets.harvest.landings import FILTERS
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import Selection
from analysis.datasets.survey.yearly_index import YearlyIndex, imported_names, yearly_index
from analysis.estimators.cpue.coverage import SAMPLING_CHANGED, SHARE_OF_YEARS
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import spans
from analysis.estimators.sustainability.indicators import INDEX, RELATIVE_F, YEARS_TO_TRIGGER
from fieldlog.core.models import Program, Species
from fieldlog.harvest.gears import gear_key

MOST_INDICATORS = 12


def load_indicators(program: Program, settings: Settings) -> Dataset:
    species, left_out = chosen_species(program, settings), LeftOut()
    landings = landed.all_landings(program, species)
    wanted = settings["indicators"] or _usual(program, species, settings, landings, left_out)
    described, indices, totals, cautions = [], [], [], set()
    for each in wanted[:MOST_INDICATORS]:
        name, years = each["name"], each.get("years") or settings["years"]
        try:
            index = _index(program, species, each, settings)
            about: dict[str, Any] = {
                "unit": index.unit,
                "index_title": index.title,
                "selection": None,
            }
            if index.open_year:
                about |= {"open_year": index.open_year, "index_is_open": True}
            if each["type"] == RELATIVE_F:
                rows = landings[landings["year"].isin(years)] if years else landings
                selection = _matching(program, each, settings, index, rows, left_out)
                rows, unit = landed.that_count(
                    rows, selection, settings["landings_in"], left_out, name
                )
                sums = rows.groupby("year")["amount"].sum()
                totals += [(name, year, amount) for year, amount in sums.items()]
                if _is_open(today := program.today(), selection) and today.year in sums:
                    about["open_year"] = today.year
                about["unit"] = f"{unit} per {index.unit or 'unit of index'}"
                about |= {
                    "selection": landed.as_settings(selection),
                    "landings": landed.in_words(selection),
                }
                if rows["sector"].nunique() > 1:
                    sectors = ", ".join(sorted(set(rows["sector"])))
                    left_out.warnings.append(f"{name}: The landings of {sectors} are added up.")
        except NotEstimableError as reason:
            left_out.warnings.append(f"{name}: Not estimable. {reason}")
            continue
        values = index.rows[index.rows["year"].isin(years)] if years else index.rows
        left_out["index values of other years"] += len(index.rows) - len(values)
        numbers = values[["year", "value", "se"]].itertuples(index=False)
        indices += [(name, year, value, se, index.df.get(year)) for year, value, se in numbers]
        left_out.warnings += [
            warning for warning in index.warnings if warning not in left_out.warnings
        ]
        reference = each.get("reference_years") or settings["reference_years"]
        last = max(years, default=None)
        if caution := index.caution or _unlike_years(index, values["year"].tolist(), reference):
            about["caution"] = caution
            cautions.update(caution.split("; "))
        described.append({**each, **about, "reference_years": reference, "last_year": last})

    if settings["sex"] and not any(each["type"] == RELATIVE_F for each in wanted):
        left_out.warnings.append(
            "The sex chooses among landings only. For an index, set its CPUE's."
        )
    trips = pd.DataFrame(columns=["year", "lb", "trips", "yards"])
    if len(landings):
        place = landed.selection_of(
            program, {name: settings[name] for name in FILTERS if name not in ("sex", "gear")}
        )
        trips = landed.gill_net_trips(program, species, place, settings["years"], left_out)
    frames = {
        "index": pd.DataFrame(indices, columns=["indicator", "year", "value", "se", "df"]),
        "landings": pd.DataFrame(totals, columns=["indicator", "year", "amount"]),
        "trips": trips,
    }
    facts = {"indicators": described, "caution": "; ".join(sorted(cautions))}
    return Dataset(
        frames if described or len(trips) else {}, facts, left_out.with_zeros, left_out.warnings
    )


def _unlike_years(index: YearlyIndex, years: list[int], reference: Sequence[int]) -> str:
    """A caution if the years that make a verdict were not sampled alike, though most were."""
    unlike, used = set(index.unlike_latest), set(years) & set(reference or years)
    if not (recent := {year in unlike for year in years[-YEARS_TO_TRIGGER:]}):
        return ""
    apart = used - unlike if True in recent else used & unlike
    is_mixed = len(recent) > 1 or len(apart) >= max(SHARE_OF_YEARS * len(used), 1)
    return SAMPLING_CHANGED if is_mixed else ""


def _usual(
    program: Program,
    species: Species,
    settings: Settings,
    landings: pd.DataFrame,
    left_out: LeftOut,
) -> list[dict[str, Any]]:
    """With none set up: every index and area, and relative F if there is only one of those."""
    names = [settings["index"]] if settings["index"] else imported_names(program, species)
    usual = []
    for name in names[: MOST_INDICATORS + 1] or [None]:
        try:
            index = yearly_index(program, species, name)
        except NotEstimableError as reason:
            left_out.warnings.append(str(reason))
            continue
        for area in sorted(set(index.rows["area"])):
            title = f"{index.title}, {area}" if area else index.title
            usual.append({"name": title, "type": INDEX, "index": index.name, "area": area})
    if len(usual) == 1 and len(landings):
        usual.append({**usual[0], "name": "Relative F", "type": RELATIVE_F})
    if len(usual) > MOST_INDICATORS:
        left_out.warnings.append(f"Only the first {MOST_INDICATORS} series are shown. Choose some.")
    return usual


def _index(program: Program, species: Species, each: Settings, settings: Settings) -> YearlyIndex:
    index = yearly_index(
        program,
        species,
        each.get("index") or settings["index"],
        area=each.get("area"),
        gear=each.get("survey_gear"),
        quantity=each.get("quantity") or "mean_cpue",
    )
    areas = sorted(set(index.rows["area"]))
    if len(areas) > 1 and "" not in areas:
        raise NotEstimableError(f"Choose one area of “{index.name}”: {', '.join(areas)}.")
    if len(areas) > 1:  # The rows with no area are the series for the whole.
        return YearlyIndex(index.name, index.title, index.rows[index.rows["area"] == ""])
    return index


def _matching(
    program: Program,
    each: Settings,
    settings: Settings,
    index: YearlyIndex,
    landings: pd.DataFrame,
    left_out: LeftOut,
) -> Selection:
    """The filters that are set, and else those of the index, where the landings record them."""
    gears = set(landings["gear"].map(gear_key))
    of_index = {
        "months": index.months,
        "sex": index.sex if landings["sex"].ne("").any() else None,
        # An electrofishing index stands for the fish of every gear.
        "gear": index.gear if index.gear and gear_key(index.gear) in gears else None,
    }
    selection = landed.selection_of(
        program, each, {name: settings[name] for name in FILTERS}, of_index
    )
    if not index.is_imported:
        left_out.warnings += [f"{each['name']}: {text}" for text in _mismatches(index, selection)]
    return selection


def _is_open(today: dt.date, selection: Selection) -> bool:
    return today.month <= max(selection.months, default=12)


def _mismatches(index: YearlyIndex, selection: Selection) -> Iterator[str]:
    if index.sex != selection.sex:
        sexes = [f"{sex} fish" if sex else "all sexes" for sex in (index.sex, selection.sex)]
        yield f"The index is of {sexes[0]}, but the landings are of {sexes[1]}."
    if 0 < len(index.months) < 12 and list(index.months) != list(selection.months):
        months = spans(selection.months or range(1, 13))
        yield f"The index is of months {spans(index.months)}, but the landings are of {months}."
