"""Load a method's records and run it. The worker and `fieldlog analyze` both compute this way."""

from dataclasses import replace
from typing import TYPE_CHECKING

from analysis.datasets import flagged
from analysis.datasets.base import Dataset
from analysis.estimators.shared.inputs import SEED, Settings
from analysis.estimators.shared.results import NotEstimableError, Result
from fieldlog.core.database import consistent_read
from fieldlog.core.models import Program

if TYPE_CHECKING:
    from analysis.methods.shared.base import Method


def load(method: "Method", program: Program, settings: Settings) -> Dataset:
    """Call inside `consistent_read`. A dataset with no frames has only the reason why."""
    current = Program.objects.select_related("species").get(pk=program.pk)
    with flagged.inheriting() as inherited:
        try:
            dataset = method.load(current, settings)
        except NotEstimableError as reason:
            dataset = Dataset(frames={}, warnings=[str(reason)])
    sources = getattr(method.settings_form, "sources", ())
    named = flagged.flag_warnings(current, method.reads, sources, settings)
    if "samples" not in method.reads:  # Otherwise its own filters say which fish it rests on.
        named += inherited
    said = " ".join(dataset.warnings)
    new = [warning for warning in dict.fromkeys(named) if warning not in said]
    return replace(dataset, warnings=[*dataset.warnings, *new]) if new else dataset


def run(method: "Method", dataset: Dataset, settings: Settings, seed: int = SEED) -> Result:
    try:
        result = method.run(dataset, settings, seed) if dataset.frames else Result(method.name)
    except NotEstimableError as reason:
        result = Result(method.name, warnings=[str(reason)])
    return replace(
        result,
        warnings=[*result.warnings, *dataset.warnings],
        excluded=[item for item in (*dataset.excluded, *result.excluded) if item.count],
    )


def compute(method: "Method", program: Program, given: Settings) -> Result:
    """The result for the records as they are now, with `given` on top of the defaults."""
    settings = method.settings_form.check(given)
    with consistent_read():
        dataset = load(method, program, settings)
    return run(method, dataset, settings)
