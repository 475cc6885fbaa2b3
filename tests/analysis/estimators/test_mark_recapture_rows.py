"""Untidy marking studies. Most should still give 196 marked, 90 caught and 9 recaptured."""

from dataclasses import replace

import pytest

from analysis.estimators import NotEstimableError, estimate_mark_recapture
from analysis.estimators.mark_recapture import checks
from benchmarks.mark_recapture import BROKEN, SOUND, trial
from tests.support.catches import left_out, values

CHAPMAN = pytest.approx(197 * 91 / 10 - 1)


def row(day, count=1, given=None, seen=None, **more):
    date = day if len(day) == 10 else f"2024-{day}"
    return {"date": date, "count": count, "mark_given": given, "mark_seen": seen, **more}


MARKING, AGAIN, UNMARKED = row("05-06", 196, "LP"), row("05-13", 9, seen="LP"), row("05-13", 81)
STUDY = [MARKING, AGAIN, UNMARKED]


def check(result, name):
    return next(one for one in result.checks if one.name == name)


SAME_ANSWER = {
    "a hatchery's clip": [MARKING, AGAIN, row("05-13", 61), row("05-13", 20, seen="AD")],
    "any case": [MARKING, row("05-13", 9, seen="lp"), UNMARKED],
    "a mark not named": [MARKING, row("05-13", 9, seen="yes"), UNMARKED],
    "given, not named": [row("05-06", 196, True), AGAIN, row("05-13", 81, seen=False)],
    "two marks": [MARKING, row("05-13", 9, seen="AD+LP"), UNMARKED],
    "a hatchery fish marked": [row("05-06", 190, "LP"), row("05-06", 6, "LP", "AD"), *STUDY[1:]],
    "seen again that day": [*STUDY, row("05-06", 12, "LP", "LP")],
    "marked and died": [*STUDY, row("05-06", 5, "LP", fate="died")],
    "killed when seen again": [
        *STUDY,
        row("05-06", 3, "LP"),
        row("05-06", 3, None, "LP", fate="kept"),
    ],
    "surveys long before and after": [row("02-01", 300), *STUDY, row("10-01", 5)],
    "a survey the next week": [*STUDY, row("05-20", 300)],
    "a clip seen in the autumn": [*STUDY, row("10-01", 200), row("10-01", 2, seen="LP")],
    "over New Year": [
        row("2024-12-28", 196, "LP"),
        row("2025-01-04", 9, seen="LP"),
        row("2025-01-04", 81),
    ],
}


@pytest.mark.parametrize("rows", SAME_ANSWER.values(), ids=SAME_ANSWER)
def test_what_changes_nothing(rows):
    result = estimate_mark_recapture(rows)
    assert values(result, "abundance", "year") == {2024: CHAPMAN}
    assert not result.caution


def test_what_is_not_used_is_said():
    clipped = estimate_mark_recapture(SAME_ANSWER["a hatchery's clip"])
    assert "(20) are no recaptures" in check(clipped, checks.OWN_MARKS).message
    far = estimate_mark_recapture(SAME_ANSWER["surveys long before and after"])
    assert sum(left_out(far).values()) == 305
    near = estimate_mark_recapture(SAME_ANSWER["a survey the next week"])
    assert "2024-05-20" in check(near, checks.SEARCHED).message


def test_a_small_catch_with_no_marks_counts_and_is_named():
    result = estimate_mark_recapture([*STUDY, row("05-14", 10)])
    assert values(result, "abundance") == pytest.approx(196 * 100 / 10)
    assert "2024-05-14" in check(result, checks.SEARCHED).message


def test_marks_at_large_lose_the_removed_and_gain_no_fish_twice():
    second = [row("05-13", 6, "RP", "LP"), row("05-13", 3, seen="LP", fate="kept")]
    rows = [MARKING, *second, row("05-13", 81, "RP"), row("05-20", 14, seen="RP"), row("05-20", 86)]
    result = estimate_mark_recapture(rows)
    assert [one["at_large"] for one in result.tables["occasions"]] == [0, 196, 274]
    assert values(result, "abundance") == pytest.approx((90 * 196 + 100 * 274) / 24)


def test_ranges_of_days_as_occasions():
    rows = [row("05-06", 100, "LP"), row("05-07", 96, "LP"), row("05-07", 4, seen="LP")]
    rows += [AGAIN, row("05-14", 81), row("05-20", 7)]
    occasions = ["2024-05-06 to 2024-05-07", ("2024-05-13", "2024-05-14")]
    assert values(estimate_mark_recapture(rows, occasions=occasions), "abundance") == CHAPMAN


def test_fish_too_small_to_mark_are_left_out():
    rows = [one | {"length_mm": 200} for one in (MARKING, AGAIN, row("05-13", 27))]
    rows += [row("05-13", 100, length_mm=90), row("05-13", 254)]  # 54 of these go as large
    result = estimate_mark_recapture(rows)
    assert values(result, "abundance") == CHAPMAN
    assert any("fish of 200 mm or more" in note for note in result.notes)


def test_small_fish_in_the_catch_when_the_marked_were_not_measured():
    rows = [MARKING, AGAIN | {"length_mm": 200}, UNMARKED | {"length_mm": 200}]
    assert not estimate_mark_recapture(rows).caution
    rows.append(row("05-13", 300, length_mm=90))
    assert estimate_mark_recapture(rows).caution == "Small fish may not have been marked"


def test_last_years_clip_of_the_same_name():
    earlier = [one | {"date": one["date"].replace("2024", "2023")} for one in STUDY]
    result = estimate_mark_recapture([*earlier, *STUDY, row("05-06", 12, seen="LP")])
    assert result.caution == "Older marks may pass for recaptures"


def test_the_lower_limit_is_no_less_than_the_fish_handled():
    rows = [row("05-06", 20, "LP"), row("05-13", 19, seen="LP"), row("05-13", 3)]
    assert estimate_mark_recapture(rows).estimates[0].lower == pytest.approx(23, abs=0.02)


def test_examining_the_fish_asked_for_gives_the_precision():
    (study,) = estimate_mark_recapture(STUDY).tables["studies"]
    again = round((more := study["more_to_examine"]) * 196 / 1791.7)
    rows = [*STUDY, row("05-14", again, seen="LP"), row("05-14", more - again)]
    (found,) = estimate_mark_recapture(rows).estimates
    assert (found.upper - found.lower) / 2 / found.value == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ([MARKING], "no later catch"),
        ([MARKING, UNMARKED], "probably over 5,300"),  # 196 × 81 / −ln 0.05
        ([MARKING, AGAIN], "unmarked ones seem not to have been recorded"),
        ([MARKING, AGAIN, row("05-13", tag="old", recapture=True)], "seem not to have been"),
        ([row("05-06", 5, "LP"), AGAIN, UNMARKED], "More marked fish were seen"),
        ([AGAIN, UNMARKED], "No fish has been given"),
        (
            [row(f"{m:02}-01", *of) for m in range(1, 13) for of in ((50, "LP"), (m, None, "LP"))],
            "not closed",
        ),
    ],
)
def test_why_there_is_no_estimate(rows, why):
    with pytest.raises(NotEstimableError, match=why):
        estimate_mark_recapture(rows)


@pytest.mark.slow
@pytest.mark.parametrize("name", BROKEN)
def test_a_check_fails_when_its_assumption_is_broken(name):
    design, broken = BROKEN[name]
    if broken == checks.RISING:  # It needs hundreds of recaptures to be sure of firing.
        design = replace(design, fish=4 * design.fish)
    assert trial(design, 5, seed=1)[broken] >= 0.6


@pytest.mark.slow
def test_a_sound_study_is_covered_and_has_no_caution():
    found = trial(SOUND["Schnabel, 5 days"], 30, seed=1)
    assert found["cover"] >= 0.85
    assert found["caution"] <= 0.1


def test_names_of_marks_that_leave_a_doubt_are_given_with_their_counts():
    unnamed = row("05-06", 196, "Y")
    coded = estimate_mark_recapture(
        [unnamed, row("05-13", 9, seen="Y"), row("05-13", 81, seen="U")]
    )
    assert values(coded, "abundance") == CHAPMAN
    dotted = estimate_mark_recapture([MARKING, row("05-13", 9, seen="L.P."), UNMARKED])
    assert (values(dotted, "abundance"), dotted.caution) == (CHAPMAN, "")

    for given, other, said in ((unnamed, "U", "“u” (12)"), (MARKING, "LV", "“lv” (12)")):
        result = estimate_mark_recapture([given, AGAIN, UNMARKED, row("05-13", 12, seen=other)])
        assert result.caution == "Marks in doubt"
        assert said in check(result, checks.NAMED).message
    hatchery = estimate_mark_recapture(SAME_ANSWER["a hatchery's clip"])
    assert check(hatchery, checks.NAMED).outcome == "holds"
