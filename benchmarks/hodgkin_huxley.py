"""Hodgkin-Huxley neurons beside Brian2's standalone mode, per time step.

The network has the size and the constants of Brian2's example COBAHH. Standalone has its default
flags, which include -ffast-math, and one thread. The time of a run of no steps is taken off its
own, so that loading and saving do not count.
"""

import resource
from statistics import median
from tempfile import TemporaryDirectory

import brian2
import numpy as np
from brian2 import Clock, Network, NeuronGroup, SpikeMonitor, Synapses, ms, mV, nS

from benchmarks.timing import report, report_ratio, seconds
from environment_bridge.backends import Simulation

SIZE, EXCITATORY, STEPS, DT = 4000, 3200, 5000, 0.1 * ms
NEURONS = """
dv/dt = (leak + sodium + potassium + synaptic) / (200*pF) : volt
leak = 10*nS * (-60*mV - v) : amp
sodium = 20*uS * m**3 * h * (50*mV - v) : amp
potassium = 6*uS * n**4 * (-90*mV - v) : amp
synaptic = ge * (0*mV - v) + gi * (-80*mV - v) : amp
u = v / mV + 63 : 1
dm/dt = (1.28 / exprel((13 - u) / 4) * (1 - m) - 1.4 / exprel((u - 40) / 5) * m) / ms : 1
dn/dt = (0.16 / exprel((15 - u) / 5) * (1 - n) - 0.5 * exp((10 - u) / 40) * n) / ms : 1
dh/dt = (0.128 * exp((17 - u) / 18) * (1 - h) - 4 / (1 + exp((40 - u) / 5)) * h) / ms : 1
dge/dt = -ge / (5*ms) : siemens
dgi/dt = -gi / (10*ms) : siemens
"""


def build() -> tuple[Network, SpikeMonitor]:
    rng, clock = np.random.default_rng(0), Clock(DT)
    cells = NeuronGroup(
        SIZE,
        NEURONS,
        threshold="v > -20*mV",
        refractory=3 * ms,
        method="exponential_euler",
        clock=clock,
    )
    cells.v = rng.normal(-65, 5, SIZE) * mV
    cells.ge, cells.gi = rng.normal(40, 15, SIZE) * nS, rng.normal(200, 120, SIZE) * nS
    network = Network(cells, spikes := SpikeMonitor(cells, record=False))
    pre, post = np.nonzero(rng.random((SIZE, SIZE)) < 0.02)
    for chosen, effect in [(pre < EXCITATORY, "ge += 6*nS"), (pre >= EXCITATORY, "gi += 67*nS")]:
        network.add(synapses := Synapses(cells, cells, on_pre=effect, clock=clock))
        synapses.connect(i=pre[chosen], j=post[chosen])
    return network, spikes


def standalone(steps: int) -> tuple[float, np.ndarray]:
    """Give the CPU seconds of the compiled program, and each neuron's number of spikes."""
    with TemporaryDirectory() as folder:
        brian2.set_device("cpp_standalone", build_on_run=False)
        network, spikes = build()
        network.run(steps * DT, namespace={})
        brian2.device.build(directory=folder, run=False)
        times = []
        for _ in range(3):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            brian2.device.run(with_output=False)
            times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
        counts = spikes.count[:].copy()
        brian2.device.reinit()
        brian2.set_device("runtime")
    return median(times), counts


def live(steps: int) -> tuple[float, np.ndarray]:
    brian2.prefs.codegen.target = "numpy"
    network, spikes = build()
    simulation = Simulation(network, "cpp", namespace={})
    simulation.prepare()
    return seconds(lambda: simulation.step(steps)), spikes.count[:]


def main() -> None:
    (total, expected), (overhead, _) = standalone(STEPS), standalone(0)
    runs = [live(STEPS) for _ in range(3)]
    np.testing.assert_array_equal(runs[0][1], expected)
    theirs, ours = (total - overhead) / STEPS, median(time for time, _ in runs) / STEPS
    report(f"stock standalone, {expected.sum():,} spikes", theirs * 1e6, "µs")
    report("cpp backend, the same spikes for each neuron", ours * 1e6, "µs")
    report_ratio(theirs, ours, target=1)
