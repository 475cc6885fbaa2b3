"""The values that a column does not take, each listed once so that it can be translated."""

from collections import Counter
from collections.abc import Sequence

from fieldlog.core.errors import quoted
from fieldlog.core.kinds import SPECIES
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Boolean, Choice, Column
from fieldlog.core.write.writer import Writer
from fieldlog.exchange.report import MOST_ASKED, Options, Report
from fieldlog.exchange.sheets.layout import Layout, fields_of
from fieldlog.exchange.sheets.row_store import FileRows

_MOST_SAID = 20


def note(writer: Writer, layout: Layout, rows: FileRows, options: Options, report: Report) -> None:
    for name in layout.positions:
        column = fields_of(layout.kind)[name]
        if not column or not (isinstance(column, Choice | Boolean) or name == "species"):
            continue
        meant = {name_key(to) for to in options.translations.get(name, {}).values()}
        unknown = [
            (value, count)
            for value, count in _counted(rows, name)
            if not _is_known(writer, column, value)
            and not (name == "species" and name_key(value) in meant)
        ]
        report.source.unknown_values += [(name, *one) for one in unknown[:MOST_ASKED]]
        if unknown and name != "species":  # A new species is made, and listed as new.
            outcome = "skipped" if options.skip_invalid else "refused"
            report.warn(
                f"Every row with these values in the column {layout.heading(name)} is {outcome}: "
                f"{with_counts(unknown)}. Say what each means with --translate {name}:FROM=TO."
            )


def with_counts(values: Sequence[tuple[str, int]]) -> str:
    listed = ", ".join(
        f"{quoted(value)} ({n:,} {'row' if n == 1 else 'rows'})" for value, n in values[:_MOST_SAID]
    )
    return listed + f", and {len(values) - _MOST_SAID:,} more" * (len(values) > _MOST_SAID)


def _counted(rows: FileRows, name: str) -> list[tuple[str, int]]:
    """Spellings that differ only in case or spacing are one value."""
    first: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for typed, count in rows.tally(name).items():
        counts[first.setdefault(name_key(typed), typed)] += count
    return counts.most_common()


def _is_known(writer: Writer, column: Column, value: str) -> bool:
    if column.name == "species":
        return writer.find(SPECIES, value) is not None
    try:
        column.read(value, column.name, writer.program.zone)
    except ValueError:
        return False
    return True
