"""Sectors, catch and release, non-mixing, model sets, residuals, sensitivity and landings."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import linregress

from analysis.estimators.shared.results import Estimate, NotEstimableError
from analysis.estimators.shared.tag_probabilities import return_cells
from analysis.estimators.shared.tagged_fish import from_matrix
from analysis.estimators.tag_mortality.candidates import akaike_weights, average
from analysis.estimators.tag_mortality.model import CandidateSet, chance_above, tag_mortality
from analysis.estimators.tag_retention.evidence import Hooking, Known, Retention
from benchmarks.tag_mortality_calibration import calibrate
from validation.tagging import FLOUNDER

# With these, the rate of capture over one year is −ln(1 − the share returned).
PLAIN = {"step": "year", "first_period": "full", "reporting_rate": 1.0, "m": 0.0}
AS_PUBLISHED = {"start": "2005-08", "same_year_only": True, "first_period": "full", "m": 0.404}


def one_year(never, *returns, year=2000, **columns):
    """Each of `returns` is a count, a fate and a sector."""
    rows = [(f"{year}-12-01", *one) for one in returns] + [(None, never, "", "")]
    fish = pd.DataFrame(rows, columns=["returned", "count", "fate", "sector"])
    return fish.assign(released=f"{year}-01-01", **columns)


def fit(*fish, **changes):
    return tag_mortality(pd.concat(fish), **{**PLAIN, **changes})


def rates_of(parts):
    return {part.part: part.rate for part in parts}


def as_expected(f, m, cohorts, released=1_000_000, first_month="2000-01", **tags):
    """Monthly cohorts whose returns are what the model expects."""
    months = np.datetime64(first_month) + np.arange(len(f))
    cells = (released * return_cells(np.array(f)[:, None], m / 12, cohorts, **tags)[..., 0]).round()
    rows = [(months[i], None, released - cells[n].sum()) for n, i in enumerate(cohorts)]
    rows += [(months[cohorts[n]], months[j], cells[n, j]) for n, j in np.argwhere(cells)]
    days = [(f"{out}-01", back and f"{back}-01", count) for out, back, count in rows]
    return pd.DataFrame(days, columns=["released", "returned", "count"])


def monthly(fish, **changes):
    return fit(fish, **{"step": "month", "m": 0.3, **changes})


@pytest.fixture(scope="module")
def flounder(shared):
    return from_matrix(pd.read_csv(shared / "reference/flounder-recoveries.csv"))


def test_each_sector_and_release_alive_have_their_own_reporting_rate():
    def tags(never, net, hook, let_go, **columns):
        harvests = (net, "harvested", "Net"), (hook, "harvested", "Hook")
        return one_year(never, *harvests, (let_go, "released", "Hook"), **columns)

    both = tags(500, 200, 100, 200, high_reward=True), tags(770, 50, 80, 100)
    found = fit(*both, reporting_rate=None)
    rates = {name: rate.value for name, rate in found.reporting_rates.items()}
    assert rates == pytest.approx({"Net": 0.25, "Hook": 0.8, "released alive": 0.5}, rel=1e-5)
    assert found.reporting_rates["Net"].se == pytest.approx(
        0.25 * (0.95 / 50 + 0.8 / 200) ** 0.5, 1e-4
    )
    assert rates_of(found.sectors) == pytest.approx(
        {"Net": 0.4 * math.log(2), "Hook": 0.2 * math.log(2)}, 1e-5
    )
    overall = (0.46, 0.46 * (0.77 / 230 + 0.5 / 500) ** 0.5)
    assert (found.reporting_rate.value, found.reporting_rate.se) == pytest.approx(overall, 1e-4)

    pooled = fit(*both, reporting_rate=None, by_sector=False)
    assert (pooled.reporting_rate.value, pooled.sectors) == (pytest.approx(0.46), [])
    given = fit(
        both[1], sector_reporting_rates={"Net": 0.25, "Hook": 0.8}, released_reporting_rate=0.5
    )
    assert given.get("F", 2000).value == pytest.approx(0.6 * math.log(2))


def test_a_sector_with_few_high_reward_returns_shares_the_largest_ones_rate():
    returns = (30, "harvested", "Net"), (15, "harvested", "Hook"), (2, "harvested", "Trap")
    found = fit(
        one_year(53, *returns, high_reward=True), one_year(153, *returns), reporting_rate=None
    )
    assert list(found.reporting_rates) == ["Hook", "Net, Trap"]


def test_errors_that_reporting_rates_share_add_up_in_f():
    fish = one_year(70, (15, "harvested", "Net"), (15, "harvested", "Hook"))
    shared = Known(0.6, 0.06, (("scans", 0.06),))
    together, apart = (
        fit(fish, sector_reporting_rates={"Net": rate, "Hook": rate}).get("F", 2000).se
        for rate in (shared, Known(0.6, 0.06))
    )
    assert (together**2, apart**2) == pytest.approx((0.7 / 30 + 0.01, 0.7 / 30 + 0.005), 1e-4)


def test_deaths_after_release_count_in_f_and_z_with_their_error_but_not_in_u():
    fish, half = one_year(50, (25, "harvested", ""), (25, "released", "")), math.log(2) / 2
    exact, unsure = (fit(fish, hooking_mortality=Hooking(0.2, se)) for se in (0, 0.1))
    assert rates_of(exact.fates) == pytest.approx({"harvest": half, "released alive": half})
    assert [exact.get(name, 2000).value for name in "FZ"] == pytest.approx([1.2 * half] * 2)
    assert exact.get("u", 2000).value == pytest.approx(-math.expm1(-1.2 * half) / 1.2)
    assert unsure.get("F", 2000).se == pytest.approx(
        math.hypot(exact.get("F", 2000).se, 0.1 * half)
    )
    assert exact.excluded == []


def test_a_return_of_unknown_sector_or_fate_is_shared_among_the_cells_it_could_be_in():
    known = (20, "harvested", "Net"), (5, "harvested", "Hook"), (5, "released", "Hook")
    vague = (4, "unknown", "Net"), (6, "unknown", "Hook"), (10, "unknown", "")
    found = fit(one_year(50, *known, *vague))
    each = math.log(2) / 40  # the 40 with a sector stand for all 50
    assert rates_of(found.sectors) == pytest.approx({"Net": 24 * each, "Hook": 8 * each}, 1e-5)
    assert rates_of(found.fates)["released alive"] == pytest.approx(8 * each, 1e-5)


def test_a_year_with_no_known_fate_is_split_like_the_others_and_is_less_certain():
    first = one_year(60, (30, "harvested", ""), (10, "released", ""))
    found = fit(first, one_year(50, (50, "unknown", ""), year=2001), same_year_only=True)
    variance = 0.75**2 * 0.01 + math.log(2) ** 2 * 0.75 * 0.25 * (1 / 50 + 1 / 40)
    f = found.get("F", 2001)
    assert (f.value, f.se) == pytest.approx((0.75 * math.log(2), variance**0.5), 1e-4)
    shares = {30: 0.3, 10: 0.1, 60: 0.6, 100: 0.5}
    assert found.log_likelihood == pytest.approx(sum(n * math.log(p) for n, p in shares.items()))


def test_too_many_sectors_are_fitted_as_one():
    found = fit(one_year(87, *((1, "harvested", f"S{number}") for number in range(13))))
    assert (found.get("u", 2000).value, found.sectors) == (pytest.approx(0.13), [])
    assert "name 13 sectors" in " ".join(found.warnings)


def test_slow_mixing_is_read_from_the_residuals_and_wins_the_comparison():
    fish = as_expected([0.1] * 12, 0.3, np.arange(12), 5000, availability=0.4)
    mixed = monthly(fish, candidates=CandidateSet())
    assert mixed.get("F", 2000).value < 1.1
    assert "slow to mix" in " ".join(mixed.warnings)
    assert "intervals are too narrow" in " ".join(mixed.warnings)
    assert mixed.comparison.candidates[0].model == "M fixed at 0.3; non-mixing"

    own = monthly(fish, non_mixing=True)
    assert (own.availability.value, own.get("F", 2000).value) == pytest.approx((0.4, 1.2), abs=3e-3)
    assert own.warnings == []
    averaged = monthly(fish, average=True).get("F", 2000)
    assert averaged.value == pytest.approx(1.2, abs=3e-3)


def test_emigration_is_read_from_the_upper_right():
    found = monthly(as_expected([0.1] * 12, 0.3 + 1.0, np.arange(12), 2000))
    corner = found.patterns[-1]
    assert corner.found
    assert corner.observed < corner.expected
    assert "leaving the area" in corner.reading


def test_c_hat_is_pearsons_and_widens_the_interval():
    fish = as_expected([0.1] * 4, 0.3, np.arange(4), 1000, availability=0.5)
    found, wide = monthly(fish), monthly(fish, overdispersion=True)
    cells = pd.DataFrame(found.cells)
    never = 1000 - cells.groupby("released_in")[["observed", "expected"]].sum()
    every = pd.concat([cells, never])
    chi_square = ((every["observed"] - every["expected"]) ** 2 / every["expected"]).sum()
    assert found.dispersion.c_hat == pytest.approx(chi_square / (10 - 4), 1e-3)
    assert wide.get("F", 2000).se == pytest.approx(
        found.get("F", 2000).se * (chi_square / 6) ** 0.5, 1e-3
    )


def test_weights_and_the_averaged_error_by_hand():
    weights = akaike_weights([10, 10 + 2 * math.log(3)])
    assert weights == pytest.approx([0.75, 0.25])
    expected = (2, 0.75 * math.hypot(0.75, 1) + 0.25 * 5)
    assert average(np.array([1, 5]), np.array([0.75, 4]), weights) == pytest.approx(expected)


def test_the_flounder_candidates_are_the_fits_made_one_by_one(flounder):
    five = CandidateSet([0.2, 0.58], non_mixing=False)
    found = tag_mortality(flounder, candidates=five, **AS_PUBLISHED, **FLOUNDER)
    comparison, rows = found.comparison, {row.model: row for row in found.comparison.candidates}
    # An F for each of August to December 2005 and May to November 2006.
    assert sorted(row.parameters for row in rows.values()) == [12, 12, 12, 13, 14]
    f = {name: years[1].value for name, years in comparison.f_by_model.items()}
    assert [f["M fixed at 0.2"], f["M fixed at 0.58"]] == pytest.approx([1.5335, 1.6293], abs=5e-5)
    alone = tag_mortality(flounder, **{**AS_PUBLISHED, "m": 0.58}, **FLOUNDER).log_likelihood
    assert pytest.approx(24 - 2 * alone) == rows["M fixed at 0.58"].AIC
    assert pytest.approx(26 - 2 * alone / comparison.c_hat) == rows["M fixed at 0.58"].QAIC
    averaged = next(e for e in comparison.averaged if e.group["year"] == 2006)
    assert averaged.value == pytest.approx(sum(row.weight * f[name] for name, row in rows.items()))
    # The thesis's own reading of its residuals.
    assert "slow to mix" in found.patterns[0].reading


def test_sensitivity_by_hand():
    given = {"reporting_rate": 0.95, "retention": 0.8, "tagging_survival": 0.5}
    found = fit(one_year(81, (19, "harvested", "")), with_sensitivity=True, **given)
    f = {(row.input, row.change): row.F for row in found.sensitivity}
    assert f["Tag retention (Φ)", "10% lower"] == pytest.approx(-math.log(1 - 0.5 / 0.9))
    assert f["Reporting rate (λ)", "10% higher"] == pytest.approx(-math.log(1 - 0.5 * 0.95))
    assert f["All three", "10% lower"] == pytest.approx(-math.log(1 - 0.5 / 0.9**3))


def test_only_a_small_study_gets_further_fits_unasked():
    extras = {"candidates": CandidateSet(), "with_sensitivity": True, "only_if_quick": True}
    found = monthly(as_expected([0.05] * 132, 0.3, np.arange(0, 132, 6), 2000), **extras)
    assert (found.comparison, found.sensitivity) == (None, [])
    assert [cell.caught_in for cell in found.cells[:2]] == ["2000", "2001"]
    assert sum(cell.observed for cell in found.cells) == found.returned


def test_months_without_tags_are_predicted_from_landings_with_prediction_error():
    f, landed = [0.05, 0.12, 0.2, 0.13, 0.3, 0.18, 0.1, 0.06], [10, 20, 45, 30, 55, 40, 15, 12]
    fish = as_expected(f, 0.3, np.arange(8), 10**9, first_month="2000-05")
    landings = {f"2000-{month:02}": x for month, x in enumerate([0, 8, 25, 70, *landed], 1)}
    found, line = monthly(fish, landings=landings), linregress(landed, f)
    predicted = line.intercept + line.slope * np.array([8, 25, 70])
    scatter = line.stderr**2 * np.var(landed) * 8
    variance = scatter * (3 + 9 / 8) + (line.stderr * (103 - 3 * np.mean(landed))) ** 2
    year = found.get("F", 2000)
    assert [month.F for month in found.filled] == pytest.approx([0, *predicted], 1e-5)
    assert (year.value, year.se) == pytest.approx((sum(f) + predicted.sum(), variance**0.5), 1e-3)
    assert (year.unit, found.get("Z", 2000).value) == ("per year", pytest.approx(year.value + 0.3))
    assert "More was landed in 2000-04" in " ".join(found.warnings)

    del landings["2000-02"]
    assert monthly(fish, landings=landings).get("F", 2000).unit == "over Jan, Mar–Dec"
    for unfit, why in (({}, "not 0"), ({k: 99 - x for k, x in landings.items()}, "does not rise")):
        unfilled = monthly(fish, landings=unfit)
        assert unfilled.get("F", 2000).unit == "over May–Dec"
        assert why in unfilled.warnings[0]


def test_the_chance_of_exceeding_a_level_agrees_with_the_interval():
    f = fit(one_year(70, (30, "harvested", ""))).get("F", 2000)
    chances = [chance_above(f, level) for level in (0, f.lower, f.value, f.upper)]
    assert chances == pytest.approx([1, 0.975, 0.5, 0.025])
    assert chance_above(Estimate("F", 0.3), 0.2) is None


@pytest.mark.slow
def test_a_short_calibration():
    found = calibrate(16)
    assert found["bias"].abs().max() < 0.06
    assert found["coverage"].min() >= 0.75
    assert found["coverage"].mean() >= 0.88


GROUPS = st.fixed_dictionaries(
    {
        "out": st.integers(0, 500),
        "days": st.none() | st.integers(0, 300),
        "vague": st.sampled_from([0, 0, 90]),
        "fate": st.sampled_from(["harvested", "released", "unknown"]),
        "sector": st.sampled_from(["", "Net", "Hook"]),
        "high_reward": st.booleans(),
        "double_tagged": st.booleans(),
        "count": st.sampled_from([1, 2, 30, 400]),
    }
)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(GROUPS, min_size=3, max_size=9), st.sampled_from(["month", "year"]), st.booleans())
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")  # of earlier tests, when collected
def test_any_small_study_gives_finite_numbers_or_a_reason(groups, step, estimate_reporting):
    fish = pd.DataFrame(groups).astype({"days": float})
    fish["released"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(fish["out"], "D")
    fish["returned"] = fish["released"] + pd.to_timedelta(fish["days"], "D")
    fish["returned_latest"] = fish["returned"] + pd.to_timedelta(fish["vague"], "D")
    fish = pd.concat([fish, fish.assign(returned=pd.NaT, returned_latest=pd.NaT)])
    try:
        found = tag_mortality(
            fish,
            step=step,
            reporting_rate=None if estimate_reporting else Known(0.8, 0.05),
            retention=Retention(Known(0.95, 0.02), 0.01, 0.002),
            hooking_mortality=0.1,
            candidates=CandidateSet(),
        )
    except NotEstimableError:
        return
    rows = [*found.estimates, *found.periods, *found.sectors, *found.comparison.candidates]
    json.dumps([vars(row) for row in rows], allow_nan=False)
    for estimate in (*found.estimates, *found.comparison.averaged):
        assert estimate.se is None or 0 <= estimate.lower <= estimate.value <= estimate.upper
