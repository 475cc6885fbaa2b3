import uuid
from itertools import permutations

import pytest

from fieldlog.core.models import Revision
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.stock.models import RewardClass, StockTag
from fieldlog.tagging.models import Release
from tests.support.importing import counts, load
from tests.support.records import (
    MANAGER,
    add,
    analyze,
    change,
    current,
    flags,
    make_program,
    restore,
    void,
)
from tests.support.tag_records import report

DATE = "2024-04-01"


@pytest.fixture(params=["releases", "fish"])
def tag_a_fish(request, program):
    add(program, "samples", sample="S1", date=DATE, site="Dam", effort_s=600)
    where = {"date": DATE} if request.param == "releases" else {"sample": "S1"}
    return lambda **fields: add(program, request.param, **where, **fields)


def reward():
    return Release.objects.get().reward_usd


@pytest.mark.parametrize("order", list(permutations(["stock", "fish"])))
def test_a_release_takes_its_reward_in_either_order(receive, tag_a_fish, order):
    steps = {
        "stock": lambda: receive("NC-001", "NC-009", reward_class="High"),
        "fish": lambda: tag_a_fish(tag="nc 004"),
    }
    for step in order:
        steps[step]()

    assert reward() == 100
    taken = Revision.objects.get(origin="reward from stock")
    assert taken.changes == {"reward_usd": [None, 100]}


@pytest.mark.slow
def test_the_reward_follows_corrections_to_the_fish_the_tag_and_the_class(receive, tag_a_fish):
    receive("A1", reward_class="High")
    receive("A2", reward_class="Hat")
    fish, tag = tag_a_fish(tag="A1"), StockTag.objects.get(tag="A1")
    steps = [
        (lambda: change(fish, length_mm=400), 100),
        (lambda: change(fish, tag="A2"), 0),
        (lambda: change(fish, tag="B7"), None),
        (lambda: change(tag, tag="B7"), 100),
        (lambda: change(RewardClass.objects.get(name="High"), reward_usd=150), 150),
        (lambda: change(tag, reward_class="Standard"), 5),
        (lambda: void(tag), None),
        (lambda: restore(tag), 5),
        (lambda: (void(fish), change(tag, reward_class="High"), restore(fish)), 150),
        (lambda: change(tag, tag="A1"), None),
    ]
    for number, (step, expected) in enumerate(steps):
        step()
        assert (reward(), current(fish).reward_usd, flags(fish)) == (expected, expected, []), number


def test_stock_counts_over_what_was_entered_which_is_flagged_and_kept(receive, tag_a_fish):
    fish = tag_a_fish(tag="A1", reward_usd=5)
    receive("A1", reward_class="High")
    assert (reward(), flags(fish)) == (100, ["reward_clash"])

    change(fish, tag="B1")
    assert (reward(), flags(fish)) == (5, [])

    change(fish, tag="A1")
    change(fish, reward_usd=None)
    assert (reward(), flags(fish)) == (100, [])


@pytest.mark.parametrize(
    ("tags", "entered", "expected"),
    [(("S1", "H1"), None, 100), (("S1", "H1"), 5, 100), (("S1", "X1"), 100, 100)],
)
def test_a_double_tagged_fish_has_the_higher_reward(receive, tag_a_fish, tags, entered, expected):
    receive("S1", reward_class="Standard")
    receive("H1", reward_class="High")
    fish = tag_a_fish(tag=tags[0], tag2=tags[1], reward_usd=entered)
    assert (reward(), flags(fish)) == (expected, [])


def test_recaptures_and_other_programs_fish_take_nothing(program, receive):
    add(program, "samples", sample="S1", date=DATE, site="Dam", effort_s=600)
    elsewhere = add(make_program("coast"), "releases", date=DATE, tag="A1")
    receive("A1", reward_class="High")
    recapture = add(program, "fish", sample="S1", tag="A1", recapture=True)
    assert (current(elsewhere).reward_usd, current(recapture).reward_usd) == (None, None)


@pytest.mark.slow
def test_imported_stock_makes_the_reporting_rate_estimable(program, receive):
    tags = [f"T{number:02}" for number in range(40)]
    sheet = "date,tag,reward_usd\n" + "".join(f"2005-05-01,{tag},\n" for tag in tags)
    load(program, sheet, kind="releases")
    report(program, [{"tag": tag} for tag in tags[:10] + tags[20:25]])
    assert analyze(program, "reporting-rate").status == "not_estimable"

    classes = "".join(f"{tag},{'High' if tag < 'T20' else 'Standard'}\n" for tag in tags)
    assert counts(load(program, "tag,reward_class\n" + classes)) == (40, 0, 0)

    assert analyze(program, "reporting-rate").named("reporting_rate")[0].value == pytest.approx(0.5)
    assert counts(load(program, sheet, kind="releases")) == (0, 0, 40)


def test_a_double_click_saves_one_release_although_stock_filled_in_its_reward(receive, page_as):
    receive("A1", reward_class="High")
    form = {"new_id": str(uuid.uuid4()), "date": DATE, "tag": "A1", "reward_usd": ""}
    crew = page_as("crew")
    for _ in range(2):
        crew.post("/programs/river/records/releases/add/", form)
    assert reward() == 100


def test_undoing_a_stock_import_keeps_the_tags_that_went_on_fish_since(program, tag_a_fish):
    add(program, "reward-classes", name="High", reward_usd=100)
    load(program, "tag,reward_class\nA1,High\nA2,High\n", kind="tag-stock")
    tag_a_fish(tag="a 1")

    undo(Import.objects.get(), MANAGER)

    assert [tag.tag for tag in StockTag.objects.live(program)] == ["A1"]
    assert reward() == 100
    assert "Kept: stock tag A1" in " ".join(Import.objects.get().report["undo_notes"])
