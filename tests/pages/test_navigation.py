"""The tabs and the first steps follow what a program has."""

from fieldlog.core.kinds_in_use import kinds_in_use
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.writing import writing
from tests.support.records import MANAGER


def test_a_kind_is_in_use_while_it_has_a_live_record(program, django_assert_num_queries):
    assert kinds_in_use(program) == {"species"}
    with writing(program, MANAGER) as writer:
        sector = writer.create(KINDS["sectors"], {"name": "Commercial"})
    assert kinds_in_use(program) == {"species", "sectors"}
    with django_assert_num_queries(1):
        kinds_in_use(program)
    with writing(program, MANAGER) as writer:
        writer.void(KINDS["sectors"], sector)
    assert kinds_in_use(program) == {"species"}
