"""A table's rows, compressed: as lists of text, half a million would take a gigabyte."""

import pickle
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import overload

from fieldlog.core.database import chunks

Row = tuple[int, list[str]]

_IN_A_BLOCK = 2000


class PackedRows(Sequence[Row]):
    """The first block is left open, since most files are no longer and it is often looked at."""

    def __init__(self, rows: Iterable[Row]) -> None:
        blocks = chunks(rows, _IN_A_BLOCK)
        self._first: list[Row] = next(blocks, [])
        self._count, self._packed = len(self._first), []
        for block in blocks:
            self._count += len(block)
            self._packed.append(zlib.compress(pickle.dumps(block), 1))
        self._open = 0, self._first

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        for place in range(len(self._packed) + 1):
            yield from self._block(place)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[one] for one in range(self._count)[index]]
        place, within = divmod(range(self._count)[index], _IN_A_BLOCK)
        return self._block(place)[within]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def _block(self, place: int) -> list[Row]:
        if place and place != self._open[0]:
            self._open = place, pickle.loads(zlib.decompress(self._packed[place - 1]))
        return self._open[1] if place else self._first
