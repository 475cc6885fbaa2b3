import datetime as dt
import math

import pytest
from scipy import stats

from analysis.methods.harvest_reduction import METHOD, HarvestReductionSettings
from analysis.methods.shared.figures import render
from analysis.recompute import saved
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Program
from tests.analysis.methods.test_sustainability import index, land
from tests.support.catches import survey
from tests.support.records import MANAGER, add, add_all, analyze

# Ten equal days, from Monday 4 March.
DAILY = {f"2024-03-{day:02}": 100 for day in range(4, 14)}


def reduce(program, **settings):
    result = analyze(program, "harvest-reduction", **settings)
    if result.estimates:
        assert METHOD.describe(HarvestReductionSettings.check(settings), result)
    return result


def seasons(result):
    cuts = result.named("season_cut")
    return {e.group["option"]: (e.group["season"], pytest.approx(e.value)) for e in cuts}


def watch(program, index_in_2024=10):
    index(program, {2020: 10, 2021: 10, 2022: 10, 2023: 10, 2024: index_in_2024})
    land(program, {"2020-03": 500, "2021-03": 600, "2022-03": 1000, **DAILY}, sex="female")
    land(program, {"2024-02-01": 5000}, sex="male")
    settings = {"reference_years": "2020-2022", "sex": "female"}  # The threshold is 80.
    saved.update(saved.find(program, "sustainability"), MANAGER, "Indicators", settings)


@pytest.mark.slow
def test_the_cut_to_the_threshold_and_its_dates(program):
    watch(program)
    result = reduce(program)
    (cut,) = result.named("required_cut")
    assert (cut.value, cut.group) == (pytest.approx(20), {"indicator": "Relative F", "year": 2024})
    assert seasons(result) == {
        "both ends": ("Mar 5 to Mar 12", 20),
        "later opening": ("Mar 6 to Mar 13", 20),
        "earlier closing": ("Mar 4 to Mar 11", 20),
    }
    assert [(row["opens"], row["closes"]) for row in result.tables["season_pairs"]] == [
        ("Mar 4", "Mar 11"),
        ("Mar 5", "Mar 12"),
        ("Mar 6", "Mar 13"),
    ]
    assert {e.reason: e.count for e in result.excluded}[
        "landings of years not given day by day"
    ] == 3
    assert reduce(program, year=2021).named("required_cut")[0].value == 0
    assert "no relative F named “Other”" in " ".join(reduce(program, indicator="Other").warnings)
    assert b"<svg" in render(METHOD.draw, result, "svg")


def test_a_relative_f_below_its_threshold_needs_no_cut(program):
    watch(program, index_in_2024=30)
    result = reduce(program)
    assert [(e.quantity, e.value) for e in result.estimates] == [("required_cut", 0)]
    assert b"<svg" in render(METHOD.draw, result, "svg")


def test_a_season_that_has_just_begun_does_not_hide_the_cut(program, monkeypatch):
    monkeypatch.setattr(Program, "today", lambda self: dt.date(2025, 2, 11))
    watch(program)
    index(program, {2025: 10})
    land(program, {"2025-02-10": 30}, sex="female")
    result = reduce(program)
    (cut,) = result.named("required_cut")
    assert (cut.value, cut.group["year"]) == (pytest.approx(20), 2024)
    assert "landings of 2025 stop well before" in " ".join(result.warnings)


def test_another_confidence_keeps_the_surveys_degrees_of_freedom(program):
    for year in (2023, 2024):
        for run, count in enumerate((9, 10, 11)):
            survey(program, f"{year}-{run}", {"count": count}, date=f"{year}-03-01")
    land(program, {2024: 1000})
    settings = {"indicators": [{"type": "relative_f", "threshold": 50}]}
    saved.update(saved.find(program, "sustainability"), MANAGER, "Indicators", settings)
    (cut,) = reduce(program, confidence=0.9).named("required_cut")
    # Each year's mean is 10 with a variance of 1/3, on 2 degrees of freedom.
    spread = stats.t.ppf(0.95, 4) * math.sqrt(math.log(1 + 1 / 600))
    assert cut.lower == pytest.approx(100 - 50 * math.exp(spread))


@pytest.mark.slow
def test_a_chosen_cut_is_met_or_passed(program):
    land(program, DAILY)
    assert seasons(reduce(program, cut_pct=25))["both ends"] == ("Mar 6 to Mar 12", 30)
    assert seasons(reduce(program, cut_pct=25, opens="3-5"))["chosen opening"] == (
        "Mar 5 to Mar 11",
        30,
    )
    assert seasons(reduce(program, opens="03-07", closes="03-10")) == {
        "chosen dates": ("Mar 7 to Mar 10", 60)
    }
    # The weekend of 9 and 10 March gives 20 of the 40.
    assert seasons(reduce(program, cut_pct=40, lift_days="6-7"))["both ends"] == (
        "Mar 5 to Mar 12",
        40,
    )
    assert "no season, however short" in reduce(program, cut_pct=95).warnings[0]


def test_a_season_over_new_year(program):
    land(program, dict.fromkeys(["2023-12-30", "2023-12-31", "2024-01-01", "2024-01-02"], 50))
    assert "past the year's end" in reduce(program, cut_pct=50).warnings[0]
    result = reduce(program, cut_pct=50, first_month=10)
    assert seasons(result)["both ends"] == ("Dec 31 to Jan 1", 50)


def test_bag_limits_by_hand(program):
    bags = [("01", 1, 5), ("01", 2, 5), ("02", 3, 0), ("02", 2, 10), ("02", 1, None)]
    rows = [{"date": f"2024-04-{d}", "party_size": n, "hours": 2, "kept": k} for d, n, k in bags]
    add_all(program, "creel", rows)
    add(program, "creel", date="2024-04-02", party_size=1, hours=1, kept=9, trip="ongoing")
    result = reduce(program, cut_pct=25, release_mortality=0.03)
    over = {5: 0, 4: 1 + 2, 3: 2 + 4, 2: 3 + 1 + 6, 1: 4 + 3 + 8, 0: 20}
    cuts = {e.group["bag_limit"]: e for e in result.named("bag_limit_cut")}
    assert {limit: cut.value for limit, cut in cuts.items()} == pytest.approx(
        {limit: 97 * fish / 20 for limit, fish in over.items()}
    )
    assert cuts[3].se == pytest.approx(9.7)  # The two days give 19.4 and 38.8.
    assert [row["bag_limit"] for row in result.tables["bag_limits"] if row["closest"]] == [3]
    assert [each.count for each in result.excluded] == [1, 1]
    assert reduce(program, creel_years=2020).status == "not_estimable"
    assert b"<svg" in render(METHOD.draw, result, "svg")


def test_too_little_is_not_estimable(program):
    assert "no landings" in reduce(program).warnings[0]
    land(program, {"2024-03": 100})
    result = reduce(program, cut_pct=25)
    assert result.status == "not_estimable"
    assert "Those of 2024 are by month or year" in " ".join(result.warnings)


@pytest.mark.parametrize(
    "settings", [{"opens": "02-30"}, {"opens": "04-11", "closes": "02-20"}, {"cut_pct": 0.25}]
)
def test_impossible_settings(settings):
    with pytest.raises(RefusedError):
        HarvestReductionSettings.check(settings)
