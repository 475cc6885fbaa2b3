"""Shared by the tests of the population models."""

from analysis import presenting
from analysis.estimators.shared.results import Result
from analysis.methods.shared.figures import render
from analysis.methods.shared.registry import methods
from analysis.recompute import saved
from tests.support.records import MANAGER, analyze


def as_saved(program, example, name, **changes):
    """The result of one of an example's analyses."""
    wanted = next(analysis for analysis in example.analyses if analysis.name == name)
    return analyze(program, wanted.method, **{**wanted.settings, **changes})


def save(program, name, **settings):
    analysis = saved.find(program, name)
    saved.update(analysis, MANAGER, analysis.title, settings)


def values(result):
    return {estimate.quantity: estimate.value for estimate in result.estimates}


def paragraph_and_figures(result, **settings):
    """Draws every figure from the result as it is stored, and gives the methods paragraph."""
    method, stored = methods()[result.analysis], Result.from_json(result.as_json())
    for draw in (method.draw, *(plot.draw for plot in presenting.plots_of(method, stored))):
        assert render(draw, stored, "svg")
    return method.describe(method.settings_form.check(settings), stored)
