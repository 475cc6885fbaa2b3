"""Sectors as the mortality fits' settings, and other programs, name them."""

from django import forms

from analysis.datasets.named_numbers import numbers_by_name
from analysis.estimators.shared.inputs import LEAST_SHARE, Settings
from fieldlog.core.errors import quoted
from fieldlog.core.models import Program, Sector


def rates_by_name(text: str | None) -> dict[str, float]:
    """From `Net: 0.3, Hook: 0.6`, or from the same as a JSON object."""
    rates = numbers_by_name(text, "sector", "its rate, like Net: 0.3, Hook: 0.6")
    for name, rate in rates.items():
        if not LEAST_SHARE <= rate <= 1:
            raise forms.ValidationError(f"The rate of {quoted(name)} must be {LEAST_SHARE} to 1.")
    return rates


def members(group: str) -> list[str]:
    return [name.strip() for name in group.split("+")]


def sectors_named(settings: Settings) -> list[str]:
    """By the integrated model, as groups like `Sound + Pamlico` or items like `River=0.45`."""
    groups = (*settings["sectors"], *settings["reporting_groups"])
    items = (*settings["availability"], *settings["closed_months"])
    return [
        *(name for group in groups for name in members(group)),
        *(item.rpartition("=")[0].strip() for item in items),
        *filter(None, [settings["release_sector"]]),
    ]


def as_we_call(program: Program, sector: str) -> str:
    """Another program's hotline has its own spelling of the same sector."""
    return str(Sector.objects.called(program, sector) or sector)
