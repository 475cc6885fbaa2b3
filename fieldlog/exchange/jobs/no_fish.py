"""A species called "no fish", by name or through its code, stands for a sample with no catch."""

from collections.abc import Sequence

from fieldlog.core.errors import quoted
from fieldlog.core.kinds import SPECIES
from fieldlog.core.write.writer import Writer
from fieldlog.exchange.jobs import later_work, traces
from fieldlog.exchange.models import Trace
from fieldlog.exchange.report import Report
from fieldlog.exchange.sheets.rows import FileRow, describes_a_fish, means_no_fish
from fieldlog.sampling.kinds import FISH, SAMPLES

MOST_ROWS_SAID = 10


def read_rows(writer: Writer, rows: Sequence[FileRow], report: Report) -> None:
    """Make each such row a count of 0."""
    typed = {str(row.fields.get("species") or "") for row in rows} - {""}
    codes = {one for one in typed if means_no_fish(str(writer.find(SPECIES, one) or ""))}
    for row in rows if codes else ():
        row.is_no_fish |= not row.id and str(row.fields.get("species")) in codes
    empty = [row for row in rows if row.is_no_fish]
    if empty:
        report.warn(f"Rows that say that no fish was caught, and so are no fish: {len(empty):,}.")
    if odd := [f"row {row.number}" for row in empty if describes_a_fish(row)]:
        some = ", ".join(odd[:MOST_ROWS_SAID]) + ", …" * (len(odd) > MOST_ROWS_SAID)
        report.warn(
            f"Some of those rows describe a fish too, which is not stored: {some}. "
            "If it was caught, give the row its species."
        )
    for row in empty:
        of_a_fish = [n for n in row.fields if n in FISH.by_name and n not in ("sample", "notes")]
        row.fields |= {**dict.fromkeys(of_a_fish), "count": "0"}


def left_out_of(writer: Writer, rows: Sequence[FileRow], report: Report) -> list[FileRow]:
    """The other rows. One whose sample is not there stays, to be refused."""
    kept = [
        row
        for row in rows
        if row.errors or not (row.is_no_fish and writer.find(SAMPLES, str(row.fields["sample"])))
    ]
    if len(kept) < len(rows):
        report.skipped["no fish"] += len(rows) - len(kept)
    return kept


def void_stored(writer: Writer, trace: Trace, report: Report) -> None:
    """Rows that were imported as fish, before a list of species told what their code means."""
    for species in writer.latest(SPECIES).values():
        if species.voided_at or not means_no_fish(species.name):
            continue
        fish = list(FISH.records(writer.program).filter(species=species, voided_at=None))
        work = later_work.on(writer.program, FISH, fish, lambda r: r.source == "import")
        untouched = [one for one in fish if one.import_key and one.pk not in work]
        for one in untouched:
            traces.note_key(trace, FISH, one)
            writer.void(FISH, one)
        report.voided += len(untouched)
        if untouched:
            report.warn(
                f"Rows that were imported as fish turn out to be {quoted(species)}, and are "
                f"voided: {len(untouched):,}. Their samples stay."
            )
        if left := len(fish) - len(untouched):
            report.warn(
                f"Fish that someone entered or worked on have the species {quoted(species)}: "
                f"{left:,}. Find them by that species under Fish, and correct or void them."
            )
