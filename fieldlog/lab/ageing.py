"""From a specimen's reads to its final age."""

import hashlib
from collections.abc import Sequence

from fieldlog.lab.models import Ageing, AgeRead, FinalAge, Specimen

FINAL = (Ageing.SINGLE, Ageing.AGREED, Ageing.DECIDED)


def is_drawn(specimen: Specimen, share_pct: float) -> bool:
    """A fair draw that entering the specimen again cannot redo."""
    digest = hashlib.sha256(f"{specimen.program.uuid} {specimen.name_key}".encode()).digest()
    return int.from_bytes(digest[:6]) / 2**48 < share_pct / 100


def outcome(
    reads: Sequence[AgeRead], decision: FinalAge | None, needs_second: bool, no_age: bool = False
) -> tuple[Ageing, int | None]:
    """Where the ageing stands, and the final age if there is one."""
    if decision:
        return Ageing.DECIDED, decision.age
    if not reads:
        return Ageing.UNREAD, None
    if no_age:
        return Ageing.DISPUTED, None
    readers = {read.reader_key for read in reads}
    if needs_second and len(readers) == 1:
        # No age yet: every member sees a fish's age, and the second reader must not.
        return Ageing.WAITING, None
    marks = {read.spawning_marks for read in reads} - {None}
    if len({read.age for read in reads}) > 1 or len(marks) > 1:
        return Ageing.DISPUTED, None
    return Ageing.AGREED if len(readers) > 1 else Ageing.SINGLE, reads[0].age
