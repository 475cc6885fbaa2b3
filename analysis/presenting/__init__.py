"""Results as rows and words, for pages, CSV and the terminal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.text import capfirst

from analysis.estimators.cpue.grouping import in_short
from analysis.estimators.shared.results import Estimate, Result, Row
from analysis.methods.shared.base import Method, Plot
from analysis.methods.shared.typed_units import as_typed
from analysis.models.about import MOST_WATERS_NAMED, About
from analysis.models.summaries import headline_estimates
from analysis.presenting.converting import conversion_of, converted, converted_rows
from fieldlog.core.templatetags.display import plain
from fieldlog.core.unit_wording import in_units
from fieldlog.core.units import shown_units

ESTIMATES = "estimates"
SMALLEST_SHOWN = 0.001  # beside larger values
_AS_WRITTEN = {
    *("year", "sector", "site", "area", "species", "indicator", "protocol", "stratum", "waterbody")
}


def label(method: Method, name: Any) -> str:
    usual = "SE" if name == "se" else str(capfirst(str(name).replace("_", " ")))
    return method.labels.get(name) or usual


def decimals_for(value: float, se: float | None = None) -> int:
    """Three significant figures; four from 1 to 10, where a rate moves in its third decimal."""
    size = abs(value) or se or 0
    if size == 0 or size >= 100:
        return 0
    return 1 if size >= 10 else min(9, max(3, 2 - math.floor(math.log10(size))))


def number(value: Any, decimals: int | None = None) -> str:
    """A table's cell. Whole numbers have no separators, because many are years."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float) and decimals is None:
        return str(value)
    return f"{value:,.{decimals_for(value) if decimals is None else decimals}f}"


@dataclass(frozen=True)
class Shown:
    """An estimate in words."""

    quantity: str
    group: str
    value: str
    se: str
    interval: str
    n: str
    unit: str

    @classmethod
    def of(cls, method: Method, estimate: Estimate) -> "Shown":
        quantity = label(method, estimate.quantity)
        if (conversion := conversion_of(estimate)) and f"({conversion.stored_unit})" in quantity:
            quantity = conversion.label(quantity)
        estimate = converted(estimate)
        decimals = decimals_for(estimate.value, estimate.se or estimate.upper)
        if (estimate.unit.startswith("fish/") or conversion) and 1 <= abs(estimate.value) < 10:
            decimals = 2
        elif estimate.unit == "%" and abs(estimate.value) >= 1:
            decimals = min(decimals, 1)
        elif isinstance(estimate.value, int) or (estimate.unit == "fish" and estimate.value >= 10):
            decimals = 0
        limits = [number(limit, decimals) for limit in (estimate.lower, estimate.upper)]
        se_decimals = decimals if (estimate.se or 0) >= 10 else max(decimals, 2)
        group = dict(in_short(estimate.group))
        if "date" in group:
            group.pop("year", None)
        is_open_above = limits[0] and not limits[1]
        return cls(
            quantity=quantity,
            group=", ".join(_group_word(method, *pair) for pair in group.items()),
            value=number(estimate.value, decimals),
            se=number(estimate.se, se_decimals),
            interval=" to ".join(limits)
            if all(limits)
            else f"{limits[0]} or more" * bool(is_open_above),
            n="" if estimate.n is None else f"{estimate.n:,}",
            unit=estimate.unit,
        )


def _group_word(method: Method, key: str, value: Any) -> str:
    if key in _AS_WRITTEN:
        return f"site {value}" if key == "site" and str(value).isdigit() else str(value)
    if isinstance(value, str):
        return in_units(label(method, value)) if key == "size_class" else label(method, value)
    if conversion := shown_units().conversion_of(key):
        name = key.removesuffix(f"_{conversion.stored_unit}").replace("_", " ")
        return f"{name} {conversion.typed(value)} {conversion.unit}"
    return f"{key.replace('_', ' ')} {value}"


def headline(method: Method, result: Result) -> list[Shown]:
    return [Shown.of(method, estimate) for estimate in headline_estimates(method, result)]


def plots_of(method: Method, result: Result) -> list[Plot]:
    """The figures, beyond its first, that this result has the tables for."""
    return [p for p in method.more_plots if not p.needs_table or result.tables.get(p.needs_table)]


def settings_in_words(method: Method, settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The label and value of each setting that is not blank."""
    return [
        (
            shown_units().label(name, str(field.label or label(method, name))),
            setting_text(field, settings[name], name),
        )
        for name, field in method.settings_form.base_fields.items()
        if settings.get(name) not in (None, "", [], {})
    ]


def setting_text(field: forms.Field, value: Any, name: str = "") -> str:
    """Given its `name`, a length or weight is in the units on show."""
    if conversion := shown_units().conversion_of(name):
        return as_typed(value, conversion)
    if hasattr(field, "in_words"):
        return str(field.in_words(value or ()))
    if isinstance(field, forms.ChoiceField) and not isinstance(value, list):
        return str(dict(field.widget.choices).get("" if value is None else value, value))
    return plain(field.prepare_value(value))


def estimate_rows(result: Result) -> list[Row]:
    """One flat row for each estimate, with a column for each key of any group."""
    keys = list(dict.fromkeys(key for estimate in result.estimates for key in estimate.group))
    caution = {"caution": result.caution} if result.caution else {}
    return [
        {
            "quantity": estimate.quantity,
            **{key: estimate.group.get(key) for key in keys},
            **{name: getattr(estimate, name) for name in ESTIMATE_COLUMNS[1:]},
            **caution,
        }
        for estimate in result.estimates
    ]


ESTIMATE_COLUMNS = ("quantity", "value", "se", "lower", "upper", "n", "unit")


def csv_rows(result: Result, table: str, about: About | None = None) -> list[Sequence[Any]]:
    """A header and rows, at full precision. Raises KeyError for an unknown table."""
    rows = estimate_rows(result) if table == ESTIMATES else result.tables[table]
    if about:
        said = {"species": about.species, "waterbody": "; ".join(about.water_names)}
        if len(about.waters) > MOST_WATERS_NAMED:
            said["waterbody"] = about.where
        said |= {"caution": result.caution} if result.caution else {}
        rows = [{**row, **{name: said[name] for name in said if name not in row}} for row in rows]
    columns = columns_of(rows) or (ESTIMATE_COLUMNS if table == ESTIMATES else ())
    return [columns, *([row.get(column) for column in columns] for row in rows)]


def shown_rows(method: Method, rows: Sequence[Row]) -> Sequence[Row]:
    """One of a result's tables, in the units on show."""
    return converted_rows(rows, lambda column: label(method, column))


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Sequence[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def table_cells(rows: Sequence[Row], columns: Sequence[str]) -> list[list[str]]:
    """Each column with one number of decimals, set by its largest value, so that digits align.

    A value much smaller than its neighbours still gets two significant figures.
    """
    decimals: dict[str, int | None] = dict.fromkeys(columns)
    for column in columns:
        values = [abs(row[column]) for row in rows if isinstance(row.get(column), float)]
        if values:
            whole = all(value.is_integer() for value in values)
            decimals[column] = 0 if whole else max(1, decimals_for(max(values)))
    return [[_cell(row.get(column), decimals[column]) for column in columns] for row in rows]


def _cell(value: Any, decimals: int | None) -> str:
    if not isinstance(value, float) or decimals is None:
        return number(value)
    if SMALLEST_SHOWN <= abs(value) < 10 ** (1 - decimals) and not value.is_integer():
        decimals = 1 - math.floor(math.log10(abs(value)))
    return number(value, decimals)
