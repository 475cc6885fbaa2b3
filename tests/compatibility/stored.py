"""The files that released versions made, and how to hold an installation to their listings."""

import json
import lzma
import operator
import subprocess
import sys
from pathlib import Path

from tests.support.live import ROOT

VERSIONS = {path.name: path for path in sorted(Path(__file__).with_name("versions").iterdir())}
WITH_BACKUP = [name for name, folder in VERSIONS.items() if (folder / "backup.zip").exists()]


def unpacked(version, name):
    return json.loads(lzma.decompress((VERSIONS[version] / f"{name}.json.xz").read_bytes()))


def unpack_database(version, installation):
    data = Path(installation.env["FIELDLOG_DATA_DIR"])
    data.mkdir()
    packed = (VERSIONS[version] / "database.sqlite3.xz").read_bytes()
    (data / "fieldlog.sqlite3").write_bytes(lzma.decompress(packed))
    return data


def losses(stored, found, place="", same=operator.eq):
    """Where `found` lacks something stored, or differs. It may have more keys."""
    if isinstance(stored, dict) and isinstance(found, dict):
        for key, value in stored.items():
            if key in found:
                yield from losses(value, found[key], f"{place}/{key}", same)
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        for index, pair in enumerate(zip(stored, found, strict=True)):
            yield from losses(*pair, f"{place}/{index}", same)
    elif not same(stored, found):
        yield f"{place} was {stored!r} and is {found!r}"


def assert_whole(version, installation):
    """It holds all that the version stored, opens its pages, and takes its tablet's queue."""
    folder = VERSIONS[version]
    command = [sys.executable, "-m", "tests.compatibility.listing", folder]
    done = subprocess.run(command, env=installation.env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found, stored = json.loads(done.stdout), json.loads((folder / "contents.json").read_text())
    assert all(stored["contents"].values())
    assert len(stored["queued"]) == 4
    for part in ("contents", "queued"):
        assert not (lost := list(losses(stored[part], found[part]))), "\n".join(lost)
    assert not found["unopened"], (found["unopened"], done.stderr)
