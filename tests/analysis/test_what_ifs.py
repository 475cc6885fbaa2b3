"""A per-recruit analysis of rules or a rate that are not the current ones is never a status."""

import pytest

from analysis.examples.neuse import GROWTH, LIFE_HISTORY
from analysis.recompute import saved
from analysis.status.what_ifs import OTHER_RATE, OTHER_RULE, why_what_if
from fieldlog.core.programs import update_program
from tests.support.records import MANAGER, change, work_off

pytestmark = pytest.mark.slow

CURRENT = {**GROWTH, **LIFE_HISTORY, "min_length_mm": 457, "cf": 0.5, "threshold_spr": 0.4}
SLOT = {"slot_min_mm": 559, "slot_max_mm": 686}
API = "/api/v1/programs/river"


@pytest.fixture
def fishery(program):
    update_program(program, MANAGER, target_spr=0.45)
    saved.update(saved.find(program, "per-recruit"), MANAGER, "Per recruit", CURRENT)
    return program


def copied(program, **changes):
    saved.create(program, MANAGER, "per-recruit", "Copy", CURRENT | changes)
    work_off()
    return saved.find(program, "copy")


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        (SLOT, OTHER_RULE),
        ({"min_length_mm": 559}, OTHER_RULE),
        ({"cf": 0.2}, OTHER_RATE),
        ({"min_length_mm": 457.2, "cm": 0.2}, ""),
    ],
)
def test_it_is_told_from_the_programs_own_analysis(fishery, changes, why):
    assert why_what_if(copied(fishery, **changes)) == why
    assert not why_what_if(saved.find(fishery, "per-recruit"))


def test_a_saved_slot_is_on_no_board_and_in_no_status_table(fishery, page_as, api_as):
    copied(fishery, **SLOT)

    [verdict] = api_as("crew").get(f"{API}/verdicts/").json()["results"]
    shape = api_as("crew").get(f"{API}/analyses/copy/").json()
    report = page_as("crew").get("/programs/river/reports/2024/report.html").text

    assert (verdict["analysis"], verdict["others"]) == ("per-recruit", [])
    assert (shape["what_if"], "status" in shape["tables"]) == (True, False)
    assert (report.count("Triggered"), report.count("A what-if, and no status")) == (1, 1)


def test_a_new_legal_size_does_not_quietly_lift_a_trigger(fishery, api_as):
    work_off()
    change(fishery.species, legal_min_mm=559)
    work_off()

    [verdict] = api_as("crew").get(f"{API}/verdicts/").json()["results"]

    assert (verdict["status"], verdict["last_known"]) == ("triggered", True)
    assert OTHER_RULE in verdict["reason"]
