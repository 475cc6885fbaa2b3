"""Mappings that a user corrected once, used again for files with the same headings."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fieldlog.core.errors import quoted
from fieldlog.core.models import Program
from fieldlog.core.records.columns import spelling_key
from fieldlog.exchange.cells import joins
from fieldlog.exchange.models import SavedMapping
from fieldlog.exchange.report import SPREAD, Options, Report


def _signature(header: Sequence[str]) -> str:
    return hashlib.sha256(repr([spelling_key(h) for h in header]).encode()).hexdigest()


def beyond_columns(options: Options, header: Sequence[str]) -> dict[str, Any]:
    """The options that tell how to read a file, and that its columns' fields do not show."""
    return {
        "mapping": {n: how for n, how in options.mapping.items() if joins.parts(how, header)},
        "translations": {name: dict(codes) for name, codes in options.translations.items()},
        "where": {column: list(values) for column, values in options.where.items()},
        "fill_down": list(options.fill_down),
        "time_zone": options.time_zone,
    }


def save(
    program: Program,
    name: str,
    columns: Sequence[Mapping[str, Any]],
    kind: str | None,
    options: Options,
) -> None:
    """`columns` are a report's. Values that were set are left out: they describe one file."""
    header = [column["heading"] for column in columns]
    read = {column["reference"]: column["field"] for column in columns}
    mapping = {field: ref for ref, field in read.items() if field not in ("", SPREAD)}
    more = beyond_columns(options, header)
    SavedMapping.objects.update_or_create(
        program=program,
        signature=_signature(header),
        defaults={
            "name": name[:100],
            "headings": header,
            "options": {
                **more,
                "kind": kind,
                "mapping": mapping | more["mapping"],
                "ignored": list(options.ignored),
                "date_order": options.date_order,
                "decimal": options.decimal,
                "missing": options.missing,
            },
        },
    )


def headings(program: Program) -> list[str]:
    saved = SavedMapping.objects.filter(program=program).values_list("headings", flat=True)
    return [heading for header in saved for heading in header]


def applied(program: Program, header: Sequence[str], options: Options, report: Report) -> Options:
    """The options, with the saved mapping for these headings unless the user gave another."""
    saved = SavedMapping.objects.filter(program=program, signature=_signature(header)).first()
    if not saved or options.mapping or options.kind not in (None, saved.options["kind"]):
        return options
    report.warn(f"The saved mapping {quoted(saved.name)} was used.")
    ignored = set(map(spelling_key, options.ignored))
    codes = saved.options.get("translations", {})
    if not options.where:
        for column, values in saved.options.get("where", {}).items():
            report.warn(f"It reads only rows whose {column} is {' or '.join(map(quoted, values))}.")
    return replace(
        options,
        kind=saved.options["kind"],
        mapping={
            n: h
            for n, h in saved.options["mapping"].items()
            if spelling_key(h) not in ignored and n not in options.constants
        },
        ignored=[*options.ignored, *saved.options["ignored"]],
        date_order=options.date_order or saved.options["date_order"],
        missing=options.missing or saved.options["missing"],
        decimal=options.decimal or saved.options["decimal"],
        translations={
            name: {**codes.get(name, {}), **options.translations.get(name, {})}
            for name in (*codes, *options.translations)
        },
        where=options.where or saved.options.get("where", {}),
        fill_down=list(dict.fromkeys([*saved.options.get("fill_down", ()), *options.fill_down])),
        time_zone=options.time_zone or saved.options.get("time_zone"),
    )
