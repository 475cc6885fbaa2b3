"""The assumptions of a CPUE, from the doubts that its samples raise."""

from collections.abc import Iterator, Sequence

from analysis.estimators.cpue.doubts import AIMED, EFFORT, SAMPLED_ALIKE, Doubt
from analysis.estimators.cpue.effort import PER_DAY
from analysis.estimators.cpue.grouping import places_by_series, series_of
from analysis.estimators.cpue.strata import Strata
from analysis.estimators.cpue.tables import Groups
from analysis.estimators.shared.assumptions import borrowed, unless
from analysis.estimators.shared.checks import unchecked
from analysis.estimators.shared.results import Check

COUNTED = "Every fish of the chosen kind is counted"
CATCHABILITY = "The gear catches the same share of the fish each year"


def checks_of(
    groups: Groups,
    doubts: Sequence[Doubt],
    strata: Strata,
    *,
    compared: bool,
    uncounted: Sequence[str],
    no_interval: Sequence[str],
) -> Iterator[Check]:
    """They set no caution: the doubts do, since one can be about a single series."""

    def doubted(name: str, is_tested: bool, fine: str, untested: str, advice: str = "") -> Check:
        own = [doubt for doubt in doubts if doubt.check == name]
        otherwise = fine if is_tested else unchecked(name, untested)
        if own:  # A change that is not shown to matter is not shown to be harmless either.
            otherwise = unchecked(name, " ".join(doubt.warning for doubt in own))
        return unless(name, (doubt.warning for doubt in own if doubt.caution), otherwise, advice)

    series = [series_of(name) for name in groups.names]
    yield doubted(
        SAMPLED_ALIKE,
        compared and len(series) > len(places_by_series(groups)),
        "The waters, sites and months of each year match those of the others.",
        "No two years were compared.",
        "If the latest year's sampling is not over, wait for the rest.",
    )
    yield doubted(
        EFFORT,
        bool((groups.column("unit") == PER_DAY).any()),
        "Every set that gives a catch per 24 hours has a usual soak.",
        "Only the soaks behind a catch per 24 hours can be tested. Too little effort raises CPUE.",
    )
    is_latest = groups.column("year") == groups.names[-1]["year"]
    aims = (groups.column(name)[is_latest] != "" for name in ("protocol_targets", "target_species"))
    yield doubted(
        AIMED,
        any(is_aimed.any() for is_aimed in aims),
        "The latest year has samples that aim at it.",
        "No sample names it as a target. The CPUE of bycatch is low, and says little of abundance.",
    )
    name = "Each habitat counts by its size"
    unstratified = "Every sample counts alike, so sites that were picked for good fishing raise it."
    yield unless(
        name,
        strata.warnings,
        "The strata are weighted." if strata.means else unchecked(name, unstratified),
    )
    yield unless(
        "The latest year has samples enough for an interval",
        no_interval,
        "It has several, and their catch rates vary.",
        "Take more samples before comparing it with other years.",
    )
    yield unless(
        COUNTED,
        uncounted,
        "None is left out for want of an age, a sex or a length.",
        "Age more fish.",
    )
    yield unchecked(
        CATCHABILITY,
        "Flow, temperature, crews and gear all change it, and CPUE with it. See the table by week.",
    )
    yield borrowed()
