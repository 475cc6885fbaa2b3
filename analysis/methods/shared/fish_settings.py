"""The filters that the analyses of a catch share, and how a methods paragraph words them."""

from typing import Any

from django import forms
from django.utils.dates import MONTHS

from analysis.datasets.base import Settings
from analysis.datasets.survey.catch_source import Catch
from analysis.estimators.shared.wording import listed, spans
from analysis.methods.shared import settings as fields
from analysis.methods.shared.settings import SettingsForm
from fieldlog.core.models import LengthType
from fieldlog.lab.protocol import BirthDateField
from fieldlog.sampling.models import Gear

SAMPLE_KINDS = frozenset({"samples", "fish", "releases"})
LAB_KINDS = frozenset({"specimens", "age-reads", "final-ages", "returns", "scans", "scanned-fish"})


def optional_choice(blank: str, choices: Any, **options: Any) -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        choices=[("", blank), *choices], required=False, empty_value=None, **options
    )


def bin_field() -> forms.FloatField:
    return forms.FloatField(
        label="Length bin (mm)",
        initial=25,
        min_value=1,
        max_value=1000,
        help_text="Bins start at 0 and hold their lower edge. An inch is 25.4.",
    )


def catch_field() -> forms.TypedChoiceField:
    return optional_choice("The first of these that has fish", Catch.choices, label="The catch")


def birth_date_field(help_text: str) -> BirthDateField:
    return BirthDateField(required=False, empty_value=None, help_text=help_text)


def analysis_field(label: str, method_name: str) -> forms.CharField:
    return fields.name_field(label, f"A saved analysis, by its short name. Blank is {method_name}.")


class LengthRange(SettingsForm):
    """For a form with `min_length_mm` and `max_length_mm`."""

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        shortest, longest = chosen.get("min_length_mm"), chosen.get("max_length_mm")
        if shortest is not None and longest is not None and longest < shortest:
            self.add_error("max_length_mm", "The longest fish cannot be below the shortest.")
        return chosen


class FishFilters(LengthRange):
    years = fields.years_field()
    months = fields.months_field()
    site = fields.name_field("Site", "Blank is all.")
    gear = optional_choice("All", Gear.choices)
    sex = fields.sex_field()
    min_length_mm = fields.length_field("Shortest fish (mm)", "A fish of just this length counts.")
    max_length_mm = fields.length_field("Longest fish (mm)", "A fish of just this length counts.")
    length_type = optional_choice(
        "The commonest", LengthType.choices, help_text="Types are never mixed or converted."
    )


def percent(settings: Settings) -> str:
    return f"{settings['confidence'] * 100:g}%"


def filters_sentence(settings: Settings) -> str:
    """What the filters chose, with a space before it; or nothing."""
    get, phrases = settings.get, []
    if get("years"):
        phrases.append(f"caught in {spans(settings['years'])}")
    if 0 < len(get("months") or ()) < 12:
        phrases.append(f"from {listed(str(MONTHS[month]) for month in settings['months'])}")
    if get("site"):
        phrases.append(f"at {settings['site']}")
    if get("gear"):
        phrases.append(f"taken by {Gear(settings['gear']).label.lower()}")
    if get("mesh_mm"):
        meshes = (f"{mm:g}" for mm in (get("mesh_mm"), get("max_mesh_mm")) if mm)
        phrases.append(f"in {' to '.join(meshes)} mm stretched mesh")
    if get("min_length_mm"):
        phrases.append(f"of {settings['min_length_mm']:g} mm or more")
    if get("max_length_mm") is not None:
        phrases.append(f"of {settings['max_length_mm']:g} mm or less")
    sex = {"female": "females", "male": "males", "unknown": "fish of unknown sex"}.get(
        get("sex") or ""
    )
    if not phrases and not sex:
        return ""
    return f" Only {' '.join([sex or 'fish', ', '.join(phrases)]).strip()} were used."
