"""The analyses behind a water's page: its own year, and every survey for trends and ranks."""

from functools import lru_cache

from analysis.estimators.cpue.effort import NOT_SURVEYS
from analysis.estimators.standard_survey.estimate import NAME
from analysis.estimators.standard_survey.every_survey import FILE, EverySurvey
from analysis.models import Run, RunFile, SavedAnalysis
from analysis.recompute import saved, views
from analysis.report.surveys.abundance import analyses_of, years_studied
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import refusal
from fieldlog.core.models import Program, Waterbody
from fieldlog.core.units import MM_PER_INCH, Units
from fieldlog.sampling.models import Sample

FINE_BIN_MM = 5
_UNCHOSEN = dict.fromkeys(("waterbody", "population", "species", "site", "years"), "")


def years_surveyed(program: Program, water: Waterbody | None) -> list[int]:
    """The latest first. A year of marking and recapture counts, though it has no survey."""
    samples = Sample.objects.live(program).filter(water=water)
    days = samples.order_by().values_list("date", "purpose").distinct()
    years = {day.year for day, purpose in days if purpose not in NOT_SURVEYS}
    if others := {day.year for day, _ in days} - years:
        years |= years_studied(samples.filter(date__year__in=others))
    return sorted(years, reverse=True)


def of_all_waters(program: Program, actor: Actor) -> SavedAnalysis:
    """The program's own analysis, unless an analyst has narrowed that to some of its surveys."""
    base = _default(program)
    return views.look(base, _UNCHOSEN, actor) if _UNCHOSEN.keys() & base.settings else base


def of_one_year(
    program: Program, water: Waterbody | None, year: int, actor: Actor
) -> SavedAnalysis:
    base = _default(program)
    picks = {**_UNCHOSEN, "waterbody": water.name if water else "", "years": str(year)}
    if "bin_mm" not in base.settings:  # so that a figure can join them to fit the tablet's groups
        picks["bin_mm"] = str(MM_PER_INCH / 2 if Units.of(program).is_us else FINE_BIN_MM)
    return views.look(base, picks, actor)


def behind_page(
    program: Program, water: Waterbody | None, year: int, actor: Actor
) -> list[SavedAnalysis]:
    """Its own year's survey, that of all waters, and any of abundance and survival."""
    own, of_all = of_one_year(program, water, year, actor), of_all_waters(program, actor)
    return [own, of_all, *analyses_of(program, water, year, actor)]


def every_survey_in(run: Run | None) -> EverySurvey | None:
    if not (run and run.summary.headline):
        return None
    try:
        return _read(run.pk, run.stamp)
    except RunFile.DoesNotExist:  # A later run has just replaced it.
        return None


@lru_cache(maxsize=2)
def _read(run_id: int, stamp: str) -> EverySurvey:
    return EverySurvey(bytes(RunFile.objects.get(run_id=run_id, name=FILE).content))


def _default(program: Program) -> SavedAnalysis:
    if (base := saved.find(program, NAME)) is None:
        raise refusal(None, "This program has no survey analysis yet. Run `fieldlog setup`.")
    return base
