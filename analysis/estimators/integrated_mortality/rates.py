"""From the vector of parameters to the rates and chances of each period."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from analysis.estimators.shared.fish_probabilities import release_mortality
from analysis.estimators.shared.tag_probabilities import Array, fishing_mortality


class Singles(NamedTuple):
    """The parameters that hold in every period."""

    death_detection: Array
    retention: Array
    monthly_retention: Array
    pit_retention: Array
    tagging_survival: Array
    release_intercept: Array
    release_slope: Array
    catch_sd: Array


class Layout(NamedTuple):
    """Places in the vector of parameters. Being data, they can change without a compilation."""

    by_period: Array  # [period, (each cause's monthly rate, M, p)]
    singles: Array
    months: Array  # [period]
    water_temp_c: Array  # [period]


class Rates(NamedTuple):
    """Rates are for the whole of each period. Any leading axes are those of the draws."""

    capture: Array  # [period, cause]: harvest by sector, and last, release alive
    natural: Array
    loss: Array
    hooking_mortality: Array
    detection: Array
    singles: Singles
    values: Array  # of every parameter

    @property
    def fishing(self) -> Array:
        harvest, released_alive = self.capture[..., :-1].sum(axis=-1), self.capture[..., -1]
        return fishing_mortality(harvest, released_alive, self.hooking_mortality)


def rates_of(values: Array, layout: Layout, xp: ModuleType = np) -> Rates:
    by_period, rest = values[..., layout.by_period], values[..., layout.singles]
    singles = Singles(*(rest[..., place] for place in range(len(Singles._fields))))
    intercept, slope = singles.release_intercept[..., None], singles.release_slope[..., None]
    return Rates(
        capture=by_period[..., :-2] * layout.months[:, None],
        natural=by_period[..., -2] * layout.months,
        loss=-xp.log(singles.monthly_retention)[..., None] * layout.months,
        hooking_mortality=release_mortality(layout.water_temp_c, intercept, slope, xp),
        detection=by_period[..., -1],
        singles=singles,
        values=values,
    )
