"""The joint likelihood: the product of whichever components there are data for."""

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality import (
    catch_curve,
    hooking,
    recoveries,
    retention,
    shares,
    telemetry,
)
from analysis.estimators.integrated_mortality.arrays import Flags, Integers, binomial
from analysis.estimators.integrated_mortality.inputs import Notes
from analysis.estimators.integrated_mortality.parameters import (
    Parameters,
    Priors,
    constrain,
    direct_evidence,
)
from analysis.estimators.integrated_mortality.rates import Layout, rates_of
from analysis.estimators.integrated_mortality.sectors import Sectors
from analysis.estimators.integrated_mortality.timeline import Timeline
from analysis.estimators.shared.tag_probabilities import Array


class Data(NamedTuple):
    """Everything that the compiled sampler reads. Only the shapes are part of what is compiled."""

    priors: Priors
    layout: Layout
    transmitters: telemetry.Pooled | None
    tags: recoveries.Recoveries | None
    tag_checks: retention.TagChecks | None
    trials: hooking.Trials | None
    catches: catch_curve.Catches | None
    shared_out: shares.Shares | None = None
    weight_of_tags: Array = 1.0  # see `following.weight_of`


@dataclass(frozen=True)
class Model:
    data: Data
    parameters: Parameters
    timeline: Timeline
    sectors: Sectors
    covered: Flags  # the periods in which any tagged fish is followed
    histories: telemetry.Histories | None
    recovered: int  # tags reported or found, of every kind
    surely_recovered: int  # high-reward tags returned, and PIT tags found
    notes: Notes
    seen: Integers | None = None  # [period]: fish reported caught, or found harvested or dead
    returns: pd.DataFrame | None = None  # the fish whose external tags are fitted
    released_reporting: int = 0  # the place of λ for fish released alive


def log_likelihood(values: Array, data: Data, xp: ModuleType = np) -> Array:
    rates = rates_of(values, data.layout, xp)
    total = direct_evidence(values, data.priors, xp)
    if data.transmitters:
        total += telemetry.log_likelihood(data.transmitters, rates, xp)
    if data.tags:
        total += data.weight_of_tags * recoveries.log_likelihood(data.tags, rates, xp)
    if checks := data.tag_checks:
        total += binomial(checks.kept, checks.lost, retention.chance_kept(checks, rates, xp), xp)
    if trials := data.trials:
        total += binomial(trials.died, trials.lived, hooking.chance_died(trials, rates, xp), xp)
    if data.catches:
        total += catch_curve.log_likelihood(data.catches, rates, xp)
    return total


def potential(position: Array, data: Data, xp: ModuleType = np) -> Array:
    """Minus the log of the posterior density, on the sampler's scale."""
    values, log_prior = constrain(position, data.priors, xp)
    if data.shared_out:
        log_prior += shares.log_density(values, data.shared_out, xp)
    return -log_prior - log_likelihood(values, data, xp)
