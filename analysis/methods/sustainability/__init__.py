"""Indicators of abundance and relative F, against their thresholds."""

import json
from typing import Any

from django import forms

from analysis.datasets.base import Dataset as Dataset
from analysis.datasets.harvest.sustainability import load_indicators
from analysis.datasets.selection import LANDINGS
from analysis.datasets.survey.yearly_index import INDEX_KINDS, index_rests_on
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.shared.standing import STATUS_TABLE as STATUS_TABLE
from analysis.estimators.sustainability import directed_trips
from analysis.estimators.sustainability.estimate import _indicator as _indicator
from analysis.estimators.sustainability.estimate import run
from analysis.estimators.sustainability.indicators import (
    ANY_OTHER,
    INDEX,
    NAME,
    PERCENTILE,
)
from analysis.estimators.sustainability.indicators import Indicator as Indicator
from analysis.estimators.sustainability.indicators import Value as Value
from analysis.estimators.sustainability.indicators import judge_indicators as judge_indicators
from analysis.methods.shared import settings as fields
from analysis.methods.shared.base import Method, Plot, Subject
from analysis.methods.shared.by_date import month_ended
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import INDICES
from analysis.methods.shared.selection_form import SelectionForm
from analysis.methods.shared.settings import HANDED_ON, protocol_field
from analysis.methods.sustainability.figures import draw, draw_trips
from analysis.methods.sustainability.indicator_field import IndicatorsField, landings_filters

_FILTERS = landings_filters("as the index")


class SustainabilitySettings(SelectionForm):
    first = ("reference_years", "index", "indicators")
    sources = (LANDINGS,)
    field_order = ["species", "reference_years", "years", "index", "indicators", *LANDINGS.filters]

    protocol = protocol_field(HANDED_ON)
    reference_years = fields.WholeNumbersField(
        low=1850,
        high=2200,
        label="Reference years",
        help_text="Whose percentiles are the thresholds, like 2000-2011. Blank is all.",
    )
    years = fields.years_field()
    index = NameField(
        "Index",
        INDICES,
        "The only imported one, or CPUE",
        help_text="For an indicator that names none.",
    )
    indicators = IndicatorsField(
        required=False,
        help_text="With none, each index is one, with relative F if there is just one.",
    )
    months, sex, gear, sector, site = _FILTERS.values()
    landings_in = forms.TypedChoiceField(
        choices=[
            ("", "Pounds, or else fish"),
            ("lb", "Pounds"),
            ("kg", "Kilograms"),
            ("fish", "Fish"),
        ],
        required=False,
        empty_value=None,
    )
    directed_over_lb = forms.FloatField(
        label="A directed trip lands over (lb)",
        initial=directed_trips.DIRECTED_OVER_LB,
        min_value=0,
        max_value=1_000_000,
    )
    yards_per_trip = forms.FloatField(
        label="Yards of net on a trip",
        initial=directed_trips.YARDS_PER_TRIP,
        min_value=1,
        max_value=100_000,
        help_text="Assumed where none are recorded.",
    )

    @classmethod
    def check(cls, given: Settings) -> dict[str, Any]:
        if isinstance(indicators := given.get("indicators"), list | dict):
            given = {**given, "indicators": json.dumps(indicators)}
        return super().check(given)


def rests_on(settings: Settings) -> list[str]:
    names = [each.get("index") or settings["index"] for each in settings["indicators"] or [{}]]
    return sorted({source for name in names for source in index_rests_on(name)})


def describe(settings: Settings, result: Result) -> str:
    sentences = []
    for row in result.tables.get("indicators", ()):
        what = f"the yearly index “{row['index']}”"
        if row["type"] != INDEX:
            what = f"landings ({row['landings']}) over the centred three-year mean of {what}"
        threshold = f"fixed at {row['threshold']:g}"
        if row["reference_years"]:
            threshold = f"the {PERCENTILE[row['type']]}th percentile of {row['reference_years']}"
        other = "another indicator" if row["only_with"] == ANY_OTHER else row["only_with"]
        paired = f", and it triggers only together with {other}" if other else ""
        sentences.append(f"{row['indicator']} is {what}; its threshold is {threshold}{paired}.")
    if sentences:
        sentences.append(
            "Percentiles are by linear interpolation, and a mean at either end of a series is of "
            "two years. Two consecutive years with an index below its threshold, or a relative F "
            "above it, are a watch, and three are a trigger. A missing year neither counts nor "
            "ends a run."
        )
    if "directed_trips" in result.tables:
        sentences.append(
            "Commercial catch per 1,000 yards of gill net is from trips that landed over "
            f"{settings['directed_over_lb']:g} lb, with {settings['yards_per_trip']:,g} yards "
            "assumed where none were recorded."
        )
    return " ".join(sentences)


METHOD = Method(
    name=NAME,
    title="Sustainability indicators",
    summary="Indices and relative F against their thresholds. Two years in a row beyond one is a "
    "watch, and three a trigger.",
    needs="Import a yearly index, or enter survey samples, for three years or more. Relative F "
    "needs landings too.",
    reads=INDEX_KINDS | {"landings"},
    changes_with_date=month_ended,
    settings_form=SustainabilitySettings,
    load=load_indicators,
    run=run,
    draw=draw,
    headline="years_beyond",
    labels={
        "years_beyond": "Years beyond the threshold",
        "relative_f": "Relative F",
        "beyond": "Beyond the threshold",
        "only_with": "Only together with",
        "mean_index": "Centred mean of the index",
        "catch_per_1000_yards": "Catch per 1,000 yards",
        "errors": "Standard errors",
        "df": "Degrees of freedom",
        "landed_lb": "Landed (lb)",
    },
    position=82,
    subject=Subject.FISHERY,
    rests_on=rests_on,
    caption="Each indicator by year. The dashed line is its threshold, the years beyond it are "
    "coloured, and the reference years are shaded.",
    more_plots=[
        Plot(
            "directed-trips",
            "Commercial catch per 1,000 yards of net on directed trips, with its interval.",
            draw_trips,
            "directed_trips",
        )
    ],
    describe=describe,
    report_tables={
        "by_year": "Indicators against their thresholds.",
        "directed_trips": "Commercial catch per 1,000 yards of net on directed trips.",
    },
)
