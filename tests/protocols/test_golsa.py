"""The five protocols against the authors' program, and `navigate` from nothing."""

import networkx as nx
import pytest

from environment_bridge import World
from protocols import navigate


def test_grid(quick):
    result = quick("golsa.grid")
    assert result.metrics["route"] == [1, 3, 4, 6]
    assert result.metrics["move_steps"] == pytest.approx([102, 228, 354], abs=3)
    settled = list(result.metrics["settled"].values())
    assert settled == pytest.approx([0.8, 0.909, 0.615, 0.444], abs=0.01)
    assert {claim.verdict for claim in result.claims} == {"reproduced"}


def test_learning(quick):
    metrics = quick("golsa.learning").metrics
    assert metrics["false_weights"] == 0
    assert metrics["own_moves"] > 20
    assert metrics["error_after_one_trial"] == pytest.approx(33.0, abs=0.1)


def test_hanoi(quick):
    metrics = quick("golsa.hanoi").metrics
    assert (metrics["moves"], metrics["route"]) == (7, [1, 3, 5, 9, 11, 15, 19, 27])


def test_drives(quick):
    metrics = quick("golsa.drives").metrics
    assert metrics["share_both_rewards"] >= 0.9
    assert metrics["goal_weight"] == pytest.approx(0.984, abs=0.02)
    assert metrics["false_goal_weights"] == 0


def test_queue(quick):
    metrics = quick("golsa.queue").metrics
    assert metrics["stored"] == pytest.approx([0.897, 0.642, 0.359, 0.204], abs=0.002)
    assert (metrics["route"], metrics["move_steps"]) == ([1, 3, 4, 6], [478, 541, 604])


@pytest.mark.parametrize(
    "world", ["grid:2x3", "ring:14", "hanoi:3", "tree:4", World(nx.karate_club_graph())], ids=str
)
def test_navigate_learns_from_nothing(cpp, world):
    result = navigate("golsa", world, pairs=100)
    assert result.metrics["false_weights"] == 0
    assert result.metrics["share_shortest"] >= 0.95
    assert result.metrics["forced_moves"] == result.arrays["adjacency"].sum()
    assert "tie_noise = 0.01" in result.notes[0]


def test_navigate_reaches_the_water(cpp):
    assert navigate("golsa", "labyrinth", start=0, goal=116).metrics["route"][-2:] == [57, 116]


def test_a_random_walk_teaches_it_too_and_it_can_be_saved(summary):
    summary("navigate golsa ring:7 --explore 200 --pairs 1 --save agent.npz")
    assert summary("navigate golsa ring:7 --load agent.npz")["metrics"]["share_shortest"] == 1
