"""Tables made for other software. Apps add theirs from a module `analyst_tables.py`."""

import tempfile
import weakref
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Program


@dataclass(frozen=True)
class Made:
    lines: Sequence[str]
    left_out: Mapping[str, int] = field(default_factory=dict)  # reason: how many


class LinesOnDisk(Sequence[str]):
    """For a table too long for memory. It is whole before any of it is sent."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)
        self._starts = array("q", [0])
        for line in lines:
            self._starts.append(self._starts[-1] + self._file.write(line.encode()))
        self._file.flush()

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, index: Any) -> Any:
        found = range(len(self))[index]
        if isinstance(found, range):
            return [self[number] for number in found]
        self._file.seek(self._starts[found])
        return self._file.read(self._starts[found + 1] - self._starts[found]).decode()


@dataclass(frozen=True)
class AnalystTable:
    name: str
    title: str
    summary: str
    suffix: str
    # Each setting with its choices, of which the first is the default. No choices is any text.
    settings: Mapping[str, Sequence[str]]
    build: Callable[[Program, Mapping[str, str]], Made]

    def make(self, program: Program, given: Mapping[str, str]) -> Made:
        for name, value in given.items():
            if name not in self.settings:
                known = ", ".join(self.settings)
                raise refusal(None, f"{self.name} has no setting {quoted(name)}. It has {known}.")
            if value and self.settings[name] and value not in self.settings[name]:
                raise refusal(name, f"Use one of {', '.join(self.settings[name])}.")
        chosen = {
            n: given.get(n) or next(iter(choices), "") for n, choices in self.settings.items()
        }
        return self.build(program, chosen)


ANALYST_TABLES: dict[str, AnalystTable] = {}
