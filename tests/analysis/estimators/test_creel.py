import numpy as np
import pandas as pd
import pytest

from analysis.estimators.creel.estimate import creel_totals, expand, grouped, total

CHANCES = np.outer([0.5, 0.3, 0.2], [0.4, 0.6]).ravel()  # three sites and two shifts
USE = np.outer([0.4, 0.4, 0.2], [0.5, 0.5]).ravel()  # which anglers do not quite follow
# Each month's day types: days, days sampled, and parties a day. Every weekend day is worked.
TYPES = {"weekday": (22, 8, 8), "weekend": (9, 9, 20)}
MONTHS = 3


def simulate(surveys, seed):
    """Many surveys, each as a year, and the harvest that each one's anglers really took."""
    rng = np.random.default_rng(seed)
    visits, parties, strata, truth = [], [], [], np.zeros(surveys)
    for year, month in np.ndindex(surveys, MONTHS):
        for day_type, (days, sampled, mean) in TYPES.items():
            keys = {"year": year, "month": f"{year}-{month}", "zone": "", "day_type": day_type}
            strata.append({**keys, "days": days, "sector": ""})
            out = rng.poisson(np.outer(rng.gamma(3, mean * (month + 1) / 6, days), USE))
            kept = rng.negative_binomial(np.maximum(out, 1), 0.4) * (out > 0)
            truth[year] += kept.sum()
            for day, cell in enumerate(rng.choice(6, sampled, p=CHANCES)):
                place = {"date": len(visits), "site": str(cell)}
                visits.append({**place, **keys, "probability": CHANCES[cell], "missed": 0})
                if out[day, cell]:
                    parties.append({**place, "kept": kept[day, cell]})
    asked = pd.DataFrame(parties).assign(anglers=1, hours=1, directed=True, released=0)
    return pd.DataFrame(visits), asked, pd.DataFrame(strata), truth


@pytest.mark.slow
def test_harvest_is_unbiased_and_its_intervals_cover():
    *frames, truth = simulate(600, seed=1)
    years = grouped(expand(*frames), "year").values()
    totals = [total(strata, "harvest", 0.95, {}) for strata in years]
    assert np.mean([each.value for each in totals]) == pytest.approx(truth.mean(), rel=0.02)
    covered = np.mean([t.lower <= real <= t.upper for t, real in zip(totals, truth, strict=True)])
    assert 0.93 <= covered <= 0.995


@pytest.mark.parametrize(("days", "se"), [(2, 0), (8, 8 * (0.75 * 2 / 2) ** 0.5)])
def test_days_that_were_seen_whole_take_the_finite_population_correction(days, se):
    keys = {"year": 2024, "month": "2024-05", "zone": "", "day_type": "weekend"}
    visits = pd.DataFrame({"date": [1, 2], "site": "A", "probability": 1.0, "missed": 0, **keys})
    parties = visits[["date", "site"]].assign(
        anglers=1, hours=1, directed=True, kept=[3, 5], released=0
    )
    strata = pd.DataFrame([{**keys, "days": days, "sector": ""}])
    (harvest,) = creel_totals(visits, parties, strata).named("harvest")
    assert (harvest.value, harvest.se) == pytest.approx((4 * days, se))
