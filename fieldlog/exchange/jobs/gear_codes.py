"""A sheet's column of gears may hold protocols, and its column of protocols may hold gears."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from fieldlog.core.errors import RefusedError, quoted
from fieldlog.core.models.record import name_key
from fieldlog.core.write.writer import Writer, as_uuid
from fieldlog.exchange.jobs.unknown_values import with_counts
from fieldlog.exchange.report import MOST_ASKED, FileError, Options, Report
from fieldlog.exchange.sheets.layout import Layout
from fieldlog.exchange.sheets.row_store import ABSENT, FileRow, FileRows
from fieldlog.sampling.kinds import PROTOCOLS, SAMPLES
from fieldlog.sampling.models import Gear

_FIELDS = ("gear", "protocol")


def read_rows(
    writer: Writer, layout: Layout, rows: FileRows, options: Options, report: Report
) -> None:
    """Make the protocols whose gear is told, and raise FileError to ask about the others."""
    answers = {name_key(code): gear for code, gear in options.gears.items()}
    lots = rows.alike(_FIELDS)
    before = [dict(row.fields) for row, _ in lots]
    _sort_out(writer, [row for row, _ in lots], answers)
    by_code = defaultdict(list)
    counts: Counter[str] = Counter()
    for (row, lot), was in zip(lots, before, strict=True):
        for name in _FIELDS if row.fields != was else ():
            lot.give(name, row.fields.get(name, ABSENT))
        if code := _cell(row, "protocol"):
            by_code[name_key(code)].append(row)
            counts[name_key(code)] += len(lot)
    unknown = []
    for key, its in by_code.items():
        code = _cell(its[0], "protocol")
        if writer.find(PROTOCOLS, code) or as_uuid(code):
            continue
        beside = {_gear(writer, _cell(row, "gear")) for row in its} - {""}
        if gear := answers.get(key) or (beside.pop() if len(beside) == 1 else ""):
            _make(writer, code, gear, report)
        else:
            unknown.append((code, counts[key]))
    if unknown and not options.skip_invalid:
        report.source.unknown_protocols = unknown[:MOST_ASKED]
        name = "protocol" if "protocol" in layout.positions else "gear"
        raise FileError(
            f"No protocol has these codes or names: {with_counts(unknown)}. "
            "Import your list of protocols "
            "first, with each one's code, name and gear. Or give --gear CODE=GEAR for each, where "
            f"GEAR is one of {', '.join(Gear.values)}. To store only the gear, give "
            f"--translate {name}:CODE=GEAR.",
            column=layout.heading(name),
            asks="gears",
        )
    if unknown:
        report.warn(f"Every row with these unknown protocols is skipped: {with_counts(unknown)}.")


def _sort_out(writer: Writer, rows: Sequence[FileRow], answers: dict[str, str]) -> None:
    """Move each value to the field that it is of."""
    gears = {_cell(row, "gear") for row in rows} - {""}
    words = {typed for typed in gears if _gear(writer, typed)}
    known = {t for t in gears if writer.find(PROTOCOLS, t) or name_key(t) in answers}
    # Among plain gears, an odd word is a slip in its row.
    protocols = gears - (words - known) if known - words or not words else set()
    codes = {_cell(row, "protocol") for row in rows}
    plain = {t for t in codes if _gear(writer, t) and not writer.find(PROTOCOLS, t)}
    for row in rows if protocols or plain else ():
        gear, code = _cell(row, "gear"), _cell(row, "protocol")
        if code in plain and not gear:
            row.fields["gear"] = row.fields.pop("protocol")
        elif gear in protocols and not code:
            row.fields["protocol"] = row.fields.pop("gear")
        elif gear in protocols and writer.find(PROTOCOLS, gear) == writer.find(PROTOCOLS, code):
            del row.fields["gear"]


def _make(writer: Writer, code: str, gear: str, report: Report) -> None:
    try:
        writer.create(PROTOCOLS, {"name": code, "gear": gear})
    except RefusedError as error:
        raise FileError(
            f"The protocol {quoted(code)} cannot be made. {error}", asks="gears"
        ) from None
    report.new_names.setdefault(PROTOCOLS.name, []).append(code)


def _cell(row: FileRow, name: str) -> str:
    return " ".join(str(row.fields.get(name) or "").split())


def _gear(writer: Writer, typed: str) -> str:
    try:
        return str(SAMPLES.by_name["gear"].read(typed, "gear", writer.program.zone))
    except ValueError:
        return ""
