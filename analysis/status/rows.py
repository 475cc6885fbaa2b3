"""The status board: a row for each population, and one for each other verdict, the worst first."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.models import SavedAnalysis
from analysis.status.board import TONES, ShownStanding, worst_first
from analysis.status.verdicts import Stock, Stocks, Verdict, verdicts
from fieldlog.core.models import Population
from fieldlog.core.programs import REFERENCE_POINTS


@dataclass(frozen=True)
class BoardRow:
    verdicts: Sequence[Verdict]  # the worst first
    population: Population | None = None
    has_reference_points: bool = True

    @property
    def worst(self) -> ShownStanding | None:
        return self.verdicts[0].standing if self.verdicts else None


def board_rows(
    stocks: Stocks,
    analyses: Sequence[SavedAnalysis],
    only: Population | None = None,
    *,
    is_picked: bool = False,
) -> list[BoardRow]:
    """Where the analyses are of picked fish, a population with no verdict is listed `only` so."""
    found: dict[Population | None, list[Verdict]] = defaultdict(list)
    for verdict in verdicts(stocks, analyses):
        found[verdict.stock.population].append(verdict)
    rows = [BoardRow([verdict]) for verdict in found[None]]
    rows += [
        BoardRow(found[one], one, stocks.has_any(Stock(one), REFERENCE_POINTS))
        for one in stocks.populations.values()
        if found[one] or one == only or not is_picked
    ]
    return sorted(rows, key=lambda row: worst_first(row.worst) if row.worst else len(TONES) + 1)
