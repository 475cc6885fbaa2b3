"""Samples of measured and aged fish, and the results that come of them."""

import io
import json

from django.core.management import call_command

from analysis.estimators.shared.results import Result
from analysis.methods.shared.figures import render
from analysis.methods.shared.registry import methods
from fieldlog.core.write.writing import writing
from fieldlog.lab.protocol import set_protocol
from tests.support.records import MANAGER, add, add_all


def survey(program, label, *fish, **fields):
    """A run of an hour. A fish is a row, or (length, age) or (length, age, count)."""
    fields = {"sample": label, "date": "2024-05-06", "site": "Mill", "effort_h": 1, **fields}
    add(program, "samples", **fields)
    names = ("length_mm", "age", "count")
    rows = [one if isinstance(one, dict) else dict(zip(names, one, strict=False)) for one in fish]
    return add_all(program, "fish", [{"sample": label, **row} for row in rows])


def read_ages(program, ages):
    """One read of each specimen, with none drawn at random to wait for a second."""
    with writing(program, MANAGER) as writer:
        set_protocol(writer, 0, [])
    rows = [{"specimen": label, "reader": "A", "age": age} for label, age in ages.items()]
    return add_all(program, "age-reads", rows)


def values(result, quantity, *keys):
    """By these keys of the group; with none, the one value."""
    found = {tuple(e.group.get(key) for key in keys): e.value for e in result.named(quantity)}
    assert len(found) == len(result.named(quantity))
    return {k[0] if len(k) == 1 else k: v for k, v in found.items()} if keys else found[()]


def left_out(result):
    return {exclusion.reason: exclusion.count for exclusion in result.excluded}


def from_file(shared, name, arguments, analysis, *settings):
    """What `fieldlog analyze` prints after `fieldlog import`."""
    file, printed = shared / "samples/survey" / name, io.StringIO()
    call_command("import", file, "--program=river", *arguments.split(), stdout=io.StringIO())
    options = ["--program=river", "--format=json", *(f"--set={pair}" for pair in settings)]
    call_command("analyze", analysis, *options, stdout=printed)
    return Result.from_json(json.loads(printed.getvalue()))


def shown(result, **settings):
    """The words of a stored result's figures, and its methods paragraph."""
    method = methods()[result.analysis]
    stored = Result.from_json(json.loads(json.dumps(result.as_json(), allow_nan=False)))
    draws = [method.draw, *(plot.draw for plot in method.more_plots)]
    figures = "".join(render(draw, stored, "svg").decode() for draw in draws)
    return figures + method.describe(method.settings_form.check(settings), stored)
