"""Whatever result the records and settings give, each of its figures can be drawn."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from analysis import presenting
from analysis.estimators.shared.results import Result
from analysis.examples import flounder
from analysis.methods.shared.registry import methods
from tests.support.records import add_all, analyze, load_example
from tests.support.tag_studies import simulate

TAG_SETTINGS = {
    "step": ["month", "year"],
    "m": [None, 0.2, 0.6],
    "reporting_rate": [None, 0.1, 0.8],
    "same_year_only": [False, True],
    "non_mixing": [False, True],
    "compare": ["always"],
    "average": [False, True],
    "candidate_m": [[], [0.1, 1.0]],
}


def drawn(program, name, **settings):
    """How many figures it has."""
    method = methods()[name]
    result = Result.from_json(analyze(program, name, **settings).as_json())
    draws = [method.draw, *(plot.draw for plot in presenting.plots_of(method, result))]
    for draw in draws if result.estimates else ():
        draw(Figure(layout="constrained"), result)
    return len(draws) * bool(result.estimates)


def add_tag_study(program, rng):
    months = int(rng.choice([4, 14, 20]))
    fish = simulate(
        rng,
        f_by_month=rng.choice([0, 0.02, 0.3], months) + 0.01,
        m=rng.choice([0.1, 2]),
        per_month=int(rng.choice([8, 50])),
        release_months=[0, months // 2],
        reporting=0.7,
        high_share=0.4,
        double_share=0.3,
        release_share=rng.choice([0, 0.4]),
    )
    releases, returns = [], []
    for n, one in enumerate(fish.itertuples()):
        tags = {"tag": f"A{n}", "tag2": f"B{n}" * one.double_tagged}
        reward = 100 if one.high_reward else 5
        releases.append({**tags, "date": str(one.released.date()), "reward_usd": reward})
        if one.returned == one.returned:
            caught = {"date": str(one.returned.date()), "sector": str(rng.choice(["Net", "Rod"]))}
            returns.append({**tags, **caught, "fate": one.fate})
    add_all(program, "releases", releases)
    add_all(program, "returns", returns)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_figures_of_a_random_study(program, seed):
    rng = np.random.default_rng(seed)
    add_tag_study(program, rng)
    catches = [
        {"year": year, "age": age, "count": int(rng.poisson(size * 0.5**age)) + (age < 3)}
        for year, size in enumerate(rng.choice([3, 400], rng.integers(1, 4)), start=2000)
        for age in range(8)
    ]
    add_all(program, "catch-at-age", catches)

    count = sum(drawn(program, name) for name, one in methods().items() if one.is_reported)
    for _ in range(3):
        settings = {name: some[rng.integers(len(some))] for name, some in TAG_SETTINGS.items()}
        count += drawn(program, "tag-mortality", **settings)

    assert count >= 3


@pytest.mark.slow
def test_models_compared_when_some_have_no_f_for_the_last_year(db):
    program, published = load_example(flounder.EXAMPLE), flounder.EXAMPLE.analyses[0].settings
    changes = {"step": "year", "m": None, "reporting_rate": 0.8, "same_year_only": False}

    assert drawn(program, "tag-mortality", **{**published, **changes}) >= 3
