"""Catch per unit effort."""

from dataclasses import replace
from typing import Any

import numpy as np
from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.named_numbers import numbers_by_name
from analysis.datasets.selection import AGES, FISH, SAMPLES
from analysis.datasets.survey.cpue import load_survey
from analysis.estimators.age_length.estimate import NAME as AGE_LENGTH
from analysis.estimators.cpue.estimate import NAME, cpue_by_year
from analysis.estimators.shared.assumptions import found_in, with_found
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.shared.wording import listed
from analysis.methods.cpue.figure import draw
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.shared.settings import protocol_field
from fieldlog.sampling.models import Gear


def _weights(text: str | None) -> dict[str, float]:
    weights = numbers_by_name(text, "stratum", "its weight, like shallow=0.7, deep=0.3")
    if not all(weights.values()):
        raise forms.ValidationError("Each weight must be above zero.")
    return weights


class WeightsField(forms.CharField):
    def clean(self, value: Any) -> str | None:
        weights = _weights(super().clean(value))
        written = {n: np.format_float_positional(w, trim="-") for n, w in weights.items()}
        return ", ".join(f"{name}={weight}" for name, weight in written.items()) or None


class CpueSettings(SelectionForm):
    first = ("years", "protocol", "gear")
    sources = (SAMPLES, FISH, AGES)

    protocol = protocol_field("Protocols are never pooled.")
    gear = forms.TypedChoiceField(
        choices=[("", "Each gear"), *Gear.choices],
        required=False,
        empty_value=None,
        help_text="Gears are never pooled.",
    )
    time_unit = forms.ChoiceField(
        label="Timed effort",
        choices=[("hour", "Fish per hour"), ("minute", "Fish per minute")],
        initial="hour",
        help_text="For electrofishing and hook and line, unless the protocol says otherwise.",
    )
    net_effort = forms.TypedChoiceField(
        choices=[
            ("", "As the protocol says"),
            ("set", "Fish per set"),
            ("24h", "Fish per 24 hours"),
        ],
        required=False,
        empty_value=None,
        help_text="For gill nets and trap nets. With no protocol they are per set.",
    )
    strata_weights = WeightsField(
        required=False,
        empty_value=None,
        max_length=2000,
        help_text="Shares or areas, like shallow=0.7, deep=0.3. Blank counts every sample alike.",
    )
    age_length = shared.analysis_field("Age-length key", AGE_LENGTH)


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    result = cpue_by_year(
        dataset.frames["samples"],
        dataset.frames["catch"],
        species=dataset.facts["species"],
        confidence=settings["confidence"],
        seed=seed,
        geometric_gears=[Gear.SEINE.value],
        classes={name: dataset.frames[f"by_{name}"] for name in ("sex", "age")},
        strata_weights=_weights(settings.get("strata_weights")),
        # A bundle that was frozen before there was this check reproduces without it.
        compare_years=dataset.facts.get("compare_years", False),
    )
    result = with_found(result, found_in(dataset.facts))
    keyed = set(dataset.facts["keyed_years"])
    if not keyed or "by_age" not in result.tables:
        return result
    by_age = [{**row, "from_key": row["year"] in keyed} for row in result.tables["by_age"]]
    return replace(result, tables={**result.tables, "by_age": by_age})


def describe(settings: Settings, result: Result) -> str:
    units = sorted({mean.unit for mean in result.named("mean_cpue")})
    text = (
        f"Catch per unit effort ({listed(units)}) was computed from every survey sample, the empty "
        "ones included, and gears were not pooled. Broodstock and tagging-only samples, samples "
        "without effort and recaptures on the day of tagging were left out. The mean is over "
        "samples, the pooled rate is total catch over total effort, and the daily mean is over "
        f"each day's pooled rate. The {shared.percent(settings)} intervals are gamma intervals, "
        "or bootstrap intervals for the mean of five or more days."
    )
    if "protocols" in result.tables:
        text += " Protocols were not pooled."
    if "stratified_errors" in result.tables:
        text += (
            f" The mean is stratified, with the weights {settings['strata_weights']} and "
            "Satterthwaite's degrees of freedom. The other rates and the tables are not weighted."
        )
    if result.named("geometric_mean_cpue"):
        text += " The geometric mean for seines is of the catch per haul plus 1, less 1."
    if any(row.get("from_key") for row in result.tables.get("by_age", ())):
        text += " Fish that were not aged were shared among ages by that year's age-length key."
    return text + filters_sentence(settings)


METHOD = Method(
    name=NAME,
    title="Catch per unit effort",
    summary="Relative abundance by year, from every survey sample, the empty ones included.",
    needs="Enter or import samples with their effort, and the fish that they caught.",
    reads=frozenset({"samples", "fish", "releases", "gauge"}),
    settings_form=CpueSettings,
    load=load_survey,
    run=run,
    draw=draw,
    headline="mean_cpue",
    labels={
        "mean_cpue": "Mean CPUE",
        "pooled_cpue": "Pooled CPUE",
        "mean_daily_cpue": "Mean daily CPUE",
        "peak_daily_cpue": "Peak daily CPUE",
        "geometric_mean_cpue": "Geometric mean CPUE",
        **{f"by_{name}": f"By {name}" for name in ("species", "week", "day", "site", "sex", "age")},
        "by_stratum": "By stratum",
        "coverage": "Sites and months by year",
        "like_latest": "Comparable with the latest year",
        "seldom_catches": "Seldom catches it",
        "df": "Degrees of freedom",
        "week_of": "Week of",
        "empty_samples": "Empty samples",
        "from_key": "By the key",
        "water_temp_c": "Water (°C)",
        "discharge_cfs": "Discharge (ft³/s)",
        **{gear.value: str(gear.label) for gear in Gear},
    },
    position=10,
    is_watched=True,
    subject=Subject.ABUNDANCE,
    rests_on=lambda settings: [settings["age_length"] or AGE_LENGTH],
    caption="Mean catch per unit effort, with intervals.",
    describe=describe,
    report_tables={
        "by_week": "Effort, catch and CPUE by week, with water temperature and discharge.",
        "by_site": "Effort, catch and CPUE by site.",
        "by_stratum": "Effort, catch and CPUE by stratum.",
        "by_sex": "CPUE by sex.",
        "by_age": "CPUE by age.",
    },
)
