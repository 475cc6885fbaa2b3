"""Count the rows in which a blank became a value."""

from typing import Any

from fieldlog.core.models import Record
from fieldlog.core.records.columns import is_blank
from fieldlog.core.records.registry import Kind
from fieldlog.core.write.writer import Fields
from fieldlog.exchange.report import Report

_DEFAULTED = ("species", "gear", "purpose", "count")


def note(report: Report, kind: Kind[Any], record: Record, given: Fields, rows: int = 1) -> None:
    """`record` is new, and was made from `given`."""
    for name in _DEFAULTED:
        if name not in kind.by_name or not is_blank(given.get(name)):
            continue
        is_told = name == "gear" and not is_blank(given.get("protocol"))
        if not is_told and (value := kind.by_name[name].dump(record)) is not None:
            report.defaults.setdefault(name, {"value": value, "rows": 0})["rows"] += rows
