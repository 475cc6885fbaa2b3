"""What each example's saved analyses give, as JSON."""

import datetime as dt
from unittest import mock

from analysis.examples import loading
from analysis.methods.shared import computing
from analysis.recompute import saved, schedule
from fieldlog.core.database import consistent_read
from fieldlog.core.models import Program

TODAY = dt.date(2026, 12, 1)


def results_of(example):
    """Of a sampled fit, which differs between processors, what it is given stands in."""
    with mock.patch.object(Program, "today", return_value=TODAY):
        program = loading.load(example)
        analyses = saved.of_program(program)
        for analysis in analyses:
            if not analysis.method.is_sampled:
                schedule.run_in_order(analysis.pk)
        return {one.name: _result(saved.find(program, one.name)) for one in analyses}


def _result(analysis):
    if not analysis.method.is_sampled:
        return analysis.good_run.result.as_json()
    settings = analysis.method.settings_form.check(analysis.settings)
    with consistent_read():
        dataset = computing.load(analysis.method, analysis.program, settings)
    return {
        "rows": {name: len(frame) for name, frame in dataset.frames.items()},
        "excluded": [vars(exclusion) for exclusion in dataset.excluded if exclusion.count],
        "warnings": list(dataset.warnings),
    }
