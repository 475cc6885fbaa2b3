"""Tables made for other software. Apps add theirs from a module `analyst_tables.py`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Program


@dataclass(frozen=True)
class Made:
    lines: Sequence[str]
    left_out: Mapping[str, int] = field(default_factory=dict)  # reason: how many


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
