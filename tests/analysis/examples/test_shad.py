import pytest

from analysis.examples import loading, shad
from analysis.methods.shared.computing import compute
from analysis.recompute import saved


@pytest.mark.slow
def test_the_simulated_rise_in_fishing_triggers_one_indicator(db):
    program = loading.load(shad.EXAMPLE)
    creel, indicators, reduction = (
        compute(analysis.method, program, analysis.settings)
        for name in ("creel", "sustainability", "harvest-reduction")
        if (analysis := saved.find(program, name))
    )
    assert {row["indicator"]: row["status"] for row in indicators.tables["indicators"]} == {
        "Female relative F": "triggered",
        "Gill-net females": "within target",
        "Electrofishing females": "within target",
        "Juveniles": "watch",
    }
    # Fishing is 1.4 times the usual, and its reference years' 75th percentile is 1.075.
    (cut,) = reduction.named("required_cut")
    assert cut.lower < 100 * (1 - 1.075 / 1.4) < cut.upper
    assert [each.value >= 30 for each in reduction.named("season_cut")] == [True] * 3
    assert len(reduction.named("bag_limit_cut")) == shad.BAG_LIMIT + 1
    assert (creel.status, creel.warnings, reduction.warnings) == ("ok", [], [])
