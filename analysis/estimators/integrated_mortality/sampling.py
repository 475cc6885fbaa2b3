"""Warm-up and draws, in chunks between which the fit reports progress and can be cancelled."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.estimators.integrated_mortality import geometry
from analysis.estimators.integrated_mortality.arrays import Floats
from analysis.estimators.integrated_mortality.compiled import CHUNK, Chunk, Posterior
from analysis.estimators.integrated_mortality.inputs import CHAINS
from analysis.estimators.integrated_mortality.model import Model
from analysis.estimators.integrated_mortality.parameters import constrain, unconstrain
from analysis.estimators.shared.progress import report_progress

TARGET_ACCEPTANCE = 0.82
FIRST_STEP = 0.25
TUNING_DRAWS, LEARNING_DRAWS = 6, 40  # in each chain
KNOWN_SHARE = 0.85  # of the parameters, for the last fit's adaptation to be used


@dataclass(frozen=True)
class Draws:
    values: Floats  # [chain, draw, parameter]
    divergences: int
    steps_per_draw: float
    warm_start: bool
    head_start: Mapping[str, Any]


def sample(
    model: Model, draws: int, seed: int, head_start: Mapping[str, Any], cache: Path | None
) -> Draws:
    report_progress(0.02, "Compiling the model")
    posterior = Posterior(model.data, cache)
    report_progress(0.15, "Finding where to start")
    # What was learnt under another prior does not carry over.
    places = {
        f"{parameter.name} {parameter.prior.first:g} {parameter.prior.second:g}": place
        for place, parameter in enumerate(model.parameters)
        if parameter.prior.is_free
    }
    learnt = {places[k]: row for k, row in head_start.get("parameters", {}).items() if k in places}
    warm = len(learnt) >= KNOWN_SHARE * len(places)
    table = np.ones((4, len(model.data.priors.family)))  # an Outline, and each axis's stretch
    if len(learnt) < len(places):
        table[:3] = geometry.outline_from_mode(posterior, model)
    if warm:
        table[:, list(learnt)] = np.transpose(list(learnt.values()))

    with ThreadPoolExecutor(min(CHAINS, os.cpu_count() or 1)) as threads:
        chains = _Chains(posterior, threads, geometry.Outline(*table[:3]), table[3], seed)
        if warm:
            chains.step = head_start["step"]
        else:
            chains.tune_step(rounds=3)
            chains.learn_outline()
            chains.tune_step(rounds=2)
            chains.learn_stretch()
        chains.tune_step(rounds=5)
        chunks = [
            chains.advance(min(CHUNK, draws - done), 0.3 + 0.65 * done / draws, "Drawing")
            for done in range(0, draws, CHUNK)
        ]
    drawn = Chunk(*(np.concatenate(column, axis=1) for column in zip(*chunks, strict=True)))
    values = np.stack([constrain(chain, posterior.priors)[0] for chain in drawn.positions])
    outline = geometry.outline_from_draws(np.vstack(list(values)), posterior.priors)
    table = np.array([*outline, chains.stretch_for(drawn)])
    return Draws(
        values=values,
        divergences=int(drawn.diverged.sum()),
        steps_per_draw=float(drawn.steps.mean()),
        warm_start=warm,
        head_start={
            "step": chains.step,
            "parameters": {key: table[:, place].tolist() for key, place in places.items()},
        },
    )


class _Chains:
    """The chains share one step size and one scaling, so each warms up on the draws of all."""

    def __init__(
        self,
        posterior: Posterior,
        threads: ThreadPoolExecutor,
        outline: geometry.Outline,
        stretch: Floats,
        seed: int,
    ) -> None:
        self.posterior, self.threads = posterior, threads
        self.step, self.stretch = FIRST_STEP, stretch
        centre, self.axes = geometry.centre_and_axes(posterior, outline)
        self.randoms = np.random.default_rng(seed).spawn(CHAINS)
        self.positions = np.array([self._start(centre, random) for random in self.randoms])

    def _start(self, centre: Floats, random: np.random.Generator) -> Floats:
        """Apart from the other chains, but not where the normal approximation is far out."""
        reach = np.append(0.7 ** np.arange(12), 0)
        offered = centre + np.outer(reach, self.axes @ random.standard_normal(len(centre)))
        energies, _ = self.posterior.at(offered)
        return offered[np.argmax(energies < energies[-1] + len(centre))]

    def advance(self, count: int, progress: float = 0.2, doing: str = "Warming up") -> Chunk:
        """Each column has the chains as its first axis."""
        report_progress(progress, doing)
        axes = self.axes * self.stretch

        def run(position: Floats, random: np.random.Generator) -> Chunk:
            return self.posterior.advance(position, axes, self.step, count, random)

        chunks = list(self.threads.map(run, self.positions, self.randoms))
        self.positions = np.array([chunk.positions[-1] for chunk in chunks])
        return Chunk(*(np.stack(column) for column in zip(*chunks, strict=True)))

    def tune_step(self, rounds: int) -> None:
        done = 0
        for _ in range(rounds + 12):
            acceptance = self.advance(TUNING_DRAWS).acceptance.mean()
            self.step *= float(np.exp(1.5 * (acceptance - TARGET_ACCEPTANCE) / np.sqrt(1 + done)))
            done += acceptance > 0.4  # A round that is far off does not count.
            if done == rounds:
                break

    def learn_outline(self) -> None:
        drawn = self.advance(LEARNING_DRAWS).positions
        values, _ = constrain(drawn, self.posterior.priors)
        outline = geometry.outline_from_draws(np.vstack(list(values)), self.posterior.priors)
        _, self.axes = geometry.centre_and_axes(self.posterior, outline)
        self.positions = unconstrain(values[:, -1], self.posterior.priors)

    def learn_stretch(self) -> None:
        self.stretch = self.stretch_for(self.advance(LEARNING_DRAWS))

    def stretch_for(self, chunk: Chunk) -> Floats:
        """Along an axis of the right length, draws and forces are equally spread."""
        size = len(self.stretch)
        along = np.linalg.solve(self.axes * self.stretch, chunk.positions.reshape(-1, size).T)
        spread = along.std(axis=1) / (chunk.forces.reshape(-1, size).std(axis=0) + 1e-12)
        return self.stretch * np.sqrt(spread).clip(0.25, 4)
