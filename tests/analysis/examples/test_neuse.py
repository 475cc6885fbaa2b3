"""Published values are from Rachels and Ricks (2015)."""

import csv
import statistics

import pytest

from analysis.examples.base import DATA
from analysis.examples.neuse import EXAMPLE
from fieldlog.core.write.flags import open_flags
from fieldlog.sampling.models import Fish, Sample
from tests.support.population import as_saved
from tests.support.records import analyze, load_example

# Samples, hours, catch, mean CPUE, its SE, pooled CPUE, discharge and temperature.
TABLE_3 = {
    "2014-04-14": (4, 2.15, 8, 4.9, 1.8, 3.7, 2675, 16.2),
    "2014-04-21": (7, 4.41, 42, 7.7, 3.8, 9.5, 2050, 15.3),
    "2014-04-28": (8, 5.98, 77, 14.3, 2.6, 12.9, 1615, 18.7),
    "2014-05-05": (8, 5.93, 169, 23.6, 8.9, 28.5, 1390, 19.7),
    "2014-05-12": (4, 2.14, 2, 1.2, 0.9, 0.9, 585, 24.5),
    "2014-05-19": (6, 4.35, 9, 2.1, 1.3, 2.1, 2963, 20.0),
    "2014-05-26": (4, 1.95, 9, 8.2, 7.4, 4.6, 2700, 24.1),
}
# Fish, mean length, its SE, and the shortest and longest, where there are more than two.
TABLE_4 = {
    ("male", 3): (64, 539, 4, 470, 610),
    ("male", 4): (80, 562, 3, 500, 640),
    ("male", 5): (53, 617, 5, 577, 720),
    ("male", 6): (13, 674, 10, 626, 763),
    ("male", 7): (11, 698, 11, 630, 764),
    ("female", 3): (12, 556, 8, 516, 618),
    ("female", 4): (26, 606, 7, 530, 670),
    ("female", 5): (21, 652, 9, 558, 718),
    ("female", 6): (14, 703, 15, 616, 798),
    ("female", 7): (11, 733, 19, 630, 850),
}


@pytest.fixture
def neuse(db):
    return load_example(EXAMPLE)


def as_printed(row):
    rounded = ("mean_cpue", "se", "pooled_cpue", "discharge_cfs", "water_temp_c")
    totals = (row["samples"], round(row["effort"], 2), row["catch"])
    return (*totals, *(round(row[name], 1) for name in rounded))


def saved_catch_curve(program, **changes):
    return as_saved(program, EXAMPLE, "catch-curve", **changes)


@pytest.mark.slow
def test_every_made_up_record_says_so_and_none_is_flagged(neuse):
    for model, count in ((Sample, 41), (Fish, 316)):
        assert model.objects.live(neuse).count() == count
        assert model.objects.live(neuse).filter(notes__startswith="Rebuilt").count() == count
    assert not open_flags(neuse).exists()


def test_2014_cpue(neuse):
    result = analyze(neuse, "cpue")
    assert (result.warnings, result.excluded) == ([], [])
    assert {row["week_of"]: as_printed(row) for row in result.tables["by_week"]} == TABLE_3

    year = {estimate.quantity: estimate for estimate in result.estimates}
    assert year["pooled_cpue"].value == pytest.approx(316 / 26.91)
    daily = year["mean_daily_cpue"]
    assert (round(daily.value, 1), round(daily.se, 1)) == (10.1, 3.1)
    assert round(year["peak_daily_cpue"].value) == 56
    peak = max(result.tables["by_day"], key=lambda row: row["pooled_cpue"])
    assert (peak["date"], peak["catch"]) == ("2014-05-06", 134)

    lower, upper = result.tables["by_site"]
    assert (round(lower["effort"], 1), round(upper["effort"], 1)) == (13.1, 13.8)
    assert (round(upper["catch"] / 316, 2), round(upper["mean_cpue"], 1)) == (0.71, 17.8)

    # Table 2. It prints 2.8 at age 5, but its 74 fish in 26.91 h are 2.7499.
    by_sex = {row["sex"]: round(row["pooled_cpue"], 1) for row in result.tables["by_sex"]}
    assert (by_sex["male"], by_sex["female"]) == (8.3, 3.2)
    by_age = {row["age"]: round(row["pooled_cpue"], 1) for row in result.tables["by_age"]}
    assert [by_age[age] for age in range(3, 10)] == [2.8, 3.9, 2.7, 1.0, 0.8, 0.1, 0.1]


def test_2014_mortality_and_the_years_over_target(neuse):
    result = saved_catch_curve(neuse)
    latest = {e.quantity: e for e in result.estimates if e.group == {"year": 2014}}
    z, a = latest["Z"], latest["A"]
    assert (round(z.value, 3), round(z.lower, 2), round(z.upper, 2)) == (0.859, 0.70, 1.02)
    assert [round(share, 3) for share in (a.value, a.lower, a.upper)] == [0.577, 0.504, 0.638]
    assert (round(latest["F"].value, 2), round(latest["u"].value, 2)) == (0.71, 0.48)
    years = {row["year"]: row for row in result.tables["by_year"]}
    assert (len(years), sum(row["F"] <= row["target_f"] for row in years.values())) == (21, 1)
    # In 2002 the catch rises from 9 to 17 past its peak. 2006 and 2008 have 21 and 24 fish there.
    cautions = [years[year]["caution"] for year in (2002, 2006, 2008)]
    assert cautions == ["Uneven year classes", "Few aged fish", "Few aged fish"]
    assert not {2002, 2006, 2008} & {row["year"] for row in result.tables["status"]}
    assert (result.caution, years[2014]["status"]) == ("", "above threshold")


def test_the_oldest_fish_of_so_hard_fished_a_stock_gives_no_plain_m(neuse):
    assert analyze(neuse, "natural-mortality").caution == "Oldest age too young"


def test_catch_curves_against_table_a1(neuse, shared):
    published = shared / "reference/neuse-catch-at-age.csv"
    assert (DATA / published.name).read_text().split() == published.read_text().split()
    ours = {e.group["year"]: e for e in saved_catch_curve(neuse).named("Z")}
    assert (ours.pop(2000).value, ours.pop(2001).value) == pytest.approx((0.851, 1.185), abs=5e-4)
    with (shared / "reference/neuse-mortality.csv").open() as file:
        printed = {int(row["year"]): row for row in csv.DictReader(file)}
    assert len(ours) == 19
    for year, z in ours.items():
        expected = [float(printed[year][name]) for name in ("z", "lower90", "upper90")]
        assert [z.value, z.lower, z.upper] == pytest.approx(expected, abs=0.006), year


@pytest.mark.slow
def test_the_lengths_give_table_4_and_the_fish_of_legal_size(neuse):
    for (sex, age), printed in TABLE_4.items():
        mm = [fish.length_mm for fish in Fish.objects.filter(sex=sex, age=age)]
        mean, se = statistics.mean(mm), statistics.stdev(mm) / len(mm) ** 0.5
        assert (len(mm), round(mean), round(se), min(mm), max(mm)) == printed
    for sex, share in (("male", 105 / 224), ("female", 36 / 87)):
        (legal,) = analyze(neuse, "size-structure", sex=sex).named("legal")
        assert legal.value == pytest.approx(share)


@pytest.mark.slow
def test_the_saved_models_give_appendices_b_and_c(neuse):
    result = as_saved(neuse, EXAMPLE, "per-recruit")
    printed = [0.03, 0.21, 0.25, 0.31, 0.30, 0.39, 0.42, 0.37, 0.45, 0.45, 0.56, 0.55]
    assert [round(row["spr"], 2) for row in result.tables["regulations"]] == printed
    assert result.tables["status"][0]["status"] == "triggered"

    cohort = as_saved(neuse, EXAMPLE, "cohort", natural_deaths="conditional")
    found = {estimate.quantity: estimate.value for estimate in cohort.estimates}
    assert round(found["abundance"]) == 17_655
    assert (found["biomass_kg"], found["unexplained_kg"]) == pytest.approx((34_334, 8917), abs=5)
