"""Why a write was refused."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    field: str | None
    message: str
    code: str = "invalid"

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class RefusedError(Exception):
    """Nothing was written, for the reasons in `problems`."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(" ".join(map(str, problems)))
        self.problems = problems

    def has(self, code: str) -> bool:
        return any(problem.code == code for problem in self.problems)


def refusal(field: str | None, message: str, code: str = "invalid") -> RefusedError:
    return RefusedError(Problem(field, message, code))


def quoted(value: object) -> str:
    """A user's value, short and printable enough to stand in a message."""
    text = "".join(c if c.isprintable() else "?" for c in str(value)[:41])
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
