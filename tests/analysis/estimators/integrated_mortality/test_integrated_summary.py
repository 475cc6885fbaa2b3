"""What is said of draws, with draws made up for the purpose."""

import numpy as np
import pytest

from analysis.estimators.integrated_mortality.assumptions import of_draws
from analysis.estimators.integrated_mortality.building import build
from analysis.estimators.integrated_mortality.checks import phantom_warning, predictive_checks
from analysis.estimators.integrated_mortality.diagnostics import prior_overlap, r_hat_and_ess
from analysis.estimators.integrated_mortality.fit import Convergence
from analysis.estimators.integrated_mortality.inputs import Evidence, Options
from analysis.estimators.integrated_mortality.parameters import Prior
from analysis.estimators.integrated_mortality.summary import Summary
from tests.support.integrated import fish_rows, values_for

RETURNS = [("2020-05-03", "harvested", "A"), ("2020-06-03", "released", "")]
KNOWN = {"reporting_rate": 0.5, "m": 0.24, "hooking_mortality": 0.1, "end": "2022-02"}


def ten_in(year):
    return [(f"{year}-07-03", "harvested", "A")] * 10


def checked(summary, p_values=()):
    return {check.name: check for check in of_draws(summary, p_values) if check}


def summary_of(value_of, returns=RETURNS, **more):
    options = Options(**{**KNOWN, **more})
    model = build(Evidence(fish_rows(99, returns)), options)
    draws = [[values_for(model, value_of) for _ in range(200)] for _ in range(4)]
    return Summary(model, np.array(draws), options)


@pytest.mark.slow
def test_r_hat_and_ess_of_chains_whose_nature_is_known():
    noise = np.random.default_rng(1).standard_normal((4, 4000, 4))
    for draw in range(1, 4000):
        noise[:, draw, 1] += 0.5 * noise[:, draw - 1, 1]
    noise[0, :, 2] += 1
    noise[0, :, 3] *= 3
    r_hat, ess = r_hat_and_ess(noise)
    assert ess[:2] == pytest.approx([16000, 16000 / 3], rel=0.12)
    assert (r_hat[:2] < 1.005).all()
    assert (r_hat[2:] > 1.05).all()


def test_overlap_is_the_area_that_prior_and_posterior_share():
    prior = Prior.log_uniform((-10, 1))
    assert prior_overlap(np.exp(np.linspace(-10, 1, 1000)), prior) == pytest.approx(1, abs=0.01)
    assert prior_overlap(np.exp(np.linspace(-10, -6.8, 1000)), prior) == pytest.approx(0.3)


@pytest.mark.slow
def test_years_add_up_their_months_and_only_whole_ones_are_averaged():
    random = np.random.default_rng(1)
    summary = summary_of(
        lambda _: 0.03 + random.normal(0, 0.001),
        [*RETURNS, *ten_in(2021)],
        target_f=0.396,
        z_above=[0.6],
    )
    found = {(e.quantity, e.group.get("year")): e for e in summary.estimates()}
    assert {key[1] for key in found} == {2020, 2021, None}  # January and February are too few
    assert (found["F", 2020].unit, found["F", 2021].unit) == ("over Apr–Dec", "per year")
    assert found["F", 2020].value == pytest.approx(9 * 0.033, abs=0.001)
    assert found["Z", None].value == pytest.approx(12 * 0.033 + 0.24, abs=0.001)
    assert (found["M", 2021].value, found["M", 2021].se) == (pytest.approx(0.24), None)
    (standing,) = summary.standings()
    assert (standing.year, standing.probability) == (2021, pytest.approx(0.5, abs=0.07))
    assert [row["probability"] for row in summary.tables()["z_above"]] == [0, 1, 1]
    assert (summary.barely_moved, summary.resting_on_priors()) == ([], [])
    assert Convergence.of(summary, divergences=8).problems == []
    assert Convergence.of(summary, divergences=9).problems == ["9 of 800 draws diverged"]


def test_a_year_made_of_prior_is_named():
    random = np.random.default_rng(1)

    def value_of(parameter):
        return np.exp(random.uniform(-10, 1) if parameter.when == "2021-11" else random.normal(-4))

    summary = summary_of(value_of, log_f_prior=(-10, 1))
    assert {summary.model.parameters[place].when for place in summary.barely_moved} == {"2021-11"}
    assert summary.resting_on_priors() == [2021]
    assert checked(summary)["F and M come from the records, not their priors"].caution


@pytest.mark.slow
@pytest.mark.parametrize(("scatter", "years"), [(2.0, [2021]), (0.01, [])])
def test_months_that_are_shared_out_blindly_matter_only_if_their_year_is_vague(scatter, years):
    random = np.random.default_rng(1)
    options = Options(**{**KNOWN, "end": "2021-12"})
    model = build(Evidence(fish_rows(99, RETURNS[:1])), options)
    draws = np.tile(values_for(model, lambda _: 0.03), (800, 1)) * random.normal(1, 1e-3, (800, 1))
    blind = [n for n, p in enumerate(model.parameters) if p.when.startswith("2021")]
    total = 0.6 * random.lognormal(0, scatter, (800, 1))
    draws[:, blind] = total * random.dirichlet([1 / 8] * 12, 800)
    summary = Summary(model, draws.reshape(4, 200, -1), options)
    assert (summary.barely_moved, summary.resting_on_priors()) == (blind, years)


@pytest.mark.slow
def test_a_thin_year_gives_no_verdict_and_an_open_one_is_provisional():
    random = np.random.default_rng(1)
    returns = [*ten_in(2020), *ten_in(2021), *ten_in(2022)[1:], *ten_in(2023)]
    points = {"threshold_f": 0.5, "threshold_z": 0.55, "end": "2023-12", "open_year": 2023}
    summary = summary_of(lambda _: 0.03 + random.normal(0, 0.001), returns, **points)
    # A whole year has F 0.36 and Z 0.60. The first has nine months.
    assert [(s.indicator[-1], s.year, s.status, s.provisional) for s in summary.standings()] == [
        ("F", 2020, "within target", True),
        ("F", 2021, "within target", False),
        ("F", 2023, "within target", True),
        ("Z", 2020, "within target", True),
        ("Z", 2021, "triggered", False),
        ("Z", 2023, "triggered", True),
    ]
    p_values = [("Tag returns", 0), ("Transmitters heard", 0), ("PIT tags found", 0.03)]
    found = checked(summary, [{"data": data, "p_value": p} for data, p in p_values])
    assert {c.name: c.caution for c in found.values() if c.outcome == "fails"} == {
        "The model fits the tag returns": "Poor fit: Tag returns",
        "The model fits the transmitters heard": "",
        "Each year has enough returns": "",
        "The latest year is complete": "",
    }
    assert "for 2022 rest on fewer than 10" in found["Each year has enough returns"].message


def test_a_predictive_check_tells_a_poor_fit_from_a_good_one():
    months = [f"2020-{month:02}-20" for month in range(4, 10)]
    expected = -10_000 * np.diff(np.exp(-0.05 * np.array([0, *(np.arange(6) + 15.5 / 30)])))
    returns = [(day, "harvested", "") for day in np.repeat(months, expected.round().astype(int))]
    model = build(Evidence(fish_rows(10_000, returns)), Options(reporting_rate=1, m=0))
    for f, fits in ((0.05, True), (0.06, False)):
        values = values_for(model, lambda _, f=f: f)[None]
        (check,), counts = predictive_checks(model, values, (0.025, 0.975), 1)
        assert (check["p_value"] > 0.5) if fits else (check["p_value"] == 0)
        assert all(row["lower"] <= row["observed"] <= row["upper"] for row in counts) == fits


def test_recoveries_that_only_the_prior_expects_are_pointed_out():
    fish = fish_rows(1000, RETURNS[:1] * 10, high_reward=True)
    model = build(Evidence(fish), Options(m=0, end="2021-04"))
    at = {f: values_for(model, lambda _, f=f: f)[None] for f in (0.00025, 0.00001)}
    # 11.5 months without a return, at 0.25 a month.
    assert (
        "12 sector-periods that had no recovery with 3 " in phantom_warning(model, at[0.00025])[0]
    )
    assert phantom_warning(model, at[0.00001]) == []
