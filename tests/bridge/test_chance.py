"""Worlds with chance, named actions and valued outcomes, and trials in them."""

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Discrete

from environment_bridge import (
    Agent,
    ClosedLoop,
    Environment,
    InputError,
    NotApplicableError,
    Observation,
    Sizes,
    World,
    make_world,
)

FIRST = [{"A": 0.7, "B": 0.3}, {"B": 0.7, "A": 0.3}]


class Scripted(Agent):
    """Takes its actions in turn, and keeps what it is told."""

    patience = 3

    def __init__(self, *actions):
        self.actions, self.told, self.probed, self.goals, self.values = actions, [], [], [], []

    def motivate(self, values):
        self.values.append(values)

    def begin(self, observation, goal):
        self.goals.append(goal)

    def act(self, observation, probe):
        self.probed.append([probe(action) for action in observation.actions])
        return self.actions[len(self.told) % len(self.actions)]

    def feedback(self, transition):
        self.told.append(transition)


def two_step(seed=None):
    moves = {"start": FIRST, "A": ["A0", "A1"], "B": ["B0", "B1"]}
    world = World.from_moves(moves, ["food"], seed)
    for end in ("A0", "A1", "B0", "B1"):
        world.set_resource("food", end, probability=0.4)
    return world


def within_chance(count, trials, p):
    return abs(count - trials * p) < 4 * np.sqrt(trials * p * (1 - p))


@pytest.mark.parametrize("seed", range(3))
def test_moves_and_resources_come_as_often_as_they_should(seed):
    world = two_step(seed)
    loop = ClosedLoop(world, agent := Scripted(0))
    trials = [loop.trial("start", "food") for _ in range(2000)]
    common = np.array([world.nodes[first.after.state] == "A" for first, _ in trials])
    paid = np.array([second.reward for _, second in trials])
    assert within_chance(common.sum(), 2000, 0.7)
    assert within_chance(paid.sum(), 2000, 0.4)
    assert within_chance(paid[common].sum(), common.sum(), 0.4), "the draws are independent"
    assert abs(np.corrcoef(paid[1:], paid[:-1])[0, 1]) < 0.09
    assert {trial.outcome for trial in trials} == {"ended"}
    assert all(bool(t.reward) == bool(t.after.resources) for t in agent.told)
    likeliest = [world.state_of("A"), world.state_of("B")]
    assert agent.probed[::2] == [likeliest] * 2000, "a probe never reveals a draw"


def test_a_draw_holds_however_often_it_is_read():
    world = two_step(0)
    for _ in range(50):
        world.place("A", "food")
        paid = world.move(0)
        assert {world.at_goal for _ in range(5)} == {bool(paid)} == {not world.is_omitted}


def test_the_same_act_on_the_same_trial_meets_the_same_luck():
    """The second agent does other things in between, and looks ahead less."""
    steady, restless = (ClosedLoop(two_step(5), Scripted(0)) for _ in range(2))
    for number in range(200):
        own = steady.trial("start", "food")
        theirs = restless.trial("start", "food", lead=[0, 0] if number % 3 else [1, 1])
        if number % 3:
            assert [t[:4] for t in own] == [t[:4] for t in theirs]


def rewards(loop, trials=60):
    return [loop.trial("start", "food")[-1].reward for _ in range(trials)]


def test_a_world_follows_its_seed_or_else_that_of_the_loop():
    def run(world_seed, loop_seed):
        return rewards(ClosedLoop(two_step(world_seed), Scripted(0), loop_seed))

    assert run(1, 1) == run(1, 2) != run(2, 1)
    assert run(None, 1) == run(None, 1) != run(None, 2)
    env = two_step()
    first, second = ([env.reset(seed=s) and env.step(0)[0] for s in range(30)] for _ in range(2))
    assert first == second != [first[0]] * 30


def test_loops_that_share_a_world_each_meet_what_they_would_alone():
    alone, world = rewards(ClosedLoop(two_step(3), Scripted(0))), two_step(3)
    one, other = ClosedLoop(world, Scripted(0)), ClosedLoop(world, Scripted(0))
    in_turns = [(*rewards(one, 1), *rewards(other, 1)) for _ in range(60)]
    assert in_turns == list(zip(alone, alone, strict=True))
    agent, world = Scripted(0), two_step(3)
    assert [rewards(ClosedLoop(world, agent), 1)[0] for _ in range(60)] == alone


def box():
    moves = {"box": {"left": "grain", "right": "sugar", "wait": "box"}}
    return World.from_moves(moves, {"grain": ["grain"], "sugar": ["sugar"]})


def test_a_reward_is_value_times_amount_and_the_goal_is_the_most_valued():
    world, agent = box(), Scripted(0)
    world.set_resource("grain", "sugar", 0.5)
    world.set_resource("sugar", "sugar", 2)
    loop = ClosedLoop(world, agent, seed=0)
    assert loop.trial(None, {"grain": 1, "sugar": 3}, lead=["right"])[0].reward == 0.5 + 6
    assert loop.trial(None, {"grain": 1}, lead=["right"])[0].reward == 0.5, "sated on sugar"
    assert loop.trial(None, {"grain": -1})[0].reward == -1
    assert (agent.goals, agent.values) == ([1, 0, None], [(1, 3), (1, 0), (-1, 0)])
    for _ in range(400):
        loop.trial(None, {"grain": 1, "sugar": 1})
    assert within_chance(sum(agent.goals[3:]), 400, 0.5)
    assert loop.seek(None, "grain").outcome == "reached"
    assert agent.told[-1].reward == 1, "values hold for their trial alone"


class Helped(Scripted):
    def act(self, observation, probe):
        self.by_rule = self.by_rule or len(self.told) == 1
        return super().act(observation, probe)


def test_stalls_and_moves_that_are_not_the_agent_s_own_are_marked():
    trial = ClosedLoop(box(), Helped(2, 2, 0)).trial(None, "grain", lead=["wait"])
    assert (trial.forced_by, trial.outcome) == (["experimenter", "rule", ""], "ended")
    assert ClosedLoop(box(), Scripted(None)).trial(None, "grain").outcome == "stalled"
    trial = ClosedLoop(box(), Scripted(2)).trial(None, "grain", max_moves=7)
    assert (len(trial), trial.outcome) == (7, "timed out")


def test_an_omitted_reward_is_no_trap():
    loop = ClosedLoop(two_step(0), Scripted(0))
    assert {loop.seek("start", "food").outcome for _ in range(40)} == {"reached", "unrewarded"}
    assert ClosedLoop(box(), Scripted(1)).seek(None, "grain").outcome == "trapped"


def test_a_set_up_sees_the_links_of_all_phases_and_an_agent_those_of_now():
    world = World.from_moves({"start": ["a", "b"], "a": ["x"], "b": ["y"]})
    world.set_moves({"a": ["y"], "b": ["x"]})
    assert world.outcomes("a", 0) == {"y": 1}
    assert set(world.with_all_links().graph["a"]) == {"x", "y"} != set(world.graph["a"])
    ring = make_world("ring:6")
    ring.foresee_link(0, 3)
    assert (ring.sizes.actions, ring.actions_at(0)) == (3, (0, 1))
    assert ring.with_all_links().graph.has_edge(3, 0)


def test_a_block_stops_one_outcome_and_a_part_keeps_its_chances():
    world = World.from_moves({"start": FIRST, "elsewhere": ["end"]}, ["food"])
    world.set_resource("food", "A", 2, probability=0.25)
    part = world.part_with("A")
    assert (part.outcomes("start", 1), part.expected_amount("food", "A")) == (FIRST[1], 0.5)
    world.block_link("start", "B")
    assert world.outcomes("start", 0) == {"A": 0.7, "start": 0.3}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: World.from_moves({"s": [{"A": 0.7, "B": 0.2}]}), "add up to 0.9"),
        (lambda: World.from_moves({"s": [{"A": 70, "B": 30}]}), "from 0 to 1, not 70"),
        (lambda: World.from_moves({"s": {"A": 0.7, "B": 0.3}}), "inside a list"),
        (lambda: World.from_moves({"s": "AB"}), "a list with the outcome of each action"),
        (lambda: World.from_moves({"s": ["A"]}, "food"), "a list of names"),
        (lambda: box().set_moves("box", ["grian"]), "Did you mean 'grain'"),
        (lambda: box().set_resource("grain", "box", probability=80), "from 0 to 1"),
        (lambda: ClosedLoop(box(), Scripted(0)).trial(None, {"gain": 1}), "Did you mean 'grain'"),
        (lambda: ClosedLoop(box(), Scripted(0)).trial(None, "grain", ["lft"]), "mean 'left'"),
        (lambda: ClosedLoop(box(), Scripted(0)).trial(None, "grain", [5]), "has left, right, wait"),
        (lambda: ClosedLoop(two_step(), Scripted(0)).replay(["start", "A"]), "by its actions"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


class Bandit(gymnasium.Env):
    action_space = Discrete(2)

    def __init__(self, states):
        self.observation_space, self.paid = Discrete(states), []

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return 0, {}

    def step(self, action):
        self.paid.append(2.5 if self.np_random.random() < (0.8, 0.2)[action] else -0.5)
        return min(1 + int(action), self.observation_space.n - 1), self.paid[-1], True, False, {}


@pytest.mark.parametrize("states", [1, 3])
def test_a_live_environment_pays_what_it_pays(states):
    world = make_world(env := Bandit(states))
    loop = ClosedLoop(world.live(0), agent := Scripted(1))
    env.paid.clear()
    outcomes = [loop.seek(None, "goal").outcome for _ in range(100)]
    assert [told.reward for told in agent.told] == env.paid
    assert outcomes == ["reached" if paid > 0 else "unrewarded" for paid in env.paid]
    assert [t.after.resources for t in agent.told] == [((0, x),) * (x > 0) for x in env.paid]


def test_the_map_of_an_environment_has_its_chances_and_says_so():
    world = make_world(Bandit(3))
    found = [world.expected_amount("goal", arm) for arm in (1, 2)]
    assert found == pytest.approx([0.8, 0.2], abs=0.05)
    assert "Rewards come by chance" in world.notices[0]


class Blind(Environment):
    name, nodes, resources, sizes, state = "task", (0, 1), ("food",), Sizes(2, 2, 1), 0

    def place(self, start=None, goal=None):
        self.state, self.goal = 0, 0
        self.actions = (0, 1)

    def observe(self):
        return Observation(self.state, self.actions, ())

    def move(self, action):
        return 0.0


def test_an_agent_that_must_look_ahead_is_told_that_it_cannot():
    with pytest.raises(NotApplicableError, match="give it a method `probe"):
        ClosedLoop(Blind(), Scripted(None)).seek(None, "food")
    assert ClosedLoop(Blind(), Scripted(0)).seek(None, "food", 5).outcome == "timed out"
