"""The share of recovered standard tags that get reported."""

from typing import TYPE_CHECKING

from django import forms

from analysis.datasets.harvest.creel import CREEL_KINDS
from analysis.datasets.tagging import records
from analysis.estimators.reporting_rate.estimate import NAME, run
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.methods.shared import figures
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.by_date import shifts_came_due
from analysis.methods.shared.settings import years_field
from analysis.methods.shared.tagging import (
    ReleaseFilters,
    blank_pit_field,
    error_field,
    plot_shares,
    share_field,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = {
    "reporting_rate": "Reporting rate",
    "high_reward": "From high-reward tags",
    "pit_scan": "From PIT scans",
    "cohorts": "Releases and returns by cohort",
    "cohort": "Released in",
    "standard_released": "Standard tags released",
    "standard_returned": "Standard tags returned",
    "high_released": "High-reward tags released",
    "high_returned": "High-reward tags returned",
    "scan_months": "Scans and landings by month",
    "harvested": "Fish landed",
    "scanned": "Fish scanned",
    "scanned_share": "Share scanned",
    "pit_tags_found": "PIT tags found",
    "returns": "Standard tags returned",
}


class ReportingRateSettings(ReleaseFilters):
    first = ("years", "cohort")

    years = years_field("Years of release, like 2012, 2014-2016. Blank is all.")
    cohort = forms.ChoiceField(
        label="Compare tags released in the same",
        choices=[("month", "Month"), ("year", "Year")],
        initial="month",
        help_text="Tags released at different times have had different chances of capture.",
    )
    retention = share_field(
        "External tag retention", "For PIT scans. A number, or “estimate” from the records."
    )
    retention_se = error_field("that retention")
    pit_retention = share_field(
        "PIT tag retention", "For PIT scans. A number, or “estimate” from recaptures."
    )
    pit_retention_se = error_field("PIT tag retention")
    blank_pit = blank_pit_field()


def draw(figure: "Figure", result: Result) -> None:
    colours = {"high_reward": figures.BLUE, "pit_scan": figures.GREEN}
    rows = []
    for estimate in result.named("reporting_rate"):
        method, sector = estimate.group["method"], estimate.group.get("sector", "all sectors")
        rows.append((f"{LABELS[method]}, {sector}", estimate, colours[method]))
    plot_shares(figure.subplots(), rows, "Share of recovered standard tags that are reported")


def describe(settings: Settings, result: Result) -> str:
    used, sentences = {estimate.group["method"] for estimate in result.estimates}, []
    if "high_reward" in used:
        sentences.append(
            "The reporting rate of standard tags was their rate of return over that of high-reward "
            "tags, all of which were taken to be reported."
        )
    if "pit_scan" in used:
        sentences.append(
            "In each sector whose harvest was scanned, returns of standard tags were compared with "
            "the PIT tags found, expanded by each month's scanned share of the landings and "
            "corrected for the loss of both kinds of tag."
        )
    sentences.append(
        f"Tags were compared only with others released in the same {settings['cohort']}, and of "
        "the same water and size where the kinds of tag fell unevenly on those. These groups were "
        "combined with Mantel–Haenszel weights, allowing for fish with two tags. Rates were "
        "capped at 1."
    )
    return " ".join(sentences)


METHOD = Method(
    name=NAME,
    title="Reporting rate",
    summary="The share of recovered standard tags that get reported, judged against high-reward "
    "tags or against PIT tags found in the harvest.",
    needs="Releases with standard and high rewards, and their returns. Or PIT-tagged releases, "
    "returns, scans and landings.",
    reads=records.READS | CREEL_KINDS | {"scans", "landings"},
    changes_with_date=shifts_came_due,
    settings_form=ReportingRateSettings,
    load=records.for_reporting_rate,
    run=run,
    draw=draw,
    headline="reporting_rate",
    labels=LABELS,
    position=40,
    is_watched=True,
    subject=Subject.TAGGING,
    caption="The share of recovered standard tags that were reported, with intervals.",
    describe=describe,
    report_tables={"cohorts": "Standard and high-reward tags released and returned, by cohort."},
)
