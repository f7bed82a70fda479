"""Skipping zero weights never changes a sum, however the weights are written."""

import numpy as np
import pytest
from brian2 import Network, NetworkOperation, NeuronGroup, ms

from environment_bridge import InputError
from environment_bridge.backends import Projection, Simulation, view

pytestmark = pytest.mark.usefixtures("optimised_only_if_slow")

SOURCES, TARGETS = 7, 5


def build(backend, term="w * x_pre", **connection):
    source, target = NeuronGroup(SOURCES, "x : 1"), NeuronGroup(TARGETS, "I : 1")
    source.x = np.arange(1, SOURCES + 1)
    projection = Projection(source, target, f"w : 1\nI_post = {term} : 1 (summed)")
    projection.connect(**connection)
    return source, target, projection, Simulation(Network(source, target, projection), backend)


@pytest.mark.parametrize("connection", [{}, {"condition": "i != j"}])
def test_the_sum_follows_every_way_of_writing(cpp, connection):
    source, target, projection, simulation = build(cpp, **connection)
    held = view(projection, "w")[2:]

    def check():
        simulation.step()
        assert np.any(target.I[:])
        np.testing.assert_allclose(target.I[:], projection.matrix @ source.x[:], atol=1e-12)

    for index in (0, 9):  # through a view that was taken long before
        simulation.step(2)
        held[index] = 0.5
        check()
    del held
    for key, value in [((1, 3), 2.0), ("i == 4", "j + 1"), (slice(None), 0.1), ("i > 0", 0)]:
        simulation.step(2)
        projection.w[key] = value
        check()
    simulation.network.add(NetworkOperation(lambda: projection.w.set_item((6, 1), 3.0)))
    check()


def test_the_sum_follows_weights_that_the_network_writes(cpp):
    source, target, projection, simulation = build(cpp)
    projection.run_regularly("w = int((i + SOURCES*j + t_in_timesteps) % 17 == 0)")
    simulation.namespace["SOURCES"] = SOURCES
    for _ in range(40):
        simulation.step()
        np.testing.assert_array_equal(target.I[:], projection.matrix @ source.x[:])


def test_zero_weights_are_really_skipped(cpp):
    source, target, projection, simulation = build(cpp)
    projection.w[0, 0] = 2
    source.x[1] = np.nan  # would poison every sum that touched it
    simulation.step()
    assert list(target.I) == [2, 0, 0, 0, 0]


def test_a_term_that_does_not_vanish_visits_every_synapse(cpp):
    _, target, _, simulation = build(cpp, term="(w + 1) * x_pre")
    simulation.run(1 * ms)
    assert list(target.I) == [28] * TARGETS


def test_the_matrix_runs_from_column_to_row_and_loses_nothing():
    *_, projection, _ = build("numpy", condition="i != j")
    matrix = np.zeros((TARGETS, SOURCES))
    matrix[1, 6] = 3
    projection.matrix = matrix
    assert projection.w[6, 1] == 3
    np.testing.assert_array_equal(projection.matrix, matrix)
    with pytest.raises(InputError, match="no synapse from 0 to 0"):
        projection.matrix = np.ones_like(matrix)
    with pytest.raises(InputError, match=r"\(5, 7\)"):
        projection.matrix = matrix.T
    with pytest.raises(ValueError, match="read-only"):
        projection.matrix[0, 1] = 1


@pytest.mark.parametrize("size", [3, 20])
@pytest.mark.parametrize(
    "connection", [{}, {"j": "i"}, {"j": "(i + 1) % N_post"}, {"i": "(j + 2) % N_pre"}]
)
def test_each_layout_sums_to_both_sides(cpp, connection, size):
    cells = NeuronGroup(size, "x : 1\nreceived : 1\nsent : 1")
    model = "w : 1\nreceived_post = w * x_pre : 1 (summed)\nsent_pre = w * x_post : 1 (summed)"
    projection = Projection(cells, cells, model)
    projection.connect(**connection)
    cells.x = "i + 1"
    simulation = Simulation(Network(cells, projection), cpp)
    for projection.w in ("int(i == 2) * (j + 1)", "i + 2*j"):
        simulation.step()
        np.testing.assert_array_equal(cells.received[:], projection.matrix @ cells.x[:])
        np.testing.assert_array_equal(cells.sent[:], projection.matrix.T @ cells.x[:])


@pytest.mark.parametrize("floor", [0, -np.inf])
@pytest.mark.parametrize("connection", [{}, {"condition": "(i + j) % 3 == 0 and j != 1"}])
def test_a_maximum_is_the_largest_term_or_the_floor(backend, connection, floor):
    rng = np.random.default_rng(0)
    source = NeuronGroup(SOURCES, "x : 1", name="source")
    target = NeuronGroup(20, "top : 1\nI : 1", name="target")
    model = (
        "w : 1\ntop_post = w * x_pre : 1 (maximum)  # a comment\nI_post = w * x_pre : 1 (summed)"
    )
    projection = Projection(source, target, model, floor=floor, name="projection")
    projection.connect(**connection)
    simulation = Simulation(Network(source, target, projection), backend)
    for share in (0.1, 1):
        source.x = rng.normal(size=SOURCES) - 1
        projection.w = rng.random(len(projection)) * (rng.random(len(projection)) < share)
        simulation.step()
        terms = np.full((20, SOURCES), float(floor))
        terms[projection.j[:], projection.i[:]] = projection.w[:] * source.x[:][projection.i[:]]
        np.testing.assert_array_equal(target.top[:], terms.max(axis=1).clip(floor))
        np.testing.assert_allclose(target.I[:], projection.matrix @ source.x[:])


def test_a_maximum_runs_in_plain_brian2_and_into_a_subgroup():
    cells = NeuronGroup(4, "x : 1\ntop : 1")
    cells.x, cells.top = [3, 5, 1, 2], -1
    projection = Projection(cells, cells[1:3], "top_post = x_pre : 1 (maximum)", weight=None)
    projection.connect("i != j + 1")
    Network(cells, projection).run(0.1 * ms)
    assert list(cells.top) == [-1, 3, 5, -1]


@pytest.mark.parametrize("share", [0.05, 1])
def test_an_all_to_all_rule_learns_as_in_plain_brian2(cpp, share):
    """With few active sources the weights stay sparse, and with all they become dense."""
    found = []
    for is_live in (False, True):
        source = NeuronGroup(40, "x = (1 + i) * int(i < share * N) * sin(t / ms) : 1")
        target = NeuronGroup(19, "I : 1\ny = I + i : 1")
        rule = "dw/dt = (x_pre * tanh(y_post) / 40 - w) / (5*ms) : 1 (clock-driven)"
        projection = Projection(
            source, target, f"{rule}\nI_post = w * x_pre : 1 (summed)", method="euler"
        )
        projection.connect()
        network = Network(source, target, projection)
        (Simulation(network, cpp) if is_live else network).run(2 * ms)
        found.append(np.append(projection.matrix, target.I[:]))
    assert np.count_nonzero(projection.matrix[1]) == 40 * share
    np.testing.assert_allclose(*found, rtol=1e-12)
