"""Abundance, density and biomass of each reach, from its passes."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue.effort import TIMED_GEARS, UNTIMED_UNITS
from analysis.estimators.cpue.grouping import keys_of
from analysis.estimators.cpue.survey import NO_PROTOCOL
from analysis.estimators.removal.checks import NOT_FALLING, checks_of, doubts_of, numbering_of
from analysis.estimators.removal.depletion import CARLE_STRUB, ESTIMATORS, Depletions, deplete
from analysis.estimators.removal.reaches import MOST_UNMEASURED, WHOLE_CATCH, arrange, catches_in
from analysis.estimators.removal.trend import trends_of
from analysis.estimators.shared.checks import with_checks
from analysis.estimators.shared.inputs import (
    AMOUNT,
    COUNT,
    DAY,
    PASS,
    TEXT,
    Rows,
    as_label,
    one_of,
    table,
)
from analysis.estimators.shared.intervals import normal_quantile
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import Estimate, Exclusion, NotEstimableError, Result, Row
from analysis.estimators.shared.wording import length_ranges, some_of

NAME = "removal"
MOST_DEPLETIONS = 10_000  # in one result
NO_PASSES = "No sample has a pass."
SAMPLE_TEXTS = ("waterbody", "site", "protocol", "protocol_targets", "target_species")
REACH_SIZES = ("reach_length_m", "reach_width_m")
_UNITS = {"abundance": "fish", "capture_probability": "", "density": "fish/ha", "biomass": "kg/ha"}
_PARTS = ("", "_se", "_lower", "_upper")


@public
def estimate_removal(
    samples: Rows,
    catch: Rows,
    *,
    species: str | None = None,
    estimator: str = CARLE_STRUB,
    size_breaks_mm: Sequence[float] = (),
    confidence: float = 0.95,
) -> Result:
    """The fish in each closed reach, from two or more passes. A pass with no catch is a zero.

    >>> samples = {"sample": ["a", "b", "c"], "date": "2024-07-01", "pass": [1, 2, 3]}
    >>> catch = {"sample": ["a", "b", "c"], "count": [77, 50, 37]}
    >>> fish = estimate_removal(samples, catch).named("abundance")[0]
    >>> fish.value, fish.lower, fish.upper
    (233, 195, 371)

    `samples` has `sample`, `date` and `pass`, and may have `site`, `waterbody`, `reach_length_m`,
    `reach_width_m`, `gear`, `target_species`, `protocol` and `protocol_targets`. `catch` has
    `sample`, and may have `count`, `species`, `length_mm` and `weight_g` (of the whole row). Name
    the `species` if there are several. `estimator` is "carle-strub" or "zippin".
    """
    check_choice("estimator", estimator, ESTIMATORS)
    passes = table(
        samples,
        "samples",
        sample=TEXT,
        date=DAY,
        gear=one_of(*TIMED_GEARS, *UNTIMED_UNITS).optional(TIMED_GEARS[0]),
        **{"pass": PASS.or_blank()},
        **dict.fromkeys(SAMPLE_TEXTS, TEXT.optional()),
        **dict.fromkeys(REACH_SIZES, AMOUNT.optional()),
    )
    fish = table(
        catch,
        "catch",
        sample=TEXT,
        count=COUNT,
        species=TEXT.optional(),
        **dict.fromkeys(("length_mm", "weight_g"), AMOUNT.optional()),
    )
    if passes["sample"].duplicated().any():
        raise NotEstimableError("Two samples have the same label, so their catch cannot be told.")
    named = sorted({*fish["species"].dropna(), *passes["target_species"].dropna()})
    if species is None and len(named) > 1:
        raise NotEstimableError(f"Set species to one of {', '.join(named)}.")
    species = next(iter(named), "fish") if species is None else as_label(species)
    strays = int(fish["count"][~fish["sample"].isin(passes["sample"])].sum())
    excluded = [
        Exclusion("samples with no pass", int(passes["pass"].isna().sum())),
        Exclusion("fish with no sample", strays),
    ]
    fish["species"] = fish["species"].astype(object).fillna(species)
    passes = passes.dropna(subset="pass")
    result = removal_of(passes, fish, species, estimator, size_breaks_mm, confidence)
    return replace(result, excluded=[*excluded, *result.excluded])


def removal_of(
    samples: pd.DataFrame,
    fish: pd.DataFrame,
    species: str,
    estimator: str,
    breaks_mm: Sequence[float],
    confidence: float,
) -> Result:
    """The estimates are of one species. The table `by_species` has them all."""
    if samples.empty:
        raise NotEstimableError(NO_PASSES)
    reaches, breaks_mm = arrange(samples), sorted(set(breaks_mm))
    depletions, warnings = reaches.depletions, []
    has_passes = depletions["passes"] > 1
    is_listed = has_passes[::-1].cumsum()[::-1] <= MOST_DEPLETIONS
    if not is_listed.all():
        warnings.append(
            f"Of {has_passes.sum():,} depletions, this has the latest {MOST_DEPLETIONS:,}. Choose "
            "a waterbody or years for the rest."
        )
    lone = int((~has_passes & (depletions["fault"] == "")).sum())
    excluded = [
        Exclusion("reaches with only one pass", lone),
        Exclusion("passes at or after a gap or a repeat", len(samples) - len(reaches.samples)),
    ]
    used = (has_passes & is_listed).to_numpy()[reaches.samples["depletion"]]
    cells, catches = catches_in(
        replace(reaches, samples=reaches.samples[used]), fish, species, breaks_mm
    )
    is_estimable = (cells["passes"] > 1).to_numpy()
    if not is_estimable.any():
        why = "The passes caught no fish." if used.any() else "No reach has passes 1 and 2."
        return Result(NAME, warnings=[why], excluded=excluded, checks=[numbering_of(depletions)])
    cells = cells[is_estimable].join(depletions.drop(columns="passes"), on="depletion")
    cells = _estimated(cells.reset_index(drop=True), catches[is_estimable], estimator, confidence)

    own, whole = cells[cells["species"] == species], cells[cells["size_class"] == WHOLE_CATCH]
    totals = own[own["size_class"] == WHOLE_CATCH]
    if aimed_elsewhere := _aimed_elsewhere(reaches.samples[used], totals):
        excluded.append(Exclusion("reaches where the crew aimed at other species", aimed_elsewhere))
    if totals.empty:
        others = some_of(whole.groupby("species")["caught"].sum().sort_values().index[::-1])
        warnings.append(f"The passes caught no {species}. Choose one that they did: {others}.")
    classes = length_ranges(breaks_mm)
    tables = {
        "by_species": _rows(whole.sort_values(["depletion", "caught"], ascending=[True, False]))
    }
    if classes:
        tables["by_size"] = _rows(own[own["size_class"] != WHOLE_CATCH], classes)
    if len(trend := trends_of(totals.dropna(subset="abundance"), confidence)):
        tables["trend"] = _records(_named(trend), whole=("first_abundance", "last_abundance"))
    result = Result(
        NAME,
        list(_estimates(own, keys_of(totals), classes)),
        tables,
        [*warnings, *_shortfalls(own, totals, bool(classes))],
        excluded,
    )
    return with_checks(result, checks_of(totals, depletions))


def _estimated(
    cells: pd.DataFrame, catches: np.ndarray, estimator: str, confidence: float
) -> pd.DataFrame:
    """Catches that do not fall give no estimate, whatever the formula makes of them."""
    parts = []
    for passes, rows in cells.groupby("passes").indices.items():
        some = catches[rows, : int(str(passes))]
        found = deplete(some, estimator, confidence)
        part = pd.DataFrame({f.name: getattr(found, f.name) for f in fields(Depletions)}, rows)
        written = [", ".join(map(str, each)) for each in some.tolist()]
        parts.append(part.assign(another_pass=found.needs_another_pass, catches=written))
    cells = cells.join(pd.concat(parts))
    cells["doubt"] = doubts_of(cells)
    withheld = ["abundance", "se", "lower", "upper", *(f"probability{end}" for end in _PARTS)]
    cells.loc[cells["doubt"] == NOT_FALLING, withheld] = np.nan
    fish = [cells[name] for name in ("abundance", "se", "lower", "upper")]
    z = normal_quantile(confidence)
    quantities = {
        "abundance": fish,
        "capture_probability": [cells[f"probability{end}"] for end in _PARTS],
        "density": [part / cells["area_ha"] for part in fish],
        "biomass": [part / 1000 / cells["area_ha"] for part in _grams(cells, z)],
    }
    return cells.assign(
        **{
            n + end: v
            for n, four in quantities.items()
            for end, v in zip(_PARTS, four, strict=True)
        }
    )


def _grams(cells: pd.DataFrame, z: float) -> list[pd.Series]:
    """The weight of the fish in hand is known, so the error is of those that were not weighed."""
    n, mean = cells["abundance"], cells["mean_g"].where(cells["caught"] > 0, 0)

    def variance(fish: pd.Series) -> pd.Series:
        return cells["variance_g"] * (fish - cells["weighed"]) * fish / cells["weighed"]

    def margin(limit: pd.Series) -> Any:
        return np.sqrt(((limit - n) * mean) ** 2 + z**2 * variance(limit))

    se = np.sqrt((cells["se"] * mean) ** 2 + variance(n))
    lower = (n * mean - margin(cells["lower"])).clip(cells["weighed"] * mean)
    return [n * mean, se, lower, n * mean + margin(cells["upper"])]


def _estimates(
    own: pd.DataFrame, series: Sequence[str], classes: Sequence[str]
) -> Iterator[Estimate]:
    keys = ["year", "site", "date", *series[1:]]
    own = own.assign(date=own["date"].dt.strftime("%Y-%m-%d"))
    groups = [
        {key: value for key, value in zip(keys, values, strict=False) if value != ""}
        | ({} if values[-1] == WHOLE_CATCH else {"size_class": classes[values[-1]]})
        for values in own[[*keys, "size_class"]].astype(object).to_numpy().tolist()
    ]
    caught = own["caught"].astype(int).tolist()
    for quantity, unit in _UNITS.items():
        whole = ("", "_lower", "_upper") if quantity == "abundance" else ()
        parts = [_values(own[quantity + end], is_whole=end in whole) for end in _PARTS]
        for group, n, value, se, lower, upper in zip(groups, caught, *parts, strict=True):
            if value is not None:
                yield Estimate(quantity, value, group, se, lower, upper, n, unit)


def _rows(cells: pd.DataFrame, classes: Sequence[str] = ()) -> list[Row]:
    cells = _named(cells).assign(
        date=cells["date"].dt.strftime("%Y-%m-%d"),
        size_class=np.array([*classes, ""])[cells["size_class"]],
        fish_per_ha=cells["density"],
        kg_per_ha=cells["biomass"],
        per_100m=100 * cells["abundance"] / cells["reach_length_m"],
    )
    columns = (
        *("year", "date", "waterbody", "site", "protocol", "gear", "species"),
        *["size_class"] * bool(classes),
        *("catches", "caught", "abundance", "lower", "upper", "capture_probability"),
        *("fish_per_ha", "kg_per_ha", "per_100m", "area_ha", "fit_p", "another_pass", "doubt"),
    )
    return _records(cells[list(columns)], whole=("caught", "abundance", "lower", "upper"))


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(protocol=rows["protocol"].replace(NO_PROTOCOL, ""))


def _records(rows: pd.DataFrame, whole: Sequence[str] = ()) -> list[Row]:
    """With no column for a water or a protocol that none has, or for a lone gear."""
    blank = [name for name in ("waterbody", "protocol") if (rows[name] == "").all()]
    blank += ["gear"] * (rows["gear"].nunique() < 2)
    names = [name for name in rows.columns if name not in blank]
    columns = (_values(rows[name], name in whole) for name in names)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _values(column: pd.Series, is_whole: bool = False) -> list[Any]:
    return [None if v != v or v == "" else int(v) if is_whole else v for v in column.tolist()]


def _aimed_elsewhere(samples: pd.DataFrame, totals: pd.DataFrame) -> int:
    aims = samples[~samples["depletion"].isin(totals["depletion"])]
    return int(aims["depletion"][aims["target_species"] + aims["protocol_targets"] != ""].nunique())


def _shortfalls(own: pd.DataFrame, totals: pd.DataFrame, has_classes: bool) -> Iterator[str]:
    estimated = totals[totals["abundance"] > 0]
    has_area = estimated["area_ha"].notna()
    lacking = {
        "density or biomass, for want of the reach's length and width": ~has_area,
        "biomass, as under half of the fish have a weight, or a length to go by": (
            has_area & estimated["biomass"].isna()
        ),
        f"split by size, as over {MOST_UNMEASURED:.0%} of the fish were not measured": (
            has_classes & ~estimated["depletion"].isin(own["depletion"][own["size_class"] >= 0])
        ),
    }
    for what, which in lacking.items():
        if count := int(which.sum()):
            yield f"For {count:,} of {len(estimated):,} estimates there is no {what}."
    if withheld := int(((own["size_class"] >= 0) & own["abundance"].isna()).sum()):
        yield f"The catches of {withheld:,} of the size classes do not fall, so give no estimate."
