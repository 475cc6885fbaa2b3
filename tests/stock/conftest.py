import pytest

from fieldlog.core.write.writing import writing
from fieldlog.stock import moving, ranges
from tests.support.records import MANAGER, add_all


@pytest.fixture
def receive(program):
    """`receive("A01", "A09", reward_class="High")`, with the classes High, Standard and Hat."""
    classes = [
        {"name": "High", "reward_usd": 100},
        {"name": "Standard", "reward_usd": 5},
        {"name": "Hat", "prize": "A hat"},
    ]
    add_all(program, "reward-classes", classes)

    def by_range(first, last=None, into=program, **fields):
        with writing(into, MANAGER) as writer:
            moving.receive(writer, ranges.tags_between(first, last or first), fields)

    return by_range
