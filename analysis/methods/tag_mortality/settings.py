"""The settings of tag-mortality."""

from typing import Any

from django import forms

from analysis.datasets.tagging.named_sectors import rates_by_name
from analysis.estimators.shared.inputs import LEAST_SHARE
from analysis.estimators.tag_mortality.fitting import M_BOUNDS
from analysis.methods.shared.name_fields import NameField, NamingSeveral
from analysis.methods.shared.name_pickers import Row
from analysis.methods.shared.names import SECTORS
from analysis.methods.shared.settings import (
    NumberOrEstimateField,
    WholeNumbersField,
    YearMonthField,
    tick_field,
)
from analysis.methods.shared.tagging import (
    ReleaseFilters,
    blank_pit_field,
    error_field,
    reporting_rate_field,
    retention_field,
    sizes_field,
    tagging_survival_field,
)

MOST_FIXED_M = 6


class RatesByNameField(NamingSeveral, forms.CharField):
    of, beside = SECTORS, "Its λ"

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, empty_value=None, max_length=600, **options)

    def clean(self, value: Any) -> str | None:
        rates = rates_by_name(super().clean(value))
        return ", ".join(f"{name}: {rate}" for name, rate in rates.items()) or None

    def row(self, item: str) -> Row:
        return super().row(item.replace(":", "="))


class ValuesOfMField(forms.Field):
    """A sorted list, from a number, a list, or text like `0.2, 0.4`."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[float]:
        parts = str("" if value is None else self.prepare_value(value)).replace(",", " ").split()
        if len(parts) > MOST_FIXED_M:
            raise forms.ValidationError(f"Give at most {MOST_FIXED_M} values.")
        one = forms.FloatField(min_value=M_BOUNDS[0], max_value=M_BOUNDS[1])
        return sorted({one.clean(part) for part in parts})


class TagMortalitySettings(ReleaseFilters):
    first = ("step", "start", "end", "m", "reporting_rate")
    groups = {
        "Comparing models": ("compare", "candidate_m", "candidate_non_mixing", "average"),
        "Months without tags": ("fill_from_landings", "landings_sector"),
    }

    sizes = sizes_field()
    step = forms.ChoiceField(
        label="Time step",
        choices=[("month", "Month"), ("year", "Year")],
        initial="month",
        help_text="Each period has its own F. Choose years if months have few returns.",
    )
    start = YearMonthField(
        label="First month", help_text="Like 2024-05. Blank is the first release."
    )
    end = YearMonthField(
        label="Last month", help_text="Blank is that of the last release or return."
    )
    first_period = forms.ChoiceField(
        label="Exposure in the period of release",
        choices=[("actual", "From the day of release"), ("full", "The whole period")],
        initial="actual",
    )
    same_year_only = tick_field(
        "Count returns only in the year of tagging", "For fish that leave the area between seasons."
    )
    reporting_rate = reporting_rate_field()
    reporting_rate_se = error_field("λ")
    blank_pit = blank_pit_field()
    by_sector = tick_field(
        "Fit each sector apart",
        "Each has its own F, and its own λ if it has enough high-reward returns or scans.",
        initial=True,
    )
    sector_reporting_rates = RatesByNameField(
        label="λ of particular sectors",
        help_text="For their harvest, like 0.3.",
    )
    released_reporting_rate = forms.FloatField(
        label="λ of fish released alive",
        help_text="Blank follows the reporting rate above.",
        required=False,
        min_value=LEAST_SHARE,
        max_value=1,
    )
    retention = retention_field()
    retention_se = error_field("Φ")
    tagging_survival = tagging_survival_field()
    tagging_survival_se = error_field("s")
    hooking_mortality = NumberOrEstimateField(
        low=0,
        high=1,
        label="Hooking mortality (δ)",
        help_text="Of fish released alive. A number, or “estimate” from holding trials.",
    )
    hooking_mortality_se = error_field("δ")
    m = NumberOrEstimateField(
        low=M_BOUNDS[0],
        high=M_BOUNDS[1],
        label="Natural mortality (M)",
        help_text="Per year. A number, or “estimate” from the returns.",
    )
    m_se = error_field("M")
    m_breaks = WholeNumbersField(
        low=1850,
        high=2200,
        label="Years in which M changes",
        help_text="Like 2000, 2012. Only when M is estimated.",
    )
    non_mixing = tick_field(
        "Newly tagged fish have their own F",
        "The non-mixing model: in the period of release, F is an estimated multiple of the usual.",
    )
    overdispersion = tick_field(
        "Widen intervals by ĉ", "If returns vary more than the model allows."
    )
    fill_from_landings = tick_field(
        "Fill in months without tags from landings",
        "By a regression of monthly F on landings, with its prediction error.",
    )
    landings_sector = NameField("Sector of those landings", SECTORS)
    compare = forms.TypedChoiceField(
        label="Compare other models, and test sensitivity",
        choices=[("auto", "If the study is small"), ("always", "Always"), ("never", "Never")],
        initial="auto",
        required=False,
        empty_value="auto",
        help_text="It takes a dozen or more further fits.",
    )
    candidate_m = ValuesOfMField(
        label="Fixed values of M to compare",
        required=False,
        help_text="Like 0.2, 0.58. One estimated M and an M for each year are compared anyway.",
    )
    candidate_non_mixing = tick_field(
        "Compare non-mixing models too", "Each model with and without it.", initial=True
    )
    average = tick_field(
        "Report the average of the models compared",
        "By their Akaike weights. Otherwise the estimates are those of the model set here.",
    )

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if given.get("start") and given.get("end") and given["start"] > given["end"]:
            self.add_error("end", "The last month is before the first.")
        if given.get("fill_from_landings") and given.get("step") == "year":
            self.add_error("fill_from_landings", "Filling in months needs a monthly step.")
        if given.get("sector_reporting_rates") and not given.get("by_sector"):
            self.add_error("sector_reporting_rates", "These need each sector to be fitted apart.")
        if given.get("average") and given.get("compare") == "never":
            self.add_error("average", "An average needs other models to be compared.")
        return super().clean()
