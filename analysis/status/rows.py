"""The status board: a row for each population, and one for each other standing, the worst first."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.models import SavedAnalysis
from analysis.status.board import TONES, ShownStanding, board, worst_first
from fieldlog.core.models import Population, Program
from fieldlog.core.programs import REFERENCE_POINTS

Found = tuple[SavedAnalysis, ShownStanding]


@dataclass(frozen=True)
class BoardRow:
    standings: Sequence[Found]  # the worst first
    population: Population | None = None

    @property
    def worst(self) -> ShownStanding | None:
        return self.standings[0][1] if self.standings else None

    @property
    def has_reference_points(self) -> bool:
        assert self.population is not None
        population, program = self.population, self.population.program
        holders = [population, *[program] * (population.species_id == program.species_id)]
        return any(getattr(one, name) is not None for one in holders for name in REFERENCE_POINTS)


def board_rows(
    program: Program,
    analyses: Sequence[SavedAnalysis],
    only: Population | None = None,
    *,
    is_picked: bool = False,
) -> list[BoardRow]:
    """Where the analyses are of picked fish, a population with no verdict is listed `only` so."""
    live = Population.objects.live(program).select_related("program", "species")
    populations = {population.pk: population for population in live.order_by("name_key")}
    of_population: dict[int | None, list[Found]] = defaultdict(list)
    for analysis, standing in board(analyses):
        if is_picked or not analysis.is_a_repeat():
            whose = _population_of(analysis)
            of_population[whose if whose in populations else None].append((analysis, standing))
    rows = [BoardRow([found]) for found in of_population[None]]
    rows += [
        BoardRow(of_population[pk], population)
        for pk, population in populations.items()
        if of_population[pk] or population == only or not is_picked
    ]
    return sorted(rows, key=lambda row: worst_first(row.worst) if row.worst else len(TONES) + 1)


def _population_of(analysis: SavedAnalysis) -> int | None:
    """None for an analysis of one water, which may be only a part of its population."""
    if analysis.population_id or not analysis.good_run or "waterbody" in analysis.settings:
        return analysis.population_id
    return analysis.good_run.about.population
