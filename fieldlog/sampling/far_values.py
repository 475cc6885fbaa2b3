"""Flag the records that `measures` finds far outside their program's data.

A write is judged by stored limits. A group that has them is surveyed again only when a value may
move them, or a quarter of it has been written since. Its earlier records are then judged too.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import Count, Q, QuerySet, Sum

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import is_migrated
from fieldlog.core.errors import Finding
from fieldlog.core.models import Flag, Program, Record, Species
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.flags import FAR, FLAGS, Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing
from fieldlog.sampling import measures
from fieldlog.sampling.measures import AGE, COUNT, LENGTH, YEAR, Limits, Measure, Spread, is_within
from fieldlog.sampling.models import UsualValues


@dataclass(frozen=True)
class _Column:
    kind: str
    name: str
    measure: Measure
    species: str = "species_id"  # With none, the kind's records are one group.
    copied_from: tuple[str, ...] = ()  # A record with one of these is judged there instead.
    weight: str = ""  # the column that says how many fish a record stands for

    def of(self, record: Record) -> tuple[str, float, int] | None:
        """The record's group, value and weight."""
        value = getattr(record, self.name)
        if value is None:
            return None
        for other in self.copied_from:
            if getattr(record, other):
                return None
        group = self._species_of(record) if self.species else self.kind
        weight = getattr(record, self.weight) if self.weight else 1
        return (str(group), _number(value), weight) if weight else None

    def records(self, program: Program, groups: Collection[str] | None) -> QuerySet[Any]:
        own = {f"{self.name}__isnull": False, **dict.fromkeys(self.copied_from)}
        records = KINDS[self.kind].records(program).filter(voided_at=None, **own)
        if groups is None or self.kind in groups:
            return records
        species = [group for group in groups if self.species and group.isdecimal()]
        return records.filter(**{f"{self.lookup}__in": species}) if species else records.none()

    def tally(
        self, program: Program, groups: Collection[str] | None
    ) -> Iterator[tuple[str, float, int]]:
        by = (self.name, self.lookup) if self.species else (self.name,)
        rows = self.records(program, groups).order_by().values_list(*by)
        fish = Sum(self.weight) if self.weight else Count("*")
        for value, *species, times in rows.annotate(n=fish):
            if times:
                yield str(species[0]) if species else self.kind, _number(value), times

    def outside(self, group: str, limits: Limits) -> Q:
        name = "date__year" if self.name == "date" else self.name
        far = Q(**{f"{name}__lt": limits[0]}) | Q(**{f"{name}__gt": limits[1]})
        return far & Q(**{self.lookup: group}) if self.species else far

    @cached_property
    def _species_of(self) -> Callable[[Record], int]:
        return attrgetter(self.species)

    @property
    def lookup(self) -> str:
        return self.species.replace(".", "__")


_CATCH = ("fish_id", "scanned_fish_id", "tag_return_id")
_COLUMNS = (
    _Column("fish", "length_mm", LENGTH),
    _Column("releases", "length_mm", LENGTH, copied_from=("fish_id",)),
    _Column("scanned-fish", "length_mm", LENGTH, "scan.species_id"),
    _Column("specimens", "length_mm", LENGTH, copied_from=_CATCH),
    _Column("broodstock", "length_mm", LENGTH),
    _Column("returns", "length_mm", LENGTH, ""),
    # Not age reads, whose flags would show one reader another's age.
    _Column("fish", "age", AGE),
    _Column("specimens", "age", AGE, copied_from=("fish_id",)),
    _Column("catch-at-age", "age", AGE, weight="count"),
    _Column("fish", "count", COUNT),
    _Column("catch-at-age", "count", measures.COUNT_AT_AGE),
    _Column("landings", "count", measures.LANDED),
    _Column("scans", "scanned", measures.SCANNED),
    _Column("creel", "kept", measures.KEPT),
    _Column("creel", "released", measures.RELEASED),
    _Column("releases", "date", YEAR, "", ("fish_id",)),
    _Column("specimens", "date", YEAR, "", _CATCH),
    _Column("catch-at-age", "year", YEAR, ""),
    *(
        _Column(kind, "date", YEAR, "")
        for kind in ("samples", "returns", "scans", "creel", "landings")
    ),
)
_OF_KIND = {one.kind: [c for c in _COLUMNS if c.kind == one.kind] for one in _COLUMNS}
_ON_TABLET = ("fish", "scans", "creel")
_MEASURES = {column.measure.name: column.measure for column in _COLUMNS}


def flag_far_values(writer: Writer, **kwargs: Any) -> None:
    kinds = [kind for kind in {w.kind for w in writer.written} if kind.name in _OF_KIND]
    if not kinds:
        return
    usual = _Usual(writer.program)
    usual.kinds.update(kind.name for kind in kinds)
    written = {kind.name: list(writer.latest(kind).values()) for kind in kinds}
    values = {c: list(map(c.of, written[c.kind])) for c in _COLUMNS if c.kind in written}
    due: dict[str, set[str]] = defaultdict(set)
    for column, its in values.items():
        measure = column.measure
        for (group, value, weight), times in Counter(filter(None, its)).items():
            if usual.spreads[measure.name][group].note(measure, value, weight * times):
                due[measure.name].add(group)

    findings = usual.survey(due)
    concerned = [(k, one) for k, records in written.items() for one in records if one.version > 1]
    for column, its in values.items():
        if far := {one for one in set(its) if one and usual.side(column.measure, *one[:2])}:
            records = zip(written[column.kind], its, strict=True)
            concerned += [(column.kind, record) for record, one in records if one in far]
    findings |= {Target.of(kind, record): usual.judge(kind, record) for kind, record in concerned}
    usual.save(writer, findings)


def after_upgrade(**kwargs: Any) -> None:
    """Judge the records of programs that were kept before there was this check."""
    if UsualValues._meta.db_table not in connection.introspection.table_names():
        return
    unsurveyed = Program.objects.exclude(pk__in=UsualValues.objects.values("program"))
    if unsurveyed.exists() and is_migrated():
        for program in list(unsurveyed):
            with writing(program, Actor.command_line()) as writer:
                usual = _Usual(program)
                usual.kinds.update(_OF_KIND)
                usual.save(writer, usual.survey(dict.fromkeys(_MEASURES)))


def limits_for_tablet(program: Program) -> dict[str, dict[str, Limits]]:
    """Of lengths and counts, by the id of a species. Under "" are those of any other."""
    limits = _Usual(program).limits
    ids = Species.objects.live(program).values_list("pk", "uuid")
    names = {"": "", **{str(pk): str(uuid) for pk, uuid in ids}}
    return {
        column.name: {names[g]: own for g, own in limits[column.measure.name].items() if g in names}
        for column in _COLUMNS
        if column.kind in _ON_TABLET and column.measure not in (AGE, YEAR)
    }


class _Usual:
    """A program's stored spreads, and the limits that follow from them."""

    def __init__(self, program: Program) -> None:
        self.program = program
        stored = UsualValues.objects.filter(program=program).first() or UsualValues()
        self.kinds = set(stored.kinds)
        self.spreads: dict[str, dict[str, Spread]] = {n: defaultdict(Spread) for n in _MEASURES}
        for name, groups in stored.spreads.items():
            self.spreads[name].update({group: Spread(**one) for group, one in groups.items()})
        self.limits = {n: measures.limits_of(_MEASURES[n], self.spreads[n]) for n in _MEASURES}

    def judge(self, kind: str, record: Record) -> list[Finding]:
        findings = []
        for column in () if record.voided_at else _OF_KIND[kind]:
            if found := column.of(record):
                measure, (group, value, _) = column.measure, found
                if side := self.side(measure, group, value):
                    findings.append(
                        Finding(measure.code, measure.wording.format(value=value, side=side))
                    )
        return findings

    def side(self, measure: Measure, group: str, value: float) -> str:
        """On which it lies far out, if it does."""
        low, high = self._limits(measure.name, group) or (value, value)
        return "below" if value < low else "above" if value > high else ""

    def survey(self, due: Mapping[str, Collection[str] | None]) -> dict[Target, list[Finding]]:
        """Work out these groups' limits again (None is all), and judge the records concerned."""
        concerned = [one for name, groups in due.items() for one in self._survey(name, groups)]
        return {Target.of(kind, record): self.judge(kind, record) for kind, record in concerned}

    def save(self, writer: Writer, findings: Mapping[Target, list[Finding]]) -> None:
        if replace_flags(FAR, findings):
            writer.affected[self.program.pk].add(FLAGS)
        spreads = {
            name: {group: vars(spread) for group, spread in groups.items()}
            for name, groups in self.spreads.items()
        }
        UsualValues.objects.bulk_create(
            [UsualValues(program=self.program, kinds=sorted(self.kinds), spreads=spreads)],
            update_conflicts=True,
            unique_fields=["program"],
            update_fields=["kinds", "spreads"],
        )

    def _survey(self, name: str, groups: Collection[str] | None) -> Iterator[tuple[str, Record]]:
        """Gives the records that are far now, and those that were."""
        measure, had_far = _MEASURES[name], self._with_far_values(name)
        columns = [c for c in _COLUMNS if c.measure is measure and c.kind in self.kinds]
        values: dict[str, Counter[float]] = defaultdict(
            Counter, {g: Counter() for g in groups or ()}
        )
        for column in columns:
            for group, value, times in column.tally(self.program, groups):
                values[group][value] += times
        self.spreads[name].update({g: Spread.of(measure, own) for g, own in values.items()})
        before, self.limits[name] = (
            self.limits[name],
            measures.limits_of(measure, self.spreads[name]),
        )

        moved = set(values)
        if before.get("") != self.limits[name].get(""):
            moved |= self.spreads[name].keys() - self.limits[name].keys()
        suspects = moved & (had_far | self._with_far_values(name))
        for column in columns if suspects else ():
            flags = Flag.objects.filter(program=self.program, kind=column.kind, code=measure.code)
            odd = Q(uuid__in=flags.values("record_uuid"))
            for group in suspects:
                limits = self._limits(name, group)
                if limits and (group.isdecimal() if column.species else group == column.kind):
                    odd |= column.outside(group, limits)
            for record in column.records(self.program, suspects).filter(odd):
                yield column.kind, record

    def _limits(self, name: str, group: str) -> Limits | None:
        return self.limits[name].get(group) or self.limits[name].get("")

    def _with_far_values(self, name: str) -> set[str]:
        return {
            group
            for group, spread in self.spreads[name].items()
            if not is_within(spread.extremes or (), self._limits(name, group))
        }


def _number(value: float | dt.date) -> float:
    return value.year if isinstance(value, dt.date) else value
