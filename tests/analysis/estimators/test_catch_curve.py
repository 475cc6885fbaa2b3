import math

import pandas as pd
import pytest

from analysis.estimators.catch_curve.estimate import fit_catch_curves, status_of
from analysis.estimators.shared.results import Exclusion

# From age 3 on, N = 100 and T̄ = 0.5.
COUNTS = {2: 90, 3: 65, 4: 23, 5: 9, 6: 3}
Z = math.log(1.49 / 0.5) - 99 * 98 / (100 * 51 * 149)


def table(counts, year=2014):
    return pd.DataFrame({"year": year, "age": list(counts), "count": list(counts.values())})


def values(result):
    return {estimate.quantity: estimate.value for estimate in result.estimates}


def test_the_four_rates_by_hand():
    result = fit_catch_curves(table(COUNTS), m=0.2)
    a = 1 - math.exp(-Z)
    assert values(result) == pytest.approx({"Z": Z, "A": a, "F": Z - 0.2, "u": (Z - 0.2) * a / Z})
    assert all(e.group == {"year": 2014} and e.n == 100 for e in result.estimates)
    assert result.excluded == [Exclusion("fish younger than the first age", 90)]
    assert result.warnings == []


def test_each_standard_error_agrees_with_its_own_limits():
    # ±1 SE holds 68.27%, and over so short a span every rate is nearly linear in Z.
    for e in fit_catch_curves(table(COUNTS), m=0.2, confidence=0.6827).estimates:
        assert (e.upper - e.lower) / 2 == pytest.approx(e.se, rel=0.01)


def test_without_m_there_is_no_f():
    result = fit_catch_curves(table(COUNTS), target_f=0.25)
    assert set(values(result)) == {"Z", "A"}
    assert result.warnings == ["F and u need natural mortality: give the setting m."]


def test_a_negative_f_is_shown_and_explained():
    result = fit_catch_curves(table(COUNTS), m=1.5, target_f=0.25)
    assert values(result)["F"] == pytest.approx(Z - 1.5)
    assert result.warnings[0].startswith("2014: F and u are negative")
    assert result.tables["by_year"][0]["status"] == "negative F"


def test_a_lower_limit_of_zero_leaves_u_finite():
    result = fit_catch_curves(table({2: 40, 3: 20, 5: 5}), m=0.2, confidence=0.99)
    assert [e.lower for e in result.estimates] == pytest.approx([0, 0, -0.2, -0.2])


@pytest.mark.parametrize(
    ("f", "target", "threshold", "status"),
    [
        (0.25, 0.25, 0.29, "at or below target"),
        (0.29, 0.25, 0.29, "above target"),
        (0.30, 0.25, 0.29, "above threshold"),
        (0.20, None, 0.29, "at or below threshold"),
        (0.20, None, None, None),
    ],
)
def test_status(f, target, threshold, status):
    assert status_of(f, target, threshold) == status


def test_bad_years_are_named_and_the_others_finish():
    bad = [table({3: 40}, 2011), table({3: 0, 4: 0}, 2012), table({2: 0.4, 3: 0.2, 4: 0.1}, 2013)]
    result = fit_catch_curves(pd.concat([*bad, table(COUNTS)]), m=0.2)
    assert [e.group for e in result.named("Z")] == [{"year": 2014}]
    assert [w[:19] for w in result.warnings] == [f"{y}: Not estimable" for y in (2011, 2012, 2013)]
    assert Exclusion("fish in a year with no estimate", 40) in result.excluded


@pytest.mark.parametrize(
    ("counts", "settings", "caution"),
    [
        ({1: 30, **COUNTS}, {"first_age": 1}, "younger than the peak"),
        ({2: 9, 3: 5, 4: 2}, {}, "fewer than 25"),
        ({**COUNTS, 33: 1}, {}, "Check the oldest ages"),
        ({**COUNTS, 8: 1}, {"estimator": "weighted_regression"}, "ages with no fish"),
    ],
)
def test_cautions(counts, settings, caution):
    (warning,) = fit_catch_curves(table(counts), m=0.1, **settings).warnings
    assert caution in warning


def test_no_rows():
    result = fit_catch_curves(pd.DataFrame())
    assert result.status == "not_estimable"
    assert "no catch at age" in result.warnings[0]


@pytest.mark.parametrize("setting", ["m", "first_age", "confidence", "estimator"])
def test_impossible_settings_are_refused(setting):
    with pytest.raises(ValueError, match=setting):
        fit_catch_curves(table(COUNTS), **{setting: -1})


def test_row_order_changes_nothing():
    rows = pd.concat([table(COUNTS), table({2: 40, 3: 20, 5: 5}, 2015)])
    assert fit_catch_curves(rows[::-1], m=0.2) == fit_catch_curves(rows, m=0.2)


def test_neuse(shared):
    rows = pd.read_csv(shared / "reference/neuse-catch-at-age.csv")
    printed = pd.read_csv(shared / "reference/neuse-mortality.csv", index_col="year")
    ours = {e.group["year"]: e for e in fit_catch_curves(rows, confidence=0.9).named("Z")}
    assert (ours.pop(2000).value, ours.pop(2001).value) == pytest.approx((0.851, 1.185), abs=5e-4)
    assert len(ours) == 19
    for year, z in ours.items():
        expected = list(printed.loc[year, ["z", "lower90", "upper90"]])
        assert [z.value, z.lower, z.upper] == pytest.approx(expected, abs=0.006), year
