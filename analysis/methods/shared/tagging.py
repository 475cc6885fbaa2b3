"""What the tagging methods share: their settings, a phrase and a kind of figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from django import forms

from analysis.datasets.selection import RELEASES, RETURNS, Source
from analysis.estimators.shared.inputs import ESTIMATE, LEAST_SHARE
from analysis.estimators.shared.results import Estimate, Result
from analysis.estimators.shared.tag_sizes import ALL, FULLY_FISHED, LEGAL
from analysis.methods.shared import figures
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import SITES
from analysis.methods.shared.selection_form import SelectionForm
from analysis.methods.shared.settings import (
    NumberOrEstimateField,
    length_field,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ReleaseFilters(SelectionForm):
    sources: ClassVar[Sequence[Source]] = (RELEASES, RETURNS)

    years: Any = None  # A fit has a first and a last month instead.
    site = NameField("Release site", SITES)
    min_length_mm = length_field("Shortest at release (mm)")
    max_length_mm = length_field("Longest at release (mm)")

    def clean(self) -> dict[str, Any]:
        check_errors(self)
        return super().clean()


def share_field(label: str, help_text: str) -> NumberOrEstimateField:
    return NumberOrEstimateField(low=LEAST_SHARE, high=1, label=label, help_text=help_text)


def reporting_rate_field() -> NumberOrEstimateField:
    return share_field(
        "Reporting rate (λ)", "A number, or “estimate” from high-reward tags or else PIT scans."
    )


def retention_field() -> NumberOrEstimateField:
    return share_field(
        "Tag retention (Φ)", "A number, or “estimate” from double tags and second marks."
    )


def tagging_survival_field() -> NumberOrEstimateField:
    return share_field("Survival of tagging (s)", "A number, or “estimate” from holding trials.")


def error_field(of: str) -> forms.FloatField:
    return forms.FloatField(
        label=f"Standard error of {of}",
        help_text="If it is set to a number. Blank takes that number as exact.",
        required=False,
        min_value=0,
        max_value=1,
    )


def check_errors(form: forms.Form) -> None:
    """A standard error goes with a number."""
    given = form.cleaned_data
    for name in [name for name in given if name.endswith("_se") and given[name] is not None]:
        if given.get(name.removesuffix("_se")) == ESTIMATE:
            form.add_error(name, "An estimate has its own error. Give a number too, or clear this.")


def blank_pit_field() -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label="A recapture with nothing entered for its PIT tag",
        choices=[("unchecked", "Was not scanned"), ("lost", "Had lost it")],
        initial="unchecked",
        required=False,
        empty_value="unchecked",
    )


def sizes_field() -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label="Sizes of fish to fit",
        choices=[
            (FULLY_FISHED, "Legal fish, of the sizes that are fished most"),
            (LEGAL, "All legal fish"),
            (ALL, "All fish"),
        ],
        initial=FULLY_FISHED,
        required=False,
        empty_value=FULLY_FISHED,
        help_text="By length at tagging. Sizes are parted only where harvest clearly differs.",
    )


def in_words(estimate: Estimate, confidence: float) -> str:
    """Such as "0.96 (95% interval 0.84 to 1.00)", for a report."""
    if estimate.lower is None or estimate.upper is None:
        return f"{estimate.value:.2f}"
    limits = f"{estimate.lower:.2f} to {estimate.upper:.2f}"
    return f"{estimate.value:.2f} ({100 * confidence:g}% interval {limits})"


def inputs_in_words(result: Result) -> str:
    """The `inputs` table, for a report."""
    return "; ".join(
        f"{row['input'][0].lower()}{row['input'][1:]} {row['value']:.3g} ({row['source']})"
        for row in result.tables["inputs"]
    )


def plot_shares(axes: "Axes", rows: Sequence[tuple[str, Estimate, str]], title: str) -> None:
    """One (name, estimate, colour) to a line, on a scale from 0 to 1."""
    for line, (_, estimate, colour) in enumerate(rows):
        axes.plot([estimate.lower or 0, estimate.upper or 0], [line] * 2, color=colour, alpha=0.6)
        axes.plot(estimate.value, line, "o", color=colour)
        axes.annotate(
            f"{estimate.value:.3f}",
            (estimate.value, line),
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
            color=figures.GREY,
        )
    axes.set_yticks(range(len(rows)), [name for name, _, _ in rows])
    axes.set(xlim=(0, 1.05), ylim=(len(rows) - 0.4, -0.6), xlabel=title)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
