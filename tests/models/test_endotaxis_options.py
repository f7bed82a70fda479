"""Relative noise, Gaussian noise and saturation, against plain NumPy and against their absence."""

import numpy as np
import pytest
from scipy.optimize import fixed_point
from scipy.stats import norm

from environment_bridge import ClosedLoop, InputError, make_world
from goalcircuits import make_agent
from models_brian.endotaxis import EndotaxisAgent, EndotaxisCircuit, EndotaxisParameters

pytestmark = pytest.mark.usefixtures("cpp")

RING = make_world("ring:14").with_resources({"food": [0], "water": [9]})


def after_one_visit(seed=0, backend="auto", **values):
    """The agent goes round the ring twice, and finds food only at the very end."""
    world = make_world("ring:14").with_resources({"food": [], "water": [9]})
    params = EndotaxisParameters(symmetric=True, **values)
    agent = EndotaxisAgent(world.sizes, params, backend=backend, seed=seed)
    loop = ClosedLoop(world, agent, seed)
    loop.replay([*range(14), *range(14)])
    world.set_resource("food", 0)
    loop.replay([13, 0])
    agent.learning = False
    return agent, loop


def share_shortest(loop, routes=60):
    return np.mean([loop.seek(4, "food").moves == 4 for _ in range(routes)])


def test_the_default_circuit_keeps_its_released_digest():
    assert EndotaxisAgent(RING.sizes).circuit.digest == "b63e0dcebbc27f67"


@pytest.mark.parametrize("backend", ["cpp", "numpy"])
def test_each_goal_cell_knows_its_peak_from_the_first_visit(backend):
    agent, _ = after_one_visit(backend=backend, relative_noise=True, relaxation_steps=10)
    peaks = agent.circuit.goal.r_peak[:].copy()
    assert peaks == pytest.approx(agent.goal_signals().max(axis=1))
    assert 0 < peaks[0] < peaks[1]  # water was found twice
    agent.circuit.map_to_goal.matrix = 2 * agent.circuit.map_to_goal.matrix
    agent.goal_signals()
    assert agent.circuit.goal.r_peak[:].tolist() == peaks.tolist(), "a probe leaves it alone"
    agent.reset()
    assert not agent.circuit.goal.r_peak[:].any()


@pytest.mark.parametrize("law", ["independent", "ramp"])
@pytest.mark.parametrize("seed", range(2))
def test_a_faint_signal_is_drowned_by_absolute_noise_only(law, seed):
    values = {"seed": seed, "goal_rate": 0.003, "noise_law": law}
    assert share_shortest(after_one_visit(**values)[1]) < 0.3
    assert share_shortest(after_one_visit(**values, relative_noise=True)[1]) == 1
    assert share_shortest(after_one_visit(**values, relative_noise=True, noise=20)[1]) < 0.3


@pytest.mark.parametrize("gaussian", [False, True])
@pytest.mark.parametrize("goal", ["food", "water", None])
def test_the_noise_has_its_law_and_the_scale_of_the_chosen_goal(gaussian, goal):
    agent, loop = after_one_visit(relative_noise=True, gaussian_noise=gaussian, noise=0.2)
    peaks = dict(zip(["food", "water"], agent.goal_signals().max(axis=1), strict=True))
    cell, draws = agent.circuit.chemotaxis, []
    for _ in range(1000):
        loop.place(4, goal=goal)
        draws.append((cell.sensed[0] - cell.odor[0]) / (0.2 * peaks.get(goal, 1)))
    assert np.std(draws) == pytest.approx(0.5 if gaussian else 12**-0.5, rel=0.08)
    beyond = 2 * norm.sf(1) if gaussian else 0
    assert np.mean(np.abs(draws) > 0.5) == pytest.approx(beyond, abs=0.05)


def test_the_peak_is_saved(tmp_path):
    agent, _ = after_one_visit(relative_noise=True)
    agent.save(tmp_path / "agent.npz")
    peaks = EndotaxisAgent.load(tmp_path / "agent.npz").circuit.goal.r_peak[:]
    assert peaks.all()
    assert peaks.tolist() == agent.circuit.goal.r_peak[:].tolist()


@pytest.mark.parametrize(
    ("given", "relative"),
    [
        ({}, True),
        ({"noise": 0.01}, False),
        ({"noise_law": "ramp"}, False),
        ({"noise": 0.1, "relative_noise": True}, True),
        ({"relative_noise": False}, False),
    ],
)
def test_a_noise_that_the_user_sets_is_absolute(given, relative):
    assert make_agent("endotaxis", RING, given).params.relative_noise is relative


def test_saturating_cells_settle_where_equation_19_holds():
    world = make_world("hanoi:2").with_landmarks()
    params = EndotaxisParameters(saturating=True, gain=0.33, relaxation_steps=400)
    agent = EndotaxisAgent(world.sizes, params)
    agent.circuit.map_to_map.matrix = links = world.adjacency
    expected = fixed_point(
        lambda v: 0.33 * np.minimum(np.eye(9) + links @ v, 1),
        np.zeros((9, 9)),
        xtol=1e-12,
        method="iteration",
    )
    np.testing.assert_allclose(agent.map_outputs(), expected, atol=1e-9)


def variant(old, new):
    cells = EndotaxisCircuit.map_cells.replace(old, new)
    circuit = type("MyCircuit", (EndotaxisCircuit,), {"map_cells": cells})
    return type("Mine", (EndotaxisAgent,), {"circuit_class": circuit})


def test_saturation_reaches_a_variant_or_is_refused():
    params = EndotaxisParameters(saturating=True)
    doubled = variant("u + recurrent", "2 * u + recurrent")(RING.sizes, params)
    assert doubled.map_outputs().max() == pytest.approx(params.gain)
    with pytest.raises(InputError, match="saturating cannot be applied"):
        variant("gamma * (u + recurrent)", "gamma * u")(RING.sizes, params)


def test_the_ramp_law_cannot_be_gaussian():
    with pytest.raises(InputError, match="needs noise_law=independent"):
        EndotaxisParameters(gaussian_noise=True, noise_law="ramp")
