"""A program written against any release goes on importing and calling what it did."""

import pytest

from tests.compatibility import names
from tests.compatibility.stored import VERSIONS, unpacked

LISTED = [version for version, folder in VERSIONS.items() if (folder / "names.json.xz").exists()]


@pytest.mark.parametrize("version", LISTED)
def test_every_name_imports_and_takes_the_same_calls(version):
    released = unpacked(version, "names")
    assert len(released) > 500
    assert not (broken := list(names.breaks(released))), "\n".join(broken)


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        (["rows", "level=", "*", "seed="], True),
        (["rows=", "level=", "more=", "*", "seed=", "other="], True),
        (["rows", "level=", "seed="], True),
        (["fish", "level=", "*", "seed="], False),
        (["rows", "level", "*", "seed="], False),
        (["rows", "*", "level=", "seed="], False),
        (["rows", "level="], False),
        (["rows", "level=", "*", "seed=", "other"], False),
    ],
)
def test_a_signature_may_only_grow(now, is_kept):
    assert names.takes_the_same_calls(["rows", "level=", "*", "seed="], now) == is_kept
