"""What a fit says of the model's assumptions."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from analysis.estimators.shared.checks import FAILS, UNCHECKED, fails, holds, matters, unchecked
from analysis.estimators.shared.results import Check, Estimate, NotEstimableError
from analysis.estimators.shared.tag_checks import HANDFUL
from analysis.estimators.shared.wording import spans
from analysis.estimators.tag_mortality import notes
from analysis.estimators.tag_mortality.fitting import Fit, Model
from analysis.estimators.tag_mortality.residuals import Dispersion, Pattern
from analysis.estimators.tag_mortality.years import Years
from analysis.estimators.tag_retention.sources import typed_check

MIXING, LATE = (
    "Newly tagged fish mix with the rest at once",
    "Returns fall off with time as expected",
)
FITS, M_KNOWN = "Returns vary no more than chance", "Natural mortality is known"
_NO_FIT = 4.0  # a ĉ above which the model's form is wrong (Burnham and Anderson 2002)
_MUCH_UNREPORTED = 0.2  # a year, which moves a later year's F by a tenth or more
_SURE = 2.6  # standard errors in a pattern of residuals, for a caution

YearsOf = Callable[[Fit], Years]


def of_fit(
    yearly: Years,
    dispersion: Dispersion | None,
    is_widened: bool,
    patterns: Sequence[Pattern],
    years_of: YearsOf,
) -> list[Check]:
    model = yearly.fit.model
    mixing = next(iter(patterns), None)
    late = patterns[-1] if len(patterns) > 2 else None
    freed = replace(model, non_mixing=True), replace(model, m=None)
    return [
        _enough_returns(yearly.estimates),
        _natural_mortality(yearly),
        _dispersion(dispersion, is_widened),
        _pattern(MIXING, mixing, yearly, freed[0], years_of),
        _pattern(LATE, late, yearly, freed[1], years_of),
    ]


def _enough_returns(estimates: Sequence[Estimate]) -> Check:
    name = "Each year has enough returns"
    if not (thin := [e.group["year"] for e in estimates if (e.n or HANDFUL) < HANDFUL]):
        return holds(name, f"Every year with an F has {HANDFUL} returns or more.")
    return fails(
        name,
        f"F for {spans(thin)} rests on fewer than {HANDFUL} returns a year. It can be several "
        "times too high or too low, and gives no verdict. Tag more fish for a current estimate.",
    )


def _natural_mortality(yearly: Years) -> Check:
    fit = yearly.fit
    if fit.model.m is not None:
        return typed_check(M_KNOWN, "M", fit.model.m, fit.model.m_se, "F and Z are too high")
    if not yearly.about_m:
        return holds(M_KNOWN, "It is estimated from how returns fall off, and its error is in F's.")
    if fit.study.is_one_season:
        message = (
            "One year of releases, in one season, cannot give M, and F rises with whatever M the "
            "fit settled on. Set M to a number, or see Exploitation, which needs none."
        )
        return fails(M_KNOWN, f"{message} {' '.join(yearly.about_m)}", "One year cannot give M")
    places = fit.likelihood.m
    is_absurd = (fit.at_bound[places] & (fit.parameters[places] > 1)).any()
    effect = "F rises with the M that goes with it."
    if not fit.at_bound[places].any():
        return unchecked(M_KNOWN, " ".join([*yearly.about_m, "The error of F allows for that."]))
    return fails(
        M_KNOWN, " ".join([*yearly.about_m, effect]), "M cannot be estimated" * bool(is_absurd)
    )


def _dispersion(dispersion: Dispersion | None, is_widened: bool) -> Check:
    if dispersion is None:
        return unchecked(FITS, "There are too few cohorts or returns to test the fit.")
    if not (said := notes.about_dispersion(dispersion, widened=False)):
        return holds(FITS, f"The model fits (ĉ = {dispersion.c_hat:.2f}).")
    seen = f"The returns vary more than the model allows (ĉ = {dispersion.c_hat:.2f})."
    if is_widened:
        return fails(FITS, f"{seen} The intervals are widened to allow for it.")
    return fails(FITS, said[0], "The model does not fit" * (dispersion.c_hat > _NO_FIT))


def _pattern(
    name: str, pattern: Pattern | None, yearly: Years, freed: Model, years_of: YearsOf
) -> Check:
    """`freed` is the model without this assumption, which shows how much it matters."""
    if pattern is None:
        return unchecked(name, "The returns span too few periods to tell.")
    if not pattern.found:
        return holds(name, pattern.reading)
    if freed == yearly.fit.model:
        return fails(name, f"{pattern.reading} Compare groups of fish, or fit a shorter period.")
    remedy, caution = (
        ("Giving newly tagged fish their own F", "Newly tagged fish are caught differently")
        if name == MIXING
        else ("Estimating M", "The M set does not fit")
    )
    try:
        others = _f_by_year(years_of(Fit(yearly.fit.study, freed, yearly.fit)))
    except NotEstimableError:
        others = {}
    own = _f_by_year(yearly)
    year = max(own, key=lambda year: ((own[year].n or 0) >= HANDFUL, year))
    if year not in others:
        return fails(name, f"{pattern.reading} {remedy} gives no F for {year}.")
    f, other = own[year], others[year].value
    is_grave = abs(pattern.z) >= _SURE and matters(other - f.value, f.value, f.se)
    change = f"{remedy}, in the settings, moves F for {year} from {f.value:.2f} to {other:.2f}."
    return fails(name, f"{pattern.reading} {change}", caution * is_grave)


def with_misfit(of_waters: Check | None, of_fit: Sequence[Check]) -> Check | None:
    """Waters tagged in turn cannot be compared, but if they differ the model does not fit."""
    is_misfit = any(check.name == FITS and check.outcome == FAILS for check in of_fit)
    if not (of_waters and of_waters.outcome == UNCHECKED and is_misfit):
        return of_waters
    message = f"{of_waters.message} The model fits badly, which suggests that. Choose one water."
    return fails(of_waters.name, message, "Fishing may differ by water")


def cut_tags_taken_for_shed(unreported: float, m: Estimate) -> Check:
    """`unreported` is the yearly rate at which anglers release a tagged fish and do not call."""
    name = "Tags that crews find missing were shed, not cut off"
    if not matters(unreported, m.value, m.se):
        return holds(name, "Too few fish are released unreported for their cut tags to matter.")
    return fails(
        name,
        f"Anglers release about {unreported:.2f} of the tagged fish a year without calling. Any "
        "tags that they cut off are counted again as shed, so an estimated M is too low, and with "
        "M set F is too high. Estimate retention from double tags, or set it.",
        "Cut tags counted as shed" * (unreported > _MUCH_UNREPORTED),
    )


def even_within_years(by_year: Sequence[Estimate], by_month: Sequence[Estimate]) -> Check:
    """A yearly step exposes new tags for the share of the days left, not of the fishing."""
    name = "Fishing is even enough through the year for a yearly step"
    own, others = (
        {e.group["year"]: e for e in fit if e.quantity == "F"} for fit in (by_year, by_month)
    )
    years = [
        y
        for y in own
        if y in others and own[y].unit == others[y].unit and (own[y].n or 0) >= HANDFUL
    ]
    if not years:
        return unchecked(
            name,
            "There is no monthly fit of the same months to compare. If most fishing comes after "
            "the tagging in each year, F and M are too high; if before, too low.",
        )
    f, other = own[years[-1]], others[years[-1]].value
    seen = f"A monthly step gives an F of {other:.2f} for {years[-1]}, against {f.value:.2f}."
    if not matters(other - f.value, f.value, f.se):
        return holds(name, seen)
    advice = (
        "Newly tagged fish meet more or less of a year's fishing than its days suggest. Use a "
        "monthly step."
    )
    return fails(name, f"{seen} {advice}", "Seasons need a monthly step")


def _f_by_year(yearly: Years) -> dict[int, Estimate]:
    return {e.group["year"]: e for e in yearly.estimates if e.quantity == "F"}
