"""Which stored sample a flat sheet means by a label that no sample has.

The office may have relabelled or voided it, or the sheet may have mended its label, date or site.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.errors import RefusedError, quoted
from fieldlog.core.kinds import SITES, WATERBODIES
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Reference, is_blank
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.reach import histories, label
from fieldlog.core.write.writer import Fields, Writer, as_uuid
from fieldlog.exchange.jobs import corrections, later_work
from fieldlog.exchange.jobs.as_imported import Renames
from fieldlog.exchange.jobs.matching import UNDONE, comparable
from fieldlog.exchange.jobs.questions import MOST_OFFERED, refuse_if_unsure
from fieldlog.exchange.models import Import
from fieldlog.exchange.report import MOST_ASKED, NO_ROW, FileError, Report
from fieldlog.exchange.sheets.layout import pass_column
from fieldlog.exchange.sheets.row_store import FileRows
from fieldlog.sampling.kinds import FISH, SAMPLES
from fieldlog.sampling.models import Sample

_PLACE = ("date", "site")


@dataclass(eq=False, slots=True)
class Listed:
    """A sample as the sheet has it."""

    label: str
    fields: dict[str, Any]
    rows: FileRows
    has_fish: bool
    import_key: str
    sample: Sample | None = None


class KnownSamples:
    def __init__(self, writer: Writer, replaced: Sequence[Import]) -> None:
        self._writer, self._replaced, self._renames = writer, replaced, Renames(writer.program)
        self._records = SAMPLES.records(writer.program).order_by("pk")
        self._imported = self._records.exclude(import_key__in=("", UNDONE))
        made = corrections.made_by(replaced, SAMPLES)
        self._made = [s for some in chunks(made) for s in self._imported.filter(uuid__in=some)]
        self._values: dict[Hashable, Hashable] = {}
        self._had: dict[int, dict[str, set[Hashable]]] = {}
        self._catches: dict[int, Counter[Hashable]] = {}
        self._listed_catches: dict[Listed, Counter[Hashable]] = {}
        self.answered: set[str] = set()  # the ids, among the user's answers, that are samples'

    def find(self, sheet: Sequence[Listed], answers: Mapping[str, str], report: Report) -> None:
        """Give each its `sample`, if it has one. Raises FileError to ask."""
        by_key = dict(self._imported.values_list("import_key", "pk"))
        labelled = samples_labelled(self._writer, (one.label for one in sheet))
        for one in sheet:
            one.sample = labelled.get(name_key(one.label))
            pk = by_key.get(one.import_key)
            if pk and not (one.sample and one.sample.pk == pk):
                own = self._records.get(pk=pk)
                one.sample = one.sample if own.voided_at else own
        settled = self._take_answers(sheet, answers) | {o.sample.pk for o in sheet if o.sample}
        unknown = [one for one in sheet if one.sample is None]
        unlisted = [sample for sample in self._made if sample.pk not in settled]
        self._pair(unknown, unlisted, settled)
        found = {one.sample.pk for one in unknown if one.sample}
        left = [sample for sample in unlisted if sample.pk not in found and not sample.voided_at]
        self._ask([one for one in unknown if one.sample is None], left, report)

    def refuse_copies(self, sheet: Sequence[Listed], batch: Import) -> None:
        """After `find`. A new sample with the catch of one that the sheet leaves out may be it."""
        new = [one for one in sheet if one.sample is None and one.has_fish]
        if not (new and self._imported.exists()):
            return
        listed = {one.sample for one in sheet if one.sample}
        earlier = corrections.imports_like(batch, SAMPLES, (sample.pk for sample in listed))
        live = self._imported.filter(voided_at=None)
        made = corrections.made_by(earlier, SAMPLES)
        left_out = {s for uuids in chunks(made) for s in live.filter(uuid__in=uuids)}
        # One fish is too little to tell a copy by, unless the rest of the sheet is one.
        repeated = left_out.copy() if listed & left_out else set()
        places = {tuple(self._said(one, name) for name in _PLACE) for one in new}
        for days in chunks({day for day, _ in places if isinstance(day, dt.date)}):
            on_those_days = live.filter(date__in=days)
            left_out |= {s for s in on_those_days if (s.date, s.site.name_key) in places}
        near = self._by_place(sorted(left_out - listed - {*self._made}, key=lambda s: s.pk))
        for one in new if near else ():
            for sample in (s for name in _PLACE for s in near[name, self._said(one, name)]):
                if len(one.rows) == 1 and sample not in repeated:
                    continue
                made_by = self._has_catch(one, sample) and corrections.import_that_made(
                    SAMPLES, sample
                )
                if made_by and made_by.kind == FISH.name:
                    raise FileError(
                        f"This looks like a corrected copy: the sample {quoted(one.label)} has "
                        f"the catch of {quoted(sample)} from import {made_by.pk} ({made_by}), "
                        f"which it does not list. If this file corrects that one, give --replaces "
                        f"{made_by.pk}. If they are two samples, give --overlap new.",
                        one.rows[0].number,
                        asks="replaces",
                    )

    def _take_answers(self, sheet: Sequence[Listed], answers: Mapping[str, str]) -> set[int]:
        by_id, settled = {sample.uuid: sample for sample in self._made}, set()
        by_row = {str(row.number): one for one in sheet if answers for row in one.rows}
        for given, answer in answers.items():
            if sample := by_id.get(as_uuid(given)):  # type: ignore[arg-type]
                self.answered.add(given)
                settled.add(sample.pk)
                if (answer := str(answer).strip().lower()) == NO_ROW:
                    continue
                if answer not in by_row or by_row[answer].sample not in (None, sample):
                    message = f"Row {answer[:20]} cannot be of the {label(SAMPLES, sample)}."
                    raise FileError(message, asks="pairs")
                by_row[answer].sample = sample
        return settled

    def _pair(self, unknown: Sequence[Listed], unlisted: list[Sample], settled: set[int]) -> None:
        """Only where one label and one sample fit each other alone."""
        void = defaultdict(list)
        for sample in self._imported.exclude(voided_at=None) if unknown else ():
            void[sample.name_key].append(sample)
        near = self._by_place(unlisted if unknown else [])
        fits: dict[Listed, list[Sample]] = {}
        for one in unknown:
            once = [*void[name_key(one.label)], *self._renames.once_called(SAMPLES, one.label)]
            found = [s for s in once if s.pk not in settled and self._is_still(one, s)]
            if near and not found:
                nearby = {s for name in _PLACE for s in near[name, self._said(one, name)]}
                found = [sample for sample in nearby if self._is_mended(one, sample)]
                # A reach's passes share a day and site, and may have much the same catch.
                found = [sample for sample in found if self._is_same_pass(one, sample)] or found
            fits[one] = list(dict.fromkeys(found))
        claims = Counter(sample.pk for found in fits.values() for sample in found)
        for one, found in fits.items():
            if len(found) == 1 and claims[found[0].pk] == 1:
                one.sample = found[0]

    def _is_still(self, one: Listed, sample: Sample) -> bool:
        """Of a sample that had this label. Next year's sheet may use the label again."""
        if sample.voided_at:  # To void a sample and load another sheet is a way to correct it.
            is_imported = sample.import_key not in ("", UNDONE)
            return is_imported and not self._differing(one, sample) and self._has_catch(one, sample)
        moved = self._differing(one, sample) & {*_PLACE, "waterbody"}
        return not moved or (len(moved) == 1 and one.has_fish and self._has_catch(one, sample))

    def _is_mended(self, one: Listed, sample: Sample) -> bool:
        is_unlike = not one.has_fish and len(self._differing(one, sample)) > 1
        return not is_unlike and self._has_catch(one, sample)

    def _is_same_pass(self, one: Listed, sample: Sample) -> bool:
        """After `_has_catch`."""
        name = pass_column(SAMPLES.of(self._writer.program)).name
        if name not in one.fields:
            return False
        if sample.pass_number:
            return name not in self._differing(one, sample)
        return self._listed_catches[one] == self._catch_of(sample)

    def _ask(self, new: Sequence[Listed], unlisted: Sequence[Sample], report: Report) -> None:
        """A sample that was worked on would stay, beside the new one that it may be."""
        is_own = later_work.written_by(self._replaced)
        work = later_work.on(self._writer.program, SAMPLES, unlisted, is_own) if new else {}
        for sample in [sample for sample in unlisted if sample.pk in work][:MOST_ASKED]:
            nearest = sorted(new, key=lambda one: len(self._differing(one, sample)))
            report.source.unsure.append(
                {
                    "id": str(sample.uuid),
                    "record": label(SAMPLES, sample),
                    "values": _in_words(
                        sample.name, SAMPLES.dump(sample), self._catch_of(sample).total()
                    ),
                    "work": str(work[sample.pk]),
                    "rows": [
                        {
                            "row": one.rows[0].number,
                            "values": _in_words(
                                one.label, one.fields, len(one.rows) * one.has_fish
                            ),
                        }
                        for one in nearest[:MOST_OFFERED]
                    ],
                }
            )
        refuse_if_unsure(report)

    def _by_place(self, samples: Sequence[Sample]) -> dict[tuple[str, Hashable], list[Sample]]:
        near = defaultdict(list)
        for sample in samples:
            for name in _PLACE:
                for value in self._values_of(sample)[name]:
                    near[name, value].append(sample)
        return near

    def _differing(self, one: Listed, sample: Sample) -> set[str]:
        """The fields in which the sheet has a value that the sample never had."""
        had = self._values_of(sample)
        names = {SAMPLES.of(self._writer.program).by_name[name].name: name for name in one.fields}
        return {n for n, given in names.items() if had[n] and self._said(one, given) not in had[n]}

    def _said(self, one: Listed, name: str) -> Hashable:
        return self._read(SAMPLES, name, one.fields.get(name), one.fields.get("waterbody"))

    def _values_of(self, sample: Sample) -> dict[str, set[Hashable]]:
        if sample.pk not in self._had:
            kind = SAMPLES.of(self._writer.program)
            values = list(kind.dump(sample).items())
            if sample.version > 1:
                (revisions,) = histories(self._writer.program, [(SAMPLES, sample)]).values()
                values += [
                    (n, old) for r in revisions for n, (old, _) in kind.named(r.changes).items()
                ]
            self._had[sample.pk] = defaultdict(set)
            for name, value in values:
                if value is not None and name in kind.by_name:
                    self._had[sample.pk][name].add(self._read(SAMPLES, name, value, sample.water))
        return self._had[sample.pk]

    def _has_catch(self, one: Listed, sample: Sample) -> bool:
        """Whether most of the fish on both sides agree in species, length and count."""
        if one not in self._listed_catches:
            self._listed_catches[one] = Counter(
                self._fish(r.fields) for r in one.rows if one.has_fish
            )
        listed, stored = self._listed_catches[one], self._catch_of(sample)
        return listed == stored or 2 * (listed & stored).total() > max(
            listed.total(), stored.total()
        )

    def _catch_of(self, sample: Sample) -> Counter[Hashable]:
        if sample.pk not in self._catches:
            fish = sample.fish.filter(voided_at=sample.voided_at).exclude(import_key="")
            rows = fish.values_list("species__name_key", "length_mm", "count")
            self._catches[sample.pk] = Counter(rows)
        return self._catches[sample.pk]

    def _fish(self, fields: Fields) -> Hashable:
        by_name = FISH.of(self._writer.program).by_name
        said = {
            by_name[name].name: self._read(FISH, name, raw)
            for name, raw in fields.items()
            if not is_blank(raw) and by_name[name].name in ("species", "length_mm", "count")
        }
        species = said.get("species") or name_key(str(self._writer.program.species))
        return species, said.get("length_mm"), said.get("count", 1)

    def _read(self, kind: Kind[Any], name: str, raw: Any, water: object = None) -> Hashable:
        """The same for any spelling of one value, and for a name and its former ones."""
        if (key := (kind, name, repr(raw), water)) not in self._values:
            self._values[key] = self._read_anew(kind, name, raw, water)
        return self._values[key]

    def _read_anew(self, kind: Kind[Any], name: str, raw: Any, water: object) -> Hashable:
        column, value = kind.of(self._writer.program).by_name[name], raw
        with suppress(ValueError):
            value = column.read(raw, name, self._writer.program.zone)
        if isinstance(column, Reference) and value:
            value = str(named(self._writer, column, value, water) or value)
        return comparable(column, value)


def samples_labelled(writer: Writer, labels: Iterable[str]) -> dict[str, Sample]:
    """The live ones, by the key of each label or id."""
    given = set(labels)
    # Not `select_related`, which would give each its own copy of its site, water and program.
    related = ["program", *(column.attr for column in SAMPLES.references)]
    live = Sample.objects.live(writer.program).prefetch_related(*related)
    keys = chunks(set(map(name_key, given)))
    found = {one.name_key: one for some in keys for one in live.filter(name_key__in=some)}
    by_id: dict[str, Any] = {
        name_key(one): writer.find(SAMPLES, one) for one in given if as_uuid(one)
    }
    return found | {key: sample for key, sample in by_id.items() if sample}


def named(writer: Writer, column: Reference, given: str, water: object) -> Any:
    """The record that a cell names, or None if that is not sure. A site is sought in `water`."""
    if column.to != SITES.name:
        return writer.find(KINDS[column.to], given)
    within = writer.find(WATERBODIES, str(water)) if water else None
    with suppress(RefusedError):
        return writer.find_site(given, within) if within or not water else None
    return None


def _in_words(name: str, fields: Fields, rows: int) -> str:
    place = ", ".join(
        f"{column} {fields[column]}" for column in ("waterbody", *_PLACE) if fields.get(column)
    )
    return f"sample {name}, {place}, with {rows:,} {'row' if rows == 1 else 'rows'} of fish"
