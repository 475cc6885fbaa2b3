"""Movement, through the database. The expected values are worked by hand."""

import pytest

from analysis.datasets.left_out import LeftOut
from analysis.datasets.telemetry.movement import monthly_histories
from analysis.methods.movement import METHOD
from analysis.methods.shared.figures import render
from tests.support.records import add, analyze, change, void
from tests.support.tag_records import said
from tests.support.tracking import (
    BRIDGE,
    FALLS,
    MOUTH,
    RAMP,
    code,
    decide,
    deploy,
    hear,
    hear_lines,
    tag,
)


@pytest.fixture
def river(program):
    deploy(program)
    return program


def seen(program, **settings):
    """What the multistate model is given for each fish."""
    frame, _ = monthly_histories(program, {"species": None, **settings}, LeftOut())
    return frame.groupby("fish")["seen"].agg(" ".join).tolist()


def column(result, table, name):
    return [row[name] for row in result.tables[table]]


def left_out(result):
    return {exclusion.reason: exclusion.count for exclusion in result.excluded}


def test_with_no_detections_it_says_so(program):
    tag(program, 1)
    result = analyze(program, "movement")
    assert (result.status, result.warnings) == (
        "not_estimable",
        ["No detections have been imported."],
    )
    assert seen(program) == []


def test_residence_is_the_mean_share_of_days_heard(river):
    tag(river, 1, 2)
    hear(
        river,
        (1, MOUTH, "2020-04-01", "2020-04-03"),
        (1, BRIDGE, "2020-04-03", "2020-04-04"),  # the 3rd is shared: 2.5 of 4 days in the sound
        (1, RAMP, "2020-04-04"),
        (2, FALLS, "2020-05-01", "2020-05-08"),
    )
    result = analyze(river, "movement")

    in_river, in_sound = result.named("residence")
    assert (in_river.group, in_river.value) == ({"area": "River"}, (0.375 + 1) / 2)
    assert (in_sound.value, in_sound.se, in_sound.n) == (0.3125, pytest.approx(0.3125), 2)
    assert column(result, "areas", "fish_days") == [9.5, 2.5]
    assert column(result, "residence_by_month", "share") == [0.375, 0.625, 1]


@pytest.mark.slow
def test_a_track_has_its_river_kilometres_and_its_catch_and_release(river):
    tag(river, 1)
    hear(river, (1, FALLS, "2020-04-20"), (1, MOUTH, "2020-03-12"), (1, BRIDGE, "2020-05-02"))
    add(river, "returns", tag="H1", date="2020-04-25", fate="released")
    result = analyze(river, "movement")

    assert column(result, "tracks", "river_km") == [0, 200, 50]
    assert column(result, "tracks", "first")[0] == "2020-03-12 13:00"  # the program's own time
    assert [(row["date"], row["event"]) for row in result.tables["events"]] == [
        ("2020-03-10", "tagged"),
        ("2020-04-25", "released"),
    ]
    for draw in (METHOD.draw, *(plot.draw for plot in METHOD.more_plots)):
        assert render(draw, result, "svg").startswith(b"<?xml")
    assert "1 fish" in METHOD.describe(METHOD.settings_form.check({}), result)


def test_a_long_track_is_thinned_and_keeps_its_farthest_point(river):
    tag(river, 1)
    days = [f"2020-{month:02}-{day:02}" for month in range(4, 13) for day in range(1, 28, 2)]
    hear(river, *((1, BRIDGE, day) for day in days), (1, FALLS, "2020-07-14"))
    km = column(analyze(river, "movement"), "tracks", "river_km")
    assert len(km) <= 90
    assert max(km) == 200


@pytest.mark.slow
def test_false_detections_and_other_peoples_tags_are_left_out(river):
    tag(river, 1)
    hear(river, (1, MOUTH, "2020-03-01"), (1, MOUTH, "2020-04-01"), (9, MOUTH, "2020-06-01"))
    hear_lines(river, f"2020-05-05 12:00:01,{code(1)},{FALLS}")
    result = analyze(river, "movement")

    assert seen(river) == ["heard unseen unseen"]
    assert column(result, "fish", "detections") == [2]
    assert left_out(result) == {
        "false detections": 1,
        "detections of transmitters that were in none of these fish then": 4,
    }


def test_a_month_is_the_programs_own(river):
    tag(river, 1, 2)
    late_on_30_april = [f"2020-05-01 03:0{n}:01,{code(1)},{MOUTH}" for n in (1, 2)]
    over_midnight = [f"2020-05-01 {t}:01,{code(2)},{MOUTH}" for t in ("04:59", "05:01")]
    hear_lines(river, *late_on_30_april, *over_midnight)
    assert seen(river) == ["heard unseen", "heard heard"]


def test_a_receiver_moved_at_noon_places_each_detection(program):
    tag(program, 1)
    add(program, "deployments", receiver="7", site="A", deployed_at="2020-04-01 09:00", river_km=1)
    add(program, "deployments", receiver="7", site="B", deployed_at="2020-04-01 12:00", river_km=9)
    times = ("13:00", "13:05", "15:00", "15:05", "18:00", "18:05")
    hear_lines(program, *(f"2020-04-01 {time}:01,{code(1)},7" for time in times))
    result = analyze(program, "movement")

    assert column(result, "tracks", "river_km") == [None, 1, 9]
    assert "no deployment at the time: 2." in result.warnings[0]


@pytest.mark.slow
def test_histories_hold_what_the_model_can_observe(river):
    tag(river, 1, 2, 3, 4, 5, 6)
    tag(river, 7, reward_usd=5)
    tag(river, 8, battery_days=100)  # until 17 June
    hear(river, *((n, MOUTH, day) for n in range(1, 9) for day in ("2020-04-05", "2020-07-05")))
    add(river, "returns", tag="H2", date="2020-05-09", fate="harvested", sector="Nets")
    add(river, "returns", tag="H3", date="2020-04-09", fate="released")
    add(river, "returns", tag="H3", date="2020-07-09", fate="harvested")
    decide(river, 4, "died", "2020-06-20")
    decide(river, 5, "censored", "2020-05-31")
    add(river, "returns", tag="H6", date="2020-05", fate="unknown")
    add(river, "returns", tag="H7", date="2020-06-09", fate="harvested")

    assert seen(river) == [
        "heard unseen unseen heard",
        "heard harvested",
        "released unseen unseen unseen",  # only the first report counts
        "heard unseen dead",
        "heard unseen",
        "heard caught unseen heard",
        "heard unseen unseen unseen",  # a standard tag is not always reported
        "heard unseen",
    ]
    result = analyze(river, "movement")
    histories = ["AUUA", "AD", "AUUD", "AUD", "AU", "AUUA", "AUD", "AU"]
    assert column(result, "fish", "history") == histories
    assert result.tables["months"][2] == {"month": "2020-06", "alive": 0, "dead": 2, "unseen": 3}


@pytest.mark.slow
def test_a_death_in_the_month_of_surgery_leaves_the_fish_out(river):
    tag(river, 1, 2)
    hear(river, (1, MOUTH, "2020-03-11", "2020-04-20"), (2, MOUTH, "2020-04-02"))
    decide(river, 1, "died", "2020-03-11")
    assert seen(river) == ["heard"]
    assert left_out(analyze(river, "movement")) == {
        "fish with a transmitter that died in the month of surgery": 1
    }


@pytest.mark.slow
def test_a_stopped_transmitter_is_a_death_only_once_confirmed(river):
    tag(river, 1, 2, 3)
    hear(
        river,
        (1, FALLS, "2020-04-10"),
        (1, BRIDGE, "2020-05-03", "2020-06-10"),
        (1, RAMP, "2020-05-20", "2020-06-12"),  # 600 m away
        *((2, BRIDGE, day) for day in ("2020-04-01", "2020-06-01")),  # it passed twice
        (3, BRIDGE, "2020-04-01", "2020-06-01"),  # it rested, and went on
        (3, FALLS, "2020-06-05"),
    )
    result = analyze(river, "movement")
    (proposal,) = result.as_json()["tables"]["proposed_deaths"]
    assert (proposal["transmitter"], proposal["still_since"], proposal["days_still"]) == (
        code(1),
        "2020-05-03",
        40,
    )
    assert "await an analyst's decision: 1." in result.warnings[0]
    assert seen(river)[0] == "heard heard heard"
    assert analyze(river, "movement", still_days=41).named("proposed_deaths")[0].value == 0

    decision = decide(river, 1, "died", "2020-05-03")
    confirmed = analyze(river, "movement")
    assert seen(river)[0] == "heard dead"
    assert [confirmed.named(q)[0].value for q in ("confirmed_deaths", "proposed_deaths")] == [1, 0]
    assert column(confirmed, "areas", "fish_days") == [2 + 2 + 63]

    void(decision)
    assert analyze(river, "movement").as_json() == result.as_json()


@pytest.mark.slow
def test_a_dismissed_death_is_proposed_again_if_the_fish_stays_still(river):
    tag(river, 1)
    hear(river, (1, BRIDGE, "2020-04-01", "2020-05-15"))
    decision = decide(river, 1, "alive", "2020-05-15")
    assert not analyze(river, "movement").tables["proposed_deaths"]

    hear(river, (1, BRIDGE, "2020-05-16", "2020-06-20"))
    assert column(analyze(river, "movement"), "proposed_deaths", "days_still") == [36]
    change(decision, date="2020-03-01")
    assert left_out(analyze(river, "movement")) == {
        "decisions on a transmitter that was in no fish on that date": 1
    }


@pytest.mark.slow
def test_a_fish_cannot_have_died_before_an_angler_caught_it(river):
    tag(river, 1)
    hear(river, (1, BRIDGE, "2020-04-20", "2020-06-15"))
    add(river, "returns", tag="H1", date="2020-05-10", fate="released")
    (proposal,) = analyze(river, "movement").tables["proposed_deaths"]
    assert (str(proposal["still_since"]), proposal["days_still"]) == ("2020-05-10", 36)

    decision = decide(river, 1, "died", "2020-04-20")
    assert "caught after their confirmed death: 1." in said(analyze(river, "movement"))
    change(decision, date="2020-05-10")
    assert "caught after" not in said(analyze(river, "movement"))
    assert seen(river) == ["heard released unseen"]


def test_a_reused_transmitter_keeps_the_harvest_and_its_first_battery(river):
    tag(river, 1, battery_days=160)  # until 16 August
    add(river, "returns", tag="H1", date="2020-05-02", fate="harvested")
    add(river, "releases", date="2020-05-20", transmitter="a69 1601 1")
    hear(river, *((1, MOUTH, day) for day in ("2020-04-02", "2020-06-02", "2020-09-02")))
    assert seen(river) == ["heard harvested", "heard unseen"]


@pytest.mark.slow
def test_a_harvest_known_only_to_the_year_follows_the_last_detection(river):
    tag(river, 1, 2)
    hear(river, (1, MOUTH, "2020-05-20"), (2, MOUTH, "2020-07-01"))
    add(river, "returns", tag="H1", date="2020", fate="harvested")
    assert seen(river)[0] == "unseen harvested"
    assert any("known only to the year: 1." in w for w in analyze(river, "movement").warnings)


@pytest.mark.slow
def test_filters_choose_fish_and_gaps_in_the_records_are_named(river):
    tag(river, 1, length_mm=500, battery_days=None)
    tag(river, 2, length_mm=950)
    tag(river, 3, length_mm=600)
    hear(river, (1, MOUTH, "2020-04-01"), (2, MOUTH, "2020-04-01"))
    result = analyze(river, "movement", max_length_mm=899, tracks="a69-1601-1, X")

    assert column(result, "fish", "status") == ["at large", "unheard"]
    assert left_out(result)["fish with a transmitter outside the length range"] == 1
    for words in ("no battery life recorded: 1.", "never heard in their fish: 1.", "show for X."):
        assert any(words in warning for warning in result.warnings)
    assert column(analyze(river, "movement", tracks="X"), "tracks", "site") == ["Mouth"] * 2
    assert seen(river, min_length_mm=900) == ["heard"]


def test_the_model_is_told_of_reports_that_it_cannot_use(river):
    for number, reward in ((1, 100), (2, None), (3, None)):
        codes = {"tag": f"H{number}", "transmitter": code(number), "reward_usd": reward}
        add(river, "releases", date="2020-03-10", **codes)
    hear(river, (1, MOUTH, "2020-04-01"), (2, MOUTH, "2020-04-01"), (3, MOUTH, "2020-06-01"))
    for number in (1, 2):
        add(river, "returns", tag=f"H{number}", date="2020-05-05", fate="harvested")
    _, warnings = monthly_histories(river, {"species": None}, LeftOut())
    assert warnings[-1].startswith("Reported fish with a transmitter but no high-reward tag: 1.")
