"""The simulator against the probabilities that the likelihood and the Bayesian model use."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.stats import chi2

from analysis.estimators.integrated_mortality import multistate
from analysis.estimators.shared.fish_probabilities import age_shares, pit_cells, release_mortality
from analysis.estimators.shared.tag_probabilities import return_cells, tag_kept
from analysis.estimators.simulation import Cohort, Design, Truth, frames, roanoke, simulate

N = 100_000
EXPOSURE = (30 - 10 + 0.5) / 30  # released at noon on 10 April
TRUTH = Truth(
    harvest=[[0.1, 0.1], [0.2, 0.05], [0.05, 0.15], [0.1, 0.02], [0.3, 0.1]],
    natural=[0.1, 0.05, 0.3, 0.1, 0.02],
    released_alive=[0.1, 0.3, 0.2, 0.05, 0.1],
    reporting=(0.3, 0.6, 0.45),
    retention=0.9,
    loss=0.15,
    tagging_survival=0.85,
    hooking_mortality=[0.1, 0.2, 0.5, 0.3, 0.1],
    pit_retention=0.8,
    availability=(0.2, 1.0, 0.6),
    detection=[0.9, 0.8, 0.5, 0.7, 0.6],
    death_detection=0.4,
)


def design_of(cohort, **more):
    return Design("2020-03", 5, [cohort], sectors=("net", "rod"), **more)


def assert_fits(counts, chances, total):
    """Pearson's χ² over these cells and the rest, which fails by chance once in 10,000."""
    observed = np.append(counts, total - np.sum(counts))
    expected = total * np.append(chances, 1 - np.sum(chances))
    possible = expected > 1e-6
    assert not observed[~possible].any()
    statistic = ((observed - expected)[possible] ** 2 / expected[possible]).sum()
    assert chi2.sf(statistic, possible.sum() - 1) > 1e-4


def counts_by_month(dates, causes, names):
    months = dates.dt.month - 3
    return [[((months == t) & (causes == name)).sum() for name in names] for t in range(5)]


@pytest.mark.parametrize(("tags", "high_reward"), [(1, False), (1, True), (2, False)])
def test_returns_come_as_often_as_the_shared_probabilities_say(tags, high_reward):
    design = design_of(Cohort(1, N, tags, high_reward, day=10))
    fish = frames.fish(simulate(design, TRUTH, seed=1))
    cells = return_cells(
        TRUTH.capture_rates(design),
        np.array(TRUTH.natural),
        np.array([1]),
        exposure=EXPOSURE,
        availability=np.array(TRUTH.availability),
        reporting=1.0 if high_reward else np.array(TRUTH.reporting),
        survival=0.85,
        retention=0.9,
        loss=0.15,
        double_tagged=tags == 2,
    )
    assert_fits(counts_by_month(fish["returned"], fish["sector"], ["net", "rod", ""]), cells, N)
    assert not (fish["returned"] < fish["released"]).any()


def test_scans_find_pit_tags_as_often_as_the_shared_probabilities_say():
    design = design_of(Cohort(1, N, pit=True, day=10), scanned_share=(0.5, 0.2))
    study = simulate(design, TRUTH, seed=2)
    fish, effort = frames.fish(study), frames.effort(study).groupby("sector")
    cells = pit_cells(
        TRUTH.capture_rates(design),
        np.array(TRUTH.natural),
        np.array([1]),
        np.array([0.5, 0.2]),
        hooking_mortality=np.array(TRUTH.hooking_mortality),
        exposure=EXPOSURE,
        availability=np.array(TRUTH.availability),
        survival=0.85,
        pit_retention=0.8,
    )
    assert_fits(counts_by_month(fish["scanned"], fish["scan_sector"], ["net", "rod"]), cells, N)
    shares = effort["scanned"].sum() / effort["harvested"].sum()
    assert shares.tolist() == pytest.approx([0.5, 0.2], abs=0.003)


@pytest.mark.slow
def test_whole_telemetry_histories_come_as_often_as_the_multistate_model_says():
    # With no risk in the month of surgery, every fish is in the histories.
    quiet = np.array([0, 1, 1, 1, 1])
    truth = replace(
        TRUTH,
        natural=TRUTH.natural * quiet,
        availability=0.0,
        tagging_survival=1.0,
    )
    n = 20_000
    design = design_of(Cohort(0, n, high_reward=True, battery_days=125), whole_first_month=True)
    histories = frames.histories(simulate(design, truth, seed=3))
    assert histories["month"].max() == pd.Timestamp("2020-06-01")  # the battery ends on 3 July
    codes = {
        "unseen": 0,
        "heard": 1,
        "released": 2,
        "dead": 3,
        "harvestednet": 4,
        "harvestedrod": 5,
    }
    seen = histories.assign(code=(histories["seen"] + histories["sector"]).map(codes))
    seen = seen.pivot(index="fish", columns="month", values="code").fillna(0).astype(int)
    counts = seen.value_counts()

    rates = truth.capture_rates(design)
    moves = multistate.transitions(
        rates[:, :2], rates[:, 2], truth.natural, 0.15, np.array(truth.hooking_mortality)
    )
    shows = multistate.observations(np.array(truth.detection), 0.4, 2)
    possible, chances = list(itertools.product(range(6), repeat=3)), []
    for history in possible:
        states = multistate.start(tag_kept(0.9, 0.15, 1.0), 2)
        for month, code in enumerate(history, 1):
            states = states @ moves[month] * shows[month, :, code]
        chances.append(states.sum())
    assert sum(chances) == pytest.approx(1)
    assert_fits([counts.get(history, 0) for history in possible], chances, n)


def test_transitions_are_those_of_the_process_in_continuous_time():
    f, release, m, loss, delta = 0.3, 0.4, 0.2, 0.1, 0.25
    untagged = f + delta * release
    # tagged, shed, let go and alive, let go and dead, natural death, unseen death, harvested
    generator = np.zeros((7, 7))
    generator[0, 1:] = loss, release * (1 - delta), release * delta, m, 0, f
    generator[1, 4:6] = m, untagged
    generator[2, 3] = m + untagged
    exact = expm(generator - np.diag(generator.sum(axis=1)))[0]

    moves = multistate.transitions(np.array([[f], [0.0]]), np.array([release, 0]), m, loss, delta)
    by_state = [exact[0], exact[1], exact[2] + exact[3], exact[4], exact[5], exact[6]]
    assert moves[0, multistate.TAGGED] == pytest.approx(by_state)
    lives_on = exact[2] / (exact[2] + exact[3]) * np.exp(-m)
    assert moves[1, multistate.JUST_RELEASED, multistate.UNTAGGED] == pytest.approx(lives_on)
    assert moves.sum(axis=2) == pytest.approx(1)


def test_tags_on_recaptures_are_kept_as_the_retention_curve_says():
    design = design_of(Cohort(0, N, pit=True), survey_share=0.5)
    checks = frames.checks(simulate(design, TRUTH, seed=4))
    external, pit = (checks[checks["mark"] == mark] for mark in ("external", "pit"))
    expected = tag_kept(0.9, 0.15, external["months"]).mean()
    assert external["kept"].mean() == pytest.approx(expected, abs=0.01)
    assert pit["kept"].mean() == pytest.approx(0.8, abs=0.01)


def test_release_mortality_and_age_shares_by_hand():
    assert release_mortality(20.0) == pytest.approx(1 / (1 + np.exp(8.67 - 6.2)))
    assert age_shares(np.log(2), np.array([3, 4, 5])) == pytest.approx([4 / 7, 2 / 7, 1 / 7])


def test_the_roanoke_study_has_the_published_size_and_rates():
    design, truth = roanoke.DESIGN, roanoke.TRUTH
    years = [truth.annual(design, month) for month in ("2011-05", "2012-05")]
    assert [(y.F, y.M) for y in years] == [pytest.approx((0.53, 0.83)), pytest.approx((0.34, 0.94))]
    study = simulate(design, truth, seed=5)
    fish = frames.fish(study, transmitters=False)
    assert (study.with_transmitter.sum(), fish["pit"].sum(), fish["external"].sum()) == (
        103,
        3617,
        3789,
    )
    ages = frames.ages(study).groupby("age")["count"].sum()
    assert np.log(ages[3] / ages[4]) == pytest.approx(1.32, abs=0.1)


def test_a_seed_gives_one_study():
    first, again, other = (
        frames.fish(simulate(roanoke.DESIGN, roanoke.TRUTH, seed)) for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Truth(harvest=-0.1, natural=0.1), "`harvest` must lie between"),
        (lambda: Truth(0.1, 0.1, reporting=float("nan")), "`reporting` must lie between"),
        (lambda: Design("2020-01", 3, [Cohort(3, 10)]), "in a month of the study"),
        (lambda: Design("2020-01", 3, [Cohort(0, 10**7)]), "from 1 to 1,000,000 fish"),
    ],
)
def test_an_impossible_study_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
