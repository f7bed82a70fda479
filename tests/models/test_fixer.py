from functools import cache

import numpy as np
import pytest
from brian2 import SpikeMonitor

from environment_bridge import ClosedLoop, InputError, make_world
from models_brian.fixer import POSITIVE_FIXER, Brain, FixerAgent, FixerParameters, Population
from protocols.fixer import category, operant, t_maze
from protocols.fixer.skinner_box import Phase, condition

pytestmark = pytest.mark.usefixtures("cpp")

URGE, TARGET = "urge to turn left", operant.BRAIN.behaviours.index("turn left")
box_of = cache(lambda size, backend: Population(operant.BRAIN, size=size, backend=backend))
agent_for = cache(FixerAgent)


def box(size=1, backend="cpp", **changes):
    animals = box_of(size, backend)
    animals.reset(operant.PARAMS.replace(**changes), seed=0)
    return animals


def light_weights(animals):
    return animals.weights[0, TARGET, -2:].tolist()


@pytest.mark.parametrize("period", [4, 10])
def test_the_increase_falls_linearly_over_the_eligibility_period(period):
    delays = np.arange(-2, 14)  # from the light to the firing
    animals = box(len(delays), increase=20, eligibility=period, decay_share=0)
    for tick in delays:
        animals.tick({"light": tick == 0, URGE: delays == tick})
    ramp = np.where((delays >= 0) & (delays <= period), 20 * (1 - delays / period), 0)
    np.testing.assert_allclose(animals.weights[:, TARGET, -2:], np.outer(1 + ramp, [1, -1]))


@pytest.mark.parametrize(
    ("decay", "expected"),
    [
        ({"decay_share": 0.5}, [21, 11, 6, 3.5]),
        ({"decay_share": 0, "decay_step": 15}, [26, 11, 1, 1]),
    ],
)
def test_decay_is_geometric_or_linear_and_ends_at_the_baseline(decay, expected):
    animals, weights = box(**decay), []
    for tick in range(4):
        animals.tick({"light": tick == 0, URGE: tick == 0})
        weights.append(light_weights(animals))
    assert weights == [[w, -w] for w in expected]


@pytest.mark.parametrize(
    ("outcome", "fixer", "lasting"),
    [("food", True, [21, -1]), ("punishment", True, [1, -21]), ("food", False, [1, -1])],
)
def test_each_fixer_s_spike_fixes_its_own_sign(outcome, fixer, lasting):
    animals = box(fixer=fixer)
    animals.tick({"light": 1, URGE: 1})
    animals.tick({outcome: 1})
    for _ in range(60):
        animals.tick()
    assert light_weights(animals) == pytest.approx(lasting)


def test_food_does_nothing_once_the_fixer_neuron_is_cut_off():
    animals = Population(operant.BRAIN, operant.PARAMS)
    spikes = SpikeMonitor(animals.circuit.units)
    animals.circuit.network.add(spikes)
    animals.circuit.positive_fixer.active = False
    animals.tick({"light": 1, URGE: 1})
    animals.tick({"food": 1})
    assert spikes.i[:].tolist() == [TARGET, 0]
    np.testing.assert_array_equal(animals.baselines[0], operant.BRAIN.weights)


def test_a_population_follows_the_matrix_algorithm(backend):
    """Algorithm 1 in plain NumPy, on random stimuli that differ between animals."""
    animals, rng = box(5, backend), np.random.default_rng(0)
    w = np.tile(operant.BRAIN.weights, (5, 1, 1))
    baseline, plastic, sign = w.copy(), operant.BRAIN.plastic, np.sign(w)
    for _ in range(200):
        x = rng.random((5, 8)) < [0.1, 0.05, 0.2, 0.2, 0.2, 0.2, 0.7, 0.7]
        fired = np.einsum("abs,as->ab", w, x) > 75
        fixed = np.where(sign > 0, fired[:, 0, None, None], fired[:, 1, None, None])
        baseline = np.where(fixed, w, baseline)
        w = np.where(plastic & fired[..., None] & x[:, None], np.clip(w + 40 * sign, -99, 99), w)
        w = (w + baseline) / 2
        np.testing.assert_array_equal(animals.tick(x), fired)
    assert np.abs(baseline[:, plastic]).mean() > 10
    np.testing.assert_allclose(animals.weights, w, atol=1e-9)


def test_a_choice_is_fair_and_takes_one_tick_however_many_draws():
    animals = Population(t_maze.chain(2), size=4000, seed=0)
    first = animals.choose(["L0", "R0"], {"start": 1})
    second = animals.choose(["L1", "R1"])
    assert (first.sum(axis=1) == 1).all()
    assert [first[:, 0].mean(), second[:, 2].mean()] == pytest.approx([0.5, 0.5], abs=0.03)
    grown = animals.weights - animals.brain.weights
    assert (grown[first][:, 0] == 11 - 2 * 2).all()
    assert (grown[second][:, 1:3] == (11 - 2) * first[:, :2]).all(), "cued by internal feedback"


def test_the_counter_is_exact_for_all_16_counts_and_needs_its_inhibition():
    counter = Population(category.COUNTER, FixerParameters(threshold=247), size=16)
    rng = np.random.default_rng(0)
    for _ in range(50):
        np.testing.assert_array_equal(category.count(counter, rng), np.eye(16))
    counter.circuit.innate.w["w < 0"] = 0
    np.testing.assert_array_equal(category.count(counter, rng), np.tri(16))


def test_a_user_s_own_brain_and_schedule():
    brain = Brain(
        [POSITIVE_FIXER, "peck", "preen"],
        ["grain", "itch to peck", "itch to preen", "green key"],
        [[90, 0, 0, 0], [0, 90, 0, 1], [0, 0, 90, 1]],
        plastic=["green key"],
    )
    animals = Population(brain, operant.PARAMS, size=20)
    schedule = [Phase("a", 30, ["green key"], {"peck": "grain"}, limit=1), Phase("b", 30)]
    responses = condition(animals, schedule, ["itch to peck"], urge_rate=0.5, seed=0)
    assert responses.behaviour.value_counts()[POSITIVE_FIXER] == 20
    assert (animals.baselines[:, 1:, -1] == [21, 1]).all()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Brain(["a"], ["x", "y"], [[1]]), "column for each of 2 stimuli"),
        (lambda: Brain(["a", "a"], ["x"], [[1], [1]]), "named twice"),
        (lambda: Brain(["a"], ["light"], [[1]], ["lihgt"]), "Did you mean 'light'"),
        (lambda: box().tick({"fod": 1}), "Did you mean 'food'"),
        (lambda: box().tick(np.ones(3)), "8 columns"),
        (lambda: Population(operant.BRAIN, size=10**9), "at most"),
        (lambda: FixerParameters(drive_low=90), "above drive_high"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def rewards_in_the_last_block(seed, **changes):
    world = make_world("tmaze:4")
    agent = agent_for(world.sizes)
    agent.reset(FixerParameters(**changes), seed)
    loop = ClosedLoop(world, agent)
    return sum([loop.seek("start", "food").outcome == "reached" for _ in range(160)][-16:])


def test_the_agent_learns_the_t_maze_and_is_at_chance_when_silenced(tmp_path):
    assert (
        np.mean([rewards_in_the_last_block(seed, silence_plastic=True) for seed in range(20)]) < 2
    )
    assert np.mean([rewards_in_the_last_block(seed) for seed in range(20)]) > 14
    world = make_world("tmaze:4")
    (agent := agent_for(world.sizes)).save(tmp_path / "habits")
    loaded = FixerAgent.load(tmp_path / "habits", backend="numpy", seed=0)
    np.testing.assert_array_equal(loaded.circuit.read("baseline"), agent.circuit.read("baseline"))
    assert ClosedLoop(world, loaded).seek("start", "food").outcome == "reached"
