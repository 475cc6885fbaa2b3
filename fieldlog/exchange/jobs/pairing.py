"""Which row of a corrected sheet is which record, when no key or tag says so."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from fieldlog.exchange.jobs.matching import Key

MOST_COMPARED = 2000  # rows, and as many records: the work grows with the cube


def differing(one: Key, other: Key) -> list[int]:
    return [i for i, (a, b) in enumerate(zip(one, other, strict=True)) if a != b]


def distances(rows: Sequence[Key], records: Sequence[Key]) -> tuple[Any, Any]:
    """Two matrices: how unlike each row is to each record, and whether they are mostly equal.

    A field that differs counts 1, and up to 1 more the further apart its numbers are.
    """
    import numpy as np

    unequal, apart, filled = np.zeros((3, len(rows), len(records)))
    for column in zip(*rows, *records, strict=True):
        codes: dict[Hashable, int] = {None: 0}
        coded = np.array([codes.setdefault(value, len(codes)) for value in column])
        sizes = np.array([abs(value) if _is_number(value) else np.nan for value in column])
        ours, theirs = coded[: len(rows), None], coded[len(rows) :]
        unequal += ours != theirs
        filled += (ours != 0) | (theirs != 0)
        a, b = sizes[: len(rows), None], sizes[len(rows) :]
        apart += np.nan_to_num(abs(a - b) / np.maximum(a + b, 1e-9), nan=0) ** 2
    return unequal + apart, unequal <= filled / 2


def best(rows: Sequence[Key], records: Sequence[Key]) -> dict[int, int]:
    """{row: record} by position: the pairs that differ least over the whole sample."""
    if not (rows and records):
        return {}
    from scipy.optimize import linear_sum_assignment  # Slow to load, and seldom needed.

    pairs: dict[int, int] = {}
    for start in range(0, min(len(rows), len(records)), MOST_COMPARED):
        part = slice(start, start + MOST_COMPARED)
        cost, is_alike = distances(rows[part], records[part])
        cost[~is_alike] = len(rows[0]) + 1  # dearer than any two that are alike
        chosen = zip(*linear_sum_assignment(cost), strict=True)
        pairs |= {start + int(i): start + int(j) for i, j in chosen if is_alike[i, j]}
    return pairs


def sure(
    rows: Sequence[Key], records: Sequence[Key], codes: Sequence[int], measured: Sequence[int]
) -> dict[int, int]:
    """{row: record} for pairs that share a code, or a measurement and all else but one slip.

    `codes` and `measured` are the places of those fields. No other row or record may share it.
    """
    found = {
        i: j
        for i, j in _alone_in_sharing(rows, records, measured)
        if _is_one_slip(rows[i], records[j], measured)
        and all(records[j][place] in (None, rows[i][place]) for place in codes)
    }
    by_code = dict(_alone_in_sharing(rows, records, codes))
    taken = set(by_code.values())
    return {i: j for i, j in found.items() if j not in taken} | by_code


def _alone_in_sharing(
    rows: Sequence[Key], records: Sequence[Key], places: Sequence[int]
) -> Iterator[tuple[int, int]]:
    """Each row and record that have a value of these fields in common only with each other."""

    def partners(ours: Sequence[Key], theirs: Sequence[Key]) -> list[set[int]]:
        having = defaultdict(list)
        for index, key in enumerate(theirs):
            for place in (place for place in places if key[place] is not None):
                having[place, key[place]].append(index)
        return [{n for place in places for n in having[place, key[place]][:2]} for key in ours]

    of_records = partners(records, rows)
    for i, found in enumerate(partners(rows, records)):
        if len(found) == 1 and of_records[min(found)] == {i}:
            yield i, min(found)


def _is_one_slip(row: Key, record: Key, measured: Sequence[int]) -> bool:
    changed = [(row[place], record[place]) for place in differing(row, record)]
    changed = [(new, old) for new, old in changed if old is not None]  # not a blank filled in
    if len(changed) != 1:
        return not changed
    new, old = changed[0]
    if not (_is_number(new) and _is_number(old)):  # Another species or sex takes more to believe.
        return sum(row[p] is not None and row[p] == record[p] for p in measured) > 1
    return _is_mistyped(*sorted((f"{value:g}".replace(".", "") for value in (new, old)), key=len))


def _is_mistyped(short: str, long: str) -> bool:
    """A digit added, dropped or changed, or two neighbours swapped."""
    if len(short) < len(long):
        return any(long[:i] + long[i + 1 :] == short for i in range(len(long)))
    places = differing(tuple(short), tuple(long))
    is_swap = len(places) == 2 and places[1] - places[0] == 1 and sorted(short) == sorted(long)
    return len(places) <= 1 or is_swap


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
