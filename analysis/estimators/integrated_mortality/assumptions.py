"""What the draws say of the model's assumptions. Building it has checked the rest."""

from collections.abc import Sequence

from analysis.estimators.integrated_mortality import checks
from analysis.estimators.integrated_mortality.summary import Summary
from analysis.estimators.shared.checks import fails, holds, matters, unchecked
from analysis.estimators.shared.results import Check, Row
from analysis.estimators.shared.tag_checks import HANDFUL, tags_left_on
from analysis.estimators.shared.wording import spans
from analysis.estimators.tag_retention.sources import typed_check

RESTS_ON_PRIORS = "Rests on priors"
POOR_FIT, NO_FIT = 0.02, 0.005  # posterior predictive p-values
# For each kind of data: the assumption, what a poor fit may mean, and whether that can be grave.
_FITS = {
    checks.RETURNS: (
        "The model fits the tag returns",
        "Often newly tagged fish are caught more, or less, than the rest, which moves F the same "
        "way. Set their availability, or fit one site or size at a time.",
        True,
    ),
    checks.PIT_TAGS: (
        "The model fits the PIT tags found",
        "Scans may be of catches from where fish were just tagged, which makes F too high. Look "
        "at the landings and scans of the months that stand out.",
        True,
    ),
    checks.TELEMETRY: (
        "The model fits the transmitters heard",
        "Some fish may be harder to hear than others, and pass for dead, which makes M too high. "
        "Censor fish that left the receivers.",
        False,
    ),
    checks.TAG_LOSS: (
        "The model fits the checks of tag loss",
        "If loss is overstated F is too high, and if it is understated M is. See tag-retention, "
        "and set the retention if it is known.",
        False,
    ),
    checks.HOOKING: (
        "The model fits the hooking trials",
        "Deaths depend on more than temperature, so the part of F from released fish may be off "
        "either way. Set the hooking mortality from the trials most like the fishery.",
        False,
    ),
    checks.CATCH_CURVE: (
        "The catch curve agrees with the tags",
        "Ages reflect earlier years, and the gear. They pull Z, and mostly M, towards their own "
        "slope. Choose other ages, or turn the catch curve off.",
        True,
    ),
}


def of_draws(summary: Summary, p_values: Sequence[Row]) -> list[Check | None]:
    return [
        _reporting_is_measured(summary),
        _rates_are_measured(summary),
        _empty_months(summary),
        *(_fit(row["data"], row["p_value"]) for row in p_values),
        _enough_seen(summary),
        _finished(summary),
        _tags_left_on(summary),
    ]


def _reporting_is_measured(summary: Summary) -> Check:
    name, options = "The reporting rate is known", summary.options
    if options.reporting_rate is not None:
        typed = options.reporting_rate, options.reporting_rate_se
        return typed_check(name, "The reporting rate", *typed, "F is too low and M too high")
    if count := summary.model.surely_recovered:
        return holds(
            name,
            f"It is estimated from {count:,} high-reward returns and PIT tags found, and its error "
            "is in the intervals.",
        )
    if tuple(options.reporting_prior) != (0, 1):
        return unchecked(
            name,
            "Its prior was set to between {:g} and {:g}. If it is really lower, F is too low and "
            "M too high.".format(*options.reporting_prior),
        )
    return fails(
        name,
        "No high-reward tag was returned and no PIT tag found, so little but its prior speaks "
        "for the reporting rate, and so for how Z splits into F and M. Set the reporting rate "
        "or its prior if it is known.",
        RESTS_ON_PRIORS,
    )


def _rates_are_measured(summary: Summary) -> Check:
    name = "F and M come from the records, not their priors"
    if not (years := summary.resting_on_priors()):
        return holds(name, "In every year, rates that the data inform make up most of F and M.")
    return fails(
        name,
        f"In {', '.join(map(str, years))}, a quarter or more of F or M comes from rates that "
        "the data barely inform, as when few tags are at large. Fit other months, let the "
        "rates change less often, or narrow their priors. As they are, they may be far off "
        "either way.",
        RESTS_ON_PRIORS,
    )


def _empty_months(summary: Summary) -> Check | None:
    """Only a prior on each rate by itself can fail this."""
    if not summary.options.log_f_prior:
        return None
    name, model = "Months with no recovery add nothing to F", summary.model
    if not (said := checks.phantom_warning(model, summary.values)):
        return holds(name, "The prior of ln F that was set credits them with few recoveries.")
    f = summary.estimate("F", summary.annual["F", None])
    phantoms, _ = checks.phantom_recoveries(model, summary.values)
    shift = f.value * phantoms / (phantoms + model.surely_recovered)
    return fails(name, said[0], "The prior raises F" if matters(shift, f.value, f.se) else "")


def _fit(data: str, p_value: float) -> Check:
    name, meaning, can_be_grave = _FITS[data]
    if p_value >= POOR_FIT:
        return holds(name, f"Data drawn from the model look like these (p {p_value:.2f}).")
    return fails(
        name,
        f"The model fits some of the data poorly: {data} (posterior predictive p "
        f"{p_value:.3f}). The intervals may be too narrow. {meaning}",
        f"Poor fit: {data}" if can_be_grave and p_value < NO_FIT else "",
    )


def _enough_seen(summary: Summary) -> Check:
    name = "Each year has enough returns"
    if not (thin := [span.year for span in summary.spans if span.year and summary.is_thin(span)]):
        return holds(name, f"Every year has {HANDFUL} or more returns and other deaths seen.")
    return fails(
        name,
        f"The rates for {spans(thin)} rest on fewer than {HANDFUL} returns and other deaths seen "
        "a year. They can be several times too high or too low, and give no verdict. Tag more fish "
        "for a current estimate.",
    )


def _finished(summary: Summary) -> Check:
    name, last = "The latest year is complete", summary.spans[-2]
    if not summary.is_provisional(last):
        return holds(name, f"{last.year} is over, and its calls have had time to come in.")
    provisional = "It can worsen a status, and never improve one."
    if last.is_whole:
        seen = f"{last.year} has calls still to come, so its F is provisional and will rise."
        return fails(name, f"{seen} {provisional}")
    return fails(
        name,
        f"The rates for {last.year} are only {last.unit}, so they are too low for the year, and "
        f"provisional. {provisional} If returns were collected later, set the last month.",
    )


def _tags_left_on(summary: Summary) -> Check | None:
    model = summary.model
    if model.returns is None or model.returns.empty:
        return None
    rate = summary.estimate("reporting_rate", summary.values[:, model.released_reporting])
    return tags_left_on(model.returns, rate.value, rate.se)
