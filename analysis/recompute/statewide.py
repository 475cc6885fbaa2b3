"""Analyses of every water of a large program. Each takes seconds, so they keep out of the way.

They run on the slow queue, after a quiet spell, and leave the quick workers to each water's own.
"""

from collections.abc import Iterable

from analysis.models import SavedAnalysis
from fieldlog.core.lists import row_counts
from fieldlog.core.models import Program, Waterbody
from fieldlog.sampling.kinds import FISH

MANY_WATERS, MANY_FISH = 20, 250_000
QUIET_S = 60


def is_large(program: Program) -> bool:
    has_many_waters = Waterbody.objects.live(program)[MANY_WATERS:].exists()
    return has_many_waters and row_counts.live_total(program, FISH) > MANY_FISH


def sort_out(program: Program, analyses: Iterable[SavedAnalysis]) -> None:
    """Set `spans_many_waters`, on these objects and on those of them that are stored."""
    large = is_large(program)
    for analysis in analyses:
        if (spans := large and not analysis.has_own_waters) != analysis.spans_many_waters:
            analysis.spans_many_waters = spans
            SavedAnalysis.objects.filter(pk=analysis.pk).update(spans_many_waters=spans)
