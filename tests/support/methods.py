"""Small made-up methods, for testing what runs methods."""

import pandas as pd

from analysis.datasets.base import Dataset
from analysis.datasets.upstream import upstream
from analysis.estimators.shared.results import Estimate, Result
from analysis.methods.shared.base import Method
from analysis.methods.shared.registry import methods
from analysis.methods.shared.settings import SettingsForm, name_field
from analysis.recompute import saved
from fieldlog.lab.models import CatchAtAge
from tests.support.records import MANAGER


class SourceSettings(SettingsForm):
    source = name_field("Source")


def _load(program, settings):
    if settings["source"]:
        estimates = upstream(program, settings["source"]).result.estimates
        counts = [estimate.value for estimate in estimates]
    else:
        counts = list(CatchAtAge.objects.live(program).values_list("count", flat=True))
    return Dataset({"counts": pd.DataFrame({"count": counts})})


def twice(dataset, settings, seed):
    return Result(
        "twice", [Estimate("total", 2.0 * float(dataset.frames["counts"]["count"].sum()))]
    )


def doubling(monkeypatch, program, name, source=None, **method):
    """A saved analysis that doubles the catch-at-age counts, or else its source's estimate."""
    described = {
        "title": name.capitalize(),
        "summary": "",
        "needs": "",
        "reads": frozenset() if source else frozenset({"catch-at-age"}),
        "settings_form": SourceSettings,
        "load": _load,
        "run": twice,
        "draw": lambda figure, result: figure.subplots(),
        "headline": "total",
        "rests_on": lambda settings: [settings["source"]],
    }
    monkeypatch.setitem(methods(), name, Method(name=name, **{**described, **method}))
    return saved.create(program, MANAGER, name, name.capitalize(), {"source": source}, name)


def total(analysis):
    return saved.find(analysis.program, analysis.name).good_run.result.estimates[0].value
