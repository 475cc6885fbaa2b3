import pytest

from fieldlog.core.errors import RefusedError
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.tagging.models import Encounter, Release
from tests.support.importing import load
from tests.support.records import MANAGER, add, add_all, change, current, flags, restore, void

BATCH = {"first_tag": "H01", "last_tag": "H05", "date": "2024-11-20", "site": "Ramp"}


def released(program, field="tag"):
    return list(Release.objects.live(program).order_by("tag").values_list(field, flat=True))


def test_each_tag_becomes_a_release_with_its_reward_and_its_waiting_return(
    program, receive, page_as
):
    receive("H01", "H02", reward_class="High")
    add(program, "returns", tag="H05", date="2025-03-01", fate="harvested")

    batch = add(program, "batch-releases", **BATCH, skipped_tags="H03", reward_usd=100)

    assert released(program) == ["H01", "H02", "H04", "H05"]
    assert released(program, "reward_usd") == [100] * 4
    assert Encounter.objects.get().individual.release.site.name == "Ramp"
    page = page_as("crew").get(f"/programs/river/records/batch-releases/{batch.uuid}/").text
    assert "4 fish released</a>, and 1 returned" in page


def test_releases_follow_the_batch_but_keep_their_own_corrections(program):
    batch = add(program, "batch-releases", **BATCH)
    change(Release.objects.get(tag="H01"), date="2024-11-19", length_mm=180)
    void(Release.objects.get(tag="H02"))

    change(batch, date="2024-11-21", last_tag="H06", skipped_tags="H04")
    assert released(program) == ["H01", "H03", "H05", "H06"]
    assert [date.day for date in released(program, "date")] == [19, 21, 21, 21]

    void(batch)
    assert released(program) == []

    restore(batch)
    change(batch, skipped_tags="")
    assert released(program) == ["H01", "H03", "H04", "H05", "H06"]
    assert [date.day for date in released(program, "date")] == [19, 21, 21, 21, 21]
    assert Release.objects.get(tag="H01").length_mm == 180


def test_a_tag_already_on_a_fish_is_a_clash_that_keeps_both(program):
    wild = add(program, "releases", date="2024-04-01", tag="H02")
    batch = add(program, "batch-releases", **BATCH)
    assert (len(released(program)), flags(wild)) == (6, ["tag_clash"])

    void(batch)
    assert (flags(wild), current(wild).voided_at) == ([], None)


def test_one_write_releases_only_so_many_fish(program, monkeypatch):
    monkeypatch.setattr("fieldlog.stock.kinds.MOST_FISH_IN_ONE_WRITE", 9)
    other = {**BATCH, "first_tag": "J01", "last_tag": "J05"}
    with pytest.raises(RefusedError, match="can release 9 fish"):
        add_all(program, "batch-releases", [BATCH, other])

    for batch in (BATCH, other):
        add(program, "batch-releases", **batch)
    assert len(released(program)) == 10


def test_undoing_imports_takes_back_their_rewards_and_releases(program, receive):
    sheet = "first_tag,last_tag,date\nH01,H02,2024-11-20\n"
    batch = load(program, sheet)
    stock = load(program, "tag,reward_class\nH01,High\n")
    assert released(program, "reward_usd") == [100, None]

    undo(Import.objects.get(pk=stock.number), MANAGER)
    assert released(program, "reward_usd") == [None, None]

    undo(Import.objects.get(pk=batch.number), MANAGER)
    assert released(program) == []

    load(program, sheet)
    assert released(program) == ["H01", "H02"]
