"""The closed loops in JAX, in float64 on one thread. A window is one compiled call."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.layered import SIZES
from benchmarks.peers.cases import Case, Cuba, Layers, Rates, Window

# JAX reads these at its first computation.
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)

_MOST_SPIKES = 64  # in one step


def _window(case: Case, state: Any, step: Callable[..., Any], output: slice) -> Window:
    """`step` gives the next state, whose first part holds the output."""

    @partial(jax.jit, donate_argnums=0)
    def advance(state: Any, stimulus: Any) -> Any:
        state = jax.lax.fori_loop(0, case.steps, lambda _, now: step(stimulus, *now), state)
        return state, state[0][output]

    def window(stimulus: np.ndarray) -> np.ndarray:
        nonlocal state
        state, result = advance(state, stimulus)
        return np.asarray(result)

    return window


def layers(case: Layers) -> Window:
    """All layers are one vector, and all projections one sum."""
    starts, size = np.cumsum([0, *SIZES]), sum(SIZES)
    pre = np.concatenate([starts[x.source] + x.pre for x in case.links])
    post = np.concatenate(
        [starts[x.target] + x.post + size * (x.kind == "far") for x in case.links]
    )
    weights = np.concatenate([x.weights for x in case.links])
    matrix = np.zeros((2 * size, size))
    matrix[post, pre] = weights

    def step(stimulus: Any, a: Any, count: Any) -> Any:
        summed = matrix @ a if case.dense else jax.ops.segment_sum(weights * a[pre], post, 2 * size)
        near, far = summed.reshape(2, size) * (jnp.cos(count / 30) > -0.5)
        excitation = near + jnp.pad(stimulus, (0, size - SIZES[0]))
        return a + 0.05 * (-a + (1 - a) * excitation - a * far), count + 1

    return _window(case, (jnp.zeros(size), jnp.zeros(())), step, slice(-SIZES[-1], None))


def rates(case: Rates) -> Window:
    def step(stimulus: Any, r: Any, w: Any) -> Any:
        r = r + (jnp.tanh(w @ r + stimulus) - r) / case.tau
        if case.hebbian:
            w = w + (jnp.outer(r, r / case.size) - w) * (1 / case.tau_w)
        return r, w

    return _window(case, (jnp.zeros(case.size), jnp.array(case.weights.T)), step, slice(None))


def cuba(case: Cuba) -> Window:
    """Each cell has a row of targets, filled up with one that does not exist."""
    size, counts = case.size, np.bincount(case.pre)
    table = np.full((size, counts.max()), 2 * size)
    inhibits = case.pre >= case.excitatory
    table[np.arange(counts.max()) < counts[:, None]] = case.post + size * inhibits
    targets = jnp.array(table)
    decay = np.repeat([1 - 0.1 / case.tau_e, 1 - 0.1 / case.tau_i], size)

    def step(stimulus: Any, v: Any, g: Any, waits: Any) -> Any:
        drive = g[:size] + g[size:] + jnp.pad(stimulus, (0, size - case.watched)) + case.rest
        v = jnp.where(waits > 0, v, v + 0.1 / case.tau * (drive - v))
        fires = v > case.threshold
        (cells,) = jnp.nonzero(fires, size=_MOST_SPIKES)

        def deliver(k: Any, g: Any) -> Any:
            weight = jnp.where(cells[k] < case.excitatory, case.w_e, case.w_i)
            return g.at[targets[cells[k]]].add(weight, mode="drop")

        g = jax.lax.fori_loop(0, fires.sum(), deliver, g * decay)
        waits = jnp.where(fires, case.refractory_steps, waits) - 1
        return jnp.where(fires, case.reset, v), g, waits

    state = jnp.array(case.first_v), jnp.zeros(2 * size), jnp.zeros(size, dtype=int)
    return _window(case, state, step, slice(case.watched))
