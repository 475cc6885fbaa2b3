"""A corrected sheet leaves lab work, tags and edits on their own fish."""

import pytest
from django.core.management import CommandError, call_command

from fieldlog.exchange.jobs import pairing
from fieldlog.hotline.models import Reward
from fieldlog.tagging.models import Encounter, Release, Return
from tests.support.importing import counts, load
from tests.support.later_work import catch, corrects, enters, fish_of
from tests.support.records import add, change, current, flags

RETURN = {"tag": "T1", "date": "2024-06-01", "fate": "released"}


def sheet(*rows, columns="length_mm,weight_g"):
    return f"sample,sex,{columns}\n" + "".join(f"A,F,{row}\n" for row in rows)


@pytest.fixture
def first(program):
    add(program, "samples", sample="A", date="2024-05-01", site="Dam", effort_s=600)
    return load(program, sheet("300,350", "520,210"), name="fish.csv")


@pytest.fixture
def aged(program, first):
    fish = corrects("crew", fish_of(520), envelope="E1")
    enters("lab", program, "age-reads", specimen="E1", reader="A", age=9)
    return fish


def replace(program, text, **options):
    return load(program, text, replaces=["fish.csv"], **options)


def test_lab_work_stays_on_its_fish_when_a_row_is_put_in_above(program, aged):
    report = replace(program, sheet("150,40", "300,350", "520,2100"))

    assert counts(report) == (1, 1, 1)
    assert catch("weight_g", "envelope", "age") == [
        (150, 40, "", None),
        (300, 350, "", None),
        (520, 2100, "E1", 9),
    ]


def test_plain_fish_are_paired_over_the_whole_sample(program, first):
    small, large = fish_of(300), fish_of(520)

    replace(program, sheet("525,215", "90,10", "305,355"))

    assert (current(small).length_mm, current(large).length_mm) == (305, 525)


def test_the_best_pairs_are_not_the_greedy_ones():
    rows, records = [("gar", 410), ("gar", 480)], [("gar", 340), ("gar", 420)]

    assert pairing.best(rows, records) == {0: 0, 1: 1}


@pytest.mark.parametrize(
    "rows",
    [
        ["530,2100"],  # no measurement in common
        ["520,2100", "520,1900"],  # two that fit
        ["520,1475"],  # more than a slip
        ["150,210"],
    ],
)
def test_a_fish_with_lab_work_is_not_paired_by_a_guess(program, aged, rows):
    report = replace(program, sheet("300,350", *rows))

    (asked,) = report.source.unsure
    assert (report.refused, catch("weight_g")) == (True, [(300, 350), (520, 210)])
    assert (asked["id"], len(asked["rows"])) == (str(aged.uuid), len(rows))
    assert "age read E1, A: entered by lab-river" in asked["work"]


@pytest.mark.slow
def test_the_command_shows_both_and_takes_the_answer(program, aged, tmp_path):
    (tmp_path / "new.csv").write_text(sheet("150,40", "300,350", "530,2100"))
    command = ("import", tmp_path / "new.csv", "--program=river", "--replaces=fish.csv")

    with pytest.raises(CommandError, match=rf"(?s)Stored: .*520.*--pair {aged.uuid}=4 .*530"):
        call_command(*command)
    for wrong, why in ((f"{aged.uuid}=9", "neither a row"), ("E1=4", "No replaced import has")):
        with pytest.raises(CommandError, match=why):
            call_command(*command, f"--pair={wrong}")
    call_command(*command, f"--pair={aged.uuid}=4")

    assert catch("age") == [(150, None), (300, None), (530, 9)]


@pytest.mark.parametrize(("discards", "left"), [(False, [150, 300, 520]), (True, [150, 300])])
def test_a_fish_that_is_no_longer_listed_keeps_its_work_unless_told(program, aged, discards, left):
    answers = {str(aged.uuid): "none"}

    report = replace(
        program, sheet("150,40", "300,350"), pairs=answers, discard_later_work=discards
    )

    assert catch() == left
    assert any("by lab-river" in warning for warning in report.warnings) != discards


def test_of_two_equal_fish_the_user_says_which_was_corrected(program, first):
    twins = load(program, sheet("400,700", "400,700"), overlap="all")
    second = corrects("crew", fish_of(520).sample.fish.order_by("pk").last(), envelope="E2")
    corrected = sheet("400,770", "400,700")

    (asked,) = load(program, corrected, replaces=[twins.number], overlap="new").source.unsure
    assert {row["row"] for row in asked["rows"]} == {2, 3}
    load(program, corrected, replaces=[twins.number], overlap="new", pairs={str(second.uuid): "3"})

    assert catch("weight_g", "envelope")[1:3] == [(400, 770, ""), (400, 700, "E2")]


@pytest.mark.parametrize(("discards", "now"), [(False, (305, 360, "E1")), (True, (300, 360, ""))])
def test_a_row_does_not_overwrite_an_edit_unless_told(program, first, discards, now):
    corrects("crew", fish_of(300), length_mm=305, envelope="E1")
    corrected = sheet("300,360,", "520,210,", columns="length_mm,weight_g,envelope")

    report = replace(program, corrected, discard_later_work=discards)

    assert catch("weight_g", "envelope")[0] == now
    assert any("changed by crew-river" in warning for warning in report.warnings) != discards


def test_a_sheet_with_a_stale_value_leaves_a_correction_but_a_new_value_overwrites(program):
    samples = "sample,date,site,effort_s,crew\nA,2024-05-01,Dam,600,North\n"
    load(program, samples)
    sample = corrects("crew", add(program, "fish", sample="A").sample, effort_s=900)

    load(program, samples.replace("North", "South"))
    assert (current(sample).effort_s, current(sample).crew) == (900, "South")
    load(program, samples.replace("600", "700"))
    assert current(sample).effort_s == 700


def test_a_tagged_fish_follows_its_row_to_another_sample(program):
    flat = "date,site,length_mm,tag\n2024-05-01,Dam,300,T1\n"
    load(program, flat, name="fish.csv", kind="fish")
    fish = fish_of(300)
    enters("hotline", program, "returns", **RETURN)

    replace(program, flat.replace("05-01", "05-02"), kind="fish")

    assert (catch("sample__name"), fish_of(300).pk) == ([(300, "2024-05-02 Dam")], fish.pk)
    assert Encounter.objects.get().individual.release.fish == fish


def test_a_returned_release_is_corrected_and_not_doubled(program):
    releases = "date,tag,length_mm\n2024-04-01,T1,400\n"
    load(program, releases, name="fish.csv", kind="releases")
    enters("hotline", program, "returns", **RETURN)

    retagged = replace(program, releases.replace("T1", "T7"), kind="releases")
    assert retagged.source.asks == "pairs"
    replace(program, releases.replace("04-01", "04-02"), kind="releases")

    assert (Release.objects.get().date.day, flags(Release.objects.get())) == (2, [])


def test_a_fish_that_a_later_sheet_lists_is_not_voided(program, first):
    season = load(program, sheet("300,350", "520,210", "610,2500"))

    report = replace(program, sheet("300,350"))

    assert catch() == [300, 520, 610]
    assert f"import {season.number} lists it" in report.warnings[0]


def test_a_paid_return_whose_tag_is_corrected_is_asked_about(program):
    add(program, "releases", date="2024-04-01", tag="T1", reward_usd=100)
    returns = "tag,date,fate,angler_name\nT1,2024-06-01,kept,Zed Placeholder\n"
    load(program, returns, name="fish.csv")
    change(change(Reward.objects.get(), status="approved"), status="paid")

    (asked,) = replace(program, returns.replace("T1", "T7")).source.unsure

    assert "reward T1" in asked["work"]
    assert "Zed" not in str(asked)


def test_a_stale_site_leaves_a_correction_after_that_site_is_renamed(program):
    samples = "sample,date,site,effort_s,crew\nA,2024-05-01,Dam,600,North\n"
    load(program, samples)
    sample = add(program, "fish", sample="A").sample
    dam = sample.site
    corrects("crew", sample, site="Ramp")
    change(dam, name="Upper Dam")

    load(program, samples.replace("North", "South"))

    assert (current(sample).site.name, current(sample).crew) == ("Ramp", "South")


@pytest.mark.parametrize("row", ["T7,2024-06-02,kept", "T7,2024-06-01,released"])
def test_a_paid_return_with_two_corrections_is_asked_about(program, row):
    add(program, "releases", date="2024-04-01", tag="T1", reward_usd=100)
    returns = "tag,date,fate,angler_name\n{},Zed Placeholder\n"
    load(program, returns.format("T1,2024-06-01,kept"), name="fish.csv")
    change(change(Reward.objects.get(), status="approved"), status="paid")

    assert replace(program, returns.format(row)).source.asks == "pairs"


def test_a_return_whose_tag_the_office_corrected_is_not_doubled(program):
    load(program, "tag,date,fate\nT1,2024-06-01,kept\n", name="fish.csv", kind="returns")
    corrects("hotline", Return.objects.get(), tag="T7")

    report = replace(program, "tag,date,fate,gear\nT1,2024-06-02,kept,rod\n", kind="returns")

    assert report.source.asks == "pairs"
