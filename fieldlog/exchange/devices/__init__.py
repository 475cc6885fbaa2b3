"""How apps plug in device data: rows too many for revisions, which belong to their import."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from fieldlog.core.models import Program
from fieldlog.core.write.writer import Writer
from fieldlog.exchange.models import Import
from fieldlog.exchange.report import Options, Report

MOST_BYTES_AT_ONCE = 2**20  # A larger file is loaded and undone in turns.


@dataclass(frozen=True)
class DeviceImport:
    """A file being loaded, in turns. Its rows are undone if the file is refused in the end."""

    path: Path
    batch: Import  # saved already, so rows can refer to it
    writer: Writer
    options: Options
    report: Report  # to fill in: counts, skipped, errors, warnings
    progress: Callable[[float], None]  # the share done; others may write while it is told


class DeviceKind(Protocol):
    name: str
    title: str
    header: Sequence[str]  # of its export and its blank template
    list_route: str  # the URL name of its list page, which takes the program's slug

    def recognise(self, path: Path) -> str | None:
        """The name of the file's format, if it is one of this kind's. Reads only its start."""

    def load(self, job: DeviceImport) -> None:
        """Raises FileError for a fault of the whole file."""

    def undo(self, batch: Import, writer: Writer) -> None:
        """Leave the rows as if that import had never been made. It may give way, and run twice."""

    def export_rows(self, program: Program, filters: Mapping[str, str]) -> Iterator[Sequence[Any]]:
        """Rows under `header`, with the list page's filters."""


DEVICE_KINDS: dict[str, DeviceKind] = {}


def device_for(path: Path, kind: str | None) -> tuple[DeviceKind, str] | None:
    """The device kind that was named or that claims the file, with the file's format."""
    if kind is not None:
        device = DEVICE_KINDS.get(kind)
        return (device, device.recognise(path) or "") if device else None
    for device in DEVICE_KINDS.values():
        if file_format := device.recognise(path):
            return device, file_format
    return None
