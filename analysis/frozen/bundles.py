"""A run's inputs, settings and results in one zip file. docs/reports.md gives the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis import presenting
from analysis.datasets.base import Dataset
from analysis.estimators.shared.results import Exclusion, Result, plain
from analysis.frozen import exact
from analysis.models import HEAD_START_USED, Run
from fieldlog.core.errors import refusal
from fieldlog.core.spreadsheet import csv_lines

FORMAT = 1
MOST_BYTES = 2 * 1024**3
READ_ME = """\
A frozen Fieldlog run. To compute it again and compare:  fieldlog reproduce THIS_FILE.zip

run.json      the method, settings, seed and software version
inputs.json   the exact inputs, which `reproduce` reads
result.json   the result as published
inputs/ and results/ hold the same as CSV, for reading.
"""


@dataclass(frozen=True)
class Bundle:
    method_name: str
    title: str
    software_version: str
    settings: Mapping[str, Any]
    seed: int
    fingerprint: str
    dataset: Dataset
    result: Result


def write(run: Run, dataset: Dataset, year: int) -> bytes:
    analysis = run.analysis
    described = {
        "format": FORMAT,
        "program": analysis.program.slug,
        "year": year,
        "analysis": analysis.name,
        "title": analysis.title,
        "method": analysis.method_name,
        "software_version": run.software_version,
        "computed_at": run.finished_at.isoformat(),
        "settings": run.settings,
        "seed": run.seed,
        "fingerprint": run.fingerprint,
    }
    inputs = {
        "frames": {name: exact.encode_frame(frame) for name, frame in dataset.frames.items()},
        "facts": exact.encode(dataset.facts),
        "excluded": plain([vars(exclusion) for exclusion in dataset.excluded]),
        "warnings": list(dataset.warnings),
        "head_start": run.head_start(HEAD_START_USED),
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", READ_ME)
        archive.writestr("run.json", json.dumps(described, indent=2))
        archive.writestr("inputs.json", json.dumps(inputs))
        archive.writestr("result.json", run.result_json)
        for name, frame in dataset.frames.items():
            cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
            archive.writestr(f"inputs/{name}.csv", _csv([list(frame.columns), *cells]))
        for name in (presenting.ESTIMATES, *run.result.tables):
            archive.writestr(f"results/{name}.csv", _csv(presenting.csv_rows(run.result, name)))
        for file in run.downloads:
            archive.writestr(f"results/{file.name}", bytes(file.content))
    return content.getvalue()


def read(path: Path) -> Bundle:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise refusal(None, f"{path.name} unpacks to more than the limit of 2 GB.")
            described = json.loads(archive.read("run.json"))
            if described["format"] > FORMAT:
                raise refusal(None, f"{path.name} is from a newer Fieldlog. Upgrade to read it.")
            inputs, result = (json.loads(archive.read(f"{n}.json")) for n in ("inputs", "result"))
        return Bundle(
            method_name=described["method"],
            title=described["title"],
            software_version=described["software_version"],
            settings=described["settings"],
            seed=described["seed"],
            fingerprint=described["fingerprint"],
            dataset=Dataset(
                frames={name: exact.decode_frame(data) for name, data in inputs["frames"].items()},
                facts=exact.decode(inputs["facts"]),
                excluded=[Exclusion(**exclusion) for exclusion in inputs["excluded"]],
                warnings=inputs["warnings"],
                head_start=inputs["head_start"],
            ),
            result=Result.from_json(result),
        )
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError) as error:
        message = f"{path.name} is not a whole bundle of a frozen run ({error})."
        raise refusal(None, message) from error


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    return "\ufeff" + "".join(csv_lines(rows))
