"""Protocols, strata, ages and changes in sampling, from plain rows."""

import numpy as np
import pytest

from analysis.estimators import NotEstimableError, estimate_cpue
from analysis.estimators.cpue import effort
from analysis.methods.cpue import METHOD
from analysis.models.summaries import headline_estimates
from fieldlog.sampling import models, soaks


def cpue(rows, **settings):
    """Each row is a sample of an hour, with its `count`."""
    usual = {"date": "2024-05-06", "effort_s": 3600}
    samples = [{"sample": n, **usual, **row} for n, row in enumerate(rows)]
    return estimate_cpue(samples, samples, **settings)


def means(result):
    return [(*e.group.values(), pytest.approx(e.value)) for e in result.named("mean_cpue")]


def left_out(result):
    return {each.reason: each.count for each in result.excluded if each.count}


def visits(years, sites, count, day="05-01", **more):
    return [
        {"date": f"{year}-{day}", "site": f"{count}-{n}", "count": count + n % 3 - 1, **more}
        for year in years
        for n in range(sites)
    ]


@pytest.mark.parametrize(
    ("per", "value", "unit"),
    [
        (None, 6, "fish/set"),
        ("minute", 6 / 720, "fish/min"),
        ("24h", 12, "fish/24 h"),
        ("100m", 3, "fish/100 m"),
        ("100m2", 0.75, "fish/100 m²"),
    ],
)
def test_effort_follows_the_protocol(per, value, unit):
    net = {"gear": "gill_net", "effort_per": per, "count": 6}
    whole = {**net, "effort_s": 12 * 3600, "reach_length_m": 200, "reach_width_m": 4}
    result = cpue([whole, {**net, "effort_s": None}])
    assert (means(result), result.estimates[0].unit) == ([(2024, value)], unit)
    assert left_out(result) == ({"no effort recorded": 1} if per else {})


def test_review_and_cpue_have_one_idea_of_a_far_soak():
    assert (effort.FAR_SOAK_RATIO, effort.OVERNIGHT_H) == (soaks.FAR_SOAK_RATIO, soaks.OVERNIGHT_H)
    assert (effort.SOAKED_GEARS, [*effort.UNITS]) == (models.SOAKED_GEARS, models.EffortPer.values)


def test_protocols_go_by_their_catch_and_a_year_of_bycatch_is_no_collapse():
    rows = [{"protocol": "A hoop", "count": 0}, {"protocol": "Bass", "count": 50}, {"count": 20}]
    result = cpue(rows)
    assert means(result) == [(2024, "Bass", 50), (2024, "No protocol", 20), (2024, "A hoop", 0)]
    assert "kept apart" in result.warnings[0]
    assert not result.caution
    later = cpue([*rows, {**rows[0], "date": "2025-05-06"}])
    assert "no sign of a decline" in " ".join(later.warnings)
    headline = headline_estimates(METHOD, later)
    assert [(e.group["year"], e.value) for e in headline] == [(2024, 50), (2024, 20)]
    one = cpue([rows[1], {"gear": "seine", "count": 2}])
    assert means(one) == [(2024, "electrofishing", 50), (2024, "seine", 2)]


STRATA = [{"stratum": "Shallow", "count": count} for count in (2, 4, 6)] + [
    {"stratum": "deep", "count": count} for count in (10, 20)
]


def test_the_stratified_mean_by_hand():
    strays = [{"count": 99}, {**STRATA[0], "date": "2025-05-06"}]
    result = cpue([*STRATA, *strays], strata_weights={"shallow": 70, "deep": 30})
    (mean,) = result.named("mean_cpue")
    parts = 0.7**2 * 4 / 3, 0.3**2 * 50 / 2
    assert (mean.value, mean.se, mean.n) == pytest.approx((7.3, sum(parts) ** 0.5, 5))
    df = sum(parts) ** 2 / (parts[0] ** 2 / 2 + parts[1] ** 2 / 1)
    assert result.tables["stratified_errors"][0]["df"] == pytest.approx(df)
    assert list(left_out(result).values()) == [1, 1]
    assert "2025: No sample is in the stratum deep" in " ".join(result.warnings)
    assert [row["mean_cpue"] for row in result.tables["by_stratum"]] == [99, 15, 4, 2]


def test_strata_without_weights_or_with_one_sample():
    plain = cpue(STRATA)
    assert (means(plain), "strata_weights" in plain.warnings[0]) == ([(2024, 8.4)], True)
    thin = cpue(STRATA[:4], strata_weights={"shallow": 0.5, "deep": 0.5})
    assert (means(thin), thin.estimates[0].se) == ([(2024, 7)], None)
    with pytest.raises(NotEstimableError, match="No sample is in the stratum inshore"):
        cpue(STRATA, strata_weights={"inshore": 1})
    with pytest.raises(NotEstimableError, match="above zero"):
        cpue(STRATA, strata_weights={"deep": -1})


def test_unaged_fish_make_no_false_zero():
    def year(year, *fish):
        return [{"date": f"{year}-05-06", "age": age, "count": count} for age, count in fish]

    rows = year(2021, (2, 9)) + year(2022, (2, 9), (None, 1)) + year(2023, (6, 8), (None, 1))
    result = cpue(rows + year(2024, (6, 1), (None, 9)), min_age=6)
    assert means(result) == [(2021, 0), (2023, 4)]
    assert result.warnings[0].startswith("2022, 2024: Too few fish")
    assert result.warnings[1].startswith("2023: Fish with no age")


def test_poor_sites_that_were_added_are_no_decline():
    result = cpue(visits(range(2018, 2026), 6, 60) + visits(range(2023, 2026), 6, 20))
    assert result.caution == "Sites differ between years"
    assert "2025 about 33% lower" in result.warnings[0]  # 40 for 60
    assert "In 2023, 6 sites (20-0;" in result.warnings[1]
    assert [row["sites"] for row in result.tables["coverage"]] == [6] * 5 + [12] * 3


def test_a_change_that_does_not_matter_is_only_told():
    result = cpue(visits(range(2020, 2026), 6, 60) + visits([2025], 6, 61))
    assert (result.caution, "In 2025, 6 sites" in result.warnings[0]) == ("", True)


def test_a_year_whose_autumn_survey_is_still_to_come():
    result = cpue(visits(range(2022, 2027), 6, 20) + visits(range(2022, 2026), 6, 60, "10-10"))
    assert "Months differ between years" in result.caution
    assert "October was not sampled" in " ".join(result.warnings)


def test_random_stations_and_a_slip_of_days_raise_nothing_but_another_water_does():
    chance = np.random.default_rng(1)
    rows = [
        {"date": f"{year}-{'04-30' if year % 2 else '05-02'}", "site": site, "waterbody": "Town"}
        | {"count": chance.poisson(20 + site)}
        for year in range(2016, 2026)
        for site in chance.choice(40, 12, replace=False)
    ]
    assert (cpue(rows).warnings, cpue(rows).caution) == ([], "")
    more = visits([2024, 2025], 12, 5, waterbody="Far")
    assert cpue(rows + more).caution == "Waters differ between years"
