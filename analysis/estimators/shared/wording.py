"""Phrases that warnings and methods paragraphs share."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

MOST_LISTED = 6
SO_FAR = "so far"  # the unit of a share whose time is not up


def some_of(items: Iterable[object]) -> str:
    """The first few that differ, and how many more there are."""
    names = list(dict.fromkeys(map(str, items)))
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return "; ".join(names[:MOST_LISTED]) + more


def spans(numbers: Iterable[int]) -> str:
    """Like `2005, 2008–2010`."""
    runs = groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    members = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{m[0]}–{m[-1]}" if len(m) > 1 else str(m[0]) for m in members)


def in_years(years: Iterable[int], text: str) -> str:
    return f"{spans(years)}: {text}"


def listed(words: Iterable[str]) -> str:
    """Like `a, b and c`."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def length_ranges(edges_mm: Sequence[float]) -> list[str]:
    """The size classes that these rising lengths part."""
    if not edges_mm:
        return []
    between = (f"{low:g} to under {high:g} mm" for low, high in pairwise(edges_mm))
    return [f"under {edges_mm[0]:g} mm", *between, f"{edges_mm[-1]:g} mm and over"]
