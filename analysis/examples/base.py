"""What an example module provides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fieldlog.core.write.writer import Writer

DATA = Path(__file__).parent / "data"


@dataclass(frozen=True)
class ExampleAnalysis:
    """A saved analysis. One named after its method replaces the default one."""

    name: str
    title: str
    method: str
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Example:
    slug: str
    name: str
    description: str  # shown on the dashboard: how the records were rebuilt, and from what
    species: str
    time_zone: str
    write: Callable[[Writer], None]  # enters the records, the same ones every time
    program_settings: Mapping[str, Any] = field(default_factory=dict)  # such as target_f
    analyses: Sequence[ExampleAnalysis] = ()
