"""The `sustainability` result: the indicators, and the catch rate of directed trips."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.estimators.shared.inputs import (
    AMOUNT,
    SEED,
    TEXT,
    WHOLE,
    Inputs,
    Rows,
    Settings,
    table,
)
from analysis.estimators.shared.public import check_names, public
from analysis.estimators.shared.results import NotEstimableError, Result
from analysis.estimators.shared.standing import STATUS_TABLE
from analysis.estimators.sustainability import directed_trips
from analysis.estimators.sustainability.indicators import (
    INDEX,
    RELATIVE_F,
    Indicator,
    Value,
    checks_with_no_indicator,
    judge_indicators,
)

_RELATIVE_F = "Relative F"


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    indicators = [_indicator(each, dataset.frames) for each in dataset.facts["indicators"]]
    judged = judge_indicators(indicators, settings["confidence"])
    tables, warnings = dict(judged.tables), list(judged.warnings)
    caution = dataset.facts["caution"]
    # Nobody should be told of a trigger by a rule that nobody chose.
    is_set_up = settings["indicators"] or settings["index"] or settings["reference_years"]
    if not is_set_up and STATUS_TABLE in tables:
        del tables[STATUS_TABLE]
        caution = "; ".join(filter(None, [caution, "No reference years"]))
        warnings.append(
            "Set the reference years or the indicators to put these on the status board."
        )
    if len(trips := dataset.frames["trips"]):
        rates = directed_trips.catch_per_1000_yards(
            trips,
            over_lb=settings["directed_over_lb"],
            yards_per_trip=settings["yards_per_trip"],
            confidence=settings["confidence"],
        )
        judged = replace(judged, estimates=[*judged.estimates, *rates.estimates])
        judged = replace(
            judged, excluded=rates.excluded, checks=judged.checks or checks_with_no_indicator()
        )
        tables, warnings = {**tables, **rates.tables}, [*warnings, *rates.warnings]
    return replace(judged, tables=tables, warnings=warnings, caution=caution)


def _indicator(described: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> Indicator:
    index, landings = (
        frames[name][frames[name]["indicator"] == described["name"]].to_dict("records")
        for name in ("index", "landings")
    )
    totals = {int(row["year"]): row["amount"] for row in landings}
    selection = described["selection"] or {}
    return Indicator(
        name=described["name"],
        index={
            int(row["year"]): Value(
                row["value"], *(None if pd.isna(row[c]) else row[c] for c in ("se", "df"))
            )
            for row in index
        },
        landings=None if described["type"] == INDEX else totals,
        unit=described["unit"],
        reference_years=described["reference_years"],
        threshold=described.get("threshold"),
        only_with=described.get("only_with"),
        last_year=described["last_year"],
        open_year=described.get("open_year"),
        caution=described.get("caution", ""),
        index_is_open=described.get("index_is_open", False),
        about={
            "index": described["index_title"],
            "landings": described.get("landings"),
            **{name: selection.get(name) for name in ("sex", "gear", "sector", "site")},
            "months": " ".join(map(str, selection.get("months", ()))),
        },
    )


@public
def estimate_sustainability(
    index: Rows,
    landings: Rows | None = None,
    trips: Rows | None = None,
    *,
    reference_years: Sequence[int] = (),
    indicators: Mapping[str, Settings] | None = None,
    directed_over_lb: float = directed_trips.DIRECTED_OVER_LB,
    yards_per_trip: float = directed_trips.YARDS_PER_TRIP,
    confidence: float = 0.95,
) -> Result:
    """Indices and relative F against their thresholds, and the catch rate of directed trips.

    >>> index = {"year": range(2016, 2021), "value": [1, 2, 3, 4, 5]}
    >>> estimate_sustainability(index).named("threshold")[0].value
    2.0

    `index` has `year` and `value`, and may have `se`, its `df`, and the name of its `indicator`.
    `landings` has `year` and `amount`. An `indicator` with landings is a relative F, and landings
    that name none give one beside the only index. `trips` has `year` and `lb`, and may have
    `trips` and `yards`. `indicators` can give each, by name, a `unit`, `reference_years`,
    `threshold`, `only_with`, `last_year`, and the `open_year` whose records are not all in.
    """
    values = table(
        index,
        "index",
        indicator=TEXT.optional("Index"),
        year=WHOLE,
        value=AMOUNT,
        se=AMOUNT.optional(),
        df=AMOUNT.optional(),
    )
    if len(twice := values["year"][values.duplicated(["indicator", "year"])]):
        raise NotEstimableError(f"`index` has two values for {twice.min()}.")
    landed = table(
        landings, "landings", indicator=TEXT.optional(_RELATIVE_F), year=WHOLE, amount=AMOUNT
    )
    if (
        set(landed["indicator"]) == {_RELATIVE_F}
        and len(set(values["indicator"]) | {_RELATIVE_F}) == 2
    ):
        values = pd.concat([values, values.assign(indicator=_RELATIVE_F)]).drop_duplicates(
            ["indicator", "year"]
        )
    names, own = list(dict.fromkeys(values["indicator"])), indicators or {}
    if strays := sorted({*landed["indicator"], *own} - set(names)):
        raise NotEstimableError(f"`index` has no indicator “{strays[0]}”.")
    usual = {
        "unit": "",
        "reference_years": reference_years,
        "threshold": None,
        "only_with": None,
        "last_year": None,
        "open_year": None,
    }
    described = []
    for name in names:
        check_names(own.get(name, {}), usual)
        kind = RELATIVE_F if name in set(landed["indicator"]) else INDEX
        about = {"name": name, "type": kind, "index_title": name, "selection": None}
        described.append({**usual, **own.get(name, {}), **about})
    frames = {
        "index": values,
        "landings": landed.groupby(["indicator", "year"], as_index=False)[["amount"]].sum(),
        "trips": table(
            trips, "trips", year=WHOLE, lb=AMOUNT, trips=AMOUNT.optional(1), yards=AMOUNT.optional()
        ),
    }
    settings = {
        "indicators": own,
        "index": None,
        "reference_years": reference_years,
        "directed_over_lb": directed_over_lb,
        "yards_per_trip": yards_per_trip,
        "confidence": confidence,
    }
    return run(Inputs(frames, {"indicators": described, "caution": ""}), settings, SEED)
