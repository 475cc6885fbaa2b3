"""NumPyro's No-U-Turn sampler on the model's posterior, compiled by JAX.

Only a fit imports this module. The data, the step size and the scaling are arguments, so one
compilation serves the warm-up, the draws and every later fit with arrays of the same sizes.
"""

import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.compilation_cache import compilation_cache
from numpyro.infer import hmc_util

from analysis.estimators.integrated_mortality.arrays import Floats, padded
from analysis.estimators.integrated_mortality.model import Data, potential
from analysis.estimators.shared.tag_probabilities import Array

# The size of JAX's thread pool, in which the chains run. One leaves a core for everything else.
os.environ.setdefault("PJRT_NPROC", "1")
jax.config.update("jax_cpu_enable_async_dispatch", False)
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)

# For a graph of many small steps these shorten the compilation, and do not slow the result.
COMPILER_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_backend_optimization_level": 1,
}
CHUNK = 50  # the most draws in one call
MAX_TREE_DEPTH = 8
FILES_KEPT = 40  # in the cache, at about half a megabyte each
IMPOSSIBLE = 1e30  # an energy


class Chunk(NamedTuple):
    """A row for each draw."""

    positions: Array
    energies: Array
    forces: Array  # the gradient of the energy, along the axes
    acceptance: Array
    diverged: Array
    steps: Array


class _Run(NamedTuple):
    position: Array
    energy: Array
    force: Array
    step: Array  # 0 to evaluate the energy and its gradient at each row of `momenta`
    count: Array
    momenta: Array  # [draw, axis]
    keys: Array


def _draw_chunk(run: _Run, axes: Array, data: Data) -> Chunk:
    """`axes` is a square root of the inverse mass matrix: momenta are in units of its columns."""
    energy_and_gradient = jax.value_and_grad(lambda position: potential(position, data, jnp))

    def leapfrog(size: Array, _: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        position, momentum, _, force = state
        momentum = momentum - size / 2 * force
        position = position + size * (axes @ momentum)
        energy, gradient = energy_and_gradient(position)
        force = gradient @ axes
        return position, momentum - size / 2 * force, energy, force

    def draw(number: Array, carried: tuple[Any, Chunk]) -> tuple[Any, Chunk]:
        (position, energy, force), chunk = carried
        # One step of no length from an impossible energy is always taken, and so gives the energy
        # and gradient where it stands. That spares compiling the model a second time for them.
        probing = run.step == 0
        position = jnp.where(probing, run.momenta[number], position)
        energy = jnp.where(probing, IMPOSSIBLE, energy)
        tree = hmc_util.build_tree(
            leapfrog,
            hmc_util.euclidean_kinetic_energy,
            hmc_util.IntegratorState(position, run.momenta[number], energy, force),
            jnp.ones(len(axes)),
            run.step,
            run.keys[number],
            max_tree_depth=(jnp.where(probing, 1, MAX_TREE_DEPTH), MAX_TREE_DEPTH),
        )
        state = tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad
        row = *state, tree.sum_accept_probs / tree.num_proposals, tree.diverging, tree.num_proposals
        return state, Chunk(*(rows.at[number].set(x) for rows, x in zip(chunk, row, strict=True)))

    each, wide = jnp.zeros(CHUNK), jnp.zeros((CHUNK, len(axes)))
    empty = Chunk(wide, each, wide, each, each, each)
    return jax.lax.fori_loop(0, run.count, draw, ((run.position, run.energy, run.force), empty))[1]


def _probe(positions: Floats) -> _Run:
    nothing, zero = np.zeros(positions.shape[1]), np.float64(0)
    keys = np.zeros((CHUNK, 2), dtype=np.uint32)
    return _Run(
        nothing, zero, nothing, zero, np.int64(len(positions)), padded(positions, CHUNK), keys
    )


@lru_cache(maxsize=4)
def _compile(structure: Any, shapes: tuple[jax.ShapeDtypeStruct, ...]) -> Any:
    data = jax.tree.unflatten(structure, shapes)
    size = data.priors.family.shape[0]
    lowered = jax.jit(_draw_chunk).lower(_probe(np.zeros((1, size))), np.eye(size), data)
    try:
        return lowered.compile(COMPILER_OPTIONS)
    except jax.errors.JaxRuntimeError:  # Another version of JAX may not know them.
        return lowered.compile()


class Posterior:
    def __init__(self, data: Data, cache: Path | None) -> None:
        _use_cache(cache)
        arrays, structure = jax.tree.flatten(data)
        shapes = tuple(jax.ShapeDtypeStruct(array.shape, array.dtype) for array in arrays)
        self._draw_chunk = _compile(structure, shapes)
        self._plain_axes = jax.device_put(np.eye(len(data.priors.family)))
        self.priors, self._data = data.priors, jax.device_put(data)

    def set_knees(self, knees: Floats) -> None:
        self.priors = self.priors._replace(knee=knees)
        self._data = self._data._replace(priors=jax.device_put(self.priors))

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """The energy and its gradient at each row. IMPOSSIBLE and zeros, if not a number."""
        batches = np.split(positions, range(CHUNK, len(positions), CHUNK))
        chunks = [self._run(_probe(batch), self._plain_axes) for batch in batches]
        return np.concatenate([c.energies for c in chunks]), np.vstack([c.forces for c in chunks])

    def advance(
        self, position: Floats, axes: Floats, step: float, count: int, random: np.random.Generator
    ) -> Chunk:
        (energy,), (gradient,) = self.at(position[None])
        run = _Run(
            position=position,
            energy=np.float64(energy),
            force=gradient @ axes,
            step=np.float64(step),
            count=np.int64(count),
            momenta=random.standard_normal((CHUNK, len(position))),
            keys=random.integers(2**32, size=(CHUNK, 2), dtype=np.uint32),
        )
        return self._run(run, axes)

    def _run(self, run: _Run, axes: Array) -> Chunk:
        chunk = self._draw_chunk(run, axes, self._data)
        return Chunk(*(np.asarray(rows)[: run.count] for rows in chunk))


def _use_cache(folder: Path | None) -> None:
    if folder is None:
        return
    with suppress(OSError):  # Without a cache the fit only takes longer.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if jax.config.values["jax_compilation_cache_dir"] != str(folder):
            compilation_cache.reset_cache()
            compilation_cache.set_cache_dir(str(folder))
        for old in sorted(folder.iterdir(), key=lambda file: file.stat().st_mtime)[:-FILES_KEPT]:
            old.unlink()
