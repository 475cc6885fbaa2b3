"""Lists of codes and labels as people type them, and names that differ only in case."""

import re
from collections.abc import Callable, Iterable

from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models.record import name_key


def split_codes(
    text: str, field: str, is_known: Callable[[str], bool] = lambda code: False
) -> list[str]:
    """Lines, tabs, commas and semicolons part codes, and so does a space between whole ones.

    A code that `is_known` stays whole, whatever is in it.
    """
    found = []
    for line in _parts(text, r"[\r\n\t]"):
        is_whole = re.search("[,;]", line) and is_known(line)
        for part in [line] if is_whole else _parts(line, "[,;]"):
            found += [part] if " " not in part or is_known(part) else _at_spaces(part, field)
    return found


def spelled_as_before(name: str, known: Iterable[str]) -> str:
    return next((one for one in known if name_key(one) == name_key(name)), name)


def first_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name, the one spelling under which to show it."""
    first: dict[str, str] = {}
    return {name: first.setdefault(name_key(name), name) for name in sorted(set(names))}


def _parts(text: str, between: str) -> list[str]:
    return [" ".join(part.split()) for part in re.split(between, text) if part.strip()]


def _at_spaces(text: str, field: str) -> list[str]:
    """`ZZ1 ZZ2`, `NC 01 NC 02` and `1001 1002` are two codes each. `NC 0042` is one."""
    words = text.split()
    numbered = [word for word in words if re.search(r"\d", word)]
    if len(numbered) < 2:
        return [text]
    if all(re.search(r"\d", word) and re.search(r"[^\W\d]", word) for word in words):
        return words
    for size in (1, 2, 3):
        pieces = [" ".join(words[n : n + size]) for n in range(0, len(words), size)]
        if len(pieces) > 1 and len(set(map(_series, pieces))) == 1:
            return pieces
    message = (
        f"{quoted(text)} could be one code or several. "
        "Put commas between codes, and a hyphen for a space within one."
    )
    raise refusal(field, message)


def _series(code: str) -> tuple[str, str]:
    """With no letters to go by, it takes the same first digit and as many of them."""
    if re.search(r"[^\W\d]", code):
        return "", re.sub(r"\d+", "0", code.casefold())
    return code[0], re.sub(r"\d", "0", code)
