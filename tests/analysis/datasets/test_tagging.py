"""Pooled and remembered reads against a plain walk through the single records."""

from collections import Counter
from dataclasses import replace
from unittest.mock import patch
from uuid import uuid4, uuid5

import pandas as pd
import pytest
from django.db import transaction
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from analysis.datasets import waters
from analysis.datasets.tagging import cache, changes
from analysis.datasets.tagging.records import TagRecords
from analysis.methods.shared import computing
from analysis.methods.shared.registry import methods
from analysis.models import SavedAnalysis
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.writing import writing
from fieldlog.harvest.models import Scan
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release, Return
from tests.support.records import MANAGER, add, analyze, change, make_program, restore, void
from tests.support.tag_records import recapture, release, report
from tests.telemetry import devices

SECTORS = st.sampled_from(["", "Net", "Hook"])
RELEASES = st.fixed_dictionaries(
    {
        "count": st.integers(2, 6),
        "date": st.sampled_from(["2005-05-01", "2005-05-20", "2005-06-03"]),
        "double": st.booleans(),
        "pit": st.booleans(),
        "reward_usd": st.sampled_from([None, 5, 100]),
        "length_mm": st.sampled_from([None, 300, 500]),
    }
)
WRITES = st.tuples(
    st.sampled_from(["harvested", "released", "unknown", "void", "unreport", "grow", "recapture"]),
    st.integers(0, 40),
    SECTORS,
)
COLUMNS = ["released", "high_reward", "double_tagged", "pit", "returned", "fate", "sector"]


def plainly(program, shortest):
    fish = Counter()
    for one in Release.objects.live(program):
        if shortest and (one.length_mm or 0) < shortest:
            continue
        reports = Return.objects.live(program).filter(tag=one.tag, date__gte=one.date)
        first = reports.order_by("date").first()
        tags = (one.reward_usd or 0) >= program.high_reward_usd, bool(one.tag2), bool(one.pit)
        back = (first.date, first.fate, str(first.sector or "")) if first else (None, "unknown", "")
        fish[one.date, *tags, *back] += 1
    return fish


def loaded(program, name, **given):
    method = methods()[name]
    checked = method.settings_form.check(given)
    return method, computing.load(method, program, checked), checked


def as_counter(frame):
    fish = Counter()
    for released, *tags, returned, fate, sector, count in frame[[*COLUMNS, "count"]].to_numpy():
        back = None if pd.isna(returned) else returned.date()
        fish[released.date(), *tags, back, fate, sector] += count
    return fish


def write(program, fish, day, action, which, sector):
    codes = fish[which % len(fish)]
    own = Release.objects.live(program).filter(tag=codes["tag"]).first()
    if action in ("harvested", "released", "unknown"):
        report(program, [codes], f"2005-0{5 + which % 3}-{10 + day}", fate=action, sector=sector)
    elif action == "recapture":
        recapture(program, [codes], f"2005-09-{10 + day}", seen=["tag"])
    elif action == "unreport":
        for reported in Return.objects.live(program).order_by("pk")[:1]:
            void(reported)
    elif own and action == "void":
        void(own)
    elif own:
        change(own, length_mm=600)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=5)
@given(
    st.lists(RELEASES, min_size=2, max_size=4),
    st.lists(WRITES, min_size=5, max_size=8),
    st.sampled_from([None, 400]),
)
def test_after_every_write_the_dataset_is_that_of_the_single_records(
    program, groups, writes, shortest
):
    with transaction.atomic():
        fish = [codes for group in groups for codes in release(program, **group)]
        for day, one in enumerate(writes):
            write(program, fish, day, *one)
            _, dataset, _ = loaded(program, "tag-retention", min_length_mm=shortest)
            assert as_counter(dataset.frames["fish"]) == plainly(program, shortest)
        transaction.set_rollback(True)


CORRECTIONS = {
    "move release": (Release, {"date": "2005-04-20"}),
    "release after return": (Release, {"date": "2005-08-01"}),
    "raise reward": (Release, {"reward_usd": 100}),
    "other species": (Release, {"species": "Shad"}),
    "other code": (Release, {"tag": "T3"}),
    "void release": (Release, None),
    "other fate": (Return, {"fate": "released", "sector": "Hook"}),
    "void return": (Return, None),
    "tag lost": (Fish, {"tag": None, "tag_state": "missing"}),
    "move sample": (Sample, {"date": "2005-09-09"}),
    "move scan": (Scan, {"date": "2005-07-01", "sector": "Hook"}),
    "void scan": (Scan, None),
}
ADDITIONS = ["release", "harvested", "released", "recapture", "retag", "scan"]
ANY_WRITE = st.tuples(st.sampled_from([*ADDITIONS, *CORRECTIONS]), st.integers(0, 3))


def correct(program, action, which):
    """Voiding a record that is void restores it."""
    model, fields = CORRECTIONS[action]
    records = (
        model.objects.filter(program=program) if fields is None else model.objects.live(program)
    )
    if records := list(records.order_by("pk")):
        record = records[which % len(records)]
        if fields:
            change(record, **fields)
        else:
            (restore if record.voided_at else void)(record)


def write_one(program, day, action, which):
    """Few codes, so that fish are met before they are released, and released twice."""
    tag, pit, date = f"T{which}", f"3D9.00000000F{which}", f"2005-06-{10 + day}"
    if action in CORRECTIONS:
        correct(program, action, which)
    elif action == "release":
        add(program, "releases", date=f"2005-05-0{1 + day % 2}", tag=tag, pit=pit)
    elif action == "scan":
        add(program, "scans", date=date, sector="Net", scanned=5, pits=[pit])
    elif action in ("recapture", "retag"):
        seen = tag if action == "recapture" else f"T{which + 1}"
        recapture(program, [{"tag": seen, "pit": pit}], date)
    else:
        report(program, [{"tag": tag}], date, fate=action, sector="Net")


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=3)
@given(st.lists(ANY_WRITE, min_size=5, max_size=7))
@example(
    [
        *(("released", 0), ("harvested", 0), ("scan", 0), ("recapture", 1), ("harvested", 2)),
        *(("release", 2), ("retag", 2), ("harvested", 3), ("recapture", 1), ("release", 0)),
    ]
)
@example(
    [
        *(("harvested", 0), ("harvested", 1), ("recapture", 1), ("other fate", 1)),
        *((name, 1) for name in ("move release", "raise reward", "move sample", "tag lost")),
        *(("move scan", 0), ("void release", 1), ("void release", 1), ("void scan", 0)),
        *(("release after return", 0), ("other species", 1), ("other code", 0), ("void return", 0)),
    ]
)
def test_a_read_brought_up_to_date_equals_a_fresh_one(program, writes):
    def fingerprint():
        records = TagRecords(program, methods()["tag-retention"].settings_form.check({}))
        records.add_checks(records.left_out)
        records.add_scans(records.left_out)
        dataset = records.dataset([])
        return dataset.excluded, dataset.fingerprint()

    with transaction.atomic():
        for start in (("release", 0), ("release", 1), ("scan", 1)):
            write_one(program, 15, *start)
        add(program, "sites", name="Weir")
        fingerprint()
        for day, one in enumerate(writes):
            write_one(program, day, *one)
            updated = fingerprint()
            with patch.dict(cache._last, clear=True):
                assert updated == fingerprint()
        transaction.set_rollback(True)


@pytest.mark.slow
def test_after_a_write_only_the_touched_fish_are_read(program):
    assert set(changes.KINDS_OF_ALL_FISH) <= set(KINDS)
    fish, every = release(program, 5), methods()["tag-retention"].settings_form.check({})
    returns = report(program, fish[:3])
    TagRecords(program, every)
    with patch.object(cache, "with_first_returns", wraps=cache.with_first_returns) as read:
        report(program, fish[3:4])
        assert TagRecords(program, every).fish["returned"].count() == 4
        void(returns[0])
        change(Release.objects.get(tag=fish[1]["tag"]), reward_usd=100)
        assert TagRecords(program, every).count("high_reward") == 1
        release(program, 1)
        assert TagRecords(program, every).fish["returned"].count() == 3
    assert [len(call.args[2]) for call in read.call_args_list] == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["reporting-rate", "tag-retention", "tag-mortality"])
def test_pooled_rows_give_the_result_of_single_fish(program, name):
    for date, reward in (("2005-05-01", 5), ("2005-05-09", 100), ("2005-06-02", 5)):
        fish = release(program, 20, date, double=reward == 5, pit=True, reward_usd=reward)
        report(program, fish[:3], tags=("tag", "tag2")[: 1 + (reward == 5)], sector="Net")
        report(program, fish[3:5], "2005-07-04")
        add(
            program,
            "scans",
            date=f"2005-06-1{date[-1]}",
            sector="Net",
            scanned=20,
            pits=[fish[6]["pit"]],
        )
    add(program, "landings", date="2005-06", sector="Net", count=200)
    given = {"m": 0.2, "compare": "never"} if name == "tag-mortality" else {}
    method, dataset, checked = loaded(program, name, **given)
    pooled = dataset.frames["fish"]
    single = (
        pooled.loc[pooled.index.repeat(pooled["count"])]
        .assign(count=1)
        .sample(frac=1, random_state=1)
    )
    assert (len(pooled), len(single)) == (21, 60)
    result = computing.run(method, dataset, checked)
    assert result.estimates
    assert method.describe(checked, result)
    assert (
        computing.run(method, replace(dataset, frames={**dataset.frames, "fish": single}), checked)
        == result
    )


def test_a_second_analysis_reads_nothing_again_until_any_program_writes(
    program, django_assert_num_queries
):
    other, fish = make_program("sound"), release(program, 4, double=True, reward_usd=20)
    report(program, fish[:1], tags=("tag", "tag2"))
    every = methods()["tag-retention"].settings_form.check({})
    with waters.within(waters.Scope(program, every)):
        TagRecords(program, every)
        with django_assert_num_queries(2):
            assert TagRecords(program, every).count("high_reward") == 0

    report(other, fish[1:2], released_by=program.slug)
    assert analyze(program, "tag-retention").tables["double_tags"][0]["one_tag"] == 1
    program.high_reward_usd = 20
    assert TagRecords(program, every).count("high_reward") == 4


@pytest.mark.slow
def test_a_readers_download_and_its_undoing_reach_a_remembered_read(program):
    """Neither leaves a revision. The scan covers a quarter of the harvest."""
    fish = release(program, 30, pit=True, reward_usd=5)
    report(program, fish[:3], sector="Net")
    add(program, "landings", date="2005-06", sector="Net", count=1000)
    during = {"started_at": "2005-06-12 10:00", "ended_at": "2005-06-12 11:00"}
    add(program, "scans", date="2005-06-12", sector="Net", scanned=250, **during)

    def download(pits):
        lines = "".join(f"2005-06-12 10:30:00,{pit},01\n" for pit in pits)
        return devices.loaded(program, f"time,pit,reader\n{lines}")

    def rates():
        return [round(e.value, 9) for e in analyze(program, "reporting-rate").estimates[:1]]

    assert rates() == []
    first = download(codes["pit"] for codes in fish[3:5])
    assert rates() == [3 / 8]
    second = download([fish[5]["pit"], "3D9.FFFFFFFF00"])
    assert rates() == [3 / 12]
    devices.undo(first)
    assert rates() == [3 / 4]
    devices.undo(second)
    assert rates() == []


def test_a_batch_that_takes_in_existing_releases_makes_the_tagging_analyses_stale(program):
    batch, saved = uuid4(), SavedAnalysis.objects.filter(program=program)
    with writing(program, MANAGER) as writer:
        for tag in ("H1", "H2"):
            writer.create(KINDS["releases"], {"date": "2005-05-01", "tag": tag}, uuid5(batch, tag))
    before = dict(saved.values_list("name", "wanted"))
    with writing(program, MANAGER) as writer:
        fields = {"date": "2005-05-01", "first_tag": "H1", "last_tag": "H2"}
        writer.create(KINDS["batch-releases"], fields, batch)

    assert Release.objects.filter(batch_member__isnull=False, version=1).count() == 2
    assert Release.objects.count() == 2
    stale = {name for name, wanted in saved.values_list("name", "wanted") if wanted > before[name]}
    assert stale >= {"reporting-rate", "tag-retention", "tag-mortality"}
