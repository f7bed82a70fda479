"""What Python can do between and during windows."""

import gc
import os
import signal
import threading

import brian2
import numpy as np
import pytest
from brian2 import (
    Hz,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonGroup,
    PoissonInput,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    ms,
)
from scipy import stats

from environment_bridge import BackendError, InputError
from environment_bridge.backends import Simulation, view

pytestmark = pytest.mark.usefixtures("optimised_only_if_slow")


def counter(n=2):
    """Cells that add `rate` to `x` at each step."""
    return NeuronGroup(n, "dx/dt = rate / dt : 1\nrate : 1", method="euler", name="counter")


def noisy(backend, seed, n=3):
    cells = NeuronGroup(n, "x : 1\ny : 1", name="noisy")
    cells.run_regularly("x = rand(); y = randn()", name="draw")
    return cells, Simulation(Network(cells), backend, seed)


def relay(backend, delay=0 * ms):
    source = SpikeGeneratorGroup(2, [0], [0.1] * ms, name="source")
    target = NeuronGroup(2, "x : 1", name="target")
    synapses = Synapses(source, target, on_pre="x += 1", name="relay")
    synapses.connect(i=0, j=0)
    synapses.delay = delay
    return source, target, synapses, Simulation(Network(source, target, synapses), backend)


def test_state_is_read_and_written_between_windows(backend):
    cells = counter()
    simulation = Simulation(Network(cells), backend)
    cells.rate = [1, 2]
    simulation.step(3)
    view(cells, "rate")[:] = [10, 0]
    simulation.step(2)
    assert cells.x[:] == pytest.approx([23, 6])
    assert cells.t_ == pytest.approx(5e-4)


def test_code_is_generated_once_and_not_per_window(backend, monkeypatch):
    network, calls = Network(counter()), []
    before_run = network.before_run
    monkeypatch.setattr(network, "before_run", lambda names: calls.append(before_run(names)))
    simulation = Simulation(network, backend)
    for _ in range(20):
        simulation.step(2)
    assert len(calls) == 1


def test_constants_come_from_the_caller_and_change_with_prepare(backend):
    increment = 2  # noqa: F841
    cells = NeuronGroup(1, "dx/dt = increment / dt : 1", method="euler", name="counter")
    simulation = Simulation(Network(cells), backend)
    simulation.step(2)
    simulation.namespace["increment"] = 5
    simulation.prepare()
    simulation.step(1)
    assert cells.x[0] == pytest.approx(9)


def test_a_window_ends_early_on_a_flag_or_a_stop(backend):
    cells = counter(1)
    cells.rate = 1
    network = Network(cells, NetworkOperation(lambda: cells.x[0] > 4.5 and network.stop()))
    simulation = Simulation(network, backend)
    simulation.step(100, until=view(cells, "x"))
    assert (cells.x[0], network.t_) == pytest.approx((1, 1e-4))
    simulation.step(100)
    assert (cells.x[0], network.t_) == pytest.approx((6, 6e-4))


def test_an_error_in_an_operation_reaches_the_caller(backend):
    cells, fail = counter(), [True]
    cells.rate = 1

    def operation(t):
        if t > 0.25 * ms and fail:
            fail.clear()
            raise KeyError("mine")

    simulation = Simulation(Network(cells, NetworkOperation(operation)), backend)
    with pytest.raises(KeyError, match="mine"):
        simulation.step(10)
    simulation.step(2)
    assert cells.x[0] == pytest.approx(5)


def test_ctrl_c_interrupts_a_long_window(cpp):
    cells = counter()
    cells.rate = 1
    simulation = Simulation(Network(cells), cpp)
    simulation.step(1)
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        simulation.step(10**9)
    assert cells.x[0] == pytest.approx(simulation.network.t_ / 1e-4)


def test_a_monitor_can_be_added_and_paused_later(backend):
    cells = counter()
    cells.rate = 1
    simulation = Simulation(Network(cells), backend)
    simulation.step(2)
    monitor = StateMonitor(cells, "x", record=0, name="monitor")
    simulation.network.add(monitor)
    for monitor.active in (False, True, False, True):
        simulation.step(2)
    assert monitor.x[0] == pytest.approx([4, 5, 8, 9])


def test_synapses_delays_and_spikes_can_change_between_windows(backend):
    source, target, synapses, simulation = relay(backend, delay=1 * ms)
    simulation.run(0.5 * ms)  # the first spike is now in transit
    synapses.connect(i=[1] * 500, j=1)
    source.set_spikes([1], [0.7] * ms)
    simulation.run(0.5 * ms)
    assert list(target.x) == [0, 500]
    source.set_spikes([1], [2] * ms)
    simulation.run(0.5 * ms)
    synapses.delay = 3 * ms
    simulation.run(3 * ms)
    assert list(target.x) == [1, 500]
    simulation.run(1 * ms)
    assert list(target.x) == [1, 1000]


def test_a_time_step_can_change_between_windows(backend):
    cells = NeuronGroup(1, "dx/dt = rate / dt : 1\nrate : 1", dt=1 * ms, method="euler")
    cells.rate = 1
    simulation = Simulation(Network(cells), "numpy" if backend == "cython" else backend)
    simulation.run(2 * ms)
    cells.clock.dt = 0.5 * ms
    simulation.run(2 * ms)
    assert cells.x[0] == pytest.approx(6)


def test_store_and_restore(backend):
    _, target, _, simulation = relay(backend)
    simulation.step(1)
    simulation.network.store()
    for _ in range(2):
        simulation.step(5)
        assert target.x[0] == 1
        simulation.network.restore()


def test_plain_brian2_can_take_over(backend):
    source, target, _, simulation = relay(backend)
    source.set_spikes([0, 0], [0.1, 1] * ms)
    simulation.step(5)
    simulation.network.run(1 * ms)
    assert target.x[0] == 2


def test_a_seed_fixes_the_result_even_when_networks_are_interleaved(backend):
    alone, simulation = noisy(backend, seed=1)
    simulation.step(10)
    (first, a), (second, b) = noisy(backend, seed=1), noisy(backend, seed=2)
    for _ in range(5):
        a.step(2)
        b.step(3)
        np.random.rand()  # noqa: NPY002
    assert list(first.x) + list(first.y) == list(alone.x) + list(alone.y)
    assert set(second.x).isdisjoint(first.x)
    b.seed(1)
    b.step(10)
    assert list(second.y) == list(alone.y)


@pytest.mark.parametrize("seed", range(3))
def test_random_numbers_have_their_distributions(backend, seed):
    cells, simulation = noisy(backend, seed, n=20_000)
    simulation.step(2)
    assert stats.kstest(cells.x[:], "uniform").pvalue > 1e-4
    assert stats.kstest(cells.y[:], "norm").pvalue > 1e-4
    assert abs(np.corrcoef(cells.y[::2], cells.y[1::2])[0, 1]) < 0.05


def test_normal_numbers_are_right_far_into_the_tails(cpp):
    cells, simulation = noisy(cpp, seed=0, n=1_000_000)
    edges, counts = np.array([-np.inf, *np.linspace(-4.2, 4.2, 85), np.inf]), 0
    for _ in range(10):
        simulation.step()
        counts += np.histogram(cells.y[:], edges)[0]
    assert stats.chisquare(counts, 1e7 * np.diff(stats.norm.cdf(edges))).pvalue > 1e-4


def test_poisson_sources_and_noise_terms(cpp):
    sources = PoissonGroup(1000, 100 * Hz)
    cells = NeuronGroup(1000, "dv/dt = xi / ms**0.5 : 1\nx : 1", method="euler")
    spikes = SpikeMonitor(sources, record=False)
    network = Network(sources, cells, spikes, PoissonInput(cells, "x", 10, 50 * Hz, weight=1))
    Simulation(network, cpp, seed=0).run(100 * ms)
    assert spikes.num_spikes == pytest.approx(10_000, abs=500)
    assert np.mean(cells.x) == pytest.approx(50, abs=1.2)
    assert np.var(cells.v) == pytest.approx(100, rel=0.2)


def test_global_state_is_left_alone(backend):
    def global_state():
        numpy_state = np.random.get_state()  # noqa: NPY002
        return brian2.get_device(), brian2.prefs.as_file, list(numpy_state[1]), numpy_state[2:]

    before, handler = global_state(), signal.getsignal(signal.SIGINT)
    noisy(backend, seed=1)[1].step(3)
    assert global_state() == before
    assert signal.getsignal(signal.SIGINT) is handler
    assert np.float64(1e-300) * np.float64(1e-20) > 0, "denormals are flushed to zero"


def test_a_network_outlives_its_twin(cpp):
    (cells, kept), (_, dropped) = noisy(cpp, seed=1), noisy(cpp, seed=1)
    dropped.step(1)
    kept.step(1)
    before = cells.x[0]
    del dropped
    gc.collect()
    kept.step(1)
    assert cells.x[0] != before


def gsl_method():
    return NeuronGroup(1, "dv/dt = -v / ms : 1", method="gsl", name="culprit")


def missing_constant():
    return NeuronGroup(1, "dv/dt = -v / absent : 1", method="euler", name="culprit")


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (gsl_method, "GSL"),
        (missing_constant, "absent"),
    ],
)
def test_what_cannot_run_is_refused_by_name(cpp, build, reason):
    with pytest.raises(BackendError, match=f"culprit.*{reason}"):
        Simulation(Network(build()), cpp).step()
    assert brian2.get_device() is brian2.all_devices["runtime"]


def test_an_operation_may_not_add_synapses(backend):
    *_, synapses, simulation = relay(backend)
    simulation.network.add(NetworkOperation(lambda: synapses.connect(), name="grower"))
    with pytest.raises(BackendError, match=r"grower.*between windows"):
        simulation.step()


def test_bad_requests():
    cells = counter()
    simulation = Simulation(Network(cells), "numpy")
    for request, message in [
        (lambda: simulation.run(5), "a time with its unit"),
        (lambda: simulation.run(-1 * ms), "finite time"),
        (lambda: simulation.step(-1), "zero or more"),
        (lambda: simulation.step(1, until=view(cells, "x")), "one element"),
        (lambda: view(cells, "rat"), "Did you mean 'rate'"),
        (lambda: Simulation(Network(), "numpy").step(), "empty"),
        (lambda: Simulation(Network(), "cppp"), "Did you mean 'cpp'"),
    ]:
        with pytest.raises(InputError, match=message):
            request()
