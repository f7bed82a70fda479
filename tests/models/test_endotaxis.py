"""The circuit against the paper's algorithms, written here with matrix inversion."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from brian2 import StateMonitor, defaultclock

from environment_bridge import ClosedLoop, DivergenceError, InputError, Sizes, World, make_world
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters

pytestmark = pytest.mark.usefixtures("cpp")

cached_agent = cache(EndotaxisAgent)


def subject(world, seed=0, **changes):
    if isinstance(world, str):
        world = make_world(world).with_landmarks()
    agent = cached_agent(world.sizes)
    agent.reset(EndotaxisParameters(**changes), seed)
    return world, agent, ClosedLoop(world, agent, seed)


def steady_state(links, gain):
    return np.linalg.inv(np.eye(len(links)) / gain - links)


def algorithms_2_to_4(walk, amounts, p):
    n = amounts.shape[1]
    links, goals, h, before = np.zeros((n, n)), np.zeros(amounts.shape), np.ones(n), np.zeros(n)
    for node in walk:
        v = steady_state(links, p.gain)[:, node] * h[node]
        for j in np.flatnonzero(before > p.threshold):
            for i in set(range(n)) - {j}:
                links[i, j] = 1 if v[i] > p.threshold else links[i, j] * np.exp(-p.forgetting)
                if p.symmetric and v[i] > p.threshold:
                    links[j, i] = 1
        for k, error in enumerate(amounts[:, node] - goals @ v):
            if error > 0 if p.goal_rule == "one-sided" else amounts[k, node] > 0:
                goals[k] += p.goal_rate * error * v
            else:
                goals[k] *= np.exp(-p.forgetting * v)
        if p.goal_rule == "clipped":
            goals = goals.clip(0)
        h[node] *= np.exp(-p.habituation)
        h, before = 1 - (1 - h) * np.exp(-1 / p.recovery), v
    return links, goals


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"symmetric": True},
        {"goal_rule": "signed", "goal_rate": 8},
        {"goal_rule": "clipped", "goal_rate": 8},
        {"forgetting": 0.1, "goal_rate": 1},
        {"habituation": 0.4, "recovery": 3, "symmetric": True},
    ],
)
def test_learning_follows_the_algorithms(changes, seed):
    world = World(nx.cycle_graph(9), resources={"water": [0, 4], "food": [4]})
    world.set_resource("water", 4, 0.05)
    _, agent, loop = subject(world, seed, relaxation_steps=120, **changes)
    walk = loop.explore(150)
    amounts = np.zeros((2, 9))
    amounts[0, 0], amounts[:, 4] = 1, [0.05, 1]
    links, goals = algorithms_2_to_4(walk, amounts, agent.params)
    assert links.any()
    np.testing.assert_allclose(agent.circuit.map_to_map.matrix, links, atol=1e-9)
    np.testing.assert_allclose(agent.circuit.map_to_goal.matrix, goals, atol=1e-9)


@pytest.mark.parametrize(("steps", "tolerance"), [(40, 2e-3), (200, 1e-10)])
@pytest.mark.parametrize(("name", "gain"), [("labyrinth", 0.32), ("ring:50", 0.41)])
def test_the_goal_signal_is_equation_10(name, gain, steps, tolerance):
    world, agent, _ = subject(name, gain=gain, relaxation_steps=steps)
    agent.circuit.map_to_map.matrix = world.adjacency
    agent.circuit.map_to_goal.matrix = agent.map_outputs().T  # Eq. 8
    outputs = steady_state(world.adjacency, gain)
    expected = outputs.T @ outputs
    np.testing.assert_allclose(agent.goal_signals(), expected, atol=tolerance * expected.max())


def share_shortest(world, loop, seed, size=400):
    loop.agent.learning = False
    rng, distance = np.random.default_rng(seed), dict(nx.shortest_path_length(world.graph))
    pairs = [rng.choice(len(world.nodes), 2, replace=False).tolist() for _ in range(size)]
    return np.mean([loop.seek(a, b, distance[a][b]).outcome == "reached" for a, b in pairs])


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2))])
def test_the_labyrinth_is_learned_and_the_map_is_what_navigates(seed):
    world, agent, loop = subject("labyrinth", seed)
    loop.explore(10_000)
    np.testing.assert_array_equal(agent.circuit.map_to_map.matrix, world.adjacency)
    assert share_shortest(world, loop, seed, size=4000) == pytest.approx(0.79, abs=0.04)

    agent.circuit.map_to_goal.matrix = 0
    assert share_shortest(world, loop, seed) < 0.04  # a random walk scores 2/127
    world, agent, loop = subject("labyrinth", seed, silence_map=True)
    loop.explore(10_000)
    assert share_shortest(world, loop, seed) < 0.08  # it still knows its goal from next door


def test_probing_scoring_and_being_carried_teach_nothing():
    _, agent, loop = subject("ring:9")
    loop.replay([0, 1])
    loop.place(5)
    agent.goal_signals()
    agent.learning = False
    loop.seek(5, 1)
    assert np.argwhere(agent.circuit.map_to_map.matrix).tolist() == [[1, 0]]
    assert np.flatnonzero(agent.circuit.map_to_goal.matrix.any(axis=1)).tolist() == [0, 1, 5]


@pytest.mark.parametrize(("law", "expected"), [("independent", 0.875), ("ramp", 0.75)])
def test_the_noise_laws(law, expected):
    """Two options that lie half the noise apart."""
    world, agent, loop = subject("ring:9", noise=0.32, noise_law=law)
    goals = np.zeros((9, 9))
    goals[3, 1] = 0.5
    agent.circuit.map_to_goal.matrix, agent.learning = goals, False
    loop.place(0, goal=3)
    choices = [agent.act(world.observe(), world.probe) for _ in range(5000)]
    assert np.mean(choices) == pytest.approx(expected, abs=0.025)


def test_the_mode_switch_picks_among_resources():
    world = World(nx.cycle_graph(9), resources={"water": [3], "food": [6]})
    _, _, loop = subject(world, goal_rate=1)
    loop.explore(1000)
    assert loop.seek(0, "water").nodes == (0, 1, 2, 3)
    assert loop.seek(0, "food").nodes == (0, 8, 7, 6)


@pytest.mark.parametrize(("forgetting", "lasts"), [(0, True), (0.1, False)])
def test_a_resource_that_is_gone_is_forgotten(forgetting, lasts):
    world = World(nx.cycle_graph(9), resources={"water": [3], "food": []})
    _, agent, loop = subject(world, goal_rate=1, forgetting=forgetting)
    loop.explore(1000)
    before = agent.goal_signals()[0, 3]
    world.set_resource("water", 3, 0)
    loop.explore(1000)
    assert (agent.goal_signals()[0, 3] > 0.1 * before) == lasts


@pytest.mark.parametrize(("habituation", "covers"), [(1.2, True), (0, False)])
def test_habituation_makes_the_neglect_cell_patrol(habituation, covers):
    world, agent, loop = subject("labyrinth", habituation=habituation, neglect_weight=1 / 2.912)
    agent.circuit.map_to_map.matrix, agent.learning = world.adjacency, False
    visited = {loop.step().after.state for _ in range(252)}
    assert (len(visited) == 127) == covers


def test_a_gain_just_above_the_critical_is_caught_although_activity_is_small():
    world, agent, loop = subject("labyrinth", gain=0.378)
    agent.circuit.map_to_map.matrix, agent.learning = world.adjacency, False
    loop.place(0)
    agent.configure(agent.params.replace(gain=0.387))
    with pytest.raises(DivergenceError, match=r"map diverges at gain 0\.387"):
        loop.place(0)
    assert agent.circuit.map.v[:].max() < 10


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"gain": 0.34}, "map diverges"), ({"goal_rule": "signed", "goal_rate": 10}, "goal synapses")],
)
def test_runaway_learning_is_named_and_a_reset_recovers(changes, message):
    *_, loop = subject("labyrinth", **changes)
    with pytest.raises(DivergenceError, match=message):
        loop.explore(10_000)
    _, agent, loop = subject("labyrinth")
    loop.explore(100)
    assert np.isfinite(agent.goal_signals()).all()


def test_a_false_peak_traps_the_agent():
    world, agent, loop = subject("labyrinth", gain=0.36, relaxation_steps=200)
    agent.circuit.map_to_map.matrix, agent.learning = world.adjacency, False
    agent.circuit.map_to_goal.matrix = agent.map_outputs().T
    assert loop.seek(63, 116).outcome == "trapped"


def test_the_backends_learn_the_same(backend):
    world = make_world("ring:9").with_landmarks()
    params = EndotaxisParameters(symmetric=True, forgetting=0.05, habituation=0.1, recovery=3)
    signals = []
    for name in ("cpp", backend):
        agent = EndotaxisAgent(world.sizes, params, backend=name)
        ClosedLoop(world, agent, seed=0).explore(60)
        signals.append(agent.goal_signals())
    assert signals[0].max() > 0.1
    np.testing.assert_allclose(*signals, rtol=0, atol=1e-9)


def test_a_seed_fixes_the_routes_of_agents_that_take_turns(backend):
    def loop_for(seed):
        world = make_world("ring:9").with_landmarks()
        params = EndotaxisParameters(noise=1, relaxation_steps=5)
        return ClosedLoop(world, EndotaxisAgent(world.sizes, params, backend=backend, seed=seed))

    time_before = defaultclock.t_[:]
    alone, first, second = loop_for(1), loop_for(1), loop_for(2)
    expected = [alone.step().after.state for _ in range(40)]
    turns = np.array([[loop.step().after.state for loop in (first, second)] for _ in range(40)])
    assert turns[:, 0].tolist() == expected != turns[:, 1].tolist()
    assert defaultclock.t_[:] == time_before


def test_a_reset_agent_is_a_new_agent():
    world, agent, loop = subject("ring:9", seed=5, relaxation_steps=17, habituation=1)
    loop.explore(100)
    agent.reset(EndotaxisParameters(noise=1), seed=3)
    fresh = EndotaxisAgent(world.sizes, agent.params, seed=3)
    loops = [ClosedLoop(make_world("ring:9").with_landmarks(), one) for one in (agent, fresh)]
    routes = [[loop.step().after.state for _ in range(100)] for loop in loops]
    assert routes[0] == routes[1]


def test_a_monitor_sees_the_map_relax_through_its_synapses():
    world = make_world("ring:9").with_landmarks()
    agent = EndotaxisAgent(world.sizes)
    agent.circuit.map_to_map.matrix = world.adjacency
    monitor = StateMonitor(agent.circuit.map, "v", record=True, when="end")
    agent.circuit.network.add(monitor)
    ClosedLoop(world, agent).place(0)
    assert monitor.v.shape == (9, 40)
    assert [np.flatnonzero(monitor.v[cell])[0] for cell in range(5)] == [0, 1, 2, 3, 4]


def test_a_world_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match="up to 4,096 nodes"):
        EndotaxisAgent(Sizes(100_000, 4, 1))
