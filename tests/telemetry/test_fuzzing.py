"""Whatever the bytes, each reader gives a reading whose counts add up, or a clear error."""

import random
import re

import pytest

from tests.support.importing import load
from tests.telemetry import examples

OWN = {
    "pit-reads": "time,pit,reader,stationary,clock,sequence\n"
    "2024-06-14T10:00Z,3D9.1C2DF852FF,1,no,ok,0\n",
    "detections": "time,transmitter,receiver,seconds_lost,sequence\n2024-06-14 10:00,A-1,1,yes,1\n",
    "gauge": "gauge,date,discharge_cfs,provisional,qualifiers\n01234567,1/14/2024,5.5,no,ICE\n",
}
FILES = [
    *(("pit-reads", content) for content in examples.PIT_FILES),
    *(("detections", content) for content in examples.ACOUSTIC_FILES),
    *(("gauge", content) for content in (examples.RDB, examples.OGC)),
    *OWN.items(),
]
TOKENS = [
    *(b"", b"\x00", b"\xff\xfe", b'"', b",", b";", b"\t", b"\n", b"\r", b" ", b"-", b"NA", b"nan"),
    *(b"1e999", b"9" * 50, b"0000", b"9999", b"-1", b"null", b"[]", b"{}", b"1,234", b"\\ud800"),
    *("٣".encode(), "²".encode(), b"x" * 300, b"13", b"1850", b"2200"),
]
ROUNDS = 30


def mutated(content, chance):
    parts = re.split(rb"(\W)", content.encode())
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(len(parts))
        parts[place] = chance.choice([*TOKENS, *chance.choices(parts, k=8), chance.randbytes(3)])
    data = b"".join(parts)
    return data[: chance.randrange(len(data) + 1)] if chance.random() < 0.15 else data


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "content"), FILES, ids=range(len(FILES)))
def test_damaged_files(program, kind, content):
    chance, outcomes = random.Random(content), set()
    for data in [content, *(mutated(content, chance) for _ in range(ROUNDS)), chance.randbytes(99)]:
        report = load(program, data, kind=kind, skip_invalid=chance.random() < 0.5, dry_run=True)
        outcomes.add(report.refused)
        if report.refused:
            assert report.errors[0].message, data
        else:
            done = report.created + report.updated + report.unchanged
            assert report.read == done + report.skipped.total(), data
    assert outcomes == {True, False}
