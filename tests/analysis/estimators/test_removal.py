"""Removal from plain rows. Values for known catches are FSA 0.10's, or hand arithmetic."""

import math

import numpy as np
import pytest

from analysis.estimators import NotEstimableError, estimate_cpue, estimate_removal, estimate_survey
from analysis.estimators.removal import estimate as removal
from analysis.estimators.removal.checks import CAUGHT_WELL, CONSTANT, FALLING, NUMBERED
from analysis.estimators.removal.depletion import deplete


def reach(*counts, site="A", date="2024-07-01", passes=None, fish=None, **more):
    """Its samples and its catch. A count of 0 has no row."""
    labels = [f"{site} {date} {n}" for n in range(len(counts))]
    samples = [
        {"sample": label, "site": site, "date": date, "pass": number, **more}
        for label, number in zip(labels, passes or range(1, 21), strict=False)
    ]
    pairs = zip(labels, counts, strict=True)
    return samples, [{"sample": s, "count": count, **(fish or {})} for s, count in pairs if count]


def estimate(*reaches, **settings):
    samples, catch = ([row for one in reaches for row in one[part]] for part in (0, 1))
    return estimate_removal(samples, catch, **settings)


def values(result, quantity="abundance", by="site"):
    return {one.group.get(by): one.value for one in result.named(quantity)}


def failed(result):
    return {check.name: check.message for check in result.checks if check.outcome == "fails"}


def test_an_empty_pass_is_a_zero_and_one_not_run_is_not():
    result = estimate(reach(20, 8), reach(20, 8, 0, site="B"))
    assert values(result) == {"A": 31, "B": 28}
    assert values(result, "capture_probability") == pytest.approx({"A": 2 / 3, "B": 28 / 36})
    assert not failed(result)


def test_the_limits_are_where_the_likelihood_has_fallen_by_half_of_chi_squared():
    def likelihood(n):  # Of 77, 50 and 37, at the best of many probabilities.
        p = np.linspace(0.01, 0.99, 20_000)
        escapes = (n - 77) + (n - 127) + (n - 164)
        ways = math.lgamma(n + 1) - math.lgamma(n - 163)
        return ways + (164 * np.log(p) + escapes * np.log1p(-p)).max()

    (found,) = estimate(reach(77, 50, 37)).named("abundance")
    cut = max(map(likelihood, range(225, 250))) - 3.841459 / 2
    assert likelihood(found.lower - 0.5) < cut < likelihood(found.lower + 0.5)
    assert likelihood(found.upper + 0.5) < cut < likelihood(found.upper - 0.5)


@pytest.mark.parametrize(("fish", "p", "k"), [(60, 0.5, 3), (100, 0.6, 2), (300, 0.25, 4)])
@pytest.mark.parametrize("estimator", ["carle-strub", "zippin"])
def test_intervals_cover_and_never_go_under_the_catch(fish, p, k, estimator):
    caught_in = np.random.default_rng(fish).geometric(p, (1000, fish))
    catches = np.stack([(caught_in == n + 1).sum(axis=1) for n in range(k)], axis=1)
    found = deplete(catches, estimator, 0.95)
    assert 0.92 <= np.mean((found.lower <= fish) & ~(found.upper < fish)) <= 0.98
    assert 0.92 <= np.mean((found.probability_lower <= p) & (p <= found.probability_upper)) <= 0.98
    assert not (found.lower < catches.sum(axis=1)).any()


@pytest.mark.parametrize("estimator", ["carle-strub", "zippin"])
def test_catches_that_rise_give_no_estimate_and_spoil_no_other_reach(estimator):
    with pytest.raises(NotEstimableError, match=r"A on 2024-07-01 \(5, 7, 9\)"):
        estimate(reach(5, 7, 9), estimator=estimator)
    sound = [reach(12, 0, 0, site=site) for site in "BC"]
    result = estimate(reach(5, 7, 9), *sound, estimator=estimator)
    assert values(result) == {"B": 12, "C": 12}
    assert (list(failed(result)), result.caution) == ([FALLING], "")
    row = result.tables["by_species"][0]
    assert (row["caught"], row["abundance"], row["doubt"]) == (21, None, "Catches do not fall")


@pytest.mark.parametrize(
    ("catches", "check", "caution"),
    [
        ((400, 340, 290), CAUGHT_WELL, "Low capture probability"),
        ((100, 10, 40), CONSTANT, "Capture probability varies"),
        ((3, 2), "The catches set an upper limit", "No upper limit"),
    ],
)
def test_a_doubtful_reach_has_its_caution(catches, check, caution):
    result = estimate(reach(*catches))
    assert (list(failed(result)), result.caution) == ([check], caution)


def test_many_sound_reaches_raise_no_alarm_about_constant_probability():
    catches = np.random.default_rng(3).multinomial(200, [0.5, 0.25, 0.125, 0.125], 200)[:, :3]
    assert not failed(estimate(*(reach(*row, site=n) for n, row in enumerate(catches))))


def test_a_gap_or_a_repeat_among_passes_is_named():
    result = estimate(
        reach(20, 8, 3, passes=(1, 2, 4)),
        reach(20, 3, passes=(1, 3), site="B"),
        reach(20, 8, 7, passes=(1, 2, 2), site="C"),
        reach(9, site="D"),
    )
    assert values(result) == {"A": 31}
    said = failed(result)[NUMBERED]
    for fault in ("pass 3 is missing", "B on 2024-07-01 pass 2 is missing", "2 is entered twice"):
        assert fault in said
    assert [one.count for one in result.excluded] == [1, 4]


def test_density_and_biomass_take_the_size_from_any_pass_and_weigh_by_length():
    samples, _ = reach(0, 0, 0)
    samples[1] |= {"reach_length_m": 100, "reach_width_m": 2}
    first = {"sample": samples[0]["sample"]}
    catch = [{**first, "length_mm": 200, "weight_g": 80}] * 10
    catch.append({**first, "length_mm": 100, "count": 20})  # An eighth as heavy.
    result = estimate((samples, catch))
    assert values(result, "density") == {"A": 30 / 0.02}
    assert values(result, "biomass")["A"] == pytest.approx((0.8 + 0.2) / 0.02)

    result = estimate((samples, [*catch[:3], {**first, "count": 20}]))
    assert not result.named("biomass")
    assert "no biomass" in result.warnings[0]


def test_each_species_has_the_passes_that_aimed_at_it():
    samples, trout = reach(31, 14, 6, 3, fish={"species": "Trout"})
    dace = reach(20, 8, fish={"species": "Dace"})[1]
    for sample in samples[2:]:
        sample["target_species"] = "Trout"
    result = estimate((samples, trout + dace), species="Trout")
    assert [(r["species"], r["catches"], r["abundance"]) for r in result.tables["by_species"]] == [
        ("Trout", "31, 14, 6, 3", 55),
        ("Dace", "20, 8", 31),
    ]


def test_none_caught_is_a_zero_only_in_a_water_that_has_the_species():
    trout, dace = {"species": "Trout"}, {"species": "Dace"}
    result = estimate(
        reach(20, 8, waterbody="Cold", fish=trout),
        reach(9, 1, waterbody="Cold", site="B", fish=dace),
        reach(9, 1, waterbody="Warm", site="C", fish=dace),
        species="Trout",
    )
    assert values(result) == {"A": 31, "B": 0}


def test_size_classes_are_estimated_apart():
    samples, young = reach(77, 50, 37, fish={"length_mm": 60})
    old = reach(12, 0, 0, fish={"length_mm": 100})[1]
    found = values(estimate((samples, young + old), size_breaks_mm=100), by="size_class")
    assert (found["under 100 mm"], found["100 mm and over"]) == (233, 12)

    unmeasured = reach(20, 8)[1]
    result = estimate((samples, young + unmeasured), size_breaks_mm=100)
    assert list(values(result, by="size_class")) == [None]
    assert "were not measured" in result.warnings[-1]


def test_the_trend_is_of_fish_per_metre():
    years = {2020: (80, 100), 2021: (80, 200), 2022: (20, 100)}
    result = estimate(
        *(reach(n, 0, 0, date=f"{y}-07-01", reach_length_m=m) for y, (n, m) in years.items())
    )
    (trend,) = result.tables["trend"]
    assert (trend["years"], trend["change_pct"]) == (3, pytest.approx(-50))


def test_past_its_limit_a_result_has_the_latest_and_says_so(monkeypatch):
    monkeypatch.setattr(removal, "MOST_DEPLETIONS", 2)
    result = estimate(*(reach(20, 8, date=f"{year}-07-01") for year in (2020, 2021, 2022)))
    assert list(values(result, by="year")) == [2021, 2022]
    assert "Of 3 depletions" in result.warnings[0]


@pytest.mark.parametrize("rates", [estimate_cpue, estimate_survey])
def test_catch_rates_are_of_first_passes(rates):
    passes = ("Pass 1", "Pass 2", "Pass 3")
    result = rates(*reach(30, 9, 3, passes=passes, effort_s=1800, fish={"species": "Trout"}))
    assert [(one.value, one.n) for one in result.named("mean_cpue")] == [(60, 1)]
    assert [one.count for one in result.excluded] == [2]
    assert "Samples are replicates, not passes" not in failed(result)
