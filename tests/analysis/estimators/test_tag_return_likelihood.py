"""The quick likelihood against the plain cell probabilities, the simulator and differences."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.tag_probabilities import return_cells
from analysis.estimators.simulation import Cohort, Design, Truth, frames, simulate
from analysis.estimators.tag_mortality.fitting import Fit, Model
from analysis.estimators.tag_mortality.histories import choose_periods, pool
from analysis.estimators.tag_mortality.likelihood import AVAILABILITY, SURVIVAL, Likelihood
from analysis.estimators.tag_mortality.reporting import choose_reporting
from analysis.estimators.tag_mortality.study import Study
from analysis.estimators.tag_retention.evidence import Known, Retention

RATES = np.array([[0.1, 0.2, 0.05], [0.3, 0.1, 0.1], [0.05, 0.1, 0.2], [0.2, 0.15, 0.1]] * 2)[:5]
M, M_LEVEL, REPORTING = np.array([0.4, 0.7]), np.array([0, 0, 1, 1, 1]), np.array([0.6, 0.3, 0.8])
CAUSES = [("harvested", "Hook"), ("harvested", "Net"), ("released", "")]


def simulated(per_cohort, loss):
    kinds = [{"tags": tags, "high_reward": high} for tags in (1, 2) for high in (False, True)]
    cohorts = [Cohort(month, per_cohort, **kind) for month in range(4) for kind in kinds]
    tags = {"retention": 0.8, "loss": loss / 12, "tagging_survival": 0.9, "availability": 0.7}
    truth = Truth(RATES[:, :2], M[M_LEVEL] / 12, RATES[:, 2], REPORTING, **tags)
    return frames.fish(simulate(Design("2000-10", 5, cohorts, ("Hook", "Net")), truth, 3))


def blurred(fish):
    """Some returns lose their sector, some their fate too, and some their month."""
    fish, number = fish.copy(), fish.index.to_numpy()
    fish.loc[number % 5 == 0, "sector"] = ""
    fish.loc[number % 10 == 0, "fate"] = "unknown"
    later = fish["returned"] + pd.to_timedelta(number % 3 * 35, unit="D")
    return fish.assign(returned_latest=later.clip(upper=pd.Timestamp("2001-02-28")))


def study_of(fish, loss, same_year_only=False):
    fish = tagged_fish.complete(fish)
    periods, _ = choose_periods(fish, "month", "2000-10", "2001-02", same_year_only, None)
    return Study(pool(fish, periods, "actual", same_year_only, None)[0], periods, loss > 0)


def truth(loss):
    return np.concatenate([RATES.ravel(), M, REPORTING, [0.7, 0.9, 0.8, loss]])


def month_of(dates):
    return tagged_fish.month_numbers(dates) - (2000 - 1970) * 12 - 9


@pytest.mark.parametrize("loss", [0.0, 0.5])
def test_it_equals_the_sum_of_plain_cells_fish_by_fish(loss):
    fish = blurred(simulated(25, loss))
    days = fish["released"].dt
    cells = return_cells(
        RATES,
        M[M_LEVEL] / 12,
        month_of(fish["released"]),
        exposure=((days.days_in_month - days.day + 0.5) / days.days_in_month).to_numpy(),
        availability=0.7,
        reporting=np.where(fish[["high_reward"]], 1.0, REPORTING),
        survival=0.9,
        retention=0.8,
        loss=loss / 12,
        double_tagged=fish["double_tagged"].to_numpy(),
    )
    months = zip(month_of(fish["returned"]), month_of(fish["returned_latest"]), strict=True)
    expected = 0.0
    for one, own, (first, last) in zip(fish.itertuples(), cells, months, strict=True):
        could_be = [one.fate in (f, "unknown") and one.sector in (s, "") for f, s in CAUSES]
        never = pd.isna(one.returned)
        expected += np.log(1 - own.sum() if never else own[first : last + 1, could_be].sum())
    model = Likelihood(study_of(fish, loss), M_LEVEL, np.arange(3))
    assert model.log_likelihood(truth(loss)) == pytest.approx(expected, abs=1e-8)


def test_it_expects_the_returns_that_the_simulator_gives():
    model = Likelihood(study_of(simulated(4000, 0.5), 0.5), M_LEVEL, np.arange(3))
    at = truth(0.5)
    for observed, expected in (
        (model.observed(at), model.expected(at)),
        (model.returns(at), model.tags_at_large(at) * RATES),
    ):
        cells = expected > 0
        assert observed[cells].sum() == pytest.approx(observed.sum())
        misfit = ((observed - expected)[cells] ** 2 / expected[cells]).sum()
        assert misfit < chi2.isf(0.001, cells.sum())


@pytest.mark.parametrize("same_year_only", [False, True])
@pytest.mark.parametrize(("loss", "groups"), [(0.0, [0, 0, 0]), (0.5, [0, 1, 2])])
def test_derivatives_match_central_differences(loss, groups, same_year_only):
    study = study_of(blurred(simulated(40, loss)), loss, same_year_only)
    model = Likelihood(study, M_LEVEL, np.array(groups))
    at = np.delete(truth(loss), range(model.reporting.stop, len(truth(loss)) + AVAILABILITY))
    moved = [(model(at + h), model(at - h)) for h in np.eye(model.size)[:SURVIVAL] * 1e-6]
    slopes, bends = (np.array([(up[i] - down[i]) / 2e-6 for up, down in moved]) for i in (0, 1))
    assert model(at)[1][:SURVIVAL] == pytest.approx(slopes, rel=1e-5, abs=1e-5)

    free = np.arange(RATES.size) != 4
    local, totals, ties = model.information(at, free)
    expected = -bends[model.rates, model.rates][np.ix_(free, free)]
    assert local + totals @ ties @ totals.T == pytest.approx(expected, rel=1e-5, abs=1e-4)


def test_variances_are_those_of_the_whole_inverted_hessian():
    study = study_of(blurred(simulated(400, 0.5)), 0.5)
    reporting = choose_reporting(study, None, {}, None, apart=True)
    fit = Fit(study, Model(reporting, Retention(Known(0.8), 0.5 / 12), Known(0.9), None, (), True))
    model, at, free = fit.likelihood, fit.parameters, fit.estimated
    steps = np.eye(model.size)[free]
    hessian = [(model(at - 1e-6 * h)[1] - model(at + 1e-6 * h)[1])[free] / 2e-6 for h in steps]
    assert free.sum() == 15 + 1 + 3 + 1
    assert np.abs(model(at)[1][free & ~fit.at_bound]).max() < 0.1
    assert fit.covariance.variances(steps) == pytest.approx(np.diag(np.linalg.inv(hessian)), 1e-4)


def test_with_tags_that_wear_it_equals_the_integral_fish_by_fish():
    fish = simulated(12, 0.5)
    periods, _ = choose_periods(
        tagged_fish.complete(fish), "month", "2000-10", "2001-02", False, None
    )
    histories = pool(tagged_fish.complete(fish), periods, "full", False, None)[0]
    model = Likelihood(Study(histories, periods, True, wear=True), M_LEVEL, np.arange(3))
    at = np.concatenate([RATES.ravel(), M, REPORTING, [0.6, 1.0, 0.9, 0.8, 4.0]])

    steps, expected = 2000, 0.0
    for one, first, back in zip(
        fish.itertuples(), month_of(fish["released"]), month_of(fish["returned"]), strict=True
    ):
        rates = RATES[first:].repeat(steps, axis=0) / steps
        total = rates.sum(axis=1) + M[M_LEVEL][first:].repeat(steps) / 12 / steps
        x = np.exp(-4.0 * (np.arange(len(total)) + 0.5) / steps / 12)
        kept = 0.8 * (0.4 * x + 0.6 * (1 - (1 - x) ** 4))
        there = (
            0.9 * np.exp(total / 2 - total.cumsum()) * (1 - (1 - kept) ** (1 + one.double_tagged))
        )
        cells = (
            (rates * there[:, None] * (1 if one.high_reward else REPORTING))
            .reshape(-1, steps, 3)
            .sum(axis=1)
        )
        never = pd.isna(one.returned)
        cause = [one.fate == fate and sector in ("", one.sector) for fate, sector in CAUSES]
        expected += np.log(1 - cells.sum() if never else cells[back - first, cause].sum())
    assert model.log_likelihood(at) == pytest.approx(expected, abs=1e-4)

    moved = [
        (model(at + h), model(at - h)) for h in np.eye(model.size)[: model.reporting.stop] * 1e-6
    ]
    slopes, bends = (np.array([(up[i] - down[i]) / 2e-6 for up, down in moved]) for i in (0, 1))
    assert model(at)[1][: len(slopes)] == pytest.approx(slopes, rel=1e-5, abs=1e-5)
    local, totals, ties = model.information(at, np.ones(RATES.size, dtype=bool))
    assert local + totals @ ties @ totals.T == pytest.approx(
        -bends[model.rates, model.rates], rel=1e-5, abs=1e-4
    )
