"""The simulated records, through the database, against the truth that they were drawn from."""

import numpy as np
import pandas as pd
import pytest

from analysis.datasets.left_out import LeftOut
from analysis.datasets.telemetry.movement import monthly_histories
from analysis.estimators.simulation import frames
from analysis.estimators.simulation.roanoke import DESIGN, SECTORS, TRUTH
from analysis.examples import roanoke_tracks
from analysis.examples.loading import prepare_demo
from analysis.examples.roanoke import EXAMPLE, TAG_RETURNS, study
from analysis.methods.shared.registry import methods
from fieldlog.core.errors import RefusedError
from fieldlog.core.write.flags import open_flags
from tests.support.records import add, analyze, load_example


def covers(result, quantity, truth, **group):
    (estimate,) = (e for e in result.named(quantity) if e.group == group)
    return estimate.lower <= truth <= estimate.upper


@pytest.mark.slow
def test_its_analyses_find_the_simulated_truth(db):
    """One test, because the example takes seconds to load. Intervals are 99%, as there are many."""
    program, simulated = load_example(EXAMPLE), study()
    assert not open_flags(program).exists()

    reporting = analyze(program, "reporting-rate", confidence=0.99)
    for sector, truth in zip(SECTORS[:3], TRUTH.reporting, strict=False):
        assert covers(reporting, "reporting_rate", truth, method="pit_scan", sector=sector)

    retention = analyze(program, "tag-retention", confidence=0.99)
    assert covers(retention, "loss_rate", TRUTH.loss, method="second_mark", tag="external")
    assert covers(retention, "retention", TRUTH.pit_retention, method="second_mark", tag="pit")
    assert covers(retention, "tagging_survival", TRUTH.tagging_survival)

    mortality = analyze(program, "tag-mortality", confidence=0.99, **TAG_RETURNS)
    for year in (2011, 2012, 2013):
        assert covers(mortality, "F", TRUTH.annual(DESIGN, f"{year}-01").F, year=year)
    assert covers(mortality, "Z", TRUTH.annual(DESIGN, "2012-01").Z, year=2012)

    movement = analyze(program, "movement").as_json()
    stopped = {
        roanoke_tracks.transmitter(fish): simulated.found_dead[fish]
        for fish in roanoke_tracks.left_to_confirm(simulated)
    }
    proposed = {r["transmitter"]: r["still_since"] for r in movement["tables"]["proposed_deaths"]}
    assert (len(proposed), proposed.keys()) == (3, stopped.keys())
    assert {"reason": "false detections", "count": 25} in movement["excluded"]
    for code, died in stopped.items():
        # It may have been heard alive in the same place shortly before.
        assert 0 <= (died - np.datetime64(proposed[code])).astype(int) <= 30
        add(program, "transmitter-decisions", transmitter=code, decision="died", date=str(died))

    # With every death confirmed, the records give the very histories that were simulated.
    loaded, warnings = monthly_histories(program, {"species": None}, LeftOut())
    assert warnings == []
    assert histories_of(loaded) == histories_of(frames.histories(simulated))


def histories_of(frame):
    text = frame["month"].astype(str) + frame["seen"] + frame["sector"]
    return sorted(pd.Series(text).groupby(frame["fish"]).agg(" ".join))


@pytest.mark.parametrize("saved", EXAMPLE.analyses, ids=lambda saved: saved.name)
def test_its_saved_settings_are_valid(saved):
    assert methods()[saved.method].settings_form.check(saved.settings)


def test_the_demo_names_its_examples_when_asked_for_another(db):
    with pytest.raises(RefusedError, match=r"no example “roanok”\. Try .*roanoke"):
        prepare_demo(lambda note: None, ["roanok"])
