"""An import's original file and its refused rows, kept in the database in compressed parts."""

import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from fieldlog.exchange.models import FilePart, Import

PART_BYTES = 4 * 2**20
ORIGINAL, REFUSED = FilePart.Copy.ORIGINAL, FilePart.Copy.REFUSED


def blocks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, PART_BYTES), b"")


def keep(batch: Import, copy: str, parts: Iterable[bytes]) -> None:
    batch.parts.filter(copy=copy).delete()
    for position, part in enumerate(parts):
        batch.parts.create(copy=copy, position=position, data=zlib.compress(part, 1))


def has(batch: Import, copy: str) -> bool:
    return batch.parts.filter(copy=copy).exists()


def read(batch: Import, copy: str) -> Iterator[bytes]:
    for pk in list(batch.parts.filter(copy=copy).order_by("position").values_list("pk", flat=True)):
        yield zlib.decompress(FilePart.objects.get(pk=pk).data)


@contextmanager
def unpacked(batch: Import) -> Iterator[Path]:
    """The original, in a folder that only this user can read, for as long as it is needed."""
    with tempfile.TemporaryDirectory(prefix="fieldlog-import-") as folder:
        path = Path(folder, "original")
        with path.open("wb") as file:
            file.writelines(read(batch, ORIGINAL))
        yield path
