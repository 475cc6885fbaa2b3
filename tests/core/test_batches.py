"""Saving new records together must leave, and answer, just what saving them singly does."""

from contextlib import contextmanager
from unittest import mock
from uuid import UUID

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.receiving import receive
from fieldlog.core.write import batches
from fieldlog.core.write.writing import writing
from fieldlog.exchange.jobs.importing import import_file
from fieldlog.exchange.report import Options
from fieldlog.sampling.kinds import FISH
from fieldlog.sampling.models import Fish
from tests.support.contents import contents
from tests.support.records import MANAGER, add
from tests.support.sync import SAMPLE, new

TABLET = Actor.command_line("sync", "device Boat")
one_of = st.sampled_from
TAGS = one_of(["T1", "t-1", "T2", "T3"])
# Few ids, labels and codes, so that changes repeat, clash, wait for and correct each other.
FIELDS = {
    "samples": st.fixed_dictionaries(
        {
            "sample": one_of(["S1", "s1", "S2", "S3"]),
            "date": one_of(["2024-05-01", "2024-06-01", "2024-06-01", "never"]),
            "site": one_of(["Dam", "Dam", "Weir"]),
        }
    ),
    "fish": st.fixed_dictionaries(
        {"sample": one_of(["S1", "S1", "S1", "S2", str(UUID(int=1))])},
        optional={
            "species": one_of(["Striped Bass", "Gar"]),
            "length_mm": one_of([300, 412.5, 300, -1]),
            "weight_g": one_of([310, 9000]),
            "tag": TAGS,
            "recapture": st.booleans(),
            "envelope": one_of(["E1", "E2"]),
            "notes": one_of(["tab\there", "back\\slash\nand \\N", "ål 🐟"]),
        },
    ),
    "releases": st.fixed_dictionaries({"date": st.just("2024-04-01"), "tag": TAGS}),
    "tag-stock": st.fixed_dictionaries({"tag": TAGS}),
    "returns": st.fixed_dictionaries(
        {"tag": TAGS, "date": st.just("2024-08"), "fate": st.just("harvested")}
    ),
}


def change(kind, number, fields, base_version=None):
    return {
        "kind": kind,
        "id": str(UUID(int=number)),
        "base_version": base_version,
        "fields": fields,
    }


CHANGES = one_of(["fish"] * 4 + ["samples", *FIELDS]).flatmap(
    lambda kind: st.builds(
        change,
        st.just(kind),
        st.integers(1, 3 if kind == "samples" else 12),
        FIELDS[kind] | FIELDS[kind] | FIELDS[kind].map(lambda fields: fields | {"voided": True}),
        one_of([None] * 5 + [1]),
    )
)


@contextmanager
def trial(batched):
    with transaction.atomic():
        if batched:
            yield
        else:
            with mock.patch.object(batches.Batch, "draft", return_value=None):
                yield
        transaction.set_rollback(True)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(st.lists(st.lists(CHANGES, min_size=4, max_size=10), min_size=1, max_size=2))
@example(  # The device's own S1 is rejected, so its fish must not join the office's S1.
    [[change("samples", 1, SAMPLE), change("fish", 2, {"sample": "S1"})]]
)
@example(  # A correction brings along what the rejected try had.
    [
        [change("fish", 2, {"sample": "S1", "length_mm": -1, "tag": "T1"})],
        [change("fish", 2, {"sample": "S1", "length_mm": 300})],
    ]
)
def test_a_sync_in_batches_equals_one_by_one(program, requests):
    outcomes = []
    for batched in (True, False):
        with trial(batched):
            add(program, "samples", **SAMPLE)
            answers = []
            for n, changes in enumerate(requests):
                ids = (str(UUID(int=100 * n + m + 1)) for m in range(len(changes)))
                sent = [{"change_id": next(ids), **one} for one in changes]
                with writing(program, TABLET) as writer:
                    answers += receive(writer, [*sent, sent[0]])
            outcomes.append((answers, contents()))
    assert outcomes[0] == outcomes[1]


def test_an_import_in_batches_equals_one_by_one(program, tmp_path):
    sheet = tmp_path / "stock.csv"
    sheet.write_text("tag,lot\nA1,x\nA2,x\nA2,x\na-2,y\nB1,new\nA3,x\n9.9E+11,x\nA4,x\n")
    add(program, "tag-stock", tag="B1")
    outcomes = []
    for batched in (True, False):
        with trial(batched):
            report = import_file(program, MANAGER, sheet, Options("tag-stock", skip_invalid=True))
            stored = KINDS["tag-stock"].records(program).order_by("pk")
            rows = list(stored.values_list("tag", "key", "lot", "version", "import_key"))
            outcomes.append((report.as_json() | {"number": None}, rows))
    assert outcomes[0] == outcomes[1]
    assert [row[0] for row in rows] == ["B1", "A1", "A2", "A3", "A4"]
    assert [error.row for error in report.errors] == [5, 8]


def test_a_bad_change_does_not_stop_those_around_it(program):
    fish = [new("fish", sample="S1", length_mm=length) for length in (300, 310, -5, 320)]
    twice = [new("samples", **SAMPLE | {"sample": label}) for label in ("S2", "s2", "S3")]
    with writing(program, TABLET) as writer:
        answers = receive(writer, [new("samples", **SAMPLE), *fish, *twice])
    assert [n for n, answer in enumerate(answers) if answer.status != "applied"] == [3, 6]
    assert [one.length_mm for one in Fish.objects.order_by("pk")] == [300, 310, 320]


def test_a_longer_day_takes_no_more_queries(program):
    add(program, "samples", **SAMPLE)

    def queries(first, count):
        fish = [
            new("fish", sample="S1", length_mm=300, tag=f"T{n}", envelope=f"E{n}")
            for n in range(first, first + count)
        ]
        with CaptureQueriesContext(connection) as made, writing(program, TABLET) as writer:
            receive(writer, fish)
        return len(made)

    assert queries(0, 3) == queries(3, 20)


def test_creating_each_row_makes_new_names_and_stops_at_a_refusal(program):
    add(program, "samples", **SAMPLE)
    rows = [{"sample": "S1", "species": name} for name in ("Striped Bass", "Gar", "gar")]
    with writing(program, MANAGER) as writer:
        made = batches.create_each(writer, FISH, rows)
    assert [str(fish.species) for fish in made] == ["Striped Bass", "Gar", "Gar"]
    with pytest.raises(RefusedError, match="length_mm"), writing(program, MANAGER) as writer:
        batches.create_each(writer, FISH, [*rows, {"sample": "S1", "length_mm": -1}])
    assert list(Fish.objects.order_by("pk")) == made
