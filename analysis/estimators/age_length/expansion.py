"""One year's catch at age: the aged fish keep their ages, and the key shares out the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.estimators.age_length.key import modelled_shares
from analysis.estimators.shared.length_sums import SEXED
from analysis.estimators.shared.results import NotEstimableError

AGED_FISH, BOTH_SEXES, MODEL, NO_SOURCE = "aged fish", "all sexes", "model", ""
FEWEST_FOR_OWN_MODEL = 10
MOST_BINS = 250
SUMS = ("count", "length_sum", "length_squares")


@dataclass(frozen=True)
class Composition:
    """By age. An age with no fish, or no measured fish, has NaN for its length."""

    count: np.ndarray
    from_model: np.ndarray
    aged: np.ndarray
    share_se: np.ndarray
    mean_length: np.ndarray
    mean_length_se: np.ndarray
    measured_and_aged: np.ndarray


@dataclass(frozen=True)
class Expansion:
    """Arrays by sex, length bin and age. Those of sums have `SUMS` as a first axis."""

    sexes: Sequence[str]
    bins: np.ndarray
    ages: np.ndarray
    own: np.ndarray  # sums of the catch's aged fish
    aged: np.ndarray  # sums of those and of the fish that serve only the key
    unaged: np.ndarray  # sums, with no axis of age
    unmeasured: np.ndarray  # aged fish, with no axis of length
    behind: np.ndarray  # sums of the aged fish that each row's shares come from
    shares: np.ndarray
    source: np.ndarray

    @property
    def unassigned(self) -> int:
        return int(self.unaged[0][self.source == NO_SOURCE].sum())

    def composition(self, sexes: slice = slice(None)) -> Composition:
        """The variances are those of two-phase sampling (Quinn and Deriso 1999, chapter 8).

        Lengths are weighted by the whole catch (Bettoli and Miranda 2001). A bin that the model
        filled is taken to be known as well as if one of its fish had been aged.
        """
        own, unaged, unmeasured = self.own[:, sexes], self.unaged[:, sexes], self.unmeasured[sexes]
        shared_out = unaged[0][..., None] * self.shares[sexes]
        fish = own[0] + shared_out
        in_bin = fish.sum(axis=2, keepdims=True)
        n, total, squares = np.where(unaged[0][..., None] > 0, self.behind[:, sexes], own)
        is_modelled = (self.source[sexes] == MODEL)[..., None]
        p = _ratio(fish, in_bin)

        count = fish.sum(axis=(0, 1)) + unmeasured.sum(axis=0)
        known = unmeasured.sum(axis=0)
        freedom = np.where(is_modelled, 1, n.sum(axis=2, keepdims=True) - 1)
        known_p = _ratio(known, known.sum())
        share = _ratio(count, count.sum())
        within = _ratio(in_bin**2 * p * (1 - p), freedom).sum(axis=(0, 1))
        within += _ratio(known.sum() ** 2 * known_p * (1 - known_p), known.sum() - 1)
        between = (in_bin * (p - share) ** 2).sum(axis=(0, 1))
        between += known.sum() * (known_p - share) ** 2

        cell_mean = np.where(n > 0, _ratio(total, n), _ratio(unaged[1], unaged[0])[..., None])
        measured, aged = fish.sum(axis=(0, 1)), self.aged[0, sexes].sum(axis=(0, 1))
        with np.errstate(all="ignore"):
            mean = (own[1] + shared_out * cell_mean).sum(axis=(0, 1)) / measured
            scatter = _ratio(np.maximum(squares - total * cell_mean, 0), n**2)
            weight_error = _ratio(1 - p, np.where(is_modelled, p, n)) + _ratio(1, in_bin)
            terms = (fish / measured) ** 2 * (scatter + (cell_mean - mean) ** 2 * weight_error)
            variance = np.where(aged > 1, terms.sum(axis=(0, 1)) * aged / (aged - 1), np.nan)
        return Composition(
            count=count,
            from_model=(shared_out * is_modelled).sum(axis=(0, 1)),
            aged=(aged + known).astype(int),
            share_se=_ratio(np.sqrt(within + between), count.sum()),
            mean_length=mean,
            mean_length_se=np.sqrt(variance),
            measured_and_aged=aged.astype(int),
        )


def expand(cells: Mapping[str, np.ndarray], sexes: Sequence[str]) -> Expansion:
    """`cells` has `SUMS` by `sex` (a place in `sexes`), `bin`, `age` and `in_catch`."""
    measured, has_age, caught = ~np.isnan(cells["bin"]), ~np.isnan(cells["age"]), cells["in_catch"]
    bins, ages = np.unique(cells["bin"][measured]), np.unique(cells["age"][has_age])
    if len(bins) > MOST_BINS:
        raise NotEstimableError(f"There are over {MOST_BINS} length bins. Make bin_mm larger.")
    places = cells["sex"], np.searchsorted(bins, cells["bin"]), np.searchsorted(ages, cells["age"])
    sizes = len(sexes), len(bins), len(ages)

    def sums(chosen: np.ndarray, *axes: int) -> np.ndarray:
        table = np.zeros((len(SUMS), *(sizes[axis] for axis in axes)))
        for layer, name in zip(table, SUMS, strict=True):
            np.add.at(layer, tuple(places[axis][chosen] for axis in axes), cells[name][chosen])
        return table

    aged, unaged = sums(measured & has_age, 0, 1, 2), sums(measured & ~has_age & caught, 0, 1)
    behind, shares = np.zeros(aged.shape), np.zeros(sizes)
    source = np.full(sizes[:2], NO_SOURCE, dtype=object)
    pooled = aged.sum(axis=1)
    for place, sex in enumerate(sexes):
        # Fish of unknown sex take the key of all fish. So does a sex with too few of its own.
        own = aged[:, place] if sex in SEXED else pooled
        is_enough = own[0].sum() >= FEWEST_FOR_OWN_MODEL and own[0].any(axis=1).sum() > 1
        wider = own if is_enough else pooled
        has_own, has_wider = own[0].any(axis=1), wider[0].any(axis=1)
        behind[:, place] = np.where(has_own[:, None], own, wider)
        shares[place] = _ratio(behind[0, place], behind[0, place].sum(axis=1, keepdims=True))
        source[place, has_wider] = BOTH_SEXES
        source[place, has_own & (sex in SEXED or np.array_equal(own, aged[:, place]))] = AGED_FISH
        empty = ~has_wider & (unaged[0, place] > 0)
        if empty.any() and (modelled := modelled_shares(bins, wider[0])) is not None:
            shares[place, empty], source[place, empty] = modelled[empty], MODEL
    return Expansion(
        sexes=sexes,
        bins=bins,
        ages=ages.astype(int),
        own=sums(measured & has_age & caught, 0, 1, 2),
        aged=aged,
        unaged=unaged,
        unmeasured=sums(~measured & has_age & caught, 0, 2)[0],
        behind=behind,
        shares=shares,
        source=source,
    )


def _ratio(above: np.ndarray | float, below: np.ndarray | float) -> np.ndarray:
    """Zero where there is nothing to divide by."""
    return np.asarray(above / np.where(np.asarray(below) > 0, below, np.inf))
