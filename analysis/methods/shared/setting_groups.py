"""A settings page's groups. A form names its `first` few, and the rest fall in by what they are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms

from analysis.methods.shared.names import SECTORS, Analyses
from analysis.methods.shared.settings import NumberOrEstimateField, SettingsForm

WHOSE = ("title", "species", "waterbody", "population")
RECORDS, RATES, BY_SECTOR = "Which records", "Rates to set or estimate", "Sectors"
PRIORS, SOURCES, MORE = "Priors", "Analyses that it rests on", "More"


@dataclass(frozen=True)
class Group:
    title: str
    fields: Sequence[forms.BoundField]
    set_count: int  # of those that are not at their defaults
    error_count: int


def grouped(
    form: SettingsForm, stored: Mapping[str, Any]
) -> tuple[list[forms.BoundField], list[Group]]:
    """The fields on show, and the folded groups."""
    first = [form[name] for name in (*WHOSE, *form.first) if name in form.fields]
    first = [field for field in first if field.value() or not field.field.disabled]
    titles = (RECORDS, *form.groups, RATES, BY_SECTOR, PRIORS, SOURCES, MORE)
    members: dict[str, list[forms.BoundField]] = {title: [] for title in titles}
    for field in form.visible_fields():
        if field.name not in (*WHOSE, *form.first):
            members[_title(form, field.name)].append(field)
    values = form.cleaned_data if form.is_bound else stored
    defaults = {**form.check({}), "is_what_if": False}

    def is_set(name: str) -> bool:
        return name in values and values[name] != defaults.get(name)

    return first, [
        Group(title, own, sum(is_set(f.name) for f in own), sum(bool(f.errors) for f in own))
        for title, own in members.items()
        if own
    ]


def _title(form: SettingsForm, name: str) -> str:
    declared = (title for title, names in form.groups.items() if name in names)
    of = getattr(form.fields[name], "of", None)
    is_rate = isinstance(form.fields.get(name.removesuffix("_se")), NumberOrEstimateField)
    fits = {
        RECORDS: name in form.filters,
        RATES: is_rate,
        BY_SECTOR: of == SECTORS or name == "by_sector",
        PRIORS: name.endswith("_prior"),
        SOURCES: isinstance(of, Analyses),
    }
    return next(declared, None) or next((title for title, does in fits.items() if does), MORE)
