"""Load a method's records and run it. The worker and `fieldlog analyze` both compute this way."""

from dataclasses import replace
from typing import TYPE_CHECKING

from analysis.datasets import flagged, own_conditions, waters, whole
from analysis.datasets.base import Dataset, remembering_names
from analysis.estimators.shared.checks import cautioned, fails, holds, with_checks
from analysis.estimators.shared.inputs import SEED, Settings
from analysis.estimators.shared.results import NotEstimableError, Result
from analysis.estimators.shared.wording import listed
from analysis.models.about import EVERY_SPECIES, POOLED, About
from fieldlog.core.database import consistent_read
from fieldlog.core.models import Program

if TYPE_CHECKING:
    from analysis.methods.shared.base import Method

ONE_POPULATION = "The fish are of one population"
ALL_RETURNS = "Every return is counted"
# Each of their indicators has its own source, and loses its verdict only to that one's caution.
JUDGED_ROW_BY_ROW = frozenset({"sustainability"})


@remembering_names()
def load(method: "Method", program: Program, settings: Settings) -> Dataset:
    """Call inside `consistent_read`. A dataset with no frames has only the reason why."""
    whole.refuse_if_partial(program.pk)
    current = Program.objects.select_related("species").get(pk=program.pk)
    try:
        scope = waters.Scope(current, settings, method.settings_form.hands_on)
    except NotEstimableError as reason:
        return Dataset(frames={}, warnings=[str(reason)])
    with waters.within(scope):
        dataset = _naming_flags(method, current, settings)
        if scope.assumed and scope.assumed != {scope.population}:  # known only by its records
            dataset = _naming_flags(method, current, settings)
    about = scope.about()
    if not method.can_pool_waters:
        about = replace(about, is_pooled=False)
    if _is_of_every_species(method, settings):
        about = replace(about, species=EVERY_SPECIES, population=None, population_name="")
    warnings = [scope.pooling_warning()] if about.is_pooled and dataset.frames else []
    warnings += [text for text in dataset.warnings if not text.startswith(POOLED)]
    if unplaced := list(scope.unplaced(method.reads) if about.species else ()):
        some = listed(f"{each.reason} ({each.count:,})" for each in unplaced)
        warnings.append(
            f"There are {some}. They are left out until they, or their sites, have one."
        )
    excluded = [*dataset.excluded, *unplaced]
    return replace(dataset, about=about, warnings=warnings, excluded=excluded)


def _is_of_every_species(method: "Method", settings: Settings) -> bool:
    return method.is_of_every_stock and not (settings["species"] or settings["population"])


def _naming_flags(method: "Method", program: Program, settings: Settings) -> Dataset:
    with flagged.inheriting() as inherited:
        try:
            own = settings.get(own_conditions.SETTING)
            own_conditions.refuse_unless_among(program, own, method.settings_form.own_kinds)
            dataset = method.load(program, settings)
        except NotEstimableError as reason:
            dataset = Dataset(frames={}, warnings=[str(reason)])
    sources = getattr(method.settings_form, "sources", ())
    if _is_of_every_species(method, settings):
        settings = {name: value for name, value in settings.items() if name != "species"}
    named = flagged.flag_warnings(program, method.reads, sources, settings)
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
    # Told by the warning, since that is in a frozen bundle.
    pooled = [text for text in dataset.warnings[:1] if text.startswith(POOLED)]
    result = replace(
        result,
        warnings=[*result.warnings, *dataset.warnings[len(pooled) :]],
        excluded=[item for item in (*dataset.excluded, *result.excluded) if item.count],
    )
    if result.estimates and pooled:
        result = with_checks(result, [fails(ONE_POPULATION, pooled[0], POOLED)])
    elif result.estimates and dataset.about.species and _takes_waters(method):
        result = with_checks(result, [holds(ONE_POPULATION, _unpooled(dataset.about))])
    unused = sum(e.count for e in result.excluded if e.reason.startswith(own_conditions.OF_RETURNS))
    if result.estimates and unused:
        said = (
            f"The setting for own fields leaves out {unused:,} of the returns, as if they were "
            "never reported. Rates of return and of fishing are too low for the whole fishery."
        )
        result = with_checks(result, [fails(ALL_RETURNS, said, "Some returns only")])
    # Of those that fail, the ones behind a caution are read first.
    result = replace(result, checks=sorted(result.checks, key=lambda check: not check.caution))
    return result if method.name in JUDGED_ROW_BY_ROW else cautioned(result, result.caution)


def _takes_waters(method: "Method") -> bool:
    return "waterbody" in method.settings_form.base_fields and method.can_pool_waters


def _unpooled(about: About) -> str:
    if about.population_name:
        return f"All its records are of the population {about.population_name}."
    if about.where:
        return f"All its records are from {about.where}."
    return "Its records name no water, so they are taken to be of one population."


def compute(method: "Method", program: Program, given: Settings) -> Result:
    """The result for the records as they are now, with `given` on top of the defaults."""
    return compute_with_about(method, program, given)[0]


def compute_with_about(method: "Method", program: Program, given: Settings) -> tuple[Result, About]:
    settings = method.settings_form.check(given)
    with consistent_read():
        dataset = load(method, program, settings)
    return run(method, dataset, settings), dataset.about
