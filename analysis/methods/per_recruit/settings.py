"""The settings of `per-recruit`."""

import re
from collections.abc import Sequence
from typing import Any

from django import forms

from analysis.estimators.per_recruit.assessment import RELEASE_CF
from analysis.estimators.per_recruit.rules import OLDEST_AGE, Rule
from analysis.methods.shared.number_lists import (
    ListField,
    NumbersField,
    analysis_field,
    number_field,
)
from analysis.methods.shared.regulation_names import regulation_name
from analysis.methods.shared.settings import HANDED_ON, SettingsForm, length_field, protocol_field
from fieldlog.core.errors import quoted
from fieldlog.core.unit_wording import in_units
from fieldlog.core.units import US

MOST_REGULATIONS = 30
HIGHEST_RATE = 0.999
_LENGTH = re.compile(r"(?<![0-9.])(?<!age )(?<!age)[0-9.]+(?: ?[-–] ?[0-9.]+)?", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])(in|mm)(?![a-z])", re.IGNORECASE)


class RulesField(ListField):
    stored_by_name: dict[str, str] | None = None  # on a form in inches

    def in_words(self, rules: Sequence[str]) -> str:
        return ", ".join(map(regulation_name, rules))

    def take_inches(self, stored: Sequence[str] | None) -> list[str]:
        """From now on a rule with no unit is in inches. Returns what to show for those stored."""
        self.stored_by_name = {regulation_name(rule, US): rule for rule in stored or ()}
        return [regulation_name(rule, US) for rule in stored or ()]

    def read(self, part: str) -> str:
        if self.stored_by_name is not None:
            part = self.stored_by_name.get(part) or _in_inches(part)
        try:
            Rule.parse(super().read(part))
        except ValueError as error:
            raise forms.ValidationError(f"{quoted(part)}: {in_units(error)}") from None
        return part


def _in_inches(rule: str) -> str:
    """A unit that is written once holds for the whole rule."""
    return rule if _UNIT.search(rule) else _LENGTH.sub(r"\g<0> in", rule, count=1)


class PerRecruitSettings(SettingsForm):
    first = ("min_length_mm", "cf", "cm", "regulations")
    groups = {
        "The current rule and its deaths": (
            "max_length_mm",
            "slot_min_mm",
            "slot_max_mm",
            "entry_age",
            "release_cf",
            "m_se",
        ),
        "Comparing rules": ("regulations_cf", "target_spr", "threshold_spr", "large_mm"),
        "Growth": ("linf", "k", "t0", "lw_a", "lw_b", "max_age", "weight_at_age", "sex"),
        "Spawning": (
            "maturity_age",
            "maturity_at_age",
            "fecundity_intercept",
            "fecundity_slope",
            "female_share",
        ),
    }
    of_one_stock = (
        *("cf", "release_cf", "entry_age"),
        *("min_length_mm", "max_length_mm", "slot_min_mm", "slot_max_mm"),
    )

    protocol = protocol_field(HANDED_ON)
    min_length_mm = length_field("Minimum length (mm)", "Blank is the species' legal sizes.")
    max_length_mm = length_field("Maximum length (mm)")
    slot_min_mm = length_field("Protected slot from (mm)")
    slot_max_mm = length_field("Protected slot to (mm)")
    entry_age = number_field("Age at entry", 0, OLDEST_AGE, "In place of a minimum length.")
    cf = number_field(
        "Exploitation cf",
        0,
        HIGHEST_RATE,
        "1 − e^−F, like 0.5. Blank is from the mortality analysis.",
    )
    cm = number_field(
        "Natural mortality cm",
        0.001,
        HIGHEST_RATE,
        "1 − e^−M. Blank is the mortality analysis's M.",
    )
    m_se = number_field("Standard error of its M", 0, 10, "Of M = −ln(1 − cm), where cm is set.")
    release_cf = forms.FloatField(
        label="Deaths after release",
        initial=RELEASE_CF,
        min_value=0,
        max_value=HIGHEST_RATE,
        help_text="The yearly share of fish in the slot or over the maximum that die of capture.",
    )
    regulations = RulesField(
        most=MOST_REGULATIONS,
        label="Regulations to compare",
        widget=forms.Textarea({"rows": 2}),
        help_text="Like 20 in, 18 in slot 22-27 in, 610 max 762 mm, age 2. "
        "Blank is higher minimums.",
    )
    regulations_cf = number_field("Their exploitation cf", 0, HIGHEST_RATE, "Blank is the current.")
    target_spr = number_field("Target SPR", 0.01, 0.99, "Blank is the program's.")
    threshold_spr = number_field("Threshold SPR", 0.01, 0.99, "Below it the status is triggered.")
    large_mm = length_field(
        "Large fish from (mm)", "Blank is the species' memorable length, or 80% of L∞."
    )
    linf = number_field("L∞ (mm)", 1, 10_000, "If blank, it and the next four are from growth.")
    k = number_field("K (per year)", 0.005, 10)
    t0 = number_field("t₀ (years)", -50, 10)
    lw_a = number_field("Length–weight intercept", -10, 0, "a in log₁₀ g = a + b·log₁₀ mm.")
    lw_b = number_field("Length–weight slope", 1, 5)
    max_age = forms.IntegerField(
        label="Greatest age",
        required=False,
        min_value=1,
        max_value=OLDEST_AGE,
        help_text="Of an unfished stock. Blank is the oldest fish aged.",
    )
    weight_at_age = NumbersField(
        low=0,
        high=10_000_000,
        label="Weights at age (g)",
        help_text="From age 0; the last repeats. They make the model age-structured.",
    )
    maturity_age = number_field(
        "Age at maturity", 0, OLDEST_AGE, "All spawn from this age. Blank is maturity's curve."
    )
    maturity_at_age = NumbersField(
        low=0, high=1, help_text="Or the shares mature from age 0, like 0, 0.4, 1."
    )
    fecundity_intercept = number_field(
        "Fecundity intercept", -1e9, 1e9, "Eggs = intercept + slope × mm. Blank uses weight."
    )
    fecundity_slope = number_field("Fecundity slope", 0, 1e8)
    female_share = NumbersField(
        low=0, high=1, help_text="From the age of maturity; the last repeats. Blank is a half."
    )
    growth = analysis_field("Growth analysis", "growth", "")
    sex = forms.TypedChoiceField(
        label="Its curve for",
        choices=[("", "All fish"), ("female", "Females"), ("male", "Males")],
        required=False,
        empty_value=None,
    )
    maturity = analysis_field("Maturity analysis", "maturity", "")
    mortality = analysis_field(
        "Mortality analysis", "catch-curve", "A catch curve or a tag mortality.", "tag-mortality"
    )
    year = forms.IntegerField(
        label="Its year",
        required=False,
        min_value=1850,
        max_value=2200,
        help_text="Blank is its last.",
    )
    natural_mortality = analysis_field(
        "Natural mortality analysis", "natural-mortality", "For M, if nothing above gives it."
    )

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        if self.errors:
            return chosen
        if problem := Rule.of(chosen).problem():
            self.add_error(*problem)
        if chosen["m_se"] is not None and chosen["cm"] is None:
            self.add_error("cm", "Give cm too, or clear the standard error of M.")
        if (chosen["fecundity_intercept"] is None) != (chosen["fecundity_slope"] is None):
            self.add_error("fecundity_slope", "Give both the fecundity intercept and slope.")
        if chosen["maturity_age"] is not None and chosen["maturity_at_age"]:
            self.add_error("maturity_at_age", "Give the age at maturity or the shares, not both.")
        if (chosen["threshold_spr"] or 0) > (chosen["target_spr"] or 1):
            self.add_error("threshold_spr", "The threshold cannot be above the target.")
        if chosen["max_age"] is not None and len(chosen["weight_at_age"]) > chosen["max_age"] + 1:
            self.add_error("weight_at_age", "There are weights past the greatest age.")
        return chosen
