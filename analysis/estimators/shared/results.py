"""The one shape that every analysis returns."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, Any]
PLAIN_TYPES = frozenset({str, int, bool, type(None)})


class NotEstimableError(ValueError):
    """The data cannot support the estimate. The message says what is missing."""


@dataclass(frozen=True)
class Estimate:
    quantity: str
    value: float
    group: Mapping[str, Any] = field(default_factory=dict)
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    n: int | None = None
    unit: str = ""


@dataclass(frozen=True)
class Exclusion:
    reason: str
    count: int


@dataclass(frozen=True)
class Check:
    """One assumption of a method, and what the records say of it. See `checks.py`."""

    name: str  # the assumption, as a short statement that is the same in every result
    outcome: str  # holds, fails or unchecked
    message: str
    caution: str = field(default="", compare=False)  # that it sets on its result

    def as_json(self) -> dict[str, str]:
        return {"name": self.name, "outcome": self.outcome, "message": self.message}


@dataclass(frozen=True, repr=False)
class Result:
    analysis: str
    estimates: Sequence[Estimate] = ()
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    excluded: Sequence[Exclusion] = ()
    # A few words that go wherever its numbers are shown, such as "Not converged".
    caution: str = ""
    # Downloads by file name. They are stored beside the run, and are no part of its JSON.
    files: Mapping[str, bytes] = field(default_factory=dict, compare=False, repr=False)
    # JSON that speeds the analysis's next fit, which gets it as its dataset's `head_start`.
    head_start: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    checks: Sequence[Check] = ()

    @property
    def status(self) -> str:
        return "ok" if self.estimates else "not_estimable"

    @property
    def notes(self) -> list[str]:
        """The warnings that no check repeats."""
        said = " ".join(check.message for check in self.checks)
        return [warning for warning in self.warnings if warning not in said]

    def named(self, quantity: str) -> list[Estimate]:
        return [estimate for estimate in self.estimates if estimate.quantity == quantity]

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The estimates, with a column for each part of their groups; or one of the `tables`."""
        import pandas as pd  # The server imports this module, and starts without pandas.

        if table is not None:
            if table not in self.tables:
                raise KeyError(f"There is no table {table}. There are {', '.join(self.tables)}.")
            return pd.DataFrame(list(self.tables[table]))
        groups = list(dict.fromkeys(key for estimate in self.estimates for key in estimate.group))
        rows = [{**estimate.group, **vars(estimate)} for estimate in self.estimates]
        numbers = dict.fromkeys(("value", "se", "lower", "upper"), float)
        frame = pd.DataFrame(rows, columns=["quantity", *groups, *numbers, "n", "unit"])
        frame[groups] = frame[groups].convert_dtypes()  # so that a year beside a blank stays whole
        return frame.astype({**numbers, "n": "Int64"})

    def __repr__(self) -> str:
        lines = [f"{self.analysis}{'' if self.estimates else ': not estimable'}"]
        lines += [f"Caution: {self.caution}"] if self.caution else []
        if self.estimates:
            cells = self.to_frame().astype(object).map(_printed)
            cells = cells.loc[:, (cells != "").any()]
            lines += [
                line.rstrip() for line in cells.to_string(index=False, max_rows=60).splitlines()
            ]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        for outcome in dict.fromkeys(check.outcome for check in self.checks):
            names = (check.name for check in self.checks if check.outcome == outcome)
            lines.append(f"{outcome.capitalize()}: {'; '.join(names)}")
        lines += [f"Left out: {each.reason} ({each.count:,})" for each in self.excluded]
        lines += [f"Tables: {', '.join(self.tables)}"] if self.tables else []
        return "\n".join(lines)

    def as_json(self) -> dict[str, Any]:
        return plain(self._shape())

    def as_json_text(self) -> str:
        try:  # Most results hold nothing that needs `plain`, which takes as long as the rest.
            return json.dumps(self._shape(), allow_nan=False, default=plain)
        except (ValueError, TypeError):
            return json.dumps(self.as_json(), allow_nan=False)

    def _shape(self) -> dict[str, Any]:
        return {
            "analysis": self.analysis,
            "status": self.status,
            "estimates": [vars(estimate) for estimate in self.estimates],
            "tables": self.tables,
            "warnings": self.warnings,
            "excluded": [vars(exclusion) for exclusion in self.excluded],
            "checks": [check.as_json() for check in self.checks],
            **({"caution": self.caution} if self.caution else {}),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Result":
        return cls(
            analysis=data["analysis"],
            estimates=[Estimate(**estimate) for estimate in data["estimates"]],
            tables=data["tables"],
            warnings=data["warnings"],
            excluded=[Exclusion(**exclusion) for exclusion in data["excluded"]],
            caution=data.get("caution", ""),
            checks=[Check(**check) for check in data.get("checks", ())],
        )


def _printed(cell: Any) -> str:
    if isinstance(cell, float) and isfinite(cell):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return str(cell) if isinstance(cell, str | int) else ""


def plain(value: Any) -> Any:
    """The value in JSON's own types, with None for NaN and infinity."""
    if type(value) is float:
        return value if isfinite(value) else None
    if type(value) is dict or isinstance(value, Mapping):
        # Results have tens of thousands of cells, and most need no call.
        return {
            str(k): v if type(v) in PLAIN_TYPES or (type(v) is float and isfinite(v)) else plain(v)
            for k, v in value.items()
        }
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return None
    if isinstance(value, dt.date):
        return value.isoformat()
    return value
