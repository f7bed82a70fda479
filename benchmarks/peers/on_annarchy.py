"""The closed loops in ANNarchy, through its usual Python interface, on one thread.

It needs cmake. Its builds take minutes, and are kept under `build/annarchy`.
"""

import os
import sys
from pathlib import Path
from typing import Any

import ANNarchy
import numpy as np
from scipy.sparse import csr_matrix

from benchmarks.layered import SIZES
from benchmarks.peers.cases import Case, Cuba, Layers, Rates, Window

# Its own vector sums do not compile in 5.0.4. These flags let the compiler write some.
_FLAGS = "-march=native -O3 -fassociative-math -fno-signed-zeros -fno-trapping-math"
_STIMULUS = {"stimulus": ANNarchy.Parameter(0.0, locality="local")}


def _compile(network: Any, name: str) -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    (folder := Path("build", "annarchy", name)).mkdir(parents=True, exist_ok=True)
    network.compile(directory=str(folder), compiler_flags=_FLAGS, silent=True)


def _window(case: Case, network: Any, first: Any, last: Any) -> Window:
    duration = case.steps * network.dt

    def window(stimulus: np.ndarray) -> np.ndarray:
        first.stimulus = stimulus
        network.simulate(duration)
        return last.r

    return window


def layers(case: Layers) -> Window:
    unit = ANNarchy.Neuron(
        parameters=_STIMULUS,
        equations=[
            ANNarchy.Variable("gate = ite(cos(t / 3.0) > -0.5, 1.0, 0.0)", locality="global"),
            "2.0 * dr/dt = -r + (1 - r) * (stimulus + gate * sum(near)) - r * gate * sum(far)",
        ],
    )
    network = ANNarchy.Network(dt=0.1)
    groups = [network.create(size, unit) for size in SIZES]
    for link in case.links:
        projection = network.connect(groups[link.source], groups[link.target], link.kind)
        shape = SIZES[link.source], SIZES[link.target]
        projection.from_sparse(csr_matrix((link.weights, (link.pre, link.post)), shape))
    _compile(network, "dense_layers" if case.dense else "sparse_layers")
    return _window(case, network, groups[0], groups[-1])


def rates(case: Rates) -> Window:
    unit = ANNarchy.Neuron(_STIMULUS, [f"{case.tau} * dr/dt = tanh(sum(exc) + stimulus) - r"])
    rule = f"{case.tau_w} * dw/dt = pre.r * post.r * {1 / case.size} - w"
    network = ANNarchy.Network(dt=1.0)
    units = network.create(case.size, unit)
    synapse = ANNarchy.Synapse(equations=[rule]) if case.hebbian else None
    network.connect(units, units, "exc", synapse).from_matrix(
        case.weights.T, storage_format="dense"
    )
    _compile(network, "hebbian" if case.hebbian else "rates")
    return _window(case, network, units, units)


def cuba(case: Cuba) -> Window:
    neuron = ANNarchy.Neuron(
        parameters=_STIMULUS,
        equations=[
            f"{case.tau} * dv/dt = g_exc + g_inh + stimulus + ({case.rest}) - v",
            f"{case.tau_e} * dg_exc/dt = -g_exc",
            f"{case.tau_i} * dg_inh/dt = -g_inh",
        ],
        spike=f"v > {case.threshold}",
        reset=f"v = {case.reset}",
        refractory=(case.refractory_steps - 0.9) * 0.1,  # it counts from the step after the spike
    )
    network = ANNarchy.Network(dt=0.1)
    cells, excites = network.create(case.size, neuron), case.pre < case.excitatory
    for chosen, target, weight in [(excites, "exc", case.w_e), (~excites, "inh", case.w_i)]:
        synapses = np.full(chosen.sum(), weight), (case.pre[chosen], case.post[chosen])
        network.connect(cells, cells, target).from_sparse(csr_matrix(synapses, 2 * (case.size,)))
    cells.v = case.first_v
    _compile(network, "cuba")
    given = np.zeros(case.size)

    def window(stimulus: np.ndarray) -> np.ndarray:
        given[: case.watched] = stimulus  # setting a part of a population is slower
        cells.stimulus = given
        network.simulate(case.steps * 0.1)
        return cells.v[: case.watched]

    return window
