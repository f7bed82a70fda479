"""Each backend, run in uneven windows, gives what one plain `Network.run` gives."""

import numpy as np
import pytest
from brian2 import (
    EventMonitor,
    Network,
    NetworkOperation,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    check_units,
    implementation,
    linked_var,
    ms,
    mV,
)

from environment_bridge.backends import Projection, Simulation


def rates_with_summed_and_linked_variables():
    cells = NeuronGroup(
        6,
        """dv/dt = (-v + tanh(drive + I) + wave(t, i)) / (5*ms) : 1
        I : 1
        drive : 1 (linked)""",
        method="rk4",
        namespace={"wave": TimedArray(np.arange(60).reshape(10, 6) % 7 / 7, dt=3 * ms)},
        name="cells",
    )
    source = NeuronGroup(1, "dx/dt = (1 - x) / (7*ms) : 1", method="exact", name="source")
    cells.drive = linked_var(source, "x")
    recurrent = Synapses(
        cells[:4], cells[2:], "w : 1\nI_post = w * v_pre : 1 (summed)", name="recurrent"
    )
    recurrent.connect()
    recurrent.w = "sin(i + 2*j)"
    trace = StateMonitor(cells, ["v", "I"], record=[0, 3, 5], name="trace")
    network = Network(cells, source, recurrent, trace)
    return network, lambda: [cells.v[:], trace.t_[:], trace.v, trace.I, trace.N]


def spikes_with_delays_and_plasticity():
    inputs = SpikeGeneratorGroup(3, [0, 1, 2, 0], [1, 2, 2.5, 4] * ms, period=5 * ms, name="inputs")
    cells = NeuronGroup(
        4,
        "dv/dt = (ramp(t) - v) / (10*ms) : volt (unless refractory)",
        threshold="v > 10*mV",
        reset="v = 0*mV",
        refractory=1.5 * ms,
        method="euler",
        namespace={"ramp": TimedArray([0, 8, 14] * mV, dt=10 * ms)},
        name="cells",
    )
    stdp = Synapses(
        inputs,
        cells,
        """w : volt
        dbefore/dt = -before / (20*ms) : 1 (event-driven)
        dafter/dt = -after / (20*ms) : 1 (event-driven)""",
        on_pre="v_post += w; before += 0.1; w = clip(w - after*mV, 0*mV, 9*mV)",
        on_post="after += 0.1; w = clip(w + before*mV, 0*mV, 9*mV)",
        name="stdp",
    )
    stdp.connect()
    stdp.w = "(2.13 + 0.71*j) * mV"
    stdp.delay = "(i + 0.7*j) * ms"
    spikes = SpikeMonitor(cells[1:], variables="v", name="spikes")
    rate = PopulationRateMonitor(cells, name="population")
    network = Network(inputs, cells, stdp, spikes, rate)
    return network, lambda: [
        *(stdp.w / mV, cells.v / mV, rate.rate_[:], rate.t_[:]),
        *(spikes.i[:], spikes.t_[:], spikes.v / mV, spikes.count[:], spikes.num_spikes),
    ]


def clocks_events_and_operations():
    fast = NeuronGroup(
        3,
        "dv/dt = (gain - v) / (4*ms) : 1\ngain : 1\nticks : integer (shared)\nhigh : boolean",
        events={"crossing": "v > 0.5 and not high"},
        method="exact",
        name="fast",
    )
    fast.run_on_event("crossing", "high = True")
    fast.run_regularly("ticks += 1; gain += 0.03 * (i + 1)", dt=0.7 * ms, name="regular")
    crossings = EventMonitor(fast, "crossing", name="crossings")
    trace = StateMonitor(fast, "high", record=True, dt=0.25 * ms, when="end", name="trace")
    seen = []

    def steer(t):
        seen.append([t / ms, fast.v[0], len(trace.t)])
        fast.gain[2] -= 0.2 * fast.v[1]

    operation = NetworkOperation(steer, dt=2 * ms, when="after_groups")
    network = Network(fast, crossings, trace, operation)
    return network, lambda: [fast.v[:], fast.ticks, crossings.t_[:], trace.high, trace.t_[:], seen]


def projection_that_grows_from_nothing():
    @implementation("cpp", "double squash(double x) { return x / (1 + x); }")
    @implementation("cython", "cdef double squash(double x):\n    return x / (1 + x)")
    @check_units(x=1, result=1)
    def squash(x):
        return x / (1 + x)

    cells = NeuronGroup(
        12,
        "dv/dt = (-v + int(i == timestep(t, 2*ms)) + squash(I)) / ms : 1\nI : 1",
        events={"active": "v > 0.8"},
        method="euler",
        namespace={"squash": squash},
        name="cells",
    )
    learned = Projection(
        cells,
        cells,
        "w : 1\nI_post = w * v_pre : 1 (summed)",
        on_pre="w += 0.01 * int(v_post > 0.05)",
        on_event="active",
        name="learned",
    )
    learned.connect()
    return Network(cells, learned), lambda: [cells.v[:], learned.matrix]


@pytest.mark.parametrize(
    "build",
    [
        rates_with_summed_and_linked_variables,
        spikes_with_delays_and_plasticity,
        clocks_events_and_operations,
        projection_that_grows_from_nothing,
    ],
)
def test_windows_agree_with_plain_brian2(build, backend):
    reference, read_reference = build()
    reference.run(30 * ms, namespace={})
    network, read = build()
    simulation = Simulation(network, backend, namespace={})
    for duration in [0.1, 0, 2.35, 0.05, 7.5, 1, 19]:
        simulation.run(duration * ms)

    assert network.t_ == pytest.approx(0.03, abs=1e-15)
    for ours, theirs in zip(read(), read_reference(), strict=True):
        assert np.any(theirs), "the reference shows nothing, so it tests nothing"
        np.testing.assert_allclose(np.asarray(ours, float), theirs, rtol=0, atol=1e-9)
