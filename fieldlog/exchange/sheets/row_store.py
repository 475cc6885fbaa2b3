"""A file's rows, kept by column. What many rows share is stored, and worked out, only once."""

import copy
from array import array
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, overload

from fieldlog.core.database import chunks
from fieldlog.exchange.report import RowError

ABSENT = object()  # Unlike a blank, it leaves a stored value as it is.
OWN = ("id", "version", "refused_row", "run", "spread_from")  # a row's, beside its fields


@dataclass(slots=True)
class FileRow:
    number: int
    fields: dict[str, Any]
    id: str = ""
    version: str = ""
    refused_row: str = ""  # in a file of refused rows, where this one came from
    run: str = ""
    spread_from: tuple[str, str] | None = None  # in a wide table: a heading, and the one it had
    errors: list[RowError] = field(default_factory=list)
    is_no_fish: bool = False  # it only says that nothing was caught

    def refuse(self, heading: str | None, message: str) -> None:
        if self.spread_from and heading == self.spread_from[0]:
            heading = self.spread_from[1]
        self.errors.append(RowError(self.number, heading, message))


@dataclass
class Coded:
    """A column: its different values, and which of them each row has."""

    values: list[Any]
    codes: "array[int]"
    shares_codes: bool = False  # with another column, until it is changed

    @classmethod
    def all(cls, value: Any, count: int) -> "Coded":
        return cls([value], array("I", [0]) * count)

    @classmethod
    def of(cls, values: Iterable[Hashable]) -> "Coded":
        seen: dict[Hashable, int] = {}
        codes = array("I", (seen.setdefault(value, len(seen)) for value in values))
        return cls(list(seen), codes)

    def __iter__(self) -> Iterator[Any]:
        return map(self.values.__getitem__, self.codes)

    def at(self, indexes: Iterable[int]) -> Iterator[Any]:
        return map(self.values.__getitem__, map(self.codes.__getitem__, indexes))

    def mapped(self, change: Callable[[Any], Any]) -> "Coded":
        self.shares_codes = True
        return Coded(list(map(change, self.values)), self.codes, shares_codes=True)

    def where(self, holds: Callable[[Any], object]) -> Iterator[int]:
        codes = {code for code, value in enumerate(self.values) if holds(value)}
        return (index for index, code in enumerate(self.codes if codes else ()) if code in codes)

    def set(self, indexes: Iterable[int], value: Any) -> None:
        if self.shares_codes:
            self.codes, self.shares_codes = self.codes[:], False
        if not self.values or self.values[-1] is not value:
            self.values.append(value)
        code = len(self.values) - 1
        for index in indexes:
            self.codes[index] = code


class FileRows(Sequence[FileRow]):
    """Each FileRow is made anew when asked for. To change one, `put` it back."""

    def __init__(self, numbers: Sequence[int]) -> None:
        self.numbers = numbers
        self.indexes: Sequence[int] = range(len(numbers))  # fewer, in a view
        self.fields: dict[str, Coded] = {}
        self.own: dict[str, Coded] = {}
        self.errors: dict[int, list[RowError]] = {}
        self.no_fish: set[int] = set()

    @classmethod
    def of(cls, rows: Sequence[FileRow]) -> "FileRows":
        if isinstance(rows, FileRows):
            return rows
        stored = cls([row.number for row in rows])
        stored.own = {
            name: Coded([getattr(row, name) for row in rows], array("I", stored.indexes))
            for name in OWN
        }
        for index, row in enumerate(rows):
            stored.put(index, row)
        return stored

    def __len__(self) -> int:
        return len(self.indexes)

    @overload
    def __getitem__(self, place: int) -> FileRow: ...
    @overload
    def __getitem__(self, place: slice) -> "FileRows": ...
    def __getitem__(self, place: int | slice) -> "FileRow | FileRows":
        if isinstance(place, slice):
            return self.only(self.indexes[place])
        return self._made([self.indexes[place]], self.fields)[0]

    def __iter__(self) -> Iterator[FileRow]:
        for indexes in chunks(self.indexes):
            yield from self._made(indexes, self.fields)

    def only(self, indexes: Iterable[int]) -> "FileRows":
        """A view of some rows, which changes with the whole."""
        view = copy.copy(self)
        view.indexes = array("I", indexes)
        return view

    def copy(self) -> "FileRows":
        other = copy.copy(self)
        other.fields = {
            name: column.mapped(lambda same: same) for name, column in self.fields.items()
        }
        other.errors = {index: errors[:] for index, errors in self.errors.items()}
        other.no_fish = set(self.no_fish)
        return other

    def put(self, index: int, row: FileRow) -> None:
        for name in dict.fromkeys([*self.fields, *row.fields]):
            self.only([index]).give(name, row.fields.get(name, ABSENT))
        if row.errors:
            self.errors[index] = row.errors
        if row.is_no_fish:
            self.no_fish.add(index)

    def give(self, name: str, value: Any) -> None:
        """To each of these rows."""
        if name not in self.fields:
            self.fields[name] = Coded.all(ABSENT, len(self.numbers))
        self.fields[name].set(self.indexes, value)

    def refuse(self, heading: str | None, message: str) -> None:
        """Each of these rows."""
        for indexes in chunks(self.indexes):
            for index, row in zip(indexes, self._made(indexes, ()), strict=True):
                row.refuse(heading, message)
                self.errors[index] = row.errors

    def sound(self) -> "FileRows":
        if not self.errors:
            return self
        return self.only(index for index in self.indexes if index not in self.errors)

    def tally(self, name: str) -> Counter[str]:
        """How many rows have each value of a field, as text, in the order of the file."""
        counts: Counter[str] = Counter()
        if column := self.fields.get(name):
            for code, count in Counter(map(column.codes.__getitem__, self.indexes)).items():
                if (value := column.values[code]) is not ABSENT and value:
                    counts[str(value)] += count
        return counts

    def alike(self, names: Iterable[str]) -> list[tuple[FileRow, "FileRows"]]:
        """The rows that agree in these fields, each lot after its first row with no others.

        They agree too in their run, and in whether they have an id, errors or a fish.
        """
        names = list(filter({*names}.__contains__, self.fields))
        columns = [self.fields[name] for name in names]
        columns += [self.own["run"]] if "run" in self.own else []
        keys = zip(
            map(self.errors.__contains__, self.indexes),
            map(self.no_fish.__contains__, self.indexes),
            map(bool, self.own["id"].at(self.indexes)) if "id" in self.own else repeat(False),
            *(map(column.codes.__getitem__, self.indexes) for column in columns),
            strict=False,
        )
        lots: dict[Hashable, array[int]] = {}
        for index, key in zip(self.indexes, keys, strict=True):
            if key not in lots:
                lots[key] = array("I")
            lots[key].append(index)
        firsts = self._made([lot[0] for lot in lots.values()], names)
        return list(zip(firsts, map(self.only, lots.values()), strict=True))

    def _made(self, indexes: Sequence[int], among: Iterable[str]) -> list[FileRow]:
        names = list(among)
        columns = [list(self.fields[name].at(indexes)) for name in names]
        cells = zip(*columns, strict=True) if names else repeat(())
        numbers = map(self.numbers.__getitem__, indexes)
        rows = list(map(FileRow, numbers, map(dict, map(zip, repeat(names), cells))))
        for name, values in zip(names, columns, strict=True):
            for row, value in zip(rows, values, strict=True) if ABSENT in values else ():
                if value is ABSENT:
                    del row.fields[name]
        for name, column in self.own.items():
            for row, value in zip(rows, column.at(indexes), strict=True):
                setattr(row, name, value)
        for row, index in zip(rows, indexes, strict=True) if self.errors or self.no_fish else ():
            row.errors = list(self.errors.get(index, ()))
            row.is_no_fish = index in self.no_fish
        return rows
