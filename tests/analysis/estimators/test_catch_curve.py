import math

import numpy as np
import pandas as pd
import pytest

from analysis.estimators.catch_curve.checks import faults_of
from analysis.estimators.catch_curve.estimate import fit_catch_curves, status_of
from analysis.estimators.catch_curve.total_mortality import chapman_robson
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


def falling(n, z, first):
    return {age: round(n * math.exp(-z * (age - first))) for age in range(first, 25)}


def failed(result):
    return [check.name for check in result.checks if check.outcome == "fails"]


@pytest.mark.parametrize("z", [0.4, 0.7, 1.0])
@pytest.mark.parametrize(
    "young", [{0: 4000, 1: 200, 2: 400}, {0: 900}, {1: 2000, 2: 200}, {0: 50, 1: 900, 2: 300}]
)
def test_young_fish_before_the_true_peak_do_not_fool_it(young, z):
    result = fit_catch_curves(table({**young, **falling(600, z, 3)}))
    assert values(result)["Z"] == pytest.approx(z, rel=0.02)
    assert (result.tables["by_year"][0]["first_age"], failed(result)) == (4, [])


def test_the_error_of_m_is_carried_into_f_u_and_the_probability():
    exact, loose = (
        fit_catch_curves(table(COUNTS), m=0.2, m_se=se, target_f=0.7) for se in (None, 0.1)
    )
    assert loose.named("Z") == exact.named("Z")
    (f,), (u,), se = loose.named("F"), loose.named("u"), math.hypot(exact.named("Z")[0].se, 0.1)
    assert (f.se, f.upper) == pytest.approx((se, Z - 0.2 + 1.95996 * se), abs=1e-5)
    assert u.se == pytest.approx(math.hypot(exact.named("u")[0].se, 0.1 * -math.expm1(-Z) / Z))
    chance = (1 + math.erf((Z - 0.9) / se / math.sqrt(2))) / 2
    assert loose.tables["status"][0]["probability"] == pytest.approx(chance)
    with pytest.raises(ValueError, match="Give m too"):
        fit_catch_curves(table(COUNTS), m_se=0.1)


def test_a_handful_of_fish_costs_its_own_year_its_verdict_and_the_latest_year_all():
    few = {2: 9, 3: 6, 4: 3, 5: 2}
    earlier, latest = (
        fit_catch_curves(pd.concat([table(few, year), table(COUNTS)]), m=0.1, target_f=0.3)
        for year in (2013, 2015)
    )
    assert (earlier.caution, [row["year"] for row in earlier.tables["status"]]) == ("", [2014])
    assert [row.get("caution") for row in earlier.tables["by_year"]] == ["Few aged fish", None]
    assert (latest.caution, failed(latest)) == ("Few aged fish", ["Enough fish were aged"])
    assert "status" not in latest.tables
    assert not any(row["status"] for row in latest.tables["by_year"])


@pytest.mark.parametrize(("sd", "least", "most"), [(0, 0, 0.05), (0.5, 0.6, 1)])
def test_uneven_year_classes_are_cautioned_and_even_ones_seldom(sd, least, most):
    rng, ages = np.random.default_rng(1), np.arange(1, 25)
    shares = np.exp(-0.6 * ages + rng.normal(0, sd, (300, len(ages))))
    fits = [chapman_robson(ages, rng.multinomial(1000, row / row.sum())) for row in shares]
    cautions = [[fault.caution for fault in faults_of(fit, None)] for fit in fits]
    assert least <= np.mean(["Uneven year classes" in some for some in cautions]) <= most
