"""What a sheet of fish says of batch marks, other than in their own columns."""

from zoneinfo import ZoneInfo

from fieldlog.core.records.columns import is_blank, spelling_key
from fieldlog.exchange.report import Report
from fieldlog.exchange.sheets import evidence
from fieldlog.exchange.sheets.layout import CODES, Layout, stored_as
from fieldlog.exchange.sheets.row_store import FileRows
from fieldlog.sampling.columns import ANY_MARK, MARKS

_UNCLEAR = {"mark", "marks", "marked", "marktype", "clip", "clips", "clipped", "cliptype"}
_UNCLEAR |= {"finclip", "finclips", "finclipped", "batchmark"}


def read_rows(layout: Layout, rows: FileRows, report: Report) -> None:
    given, seen = (stored_as(layout.kind, attr).name for attr in MARKS)
    for index, heading in enumerate(layout.table.header):
        is_unclear = heading in layout.unused and spelling_key(heading) in _UNCLEAR
        if is_unclear and evidence.values_in(layout.table.rows, index):
            report.warn(
                f"Is the column {heading} a mark that was given, one that was seen, or a tissue "
                f'sample? It is not read until you say: --map {given}="{heading}", or {seen}, '
                f'or vial. If it is none of them, give --ignore "{heading}".'
            )
    if "recapture" not in rows.fields:
        return
    again = rows.only(rows.fields["recapture"].where(lambda raw: _says_yes(layout, raw)))
    bare = rows.only(
        index
        for index, row in zip(again.indexes, again, strict=True)
        if not row.id and all(is_blank(row.fields.get(name)) for name in (*CODES, seen))
    )
    has_codes = not CODES.isdisjoint(rows.fields)
    if not bare or (has_codes and rows.fields.keys().isdisjoint([given, seen])):
        return
    # Beside tags, it may be a fish whose tag was lost or not read.
    if given in rows.fields and seen not in rows.fields and not has_codes:
        bare.give(seen, ANY_MARK)
        report.warn(f"Recaptures with no tag, which are read as a mark seen: {len(bare):,}.")
    else:
        report.warn(
            f"Recaptures with no tag and no mark seen, which count in no estimate: {len(bare):,}. "
            f"If they had a fin clip, say so in a column read as {seen}."
        )


def _says_yes(layout: Layout, raw: object) -> bool:
    try:
        column = layout.kind.by_name["recapture"]
        return isinstance(raw, str) and bool(column.read(raw, column.name, ZoneInfo("UTC")))
    except ValueError:
        return False
