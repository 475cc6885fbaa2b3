"""Each indicator's standing, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analysis.estimators.shared.results import Row
from analysis.estimators.shared.standing import TRIGGERED, WATCH, WITHIN
from analysis.models import KnownStatus, SavedAnalysis
from analysis.presenting import number

TONES = {TRIGGERED: "bad", WATCH: "warn", WITHIN: "good"}


@dataclass(frozen=True)
class ShownStanding:
    indicator: str
    year: int | None
    status: str
    value: str
    reason: str
    chance: str
    caution: str

    @classmethod
    def of(cls, row: Row, caution: str) -> "ShownStanding":
        value = "" if row["value"] is None else f"{number(float(row['value']))} {row['unit']}"
        chance = ""
        if row["probability"] is not None:
            chance = f"{percent(row['probability'])} probability that {row['probability_of']}"
        return cls(
            row["indicator"],
            row["year"],
            row["status"],
            value.strip(),
            row["reason"],
            chance,
            caution,
        )

    @property
    def tone(self) -> str:
        return TONES.get(self.status, "")

    @property
    def name(self) -> str:
        return f"{self.indicator}, {self.year}" if self.year else self.indicator

    @property
    def detail(self) -> str:
        return "; ".join(filter(None, [self.reason, self.chance, self.caution]))


def percent(probability: float) -> str:
    """Never 0% or 100%, which no estimate can claim."""
    if probability >= 0.995:
        return "over 99%"
    return "under 1%" if probability <= 0.005 else f"{probability:.0%}"


def worst_first(standing: ShownStanding) -> int:
    return [*TONES, standing.status].index(standing.status)


def board(analyses: Sequence[SavedAnalysis]) -> Sequence[tuple[SavedAnalysis, ShownStanding]]:
    rows = [
        (analysis, ShownStanding.of(row, analysis.good_run.summary.caution))
        for analysis in analyses
        if analysis.good_run
        for row in analysis.good_run.summary.standings
    ]
    return sorted([*rows, *_lost(analyses)], key=lambda pair: worst_first(pair[1]))


def _lost(analyses: Sequence[SavedAnalysis]) -> Iterator[tuple[SavedAnalysis, ShownStanding]]:
    """A warning stays on the board when its analysis loses its estimates."""
    without = {analysis.pk: analysis for analysis in analyses if not analysis.has_estimates}
    for known in KnownStatus.objects.filter(analysis__in=without).exclude(status=WITHIN):
        reason = "its last known status; it cannot be estimated now"
        standing = ShownStanding(known.indicator, None, known.status, "", reason, "", "")
        yield without[known.analysis_id], standing
