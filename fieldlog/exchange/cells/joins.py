"""One field from several columns, written like `{Code space}-{ID}`."""

import re
from collections.abc import Callable, Sequence

_PART = re.compile(r"\{([^{}]+)\}")


def parts(wanted: str, header: Sequence[str] = ()) -> list[str]:
    """The columns that it joins. None, if it is one column's heading."""
    return [] if wanted.strip() in header else _PART.findall(wanted)


def joined(template: str, cells: Sequence[str]) -> str:
    remaining = iter(cells)
    return _PART.sub(lambda _: next(remaining), template).strip() if any(cells) else ""


def renamed(template: str, rename: Callable[[str], str]) -> str:
    return _PART.sub(lambda part: f"{{{rename(part[1])}}}", template)
