"""The Bayesian model's likelihood, in NumPy, against everything else that states it."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

from analysis.estimators.integrated_mortality import (
    catch_curve,
    multistate,
    recoveries,
    retention,
    shares,
    telemetry,
)
from analysis.estimators.integrated_mortality.building import build
from analysis.estimators.integrated_mortality.following import PIT
from analysis.estimators.integrated_mortality.inputs import Evidence, Options
from analysis.estimators.integrated_mortality.model import log_likelihood
from analysis.estimators.integrated_mortality.parameters import (
    Parameters,
    Prior,
    constrain,
    unconstrain,
)
from analysis.estimators.integrated_mortality.rates import rates_of
from analysis.estimators.integrated_mortality.simulated import ROANOKE, evidence_of
from analysis.estimators.shared.fish_probabilities import pit_cells
from analysis.estimators.shared.tag_probabilities import return_cells
from analysis.estimators.simulation import Cohort, Design, Truth, frames, roanoke, simulate
from analysis.estimators.tag_mortality.model import tag_mortality
from tests.support.integrated import fish_rows, histories, values_for

CHECKS = pd.DataFrame({"mark": "external", "months": np.arange(1.0, 13), "kept": True})


def random_values(model, seed=0):
    random = np.random.default_rng(seed)
    return values_for(model, lambda parameter: random.uniform(0.05, 0.6))


def every_path(history, start, moves, shown, could_be):
    """Sum over each sequence of states, one by one."""
    total = 0.0
    for path in itertools.product(range(len(start)), repeat=len(history) + 1):
        chance = start[path[0]]
        for period, (seen, before, after) in enumerate(
            zip(history, path, path[1:], strict=False), 1
        ):
            chance *= moves[period, before, after] * shown[period, after, could_be[seen]].sum()
        total += chance
    return total


@pytest.mark.slow
def test_the_forward_algorithm_equals_a_sum_over_every_path():
    could_be = {"0": [0], "1": [1], "R": [2], "D": [3], "A": [4], "B": [5], "H": [4, 5]}
    could_be |= {"a": [2, 4], "?": [2, 4, 5]}
    words = ["000", "100", "010", "101", "111", "101", "0A", "10B", "H", "R01", "1R0", "0RD"]
    words += ["01D", "D", "a00", "?1", "00R", "1", "00"]
    carried = [(word, True) for word in words] + [("010", False), ("0D", False)]
    evidence = Evidence(histories=histories(carried), checks=CHECKS)
    model = build(evidence, Options(hooking_mortality=0.3, m_by="period"))
    values = random_values(model)
    rates = rates_of(values, model.data.layout)
    harvest, released_alive = rates.capture[:, :2], rates.capture[:, 2]
    moves = multistate.transitions(harvest, released_alive, rates.natural, rates.loss, 0.3)
    shown = multistate.observations(rates.detection, rates.singles.death_detection, 2)
    kept = rates.singles.retention * rates.singles.monthly_retention**0.5
    by_brute_force = sum(
        np.log(every_path(word, multistate.start(kept * has_tag, 2), moves, shown, could_be))
        for word, has_tag in carried
    )
    assert model.data.transmitters.count.max() >= 2
    found = log_likelihood(values, model.data._replace(tag_checks=None))
    assert found == pytest.approx(by_brute_force, abs=1e-7)


def test_the_chance_of_being_heard_follows_from_the_history_so_far():
    model = build(Evidence(histories=histories([("01", False)])), Options())
    values = values_for(model, lambda p: {"F": 0, "M": 0.1, "detection": 0.6}.get(p.quantity, 0))
    chances = telemetry.chance_heard(model.histories, rates_of(values, model.data.layout))
    s = np.exp(-0.1)
    assert chances[0] == pytest.approx([0, 0.6 * s, 0.4 * s / (1 - 0.6 * s) * s * 0.6])


def test_cells_are_those_of_the_shared_probabilities():
    cohorts = [Cohort(0, 300, pit=True, day=8), Cohort(2, 300, tags=2, day=8)]
    cohorts.append(Cohort(2, 300, high_reward=True, day=8))
    design = Design("2020-04", 6, cohorts, ("A", "B"), scanned_share=0.5, survey_share=0.1)
    study = simulate(design, Truth(harvest=0.1, natural=0.05, released_alive=0.1), 1)
    options = Options(
        availability={"A": 0.3}, reporting_groups=[["A"]], hooking_mortality=0.2, release_sector="A"
    )
    model = build(evidence_of(study), replace(options, tagging_survival=0.9))
    values = random_values(model)
    named = {parameter.name: values[place] for place, parameter in enumerate(model.parameters)}
    rates, tags = rates_of(values, model.data.layout), model.data.tags
    chances, observed = recoveries.cells(tags, rates)

    exposure = 22.5 / 30
    shared = {"exposure": exposure, "availability": np.array([0.4, 1, 0.4]), "survival": 0.9}
    own, rest = named["reporting_rate[A]"], named["reporting_rate[All other captures]"]
    expected = return_cells(
        rates.capture,
        rates.natural,
        np.array([0, 2, 2]),
        reporting=np.array([[own, rest, rest]] * 2 + [[1, 1, 1]]),
        retention=named["retention"],
        loss=rates.loss,
        double_tagged=np.array([False, True, False]),
        **shared,
    )
    expected[[0, 1], [0, 2], 2] *= own / rest  # released just after tagging, and so in A
    assert chances[:3] == pytest.approx(expected)
    shares = np.zeros((8, 2))
    shares[:6] = [[named[f"scanned_share[{s}; {m}]"] for s in "AB"] for m in model.timeline.labels]
    found = pit_cells(
        rates.capture,
        rates.natural,
        np.array([0]),
        shares,
        hooking_mortality=0.2,
        pit_retention=named["pit_retention"],
        **shared,
    )
    assert chances[tags.kind == PIT, :, :2] == pytest.approx(found)
    by_hand = observed[observed > 0] @ np.log(chances[observed > 0])
    by_hand += tags.unrecovered @ np.log(1 - chances.sum(axis=(1, 2)))
    assert recoveries.log_likelihood(tags, rates) == pytest.approx(by_hand)


def test_the_likelihood_equals_that_of_tag_mortality():
    cohorts = [Cohort(m, 400, tags=1 + m % 2, high_reward=m == 2, day=10) for m in range(4)]
    study = simulate(Design("2020-01", 6, cohorts), Truth(0.1, 0.02, reporting=0.6), 3)
    fish = frames.fish(study)
    known = {"reporting_rate": 0.6, "retention": 0.9, "tagging_survival": 0.95, "m": 0.24}
    fitted = tag_mortality(fish, **known)
    f = {period.period: period.F for period in fitted.periods}
    model = build(Evidence(fish=fish), Options(**known))
    values = values_for(model, lambda parameter: f[parameter.when])
    assert log_likelihood(values, model.data) == pytest.approx(fitted.log_likelihood, abs=1e-5)


@pytest.mark.slow
def test_the_simulator_gives_the_counts_that_the_model_expects():
    """At the true rates, with 20 times the fish of the Roanoke design."""
    cohorts = [replace(cohort, count=20 * cohort.count) for cohort in roanoke.DESIGN.cohorts]
    design, truth = replace(roanoke.DESIGN, cohorts=cohorts), replace(roanoke.TRUTH, stock=4e6)
    model = build(evidence_of(simulate(design, truth, 5)), ROANOKE)
    month = {label: number for number, label in enumerate(model.timeline.labels)}
    cause = {name: number for number, name in enumerate(design.sectors)}
    single = {"monthly_retention": np.exp(-0.06), "pit_retention": 0.94, "death_detection": 0.1}
    single |= {"release_intercept": -8.67, "release_slope": 0.31, "catch_sd": 0.1}

    def true(parameter):
        when, of = month.get(parameter.when[:7], 0), cause.get(parameter.of, -1)
        return {
            **dict.fromkeys(("F", "F′"), truth.capture_rates(design)[when, of]),
            "M": truth.natural[when],
            "detection": truth.detection[when],
            "reporting_rate": truth.reporting[of],
            "scanned_share": design.scanned_share[of],
            **single,
        }[parameter.quantity]

    rates, tags = rates_of(values_for(model, true), model.data.layout), model.data.tags
    chances, observed = recoveries.cells(tags, rates)
    heard = telemetry.chance_heard(model.histories, rates)
    checks = model.data.tag_checks
    pairs = [(observed, tags.released[:, None, None] * chances)]
    pairs = [
        (seen[kind].sum(0), due[kind].sum(0))
        for seen, due in pairs
        for kind in (tags.kind == PIT, tags.kind != PIT)
    ]
    pairs.append((model.histories.exactly(multistate.HEARD).sum(0), heard.sum(0)))
    pairs.append(
        (checks.lost, (checks.kept + checks.lost) * (1 - retention.chance_kept(checks, rates)))
    )
    for seen, due in pairs:
        enough = due >= 5
        assert enough.sum() >= 3
        assert stats.chi2.sf(((seen - due)[enough] ** 2 / due[enough]).sum(), enough.sum()) > 0.001
        assert seen.sum() == pytest.approx(due.sum(), abs=3.5 * np.sqrt(due.sum()))


def test_a_vague_return_is_the_sum_of_the_cells_it_could_be_in():
    exact = [("2020-05-03", "harvested", "A"), ("2020-06-03", "harvested", "B")]
    fish = fish_rows(10, [*exact, ("2020-06-09", "released", ""), ("2020-05-01", "unknown", "B")])
    fish.loc[3, "returned_latest"] = pd.Timestamp("2020-06-30")
    model = build(Evidence(fish=fish), Options(reporting_rate=0.5))
    rates = rates_of(random_values(model), model.data.layout)
    (p, *_), _ = recoveries.cells(model.data.tags, rates)
    by_hand = np.log(p[1, 0] * p[2, 1] * p[2, 2] * p[1:3, 1:].sum() * (1 - p.sum()) ** 6)
    assert recoveries.log_likelihood(model.data.tags, rates) == pytest.approx(by_hand)


def test_double_tags_of_one_age_give_the_plain_retention():
    fish = fish_rows(200, [("2020-06-03", "harvested", "")] * 155)
    fish = fish.assign(double_tagged=True, tags_returned=[2] * 151 + [1] * 4 + [0] * 45)
    model = build(Evidence(fish=fish), Options())
    assert "monthly_retention" not in {parameter.quantity for parameter in model.parameters}
    only_checks, grid = model.data._replace(tags=None), np.arange(0.97, 1, 0.0001)
    curve = [log_likelihood(values_for(model, lambda _, x=x: x), only_checks) for x in grid]
    assert grid[np.argmax(curve)] == pytest.approx(0.9869, abs=0.0001)


def test_double_tags_and_second_marks_share_one_curve_by_time_at_large():
    fish = fish_rows(20, [("2021-04-15", "harvested", "")] * 10, double_tagged=True)
    fish["tags_returned"] = [2] * 6 + [1] * 4 + [0] * 10
    rows = [("double", 6.0, True)] * 3 + [("double", 6.0, False), ("external", 1.0, True)]
    checks = pd.DataFrame(rows, columns=["mark", "months", "kept"])
    model = build(Evidence(fish=fish, checks=checks), Options(reporting_rate=1, m=0))
    values = values_for(model, lambda p: {"retention": 0.9}.get(p.quantity, 0.97))
    one, six, twelve = 0.9 * 0.97 ** np.array([1, 6, 365 / 30.4375])
    by_hand = np.log(one) + sum(
        both * np.log(r / (2 - r)) + single * np.log(2 * (1 - r) / (2 - r))
        for r, both, single in ((six, 3, 1), (twelve, 6, 4))
    )
    assert log_likelihood(values, model.data._replace(tags=None)) == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("name", "quantity", "months"),
    [
        ("m", "M", 12),
        *((name, name, 1) for name in ("reporting_rate", "retention", "tagging_survival")),
    ],
)
def test_a_typed_value_with_a_standard_error_is_a_normal_measurement(name, quantity, months):
    fish = fish_rows(9, [("2020-06-03", "harvested", sector) for sector in "AB"])
    options = Options(**{name: 0.6, f"{name}_se": 0.1}, reporting_groups=[["A"]])
    model = build(Evidence(fish=fish), options)
    (_,) = (p for p in model.parameters if p.quantity == quantity and p.prior.is_free)
    for value, expected in ((0.6, 0), (0.8, -2)):
        values = values_for(model, lambda p, x=value: x / months if p.quantity == quantity else 0.1)
        assert log_likelihood(values, model.data._replace(tags=None)) == pytest.approx(expected)


def test_a_fish_both_returned_and_found_does_not_count_as_two():
    fish = fish_rows(9, [("2020-05-03", "harvested", "A")] * 3, pit=True, scan_sector="A")
    fish["scanned"] = pd.Series(pd.Timestamp("2020-05-31"), index=[2, 3])
    effort = pd.DataFrame(
        [("A", pd.Timestamp("2020-05-01"), 5, 10)], columns=Evidence().effort.columns
    )
    model, as_published = (
        build(Evidence(fish, effort=effort), Options(independent_finds=x)) for x in (False, True)
    )
    # Three fish count 1 and one counts 2, so the sum is 5 and the sum of squares 7.
    assert model.data.weight_of_tags == pytest.approx(5 / 7)
    assert (as_published.data.weight_of_tags, model.seen.sum()) == (1, 4)


def test_the_default_prior_is_a_whole_with_dirichlet_shares():
    fish = fish_rows(9, [("2021-02-03", "harvested", sector) for sector in "AB"], "2020-10-15")
    model = build(Evidence(fish=fish), Options(m=0.2, reporting_rate=1))
    parts = [
        [n for n, p in enumerate(model.parameters) if p.of == sector and p.when.startswith(year)]
        for sector in "AB"
        for year in ("2020", "2021")
    ]

    def by_hand(values):
        """Of the rates: each sum of n of them divides the density by itself n − 1 times."""
        sums = np.array([values[part].sum() for part in parts])
        whole = sums.sum()
        density = stats.dirichlet.logpdf(sums / whole, [0.5] * 4) - (3 + 0.5) * np.log(whole)
        for part, total in zip(parts, sums, strict=True):
            density += stats.dirichlet.logpdf(values[part] / total, [1 / 8] * len(part))
            density -= (len(part) - 1) * np.log(total)
        return density

    def ours(values):
        log_uniform = -np.log(values[model.parameters.free]).sum()
        return log_uniform + shares.log_density(values, model.data.shared_out)

    one, other = random_values(model, 1), random_values(model, 2)
    assert ours(one) - ours(other) == pytest.approx(by_hand(one) - by_hand(other))


def test_the_catch_curve_is_a_regression_with_its_intercept_integrated_out():
    counts = np.array([900, 410, 130, 66, 20])
    ages = pd.DataFrame({"year": 2020, "age": range(2, 10), "count": [50, *counts, 4, 9]})
    fish = fish_rows(10, [("2020-12-03", "harvested", "")], released="2020-01-15")
    model = build(Evidence(fish=fish, ages=ages), Options(catch_ages=range(3, 10)))
    assert model.notes.left_out["aged fish outside the catch curve"] == 63

    def ours(z, sd):
        values = values_for(model, lambda p: {"M": z / 12, "catch_sd": sd}.get(p.quantity, 0))
        return catch_curve.log_likelihood(model.data.catches, rates_of(values, model.data.layout))

    def integrated(z, sd):
        def density(intercept):
            line = intercept - z * np.arange(3, 8)
            return stats.norm.pdf(np.log(counts), line, np.sqrt(sd**2 + 1 / counts)).prod()

        return np.log(quad(density, 5, 15, points=[9, 10])[0])

    assert ours(0.9, 0.2) - ours(1.1, 0.6) == pytest.approx(
        integrated(0.9, 0.2) - integrated(1.1, 0.6)
    )


@pytest.mark.parametrize("knee", [1e-3, 0.1, np.e])
def test_the_sampling_scale_keeps_the_prior_whatever_the_knee(knee):
    parameters = Parameters()
    for prior in (Prior.log_uniform((-10, 1)), Prior.uniform((0.2, 0.4)), Prior(0, 3.0, 2.0)):
        parameters.place(str(prior), prior)
    grid = np.arange(-20, 250, 0.005)[:, None]
    for place, parameter in enumerate(parameters):
        priors = parameters.priors()._replace(knee=np.full(32, knee))
        priors = priors._make(column[place : place + 1] for column in priors)
        values, log_density = constrain(grid, priors)
        below = np.cumsum(np.exp(log_density))
        expected = parameter.prior.share_below(values[:, 0])
        assert np.abs(below / below[-1] - expected).max() < 0.003
        middle = (expected > 0.01) & (expected < 0.99)
        assert np.allclose(unconstrain(values[middle], priors), grid[middle])
