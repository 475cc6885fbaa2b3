"""Records that are missing must not pass for evidence. Nothing here samples."""

import pandas as pd

from analysis.estimators.integrated_mortality.building import build
from analysis.estimators.integrated_mortality.inputs import Evidence, Options
from tests.support.integrated import fish_rows

RETURNS = [("2020-05-03", "harvested", "A")] * 12 + [("2020-08-03", "harvested", "B")]
EFFORT = pd.DataFrame(
    {"sector": ["A"], "month": pd.to_datetime(["2020-05-01"]), "scanned": 50, "harvested": 100}
)


def estimated(evidence, **options):
    model = build(evidence, Options(**options))
    return {parameter.quantity for parameter in model.parameters if parameter.prior.is_free}


def test_second_tags_that_were_never_written_down_are_not_losses():
    fish = fish_rows(30, RETURNS).assign(pit=True, double_tagged=True, tags_returned=1)
    checks = pd.DataFrame({"mark": "pit", "months": [1.0, 2.0, 3.0], "kept": False})
    shares = {"retention", "pit_retention"}
    assert not shares & estimated(Evidence(fish, effort=EFFORT, checks=checks))

    fish.loc[fish["returned"].first_valid_index(), "tags_returned"] = 2
    checks.loc[0, "kept"] = True
    assert shares <= estimated(Evidence(fish, effort=EFFORT, checks=checks))


def test_a_pool_with_a_sector_that_has_no_landings_has_no_scanned_share():
    evidence = Evidence(fish_rows(30, RETURNS).assign(pit=True), effort=EFFORT)
    assert "scanned_share" in estimated(evidence)
    assert "scanned_share" not in estimated(evidence, by_sector=False)


def test_a_blank_pit_is_unchecked_unless_it_is_said_to_be_lost():
    rows = [("pit", 1.0, True)] * 6 + [("blank_pit", 1.0, False)] * 4
    checks = pd.DataFrame(rows, columns=["mark", "months", "kept"])
    evidence = Evidence(fish_rows(30, RETURNS).assign(pit=True), effort=EFFORT, checks=checks)
    for blank_pit, counts in (("unchecked", (6, 0)), ("lost", (6, 4))):
        model = build(evidence, Options(blank_pit=blank_pit))
        (pit,) = (p for p in model.parameters if p.quantity == "pit_retention")
        assert (pit.successes, pit.failures) == counts
