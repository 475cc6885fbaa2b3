"""The settings that the analyses of a catch share."""

from collections.abc import Sequence
from typing import ClassVar

from django import forms

from analysis.datasets.selection import CAPTURES, FISH, Source
from analysis.datasets.survey.catch_source import Catch
from analysis.estimators.shared.inputs import Settings
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import Analyses
from analysis.methods.shared.selection_form import SelectionForm
from analysis.methods.shared.settings import optional_choice
from fieldlog.core.models import LengthType
from fieldlog.lab.protocol import BirthDateField

SAMPLE_KINDS = frozenset({"samples", "fish", "releases"})
LAB_KINDS = frozenset({"specimens", "age-reads", "final-ages", "returns", "scans", "scanned-fish"})


def bin_field(initial: float = 25) -> forms.FloatField:
    return forms.FloatField(
        label="Length bin (mm)",
        initial=initial,
        min_value=1,
        max_value=1000,
        help_text="Bins start at 0 and hold their lower edge. An inch is 25.4 mm.",
    )


def catch_field() -> forms.TypedChoiceField:
    return optional_choice("The first of these that has fish", Catch.choices, label="The catch")


def birth_date_field(help_text: str) -> BirthDateField:
    return BirthDateField(required=False, empty_value=None, help_text=help_text)


def analysis_field(label: str, method_name: str) -> forms.CharField:
    return NameField(label, Analyses((method_name,)), "The usual one")


class FishFilters(SelectionForm):
    sources: ClassVar[Sequence[Source]] = (CAPTURES, FISH)

    length_type = optional_choice(
        "The commonest", LengthType.choices, help_text="Types are never mixed or converted."
    )


def percent(settings: Settings) -> str:
    return f"{settings['confidence'] * 100:g}%"
