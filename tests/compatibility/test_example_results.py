"""The examples give what the last release gave. One that is corrected is listed in `CORRECTED`."""

import pytest

from analysis.examples.loading import examples
from tests.compatibility.example_results import results_of
from tests.compatibility.stored import losses, unpacked

RELEASE = "0.3.0"
# {(example, analysis): the test that holds its right value}
CORRECTED = {}


def is_close(was, now):
    """Optimisers stop a little apart on different processors."""
    return now == (pytest.approx(was, rel=1e-4, abs=1e-7) if isinstance(was, float) else was)


@pytest.mark.slow
@pytest.mark.parametrize("example", examples(), ids=lambda example: example.slug)
def test_an_example_gives_its_released_results(db, example):
    released = unpacked(RELEASE, "examples")[example.slug]
    held = {name: was for name, was in released.items() if (example.slug, name) not in CORRECTED}
    assert any(result.get("estimates") for result in held.values())
    assert not (lost := list(losses(held, results_of(example), same=is_close))), "\n".join(lost)
