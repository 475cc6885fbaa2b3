"""The XML file of marks and recaptures that PTAGIS's P4 software writes."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

from fieldlog.exchange.readers.table import MOST_COLUMNS, MOST_ROWS, Table, refuse_if_too_large
from fieldlog.exchange.readers.text import BLOCK, open_text, text_start
from fieldlog.exchange.report import FileError, Options, Report


def is_p4(path: Path) -> bool:
    start = text_start(path, 2000).lstrip()
    return start.startswith("<") and "<PTAGISData" in start


def read_events(path: Path, options: Options, report: Report) -> Table:
    """A row for each event, numbered from 1. A project's own fields go by their labels."""
    refuse_if_too_large(path)
    labels: dict[str, str] = {}
    places: dict[str, int] = {}
    rows: list[tuple[int, list[str]]] = []
    for element in _elements(path, options, report):
        if _name(element) not in ("MRREvent", "DetailProjectDefinedField"):
            continue
        texts = {_name(child): text for child in element if (text := (child.text or "").strip())}
        if _name(element) != "MRREvent":
            labels[texts.get("PDVColumn", "")] = texts.get("Label", "")
        elif texts:
            at = {places.setdefault(name, len(places)): text for name, text in texts.items()}
            if len(places) > MOST_COLUMNS or len(rows) == MOST_ROWS:
                limits = f"{MOST_ROWS:,} events or {MOST_COLUMNS} fields"
                raise FileError(f"The file is over the limit of {limits}.")
            rows.append((len(rows) + 1, [at.get(index, "") for index in range(max(at) + 1)]))
        element.clear()
    if not rows:
        raise FileError("The P4 file has no events.")
    return Table(0, [labels.get(name) or name for name in places], rows, ",")


def _name(element: ET.Element) -> str:
    return element.tag.rpartition("}")[2]


def _elements(path: Path, options: Options, report: Report) -> Iterator[ET.Element]:
    if "<!DOCTYPE" in text_start(path):
        raise FileError("A P4 file has no DOCTYPE. Export it from P4 again.")
    parser: ET.XMLPullParser[ET.Element] = ET.XMLPullParser()
    try:
        with open_text(path, options.encoding, report.warnings) as file:
            block = file.read(BLOCK).lstrip()
            while block:
                parser.feed(block)
                yield from (end[-1] for end in parser.read_events())  # type: ignore[misc]
                block = file.read(BLOCK)
        parser.close()
    except ET.ParseError as error:
        raise FileError(f"The P4 file is damaged or cut short ({error}).") from None
