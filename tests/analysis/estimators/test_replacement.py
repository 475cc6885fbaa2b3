import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.estimators.replacement.estimate import assess_replacement
from analysis.estimators.replacement.life_table import LifeTable

FECUNDITY, MATURITY = [0, 0, 0, *range(200_000, 2_600_000, 200_000)], [0, 0, 0, 0.25, 0.75, 1]
LIFE = LifeTable.of(FECUNDITY, MATURITY, 0.6)
EGGS = np.array(FECUNDITY) * [*MATURITY, *[1] * 9] / 2
SURVIVAL = 0.6 * np.array([1, 1, 0.85, 0.9, 0.95, 0.975, *[1] * 8])
S_R = 1 / (EGGS @ np.cumprod([1, *SURVIVAL]))


def simulate(s0, decline=0.0):
    """An index from 1954, by stepping numbers at age. `s0` is for each year from 1969."""
    females, index = np.zeros(15), []
    for year in range(15 + len(s0)):
        index.append(10 + year % 4 if year < 15 else s0[year - 15] * (EGGS @ females))
        females = np.array([index[-1], *(females[:-1] * SURVIVAL * (1 - decline) ** year)])
    return pd.DataFrame({"area": "", "year": 1954 + np.arange(len(index)), "value": index})


def fit(index, **options):
    return assess_replacement(index, {0.6: LIFE}, **options)


def test_replacement_survival_gives_the_leslie_matrix_an_eigenvalue_of_one():
    leslie = np.diag(SURVIVAL, -1)
    leslie[0] = LIFE.replacement_survival * EGGS
    assert np.abs(np.linalg.eigvals(leslie)).max() == pytest.approx(1)


def test_each_years_survival_and_the_tests_come_back():
    years = np.arange(1969, 1984)
    s0 = S_R * np.exp(-0.12 * (years - 1971) + np.random.default_rng(1).normal(0, 0.5, 15))
    result = fit(simulate(s0).sample(frac=1, random_state=1))

    assert [row["s0"] for row in result.tables["by_year"]] == pytest.approx(s0)
    (test,), line, recent = (
        result.tables["tests"],
        stats.linregress(years, np.log(s0)),
        np.log(s0[5:]),
    )
    assert (test["slope"], test["r"], test["trend_p"]) == pytest.approx(
        (line.slope, line.rvalue, line.pvalue)
    )
    free, fixed = (
        stats.norm.logpdf(recent, mean, np.sqrt(np.mean((recent - mean) ** 2))).sum()
        for mean in (recent.mean(), math.log(S_R))
    )
    assert test["likelihood_ratio"] == pytest.approx(2 * (free - fixed))
    assert test["exact_p"] == pytest.approx(stats.ttest_1samp(recent, math.log(S_R)).pvalue)


def test_a_decline_in_adult_survival_is_found_again():
    result = fit(simulate([S_R] * 15, decline=0.019))
    assert result.named("trend")[0].upper < 0
    assert result.named("adult_decline")[0].value == pytest.approx(0.019)


@pytest.mark.slow
def test_intervals_cover():
    random, truth = np.random.default_rng(1985), 0.7
    results = [fit(simulate(S_R * truth * random.lognormal(0, 0.6, 15))) for _ in range(200)]
    for quantity, value in (("replacement_ratio", truth), ("trend", 0)):
        found = [result.named(quantity)[0] for result in results]
        assert 0.91 <= np.mean([e.lower < value < e.upper for e in found]) <= 0.99
        assert np.median([e.value for e in found]) == pytest.approx(value, abs=0.04)


def test_a_steady_index_just_replaces_itself():
    result = fit(simulate([S_R] * 10).assign(value=5.0))
    assert result.named("replacement_ratio")[0].value == pytest.approx(1)
    assert (result.tables["tests"][0]["below"], result.named("adult_decline")) == (0, [])


def test_gaps_zeros_and_short_areas_are_named_and_the_rest_finish():
    whole = simulate(S_R * np.linspace(1.5, 0.5, 15))
    gap = whole[whole["year"] != 1975].assign(area="Gap")
    zero = whole.assign(area="Zero", value=whole["value"].where(whole["year"] != 1980, 0))
    result = fit(pd.concat([whole, gap, zero, whole[:16].assign(area="Short")]))

    # The class of 1975 first spawns in 1979, so 1976 to 1978 still have all their parents.
    years = {test["area"]: test["years"] for test in result.tables["tests"]}
    assert years == {"All areas": 15, "Gap": 9, "Zero": 14}
    assert [warning[:25] for warning in result.warnings] == [
        "Gap: There is no index fo",
        "Short: Not estimable. A y",
        "Zero: The index is zero i",
    ]
