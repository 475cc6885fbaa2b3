import itertools
from importlib import import_module

import pytest
from django.apps import apps

from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Flag
from fieldlog.tagging.models import Encounter, Individual, Release, Tag
from tests.support.records import add, change, current, flags, make_program, restore, void

PIT, PIT_DECIMAL = "3D9.1C2DF852FF", "985121030333183"


def release(program, **fields):
    return add(program, "releases", **{"date": "2024-04-01", "tag": "A100", **fields})


def report(program, **fields):
    defaults = {"date": "2024-06-01", "tag": "A100", "fate": "harvested"}
    return add(program, "returns", **{**defaults, **fields})


def caught(program, date, **fields):
    label = f"S{date}"
    add(program, "samples", sample=label, date=date, site="Dam", effort_s=600)
    return add(program, "fish", sample=label, **fields)


def owner(record):
    """The release that a return or a recapture is linked to."""
    individual = current(record).encounter.individual
    return individual and individual.release


def test_a_return_is_held_in_sight_until_its_release_arrives(program):
    tag_return = report(program, tag="a-100")
    assert (owner(tag_return), flags(tag_return)) == (None, ["unmatched_tag"])

    tagged = release(program)

    assert (owner(tag_return), flags(tag_return)) == (tagged, [])
    assert current(tag_return).tag == "a-100"


def test_correcting_a_release_moves_its_links(program):
    tagged, first, second = release(program), report(program), report(program, tag="A101")

    change(tagged, tag="A101")

    assert (owner(first), flags(first)) == (None, ["unmatched_tag"])
    assert (owner(second), flags(second)) == (tagged, [])


def test_voiding_a_release_unlinks_and_restoring_links_again(program):
    tagged, tag_return = release(program), report(program)

    void(tagged)
    assert (owner(tag_return), Individual.objects.count(), Tag.objects.count()) == (None, 0, 0)
    assert flags(tag_return) == ["unmatched_tag"]

    restore(tagged)
    assert owner(tag_return) == tagged


def test_a_void_return_leaves_no_encounter_or_flag(program):
    void(report(program))

    assert (Encounter.objects.count(), Flag.objects.count()) == (0, 0)


def test_a_tag_on_a_fish_is_a_release_that_follows_the_fish(program):
    fish = caught(program, "2024-04-01", tag="A100", length_mm=500, reward_usd=100)
    change(fish.sample, date="2024-04-02")
    change(fish, length_mm=510)

    made = Release.objects.live(program).get()
    assert (str(made.date), made.site.name, made.length_mm) == ("2024-04-02", "Dam", 510)
    assert made.reward_usd == 100
    with pytest.raises(RefusedError, match="Correct that fish"):
        change(made, length_mm=400)

    void(fish.sample)
    assert not Release.objects.live(program).exists()
    restore(fish.sample)
    assert owner(report(program)) == made


@pytest.mark.parametrize("correction", [{"recapture": True}, {"tag": None}, {"fate": "died"}])
def test_a_fish_that_was_not_tagged_and_let_go_is_no_release(program, correction):
    change(caught(program, "2024-04-01", tag="A100"), **correction)

    assert not Release.objects.live(program).exists()


def test_two_crews_apply_the_same_number(program):
    first = caught(program, "2024-04-01", tag="A100", length_mm=500)
    second = caught(program, "2024-04-02", tag="A100", length_mm=620)
    tag_return = report(program)

    releases = Release.objects.live(program)
    assert [flags(one) for one in releases] == [["tag_clash"], ["tag_clash"]]
    assert [one.individual.clashed for one in releases] == [True, True]
    assert flags(tag_return) == ["ambiguous_tag"]

    change(second, tag="A101")

    assert owner(tag_return).fish == first
    assert not Flag.objects.exists()
    assert not Individual.objects.filter(clashed=True).exists()


def test_codes_of_two_different_fish_on_one_return_link_to_neither(program):
    release(program)
    release(program, tag="A200")

    tag_return = report(program, tag2="A200")

    assert (owner(tag_return), flags(tag_return)) == (None, ["ambiguous_tag"])


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_a_fish_loses_a_tag_and_gains_another_in_any_order_of_arrival(program, order):
    arrivals = [
        lambda: release(program, pit=PIT),
        lambda: caught(program, "2024-05-01", recapture=True, pit=PIT_DECIMAL, tag="B200"),
        lambda: report(program, tag="B200"),
        lambda: add(program, "scans", date="2024-06-02", sector="Sound", scanned=9, pits=[PIT]),
    ]
    for position in order:
        arrivals[position]()

    individual = Individual.objects.get()
    assert sorted(individual.encounters.values_list("event", flat=True)) == [
        "recapture",
        "return",
        "scan",
    ]
    assert set(individual.tags.values_list("code", "original")) == {
        ("A100", True),
        (PIT, True),
        ("B200", False),
    }
    assert not Flag.objects.exists()


def test_a_gained_tag_goes_with_the_recapture_that_showed_it(program):
    release(program, pit=PIT)
    recapture = caught(program, "2024-05-01", recapture=True, pit=PIT, tag="B200")
    tag_return = report(program, tag="B200")

    void(recapture)

    assert flags(tag_return) == ["unmatched_tag"]


def test_the_last_twelve_digits_of_a_pit_code_match_when_unambiguous(program):
    tagged = release(program, pit=PIT)
    recapture = caught(program, "2024-05-01", recapture=True, pit="121030333183")
    assert owner(recapture) == tagged

    other_maker = release(program, tag="A200", pit="989.121030333183")

    assert (owner(recapture), flags(recapture)) == (None, ["ambiguous_tag"])
    assert flags(other_maker) == []


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"date": "2024-03-31"}, ["before_release"]),
        ({"date": "2024-04"}, []),
        ({"length_mm": 400}, ["shrank"]),
        ({"length_mm": 490}, []),
        ({"length_mm": 460, "length_type": "fork"}, []),
        ({"tag2": "A999"}, ["unknown_second_tag"]),
    ],
)
def test_improbable_returns_are_saved_linked_and_flagged(program, fields, expected):
    tagged = release(program, date="2024-04-10", length_mm=500, length_type="total")

    tag_return = report(program, **fields)

    assert (owner(tag_return), flags(tag_return)) == (tagged, expected)


def test_a_fish_seen_after_its_harvest_is_flagged_whichever_arrives_first(program):
    release(program)
    recapture = caught(program, "2024-08-01", recapture=True, tag="A100")
    harvest = report(program)
    assert (flags(recapture), flags(harvest)) == (["after_harvest"], [])

    change(harvest, fate="released")

    assert flags(recapture) == []


def test_a_tag_of_another_program_is_a_suggestion_until_confirmed(program):
    tag_return = report(program)
    elsewhere = release(make_program("coast"))
    assert (owner(tag_return), flags(tag_return)) == (None, ["tag_elsewhere"])

    change(tag_return, released_by="coast")

    assert (owner(tag_return), flags(tag_return)) == (elsewhere, [])


def test_the_callers_own_program_comes_first(program):
    release(make_program("coast"))
    own = release(program)

    assert owner(report(program)) == own
    assert flags(own) == []


@pytest.mark.parametrize(
    ("odd", "said"),
    [
        ({"date": "1990-01-01"}, "before the release on 2024-04-01"),
        ({"date": "2024-05-01", "length_mm": 10, "fate": "released"}, "was 500 mm"),
        ({"date": "2024-08-01"}, "dead by 2024-06-01"),
    ],
)
def test_another_programs_odd_return_is_flagged_only_to_those_who_released_it(program, odd, said):
    ours, _ = release(program, length_mm=500), report(program)

    theirs = report(make_program("coast"), released_by="river", **odd)

    assert (flags(theirs), owner(theirs)) == ([], ours)
    assert said in Flag.objects.get(program=program, code="odd_return_elsewhere").message
    void(theirs)
    assert flags(ours) == []


def test_another_program_is_not_told_when_two_fish_with_one_tag_were_released(program):
    for day in ("2024-04-01", "2024-04-02"):
        release(program, date=day)

    theirs = report(make_program("coast"), released_by="river")

    assert Flag.objects.get(program=theirs.program).message == "Its codes fit more than one fish."


def test_upgrading_withholds_what_flags_had_told_another_program(program):
    release(program)
    own, theirs = (
        report(program, date="1990-01-01"),
        report(make_program("coast"), released_by="river"),
    )
    told = {"kind": "returns", "checker": "linking", "code": "shrank", "message": "It was 500 mm."}
    Flag.objects.create(program=theirs.program, record_uuid=theirs.uuid, **told)

    name = "fieldlog.tagging.migrations.0004_flags_keep_other_programs_fish_private"
    import_module(name).withhold(apps, None)

    assert (flags(theirs), "before_release" in flags(own)) == ([], True)
