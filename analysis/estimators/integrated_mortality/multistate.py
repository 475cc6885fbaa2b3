"""A fish with a transmitter and a high-reward tag, from the end of one period to the next.

The states are those of the Roanoke striped bass study. The risks act
together all through a period, so a fish can shed its tag and then die in the same one. That makes
its survival exactly e^(−Z), as for a fish with a PIT tag. Every rate is for one whole period, and
`xp` is `numpy` or `jax.numpy`.
"""

from types import ModuleType

import numpy as np

from analysis.estimators.shared.tag_probabilities import Array, ends_by, fishing_mortality, lasts

# States. Harvest by the sector s is JUST_HARVESTED + s.
TAGGED, UNTAGGED, JUST_RELEASED, JUST_DIED, DEAD, JUST_HARVESTED = range(6)
# Observations. A harvest that the sector s reports is REPORTED_HARVESTED + s.
UNSEEN, HEARD, REPORTED_RELEASED, FOUND_DEAD, REPORTED_HARVESTED = range(5)

_NOTHING = 1e-12  # keeps 0/0 out of a share, where nothing is at risk


def start(tag_kept: Array, n_sectors: int, xp: ModuleType = np) -> Array:
    """[..., state] at the end of the period of surgery. With no high-reward tag, pass 0."""
    states, kept = xp.eye(JUST_HARVESTED + n_sectors), xp.asarray(tag_kept)[..., None]
    return kept * states[TAGGED] + (1 - kept) * states[UNTAGGED]


def transitions(
    harvest: Array,
    released_alive: Array,
    natural: Array,
    loss: Array = 0.0,
    hooking_mortality: Array = 0.0,
    xp: ModuleType = np,
) -> Array:
    """[period, state at its start, state at its end].

    `harvest` (F) is [period, sector]. `released_alive` (F′), `natural` (M), `loss` (L) and
    `hooking_mortality` (δ) are numbers or [period].
    """
    n_periods, n_sectors = harvest.shape
    caught = harvest.sum(axis=1)
    of_fish = fishing_mortality(caught, released_alive, hooking_mortality) + natural
    of_tags = caught + released_alive + natural + loss
    survives = lasts(of_fish, xp=xp)
    natural_share = natural / (of_fish + _NOTHING)

    released = ends_by(released_alive, of_tags, xp=xp)
    shed = ends_by(loss, of_tags, xp=xp)
    # Among fish that live through the period, only the risks that are not fatal compete.
    harmless = of_tags - of_fish
    released_and_alive = survives * ends_by(
        released_alive * (1 - hooking_mortality), harmless, xp=xp
    )
    shed_and_alive = survives * ends_by(loss, harmless, xp=xp)
    shed_and_dead = xp.maximum(shed - shed_and_alive, 0.0)
    outlived_release = released_and_alive / (released + _NOTHING)
    outlived_release = xp.concatenate([xp.ones(1), outlived_release[:-1]])

    zero, no_harvest = xp.zeros(n_periods), xp.zeros((n_periods, n_sectors))

    def row(*chances: Array, harvested: Array = no_harvest) -> Array:
        return xp.concatenate([xp.stack(chances, axis=1), harvested], axis=1)

    def without_tag(alive: Array) -> Array:
        died = alive * ends_by(natural, of_fish, xp=xp)
        return row(zero, alive * survives, zero, died, xp.maximum(1 - alive * survives - died, 0.0))

    with_tag = row(
        lasts(of_tags, xp=xp),
        shed_and_alive,
        released,
        ends_by(natural, of_tags, xp=xp) + shed_and_dead * natural_share,
        shed_and_dead * (1 - natural_share),
        harvested=ends_by(harvest, of_tags[:, None], xp=xp),
    )
    gone = row(zero, zero, zero, zero, zero + 1)
    rows = [with_tag, without_tag(1.0), without_tag(outlived_release), *[gone] * (2 + n_sectors)]
    return xp.stack(rows, axis=1)


def observations(
    detection: Array, death_detection: Array, n_sectors: int, xp: ModuleType = np
) -> Array:
    """[period, state at its end, observation], from p [period] and p_M (a number or [period])."""
    seen = xp.eye(REPORTED_HARVESTED + n_sectors)
    each = xp.ones((len(detection), 1))
    heard, found = detection[:, None], each * xp.asarray(death_detection).reshape(-1, 1)
    alive = heard * seen[HEARD] + (1 - heard) * seen[UNSEEN]
    rows = [
        alive,
        alive,
        each * seen[REPORTED_RELEASED],
        found * seen[FOUND_DEAD] + (1 - found) * seen[UNSEEN],
        each * seen[UNSEEN],
        *(each * seen[REPORTED_HARVESTED + sector] for sector in range(n_sectors)),
    ]
    return xp.stack(rows, axis=1)
