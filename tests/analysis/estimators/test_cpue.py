import json
import math

import numpy as np
import pandas as pd
import pytest

from analysis.estimators.cpue.estimate import cpue_by_year
from analysis.estimators.shared.results import Exclusion


def samples(*rows, **columns):
    return pd.DataFrame(rows, columns=["sample", "date", "effort"]).assign(**columns)


def catch(*rows, **columns):
    return pd.DataFrame(rows, columns=["sample", "count"]).assign(**columns)


def only(result, quantity):
    (estimate,) = result.named(quantity)
    return estimate


def column(result, table, key, value):
    return {row[key]: row[value] for row in result.tables[table]}


# Sunday, Sunday and Monday: 12, 0 and 9 fish/h.
RUNS = samples(("a", "2014-05-04", 0.5), ("b", "2014-05-04", 1.5), ("c", "2014-05-05", 1.0))
FISH = catch(("a", 4), ("a", 2), ("c", 9))


def test_the_four_quantities_by_hand():
    result = cpue_by_year(RUNS, FISH)
    assert [(e.quantity, e.value, e.n) for e in result.estimates] == [
        ("mean_cpue", 7, 3),
        ("pooled_cpue", 5, 3),
        ("mean_daily_cpue", 6, 2),
        ("peak_daily_cpue", 9, 1),
    ]
    mean = only(result, "mean_cpue")
    assert mean.se == pytest.approx(math.sqrt(39 / 3))
    assert (mean.group, mean.unit, result.warnings) == ({"year": 2014}, "fish/h", [])


def test_weeks_start_on_monday_and_average_the_readings_that_exist():
    runs = RUNS.assign(water_temp_c=[18, None, 21], discharge_cfs=[900, 1100, None])
    result = cpue_by_year(runs, FISH)
    assert [
        (r["week_of"], r["samples"], r["mean_cpue"], r["pooled_cpue"], r["water_temp_c"])
        for r in result.tables["by_week"]
    ] == [("2014-04-28", 2, 6, 3, 18), ("2014-05-05", 1, 9, 9, 21)]
    discharge = column(result, "by_day", "date", "discharge_cfs")
    assert discharge == {"2014-05-04": 1000, "2014-05-05": None}


def test_sites_are_in_natural_order():
    result = cpue_by_year(RUNS.assign(site=[10, 9, 10]), FISH)
    assert list(column(result, "by_site", "site", "mean_cpue").items()) == [("9", 0), ("10", 10.5)]

    sites = ["Station 10", "Dam", "Station 9b", "12", "Station 9"]
    result = cpue_by_year(samples(*((s, "2024-05-01", 1) for s in sites), site=sites), catch())
    in_order = ["12", "Dam", "Station 9", "Station 9b", "Station 10"]
    assert list(column(result, "by_site", "site", "mean_cpue")) == in_order


@pytest.mark.parametrize("effort", [0, None, -1, math.inf])
def test_a_sample_without_effort_is_left_out_with_its_fish(effort):
    runs = samples(("a", "2014-05-04", 0.5), ("c", "2014-05-04", effort))
    result = cpue_by_year(runs, FISH)
    assert only(result, "pooled_cpue").value == 12
    assert result.excluded == [Exclusion("no effort recorded", 1)]
    assert "One sample" in result.warnings[0]


def test_undated_samples_and_fish_with_no_sample_are_counted():
    result = cpue_by_year(samples(("a", "2014-05-04", 1), ("b", None, 1)), FISH)
    assert result.excluded == [
        Exclusion("no date recorded", 1),
        Exclusion("fish with no sample", 9),
    ]


def test_another_species_is_a_zero_and_has_its_own_row():
    result = cpue_by_year(RUNS, FISH.assign(species=["bass", "bass", "shad"]), species="bass")
    assert only(result, "mean_cpue").value == 4
    assert column(result, "by_species", "species", "mean_cpue") == {"bass": 4, "shad": 3}


def test_a_sample_aimed_at_one_species_counts_for_that_one_alone():
    runs = RUNS.assign(target_species=[None, "bass", "shad"])
    result = cpue_by_year(runs, FISH.assign(species=["bass", "bass", "shad"]), species="bass")
    assert only(result, "mean_cpue").value == 6
    assert result.excluded == [Exclusion("samples aimed at another species", 1)]
    assert column(result, "by_species", "species", "mean_cpue") == {"bass": 6, "shad": 4.5}


def test_a_blank_count_is_one_fish():
    assert only(cpue_by_year(RUNS, catch(("a", None), ("b", 2))), "pooled_cpue").value == 1


def test_gears_are_never_pooled_and_only_seines_get_a_geometric_mean():
    runs = samples(
        *[(label, "2014-05-04", 1) for label in "abc"],
        gear=["seine", "seine", "electrofishing"],
        unit=["fish/haul", "fish/haul", "fish/h"],
    )
    result = cpue_by_year(runs, catch(("a", 8), ("c", 9)))
    assert [(e.group, e.value, e.unit) for e in result.named("mean_cpue")] == [
        ({"year": 2014, "gear": "electrofishing"}, 9, "fish/h"),
        ({"year": 2014, "gear": "seine"}, 4, "fish/haul"),
    ]
    assert only(result, "geometric_mean_cpue").value == pytest.approx(2)  # √(9·1) − 1


def test_a_recapture_counts_in_cpue_but_not_by_sex_or_age():
    fish = FISH.assign(
        sex=["female", "female", None], age=[10, 10, 9], seen_this_season=[False, True, False]
    )
    result = cpue_by_year(RUNS, fish)
    assert only(result, "pooled_cpue").value == 5
    assert column(result, "by_sex", "sex", "catch") == {"female": 4, "unknown": 9}
    assert list(column(result, "by_age", "age", "catch").items()) == [(9, 9), (10, 4)]
    assert column(result, "by_sex", "sex", "mean_cpue")["female"] == pytest.approx(8 / 3)


def test_fish_with_no_age_stay_in_sight():
    result = cpue_by_year(RUNS, FISH.assign(age=[3, 3, None]))
    assert column(result, "by_age", "age", "catch") == {3: 6, "not aged": 9}
    assert "understates" in result.warnings[0]


def test_an_empty_year_is_a_zero_and_the_other_years_stand():
    runs = pd.concat([RUNS, samples(("d", "2015-05-04", 1), ("e", "2015-05-04", 1))])
    result = cpue_by_year(runs, FISH)
    assert [(e.value, e.upper is None) for e in result.named("mean_cpue")] == [
        (7, False),
        (0, True),
    ]
    assert result.warnings == ["2015: Nothing was counted, so CPUE is zero and has no interval."]


def test_no_catch_rows_at_all_are_zeros():
    assert only(cpue_by_year(RUNS, pd.DataFrame()), "mean_cpue").value == 0


@pytest.mark.parametrize(
    ("runs", "fish", "reason"),
    [
        (pd.DataFrame(), pd.DataFrame(), "no samples"),
        (RUNS.assign(effort=None), FISH, "no samples with effort"),
        (RUNS.drop(columns="effort"), FISH, "no column effort"),
        (RUNS.assign(sample="a"), FISH, "same label"),
        (RUNS.assign(unit=["fish/h", "fish/min", "fish/h"]), FISH, "differ in their unit"),
        (RUNS, FISH.assign(count=0.4), "Counts of fish"),
        (RUNS, FISH.assign(species=["bass", "bass", "shad"]), "several species"),
    ],
)
def test_not_estimable_with_the_reason(runs, fish, reason):
    result = cpue_by_year(runs, fish)
    assert result.status == "not_estimable"
    assert reason in result.warnings[0]


def test_row_order_changes_nothing():
    rng = np.random.default_rng(3)
    runs = pd.DataFrame(
        {
            "sample": range(120),
            "date": pd.Timestamp("2013-12-20") + pd.to_timedelta(rng.integers(0, 25, 120), "D"),
            "effort": rng.uniform(0.1, 1, 120),
            "gear": rng.choice(["seine", "electrofishing"], 120),
            "site": rng.choice(["x", "y", "z"], 120),
            "water_temp_c": rng.uniform(10, 20, 120),
        }
    )
    fish = pd.DataFrame(
        {
            "sample": rng.integers(0, 100, 900),
            "species": rng.choice(["bass", "shad"], 900),
            "sex": rng.choice(["male", "female"], 900),
            "age": rng.integers(2, 9, 900),
        }
    )
    result = cpue_by_year(runs, fish, species="bass")
    shuffled = [frame.sample(frac=1, random_state=1) for frame in (runs, fish)]
    assert cpue_by_year(*shuffled, species="bass") == result
    json.dumps(result.tables, allow_nan=False)


@pytest.mark.parametrize(
    ("species", "mean", "se"), [(118, 38.4, 7.392), (122, 47.4, 9.595), (116, 3.0, 1.539)]
)
def test_bghr(shared, species, mean, se):
    runs = pd.read_csv(shared / "samples/survey/BGHRsample.csv").rename(columns={"UID": "sample"})
    fish = pd.read_csv(shared / "samples/survey/BGHRfish.csv")
    fish = fish.rename(columns={"UID": "sample", "specCode": "species"})
    result = cpue_by_year(runs.assign(effort=runs["effort"] / 60), fish, species=species)
    estimate = only(result, "mean_cpue")
    assert (estimate.value, estimate.se) == pytest.approx((mean, se), abs=0.0005)
    assert column(result, "by_species", "species", "empty_samples")[116] == 16


def test_a_long_table_keeps_its_latest_whole_years(monkeypatch):
    monkeypatch.setattr("analysis.estimators.cpue.estimate.MOST_ROWS", 3)
    runs = samples(*[(n, f"{2012 + n // 2}-05-0{n + 1}", 1) for n in range(6)])
    result = cpue_by_year(runs, catch((0, 1)))
    assert [row["date"] for row in result.tables["by_day"]] == ["2014-05-05", "2014-05-06"]
    assert "by day starts in 2014" in result.warnings[-1]
    assert len(result.named("mean_cpue")) == 3
