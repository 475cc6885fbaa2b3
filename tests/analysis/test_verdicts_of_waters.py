"""Which fish a verdict is about, with the real catch curve."""

import pytest

from analysis.methods.shared.computing import ONE_POPULATION
from analysis.recompute import choosing, queue, saved
from analysis.recompute.schedule import run_in_order
from analysis.status.board import ShownStanding
from fieldlog.core.programs import update_program
from tests.support.lakes import FAR, TOWN, add_lakes, aged_catch
from tests.support.records import MANAGER, add, analyze, change

F = "Fishing mortality F"


@pytest.fixture
def verdicts(program, api_as):
    """Town Lake's Z is 0.69 and Far Lake's 0.22."""
    aged_catch(program, TOWN, [round(2048 * 0.5**age) for age in range(12)])
    aged_catch(program, FAR, [round(500 * 0.8**age) for age in range(32)])

    def listed(*keys):
        queue.live().update(not_before=None)
        for pk in queue.due().filter(method_name="catch-curve").values_list("pk", flat=True):
            run_in_order(pk)
        found = api_as("crew").get("/api/v1/programs/river/verdicts/").json()["results"]
        return [tuple(verdict[key] for key in keys) for verdict in found]

    return listed


def test_pooling_is_a_check_that_holds_or_fails(program):
    add_lakes(program)

    def outcome(**settings):
        checks = analyze(program, "cpue", **settings).checks
        return [check.outcome for check in checks if check.name == ONE_POPULATION]

    assert (outcome(), outcome(waterbody=FAR)) == (["fails"], ["holds"])


@pytest.mark.slow
def test_lakes_that_no_population_joins_are_judged_apart(program, verdicts):
    update_program(program, MANAGER, threshold_z=0.5)
    for water in (FAR, TOWN):
        saved.create(program, MANAGER, "catch-curve", water, {"waterbody": water})

    assert verdicts("indicator", "waterbodies", "status", "others") == [
        ("Total mortality Z", [TOWN], "triggered", []),
        ("Total mortality Z", [FAR], "within target", []),
    ]


@pytest.mark.slow
def test_a_population_has_its_own_benchmark_or_else_the_programs(program, verdicts):
    update_program(program, MANAGER, threshold_z=0.5)
    town = add(program, "populations", name="Town", species="Striped Bass", waterbodies=TOWN)
    assert verdicts("population", "status") == [("Town", "triggered")]

    change(town, threshold_z=0.9)
    assert verdicts("population", "status") == [("Town", "within target")]


@pytest.mark.slow
def test_picking_a_population_shows_the_verdict_that_was_chosen(program, verdicts, page_as):
    points = {"target_f": 0.3, "threshold_f": 0.4}
    add(program, "populations", name="Town", species="Striped Bass", waterbodies=TOWN, **points)
    saved.update(saved.find(program, "catch-curve"), MANAGER, "Curve", {"m": 0.2})
    high = saved.create(program, MANAGER, "catch-curve", "High M", {"waterbody": TOWN, "m": 0.5})
    assert verdicts("population", "status", "disputed") == [("Town", "triggered", True)]

    choosing.choose(high, MANAGER, F)

    for query in ("", "?population=Town"):
        [row] = page_as("crew").get(f"/programs/river/{query}").context["board"]
        assert (row.population.name, row.worst.status) == ("Town", "within target")


@pytest.mark.parametrize(
    ("first_month", "unit", "name", "value"),
    [
        (1, "per year", f"{F}, 2012", "0.340 per year"),
        (5, "per year", f"{F}, May 2012 to April 2013", "0.340 per year"),
        (5, "over May–Jul", f"{F}, 2012", "0.340 over May–Jul"),
    ],
)
def test_a_verdict_names_its_months(first_month, unit, name, value):
    row = {"indicator": F, "year": 2012, "status": "watch", "value": 0.34, "unit": unit}

    shown = ShownStanding.of({**row, "reason": "", "probability": None}, "", first_month)

    assert (shown.name, shown.value) == (name, value)
