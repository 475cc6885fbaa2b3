"""The ways of being caught that the returns tell apart, and which of them each return could be."""

from dataclasses import dataclass

import numpy as np

from analysis.estimators.tag_mortality.cells import Flags, Floats, Integers, distinct, total_by
from analysis.estimators.tag_mortality.histories import Histories


@dataclass(frozen=True)
class Causes:
    harvest: Flags  # or else release alive
    sector: Integers  # a place in `Histories.sectors`, where 0 is any sector

    @classmethod
    def of(cls, histories: Histories) -> "Causes":
        """Harvest in each sector, then release alive if any fish was.

        Release is one cause, unless a return has a sector but no fate. A sector that keeps all
        it catches must not then be given the releases of another.
        """
        sector, named = histories.sector, histories.reported & (histories.sector > 0)
        kept = np.unique(sector[named & ~histories.released_alive]).tolist() or [0]
        let_go = [0] if histories.released_alive.any() else []
        no_fate = named & ~histories.harvested & ~histories.released_alive
        if let_go and no_fate.any() and len(np.unique(sector[named])) > 1:
            let_go = np.unique(sector[named & ~histories.harvested]).tolist()
        return cls(np.arange(len(kept + let_go)) < len(kept), np.array(kept + let_go))

    def __len__(self) -> int:
        return len(self.harvest)


@dataclass(frozen=True)
class Reports:
    """`count` returns like row `row` of the histories, each from one of `choices[choice]`."""

    row: Integers
    choice: Integers
    count: Floats
    choices: Flags  # [choice, cause]. The first are the single causes, in order.

    @classmethod
    def of(cls, histories: Histories, causes: Causes) -> "Reports":
        row = np.flatnonzero(histories.reported)
        said = histories.harvested[row], histories.released_alive[row], histories.sector[row]
        examples, place = distinct(*said)
        kept, let_go, sector = (column[examples, None] for column in said)
        could_be = np.where(causes.harvest, ~let_go, ~kept)
        could_be &= (sector == 0) | (causes.sector == 0) | (causes.sector == sector)
        vague = could_be.sum(axis=1) > 1
        choice = np.where(vague, len(causes) + np.cumsum(vague) - 1, could_be.argmax(axis=1))
        choices = np.vstack([np.eye(len(causes), dtype=bool), could_be[vague]])
        return cls(row, choice[place], histories.count[row].astype(float), choices)

    def anchored(self, histories: Histories, causes: Causes, years: Integers) -> "Reports":
        """With a guide for the vague returns whose period has no exact one to go by.

        Any split of those fits equally well. So a part of each is split like the exact returns
        of its year, or else of all years: n·m/(n + m) of n, when m returns are the guide. That
        gives the split the variance of both samples.
        """
        first, last, size = histories.first[self.row], histories.last[self.row], len(causes)
        exact = self.choice < size
        cell, shape = first * size + self.choice, (len(years), size)
        known = total_by(cell[exact], self.count[exact], len(years) * size).reshape(shape)
        dated = np.zeros((len(years) + 1) * size)
        dated[cell[exact & (first == last)] + size] = 1
        so_far = dated.reshape(-1, size).cumsum(axis=0)
        vague = np.flatnonzero(~exact)
        nearby = (so_far[last[vague] + 1] - so_far[first[vague]]) * self.choices[self.choice[vague]]
        adrift = vague[~nearby.any(axis=1)]
        if not len(adrift):
            return self

        could_be = self.choices[self.choice[adrift]]
        fates = [
            histories.count[rows].sum() for rows in (histories.harvested, histories.released_alive)
        ]
        by_fate = np.where(causes.harvest, fates[0], fates[1]) / size
        guide = ((years[:, None] == years) @ known)[first[adrift]] * could_be
        for fallback in (known.sum(axis=0), by_fate, 1 / size):
            guide = np.where(guide.any(axis=1, keepdims=True), guide, fallback * could_be)
        _, alike = distinct(first[adrift], self.choice[adrift])
        together = total_by(alike, self.count[adrift])[alike] + guide.sum(axis=1)
        parts = guide * (self.count[adrift] / together)[:, None]
        count = self.count.copy()
        count[adrift] -= parts.sum(axis=1)
        which, cause = np.nonzero(parts)
        return Reports(
            np.append(self.row, self.row[adrift][which]),
            np.append(self.choice, cause),
            np.append(count, parts[which, cause]),
            self.choices,
        )
