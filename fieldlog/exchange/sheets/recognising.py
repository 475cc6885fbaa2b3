"""From a file to the kind of record that it holds and the meaning of its columns."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fieldlog.core.errors import quoted
from fieldlog.core.models import OwnField, Program
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Date, Instant, spelling_key
from fieldlog.core.records.own_fields import Own
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.exchange.cells import joins
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.readers.packed_rows import PackedRows
from fieldlog.exchange.readers.table import Table
from fieldlog.exchange.report import MOST_ASKED, SPREAD, FileError, Options, Report, RowError
from fieldlog.exchange.sheets import evidence, new_fields, repeats, saved_mappings, wide
from fieldlog.exchange.sheets.gathering import Gathering, lone_repeat_fault
from fieldlog.exchange.sheets.headings import GRID_NAMES, MARKED, measurement_words, reference_to
from fieldlog.exchange.sheets.layout import (
    CODES,
    Layout,
    columns_of,
    fields_of,
    headings_of,
    match,
    position,
    reads_utm,
)
from fieldlog.exchange.sheets.linked import Gathered
from fieldlog.exchange.sheets.record_rows import cell_value
from fieldlog.exchange.sheets.vocabularies import Vocabulary
from fieldlog.lab.kinds import SPECIMENS
from fieldlog.sampling.columns import MARKS
from fieldlog.sampling.kinds import FISH


@dataclass(frozen=True)
class Reading:
    table: Table  # as the file has it; the layout's table is made long if this one is wide
    layout: Layout
    options: Options  # with a saved mapping's
    spread: Sequence[int] = ()
    numbers_specimens: bool = False
    helping: Collection[str] = ()  # headings with no field, which were read into other columns
    new_fields: Sequence[OwnField] = ()  # unsaved, and among the columns of the layout's kind


def recognise(program: Program, path: Path, options: Options, report: Report) -> Reading:
    """The likeliest reading. If it cannot be used, its layout has a fault."""
    kinds = _candidates(program, options)
    mapped = (part for one in options.mapping.values() for part in (one, *joins.parts(one)))
    named = (
        *mapped,
        *options.ignored,
        *options.where,
        *options.new_fields,
        *saved_mappings.headings(program),
    )
    known = {*map(spelling_key, named), *(key for kind in kinds for key in _header_words(kind))}
    known.discard("")

    def recognises(cell: str) -> bool:
        return spelling_key(cell) in known or wide.is_wide_heading(cell)

    def stands_alone(repeat: Table) -> bool:
        is_told = options.sheet or options.mapping or options.constants
        return bool(is_told) and not _best_reading(program, repeat, options).layout.fault

    gathered, vocabulary = Gathering(program, path, recognises, options, report).gather(
        stands_alone
    )
    table = gathered.table
    options = saved_mappings.applied(program, table.header, options, report)
    options = repeats.read_as_before(program, table, options, report)
    unread = replace(options, ignored=[*options.ignored, *options.new_fields])
    reading = _best_reading(program, table, unread, vocabulary)
    if options.new_fields and not reading.layout.fault:
        reading = _with_new_fields(program, reading, report)
    if not options.kind and _is_of_aged_fish(reading.layout):
        reading = _read_as(SPECIMENS, table, replace(options, kind=SPECIMENS.name))
        report.warn(
            "These aged fish have no sample or site, so they are read as specimens. They count in "
            "growth and age–length keys, and in no catch."
        )
    is_unknown = not (vocabulary or reading.spread or any(map(recognises, table.header)))
    if reading.layout.fault and is_unknown:
        message = "No header row names a known column. Name the columns with --map FIELD=COLUMN."
        reading.layout.fault = FileError(message, asks="columns" if options.kind else "kind")
    if reading.layout.fault and not report.source.sheets[1:]:
        reading.layout.fault = lone_repeat_fault(table) or reading.layout.fault
    if vocabulary and not (reading.layout.fault or reading.layout.unit_fault):
        gathered.refusals += _unknown_codes(reading, vocabulary, report)
        _settle_rows(reading.layout, gathered, options, report)
    reading = _with_helping_columns(reading, gathered)
    if not reading.layout.fault and _part_whole_codes(reading.layout):
        reading.layout.fault = _fault_of_joining_anew(program, reading)
    if not reading.options.time_zone and _has_times_from_arcgis(reading.layout):
        report.warn("ArcGIS exports its times in UTC. If these are, give --time-zone UTC.")
    return reading


def _best_reading(
    program: Program, table: Table, options: Options, vocabulary: Vocabulary | None = None
) -> Reading:
    if vocabulary and not options.kind:
        options = replace(options, kind=vocabulary.kind)
    readings = [
        _read_as(
            kind, table, vocabulary.options_for(kind, table, options) if vocabulary else options
        )
        for kind in _candidates(program, options)
    ]
    return readings[0] if options.kind else _likeliest(readings)


def _with_new_fields(program: Program, reading: Reading, report: Report) -> Reading:
    options = reading.options
    options = replace(options, ignored=[h for h in options.ignored if h not in options.new_fields])
    try:
        kind, options, drafts = new_fields.drafted(program, reading.layout, options, report)
    except FileError as fault:
        reading.layout.fault = fault
        return reading
    reading = replace(_read_as(kind, reading.table, options), new_fields=drafts)
    if drafts and not (reading.layout.fault or options.replaces or options.overlap):
        digest = repeats.digest(reading.table, options)
        reading.layout.fault = repeats.fault_of_reading_anew(
            program, kind.name, digest, "columns", lambda earlier: False
        )
    return reading


def _with_present_names(kind: Kind[Any], options: Options) -> Options:
    """A saved mapping or a script may call an own field what it used to be called.

    Options may also name an easting, a northing and a zone.
    """
    own = (column for column in columns_of(kind) if isinstance(column, Own))
    now = {n: c.name for c in own for n in c.field.former_names if n not in fields_of(kind)}
    if reads_utm(kind):
        now = {n: field for n, field in GRID_NAMES.items() if n not in fields_of(kind)} | now
    if not now:
        return options
    renamed: dict[str, Any] = {
        option: {now.get(name, name): value for name, value in getattr(options, option).items()}
        for option in ("mapping", "constants", "translations")
    }
    return replace(options, **renamed, fill_down=[now.get(n, n) for n in options.fill_down])


def _with_helping_columns(reading: Reading, gathered: Gathered) -> Reading:
    layout, header = reading.layout, reading.table.header
    read = layout.positions.values()
    typed = {header[i] for i, asked in gathered.spelled_out.items() if asked in read}
    helping = (gathered.helping | typed) & set(layout.unused)
    layout.unused = [heading for heading in layout.unused if heading not in helping]
    return replace(reading, helping=helping)


def _unknown_codes(reading: Reading, vocabulary: Vocabulary, report: Report) -> list[RowError]:
    """Refused in their maker's terms, and listed for the page to ask about."""
    layout, found = reading.layout, []
    wanted = {index: set(map(name_key, values)) for index, values in layout.where.items()}
    for name, explain in vocabulary.unknown.items():
        index = layout.positions.get(name)
        if index is None or not vocabulary.reads(name, layout.table.header[index]):
            continue
        known = {"", *map(name_key, reading.options.translations.get(name, ()))}
        unknown: Counter[str] = Counter()
        for number, cells in layout.table.rows:
            code = cell_value(cells, index)
            is_chosen = all(name_key(cell_value(cells, i)) in its for i, its in wanted.items())
            if is_chosen and name_key(code) not in known and (message := explain(code)):
                found.append(RowError(number, layout.heading(name), message))
                unknown[code] += 1
        report.source.unknown_values += [(name, *one) for one in unknown.most_common(MOST_ASKED)]
    return found


def _part_whole_codes(layout: Layout) -> bool:
    """Give each row a plain code space and a bare ID. Says whether any had something else."""
    _, parts = layout.joined.get("transmitter", ("", []))
    if len(parts) != 2 or not evidence.is_code_space(layout.table.header[parts[0]]):
        return False
    space, code = parts
    spaces, codes = (evidence.values_in(layout.table.rows, index) for index in parts)
    if not (any(map(evidence.is_whole_code, codes)) or any(one[-1] == "-" for one in spaces)):
        return False

    def parted(cells: list[str]) -> list[str]:
        cells = [*cells, *[""] * (space + 1 - len(cells))]
        cells[space] = cells[space].removesuffix("-")
        if evidence.is_whole_code(whole := cell_value(cells, code)):
            cells[space], _, cells[code] = whole.rpartition("-")
        return cells

    rows = PackedRows((number, parted(cells)) for number, cells in layout.table.rows)
    layout.table = replace(layout.table, rows=rows)
    return True


def _fault_of_joining_anew(program: Program, reading: Reading) -> FileError | None:
    """A code is part of its record's key, so those stored with a bare ID would come twice."""
    options = reading.options
    if options.replaces or options.overlap:
        return None
    return repeats.fault_of_reading_anew(
        program,
        reading.layout.kind.name,
        repeats.digest(reading.table, options),
        "transmitters",
        lambda earlier: "transmitter" in earlier.report.get("read_with", {}).get("mapping", ()),
    )


def _has_times_from_arcgis(layout: Layout) -> bool:
    if not {"globalid", "objectid"} <= set(map(spelling_key, layout.table.header)):
        return False
    fields = fields_of(layout.kind)
    timed = [i for name, i in layout.positions.items() if isinstance(fields[name], Date | Instant)]
    return any(":" in cell_value(cells, i) for _, cells in layout.table.rows[:30] for i in timed)


def _settle_rows(layout: Layout, gathered: Gathered, options: Options, report: Report) -> None:
    """Take out the rows that are refused already. A parent with no repeat rows has no fish."""
    refusals = [*gathered.refusals, *_shared_labels(layout)]
    left_out = {refusal.row for refusal in refusals}
    report.errors += refusals
    report.read += len(left_out)
    if left_out and options.skip_invalid:
        report.skipped["invalid"] += len(left_out)
    if gathered.childless and layout.kind.declared is not FISH:
        report.skipped["parent with no repeat rows"] += len(gathered.childless)
        left_out |= gathered.childless
    fish = layout.kind.alongside(FISH)
    of_a_fish = {i for n, i in layout.positions.items() if n in fish.by_name and n != "sample"}

    def settled(number: int, cells: list[str]) -> list[str]:
        if number not in gathered.childless:
            return cells
        return ["" if index in of_a_fish else cell for index, cell in enumerate(cells)]

    if left_out or gathered.childless:
        rows = [(n, settled(n, cells)) for n, cells in layout.table.rows if n not in left_out]
        layout.table = replace(layout.table, rows=rows)


def _shared_labels(layout: Layout) -> Iterator[RowError]:
    """Two submissions are two samples, even if the crew typed one label in both."""
    is_a_form = layout.table.header[0].endswith(" submission")
    if not (is_a_form and layout.kind.declared is FISH and "sample" in layout.positions):
        return
    places = layout.joined.get("sample", ("", [layout.positions["sample"]]))[1]
    first: dict[str, tuple[str, int]] = {}
    for number, cells in layout.table.rows:
        label = " ".join(cell_value(cells, index) for index in places).strip()
        submission, row = first.setdefault(name_key(label), (cells[0], number))
        if label and submission != cells[0]:
            message = (
                f"Row {row} is of another submission with the label {quoted(label)}. "
                "Each sample needs a label of its own."
            )
            yield RowError(number, layout.heading("sample"), message)


def describe_columns(reading: Reading) -> list[dict[str, Any]]:
    """Each column of the file, with its field and its first few values."""
    table, layout = reading.table, reading.layout
    kept = [index for index in range(len(table.header)) if index not in reading.spread]
    fields = dict.fromkeys(reading.spread, SPREAD)
    whole = {name: index for name, index in layout.positions.items() if name not in layout.joined}
    fields |= {kept[index]: name for name, index in reversed(whole.items()) if index < len(kept)}
    described = []
    for index, heading in enumerate(table.header):
        values = dict.fromkeys(cell_value(cells, index)[:30] for _, cells in table.rows[:30])
        described.append(
            {
                "heading": heading,
                "reference": reference_to(table.header, index),
                "field": fields.get(index, ""),
                "examples": [value for value in values if value][:3],
            }
            | ({"helps": True} if heading in reading.helping else {})
        )
    return described


def _is_of_aged_fish(layout: Layout) -> bool:
    """With a water, and nothing that could make a sample."""
    names = {column.name for column in layout.present}
    if not (layout.fault and layout.kind.declared in (FISH, SPECIMENS)):
        return False
    of_a_catch = {"sample", "site", "count", "effort_s", "specimen"}
    return {"age", "length_mm", "waterbody"} <= names and names.isdisjoint(of_a_catch)


def _candidates(program: Program, options: Options) -> list[Kind[Any]]:
    if options.kind is None:
        return [kind.of(program) for kind in KINDS.values()]
    if options.kind not in KINDS:
        names = ", ".join([*KINDS, *DEVICE_KINDS])
        raise FileError(f"There is no kind {quoted(options.kind)}. Use one of {names}.")
    return [KINDS[options.kind].of(program)]


def _header_words(kind: Kind[Any]) -> list[str]:
    return [*headings_of(kind), *(w for c in columns_of(kind) for w in measurement_words(c))]


def _with_whole_codes(kind: Kind[Any], table: Table, options: Options) -> Options:
    """A transmitter is its code space and its ID together."""
    wanted = options.mapping.get("transmitter", "")
    if "transmitter" not in kind.by_name or joins.parts(wanted, table.header):
        return options
    named = [one for one in options.mapping.values() if not joins.parts(one, table.header)]
    taken = {position(table, one) for one in (*named, *options.ignored)}
    free = (index for index in range(len(table.header)) if index not in taken)
    found = evidence.split_code(table, free, position(table, wanted) if wanted else None)
    if not found or "transmitter" in options.constants:
        return options
    template = "-".join(f"{{{reference_to(table.header, index)}}}" for index in found)
    return replace(options, mapping={**options.mapping, "transmitter": template})


def _read_as(kind: Kind[Any], table: Table, options: Options) -> Reading:
    try:
        options = _with_whole_codes(kind, table, _with_present_names(kind, options))
        long, spread = wide.lengthen(kind, table, options) or (table, [])
    except FileError as fault:
        return Reading(table, Layout(kind, table, fault=fault), options)
    own = _renumbered(table, spread, options) if spread else options
    layout = match(kind, long, own)
    lacks_specimen = layout.fault and layout.fault.error.column == "specimen"
    if lacks_specimen and (spread or options.kind):
        layout = match(kind, long, replace(own, constants={**own.constants, "specimen": ""}))
        return Reading(table, layout, options, spread, numbers_specimens=True)
    return Reading(table, layout, options, spread)


def _renumbered(table: Table, spread: Sequence[int], options: Options) -> Options:
    """The user's columns, by their places in the long table."""

    def place(wanted: str) -> str:
        if joins.parts(wanted, table.header):
            return joins.renamed(wanted, place)
        index = position(table, wanted)
        return f"#{index + 1 - sum(other < index for other in spread)}"

    mapping = {name: place(heading) for name, heading in options.mapping.items()}
    where = {place(column): values for column, values in options.where.items()}
    return replace(options, mapping=mapping, ignored=list(map(place, options.ignored)), where=where)


def _likeliest(readings: Sequence[Reading]) -> Reading:
    def rank(reading: Reading) -> tuple[int, bool, bool, bool, bool]:
        layout = reading.layout
        whole = all(
            column.name in layout.positions for column in layout.kind.declared.columns
        )  # an export
        # A gonad can have a reader and an age too, but with nothing else those are reads.
        is_reads = layout.kind.name == wide.AGE_READS and not layout.fault
        return _score(reading), not layout.fault, not layout.is_flat, whole, is_reads

    ranked = sorted(readings, key=rank, reverse=True)
    best = ranked[0]
    tied = [reading for reading in ranked if rank(reading) == rank(best)]
    fault = best.layout.fault
    if len(tied) == 1 and _score(best) > 0 and not fault:
        if _is_thinly_explained(best):
            best.layout.fault = FileError(
                f"The file may hold {best.layout.kind.title.lower()}, but they have nothing for "
                f"its columns {', '.join(best.layout.unused)[:300]}. Give --kind, one of "
                f"{', '.join([*KINDS, *DEVICE_KINDS])}.",
                best.table.header_row,
                asks="kind",
            )
        return best
    fitting = [r for r in ranked if not r.layout.fault and _score(r) > 0]
    names = ", ".join(r.layout.kind.name for r in (fitting if not fault else [])) or ", ".join(
        KINDS
    )
    message = f"The columns do not say what the file holds. Give --kind, one of {names}."
    if len(tied) == 1 and _score(best) > 0 and fault:
        error = fault.error
        message = f"{error.message} If the file holds something else, give --kind."
        best.layout.fault = FileError(message, error.row, error.column, fault.asks)
    else:
        best.layout.fault = FileError(message, best.table.header_row, asks="kind")
    return best


def _is_thinly_explained(reading: Reading) -> bool:
    """A tag's or a receiver's number is on sheets of many kinds. Times make them events."""
    layout, score = reading.layout, _score(reading)
    is_of_a_sample = layout.kind.declared is FISH and "sample" in layout.positions
    if reading.spread or is_of_a_sample or len(layout.unused) < score:
        return False
    is_dated = any(isinstance(column, Date | Instant) for column in layout.present)
    has_times = any(re.search("date|time|detect", heading, re.I) for heading in layout.unused)
    return (has_times and not is_dated and score <= 2) or (score == 1 and len(layout.unused) > 2)


def _score(reading: Reading) -> int:
    """How many of the file's columns, and of the fields that the user named, the kind explains."""
    layout, options = reading.layout, reading.options
    kind, names = layout.kind, {column.name for column in layout.present}
    unclear = [h for h in layout.unused if spelling_key(h) in _header_words(kind)]
    # Releases may be clipped too, so marks beside tags do not make a sheet of fish.
    marks = {c.name for c in kind.columns if c.attr in MARKS}
    unclear = [h for h in unclear if spelling_key(h) != MARKED]
    beside_tags = marks & layout.positions.keys() if names & CODES and layout.is_flat else ()
    if kind.subject == "Names":
        if not _may_list_names(layout):
            return 0
        unclear = []
    own = {name for name in names if name in kind.by_name} - {"sample", "notes"}
    if kind.declared is FISH and _is_length_of_a_reach(layout):
        own.discard("length_mm")
    about_fish = own or any(
        spelling_key(h) in measurement_words(c) for h in unclear for c in kind.columns
    )
    if (kind.declared is FISH and not about_fish) or (
        kind.name == "releases" and names.isdisjoint(CODES)
    ):
        return 0
    if spelling_key(layout.heading("specimen") or "") == "fishid" and not reading.spread:
        return 0  # A survey's sheet numbers its fish too.
    known = {name for column in columns_of(kind) for name in column.names}
    read = {*layout.positions.values(), *(i for _, its in layout.joined.values() for i in its)}
    if layout.positions.get("recapture") in layout.where:
        read.remove(layout.positions["recapture"])  # The chosen rows may be releases alone.
    from_file = len(read) + len(reading.spread) - 2 * bool(reading.spread)
    # Any sheet may say its water or protocol, also of a kind that stores none.
    anywhere = (
        {"waterbody", "protocol"} & layout.positions.keys() if kind.subject != "Names" else ()
    )
    return (
        from_file
        - len(anywhere)
        - len(beside_tags)
        + len(unclear)
        + len(known & set(options.constants))
    )


def _is_length_of_a_reach(layout: Layout) -> bool:
    """A sheet of samples may have `Length (m)` too, with values that no fish reaches."""
    index = layout.positions.get("length_m")
    values = evidence.values_in(layout.table.rows, index) if index is not None else ()
    return any(re.match(r"[1-9]\d", value) for value in values)


def _may_list_names(layout: Layout) -> bool:
    """A heading such as `Station` is on most sheets, so the others must fit a list too."""
    if spelling_key(layout.heading("name") or "") == "name":
        return True
    unread = (headings_of(FISH).get(spelling_key(heading)) for heading in layout.unused)
    is_dated = any(meaning and meaning.field in ("date", "year") for meaning in unread)
    return len(layout.unused) < len(layout.positions) and not is_dated
