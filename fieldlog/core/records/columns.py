"""The columns of a record kind: how each value is read, checked and given back.

A column's label, help, length and limits come from its model field and constraints.
"""

import datetime as dt
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from django.db import models
from django.utils.text import capfirst

from fieldlog.core import codes, dates
from fieldlog.core.constraints import Between, ranges
from fieldlog.core.errors import quoted
from fieldlog.core.models import CodedName, NamedRecord, Record
from fieldlog.core.models.waters import as_merged, each_as_merged, in_name_order
from fieldlog.core.units import limits_text

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def is_blank(raw: Any) -> bool:
    return raw is None or raw == [] or (isinstance(raw, str) and not raw.strip())


def as_text(raw: Any) -> str:
    if type(raw) in (int, float):
        return str(raw)
    if isinstance(raw, dt.date):
        return raw.isoformat()
    if isinstance(raw, bool) or not isinstance(raw, str | int | float):
        raise ValueError(f"{quoted(raw)} is not text or a number.")
    text = str(raw).strip()
    if UNSTORABLE.search(text):
        raise ValueError(f"{quoted(text)} holds a character that cannot be stored.")
    return text


def refer(row: models.Model, name: str, other: Any) -> None:
    """`setattr` for a foreign key, without the cost of Django's checks."""
    row.__dict__[f"{name}_id"] = other and other.id
    row._state.fields_cache[name] = other


def spelling_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass(eq=False)
class Column:
    name: str
    _: KW_ONLY
    attr: str = ""
    required: bool = False
    personal: bool = False
    listed: bool = False  # shown in the list page's table
    listed_if_filled: bool = False  # shown there if one of the page's records has a value
    section: str = ""  # the folded part of the form that holds it; blank is the open part
    model_field: "models.Field[Any, Any]" = field(init=False, repr=False)
    key: str = field(init=False, repr=False)  # in revisions, whatever it is called later

    def bind(self, model: type[Record]) -> None:
        self.attr, self.key = self.attr or self.name, self.name
        self.model_field = next(f for f in model._meta.fields if f.name == self.attr)

    @property
    def label(self) -> str:
        return str(capfirst(self.model_field.verbose_name))

    @property
    def help(self) -> str:
        return str(self.model_field.help_text)

    @property
    def names(self) -> Sequence[str]:
        """Every name that a value for this column can come under."""
        return (self.name,)

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> Any:
        """The stored value for input that is not blank. Raises ValueError with the cause."""
        raise NotImplementedError

    def assign(self, record: Record, value: Any) -> None:
        if value is None and not self.model_field.null:
            value = self.model_field.get_default()
        setattr(record, self.attr, value)

    def dump(self, record: Record) -> Any:
        """The value as JSON, which `read` takes back unchanged. Blank is None."""
        value = getattr(record, self.attr)
        return None if value in ("", []) else value


class Text(Column):
    def read(self, raw: Any, name: str, zone: ZoneInfo) -> str:
        text = self.tidy(as_text(raw))
        limit = self.model_field.max_length
        if limit and len(text) > limit:
            raise ValueError(f"{len(text):,} characters is more than the limit of {limit:,}.")
        return text

    def tidy(self, text: str) -> str:
        if isinstance(self.model_field, models.TextField):
            return text.replace("\r\n", "\n").replace("\r", "\n")
        return " ".join(text.split())


class Words(Text):
    """Kept in lower case, so that it can be a key."""

    def tidy(self, text: str) -> str:
        return super().tidy(text).lower()


class TagCode(Text):
    def tidy(self, text: str) -> str:
        codes.refuse_if_rounded(text)
        return super().tidy(text)


class PitCode(Text):
    def tidy(self, text: str) -> str:
        return codes.stored_pit(text)


class PitCodes(Column):
    """A list, or text with a semicolon or a new line between codes. Repeats count once."""

    MOST = 2000
    LONGEST = 40

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> list[str]:
        typed = raw if isinstance(raw, list) else self.split(as_text(raw))
        if len(typed) > self.MOST:
            raise ValueError(f"{len(typed):,} codes is more than the limit of {self.MOST:,}.")
        stored = {codes.stored_pit(as_text(code)) for code in typed if not is_blank(code)}
        for code in stored:
            if len(code) > self.LONGEST:
                raise ValueError(f"{quoted(code)} is too long to be one PIT code.")
        return sorted(stored)

    @staticmethod
    def split(text: str) -> list[str]:
        # A comma or space parts two codes only after something long enough to be a whole code.
        return re.split(r"[;|\r\n\t]|(?<=\S{10})[ ,]+|, ", text)


class Items(Column):
    """A list, or text with a semicolon or a new line between its items. Repeats count once."""

    MOST = 500
    LONGEST = 100

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> list[str]:
        typed = raw if isinstance(raw, list) else [raw]
        parts = (p for one in typed if one is not None for p in re.split(r"[;\r\n]", as_text(one)))
        items: dict[str, str] = {}
        for item in filter(None, (" ".join(part.split()) for part in parts)):
            if len(item) > self.LONGEST:
                raise ValueError(f"{quoted(item)} is over the limit of {self.LONGEST} characters.")
            items.setdefault(item.casefold(), item)
        if len(items) > self.MOST:
            raise ValueError(f"{len(items):,} items is more than the limit of {self.MOST:,}.")
        return list(items.values())


@dataclass(eq=False)
class Choice(Column):
    spellings: Mapping[str, str] = field(default_factory=dict, kw_only=True)

    @property
    def choices(self) -> list[tuple[str, str]]:
        return [(value, str(label)) for value, label in self.model_field.flatchoices]

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        return {spelling_key(value): value for value, _ in self.choices} | dict(self.spellings)

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> str:
        text = as_text(raw)
        value = self._by_spelling.get(spelling_key(text) or text)
        if value is None:
            values = ", ".join(value for value, _ in self.choices)
            raise ValueError(f"{quoted(raw)} is not one of {values}.")
        return value


class Boolean(Column):
    SPELLINGS = {
        **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "x"], True),
        **dict.fromkeys(["false", "f", "no", "n", "0", "0.0"], False),
    }

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> bool:
        value = raw if isinstance(raw, bool) else self.SPELLINGS.get(as_text(raw).casefold())
        if value is None:
            raise ValueError(f"{quoted(raw)} is not yes or no.")
        return value


@dataclass(frozen=True)
class Unit:
    """Another unit that a number can come in: stored = (given + offset) × factor."""

    name: str
    factor: float
    offset: float = 0


@dataclass(eq=False)
class Number(Column):
    units: Sequence[Unit] = field(default=(), kw_only=True)
    limits: Between = field(init=False, repr=False)

    def bind(self, model: type[Record]) -> None:
        super().bind(model)
        self.limits = next(limits for limits in ranges(model) if limits.field == self.attr)

    @property
    def names(self) -> Sequence[str]:
        return (self.name, *(unit.name for unit in self.units))

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> float:
        text = as_text(raw)
        if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
            raise ValueError(f"{quoted(raw)} is not a number.")
        unit = next((unit for unit in self.units if unit.name == name), None)
        if unit:  # Rounded, so that 12 inches is 304.8 mm and not 304.79999999999995.
            value = round((value + unit.offset) * unit.factor, 6)
        low, high = self.limits.low, self.limits.high
        if not low <= value <= high:
            name, limits = self.name, self.limits_in_words
            if unit:
                name = unit.name
                ends = (end / unit.factor - unit.offset for end in (low, high))
                limits = f"from {limits_text(*ends)}"
            raise ValueError(f"{quoted(raw)} is impossible: {name} must be {limits}.")
        return value

    @property
    def limits_in_words(self) -> str:
        return f"from {self.limits.low:,} to {self.limits.high:,}"

    def dump(self, record: Record) -> float | None:
        value = getattr(record, self.attr)
        return int(value) if value is not None and value == int(value) else value


@dataclass(eq=False)
class Integer(Number):
    why_whole: str = field(default="", kw_only=True)

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> int:
        value = super().read(raw, name, zone)
        if not value.is_integer():
            raise ValueError(f"{quoted(raw)} is not a whole number. {self.why_whole}".strip())
        return int(value)


class Date(Column):
    """A field date. An instant given for it becomes the program's local date."""

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> Any:
        return dates.read_moment(as_text(raw), zone).date()

    def dump(self, record: Record) -> str | None:
        value = getattr(record, self.attr)
        return value and value.isoformat()


class PartialDate(Date):
    """A day, a month or a year, stored as its first day beside `date_precision`."""

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> tuple[dt.date, str]:
        return dates.read_partial_date(as_text(raw), zone)

    def assign(self, record: Record, value: Any) -> None:
        first, precision = value or (None, "")
        setattr(record, self.attr, first)
        setattr(record, f"{self.attr}_precision", precision)

    def dump(self, record: Record) -> str | None:
        first = getattr(record, self.attr)
        return first and dates.partial_date_text(first, getattr(record, f"{self.attr}_precision"))


class Instant(Column):
    def read(self, raw: Any, name: str, zone: ZoneInfo) -> dt.datetime:
        text = as_text(raw)
        moment = dates.read_moment(text, zone)
        if len(text) == len("2024-07-01"):
            raise ValueError(f"{quoted(raw)} has no time of day. Write it like 2024-07-01 21:30.")
        return moment.astimezone(dt.UTC)

    def dump(self, record: Record) -> str | None:
        value = getattr(record, self.attr)
        return value and value.astimezone(dt.UTC).isoformat().replace("+00:00", "Z")


@dataclass(eq=False)
class Reference(Column):
    """Another record of the program, given by id or, if it has one, by name."""

    _: KW_ONLY
    to: str
    creates: bool = False  # a name not met before makes the record
    owner: bool = False  # voiding that record voids this one

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> str:
        return " ".join(as_text(raw).split())

    def assign(self, record: Record, value: Any) -> None:
        refer(record, self.attr, value)

    def dump(self, record: Record) -> str | None:
        other = record._state.fields_cache.get(self.attr) or getattr(record, self.attr, None)
        return other and (other.name if self.by_name else str(other.uuid))

    @cached_property
    def by_name(self) -> bool:
        return issubclass(self.model_field.related_model, NamedRecord)  # type: ignore[arg-type]


@dataclass(eq=False)
class Several(Column):
    """Species or waters: a list, or text with a semicolon between names.

    It stores their primary keys and reads through merges, so a merge or its undoing moves nothing.
    """

    MOST = 2000

    _: KW_ONLY
    to: str
    model: type[CodedName]

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> list[str]:
        typed = raw if isinstance(raw, list) else re.split(r"[;\r\n]", as_text(raw))
        if len(typed) > self.MOST:
            raise ValueError(f"{len(typed):,} names is more than the limit of {self.MOST:,}.")
        return [" ".join(as_text(one).split()) for one in typed if not is_blank(one)]

    def named_by(self, record: Record) -> list[CodedName]:
        pks = getattr(record, self.attr)
        ahead = vars(record).get(f"_{self.attr}_read_ahead", {})
        return ahead.get(tuple(pks)) or as_merged(self.model, pks)

    def read_ahead(self, records: Sequence[Record]) -> None:
        """One query for a page of records."""
        today = each_as_merged(self.model, {pk for r in records for pk in getattr(r, self.attr)})
        for record in records:
            pks = tuple(getattr(record, self.attr))
            named = in_name_order(today[pk] for pk in pks if pk in today)
            vars(record)[f"_{self.attr}_read_ahead"] = {pks: named}

    def dump(self, record: Record) -> list[str] | None:
        return [one.name for one in self.named_by(record)] or None


class ProgramReference(Column):
    """Another program, by its short name."""

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> Any:
        programs = self.model_field.related_model._default_manager  # type: ignore[union-attr]
        program = programs.filter(slug=as_text(raw).lower()).first()
        if program is None:
            raise ValueError(f"There is no program {quoted(raw)}.")
        return program

    def dump(self, record: Record) -> str | None:
        program = getattr(record, self.attr)
        return program and program.slug
