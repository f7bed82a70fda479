"""One agent in one task: what the experimenter can do with it, and the record of its trials."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from environment_bridge import Agent, ClosedLoop, World
from environment_bridge.worlds.environment import Node
from protocols.frame.walks import random_walk
from protocols.studies.comparison.layout import Layout

#: A trial is given up after this many times the fewest moves.
TRAINING_LIMIT, TEST_LIMIT = 10, 4


class Subject:
    """`rng` is the experimenter's. It depends on the subject's seed, and not on the model."""

    def __init__(self, layout: Layout, world: World, agent: Agent, seed: int, explore: int) -> None:
        self.explore = explore  #: the length of its random walk
        self.layout, self.world, self.agent, self.seed = layout, world, agent, seed
        self.loop: ClosedLoop[Any] = ClosedLoop(world, agent, seed)
        self.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(6,)))
        self.trials: list[dict[str, Any]] = []
        self.moves = 0
        self.only_tested = False  #: as the random walkers are that measure chance
        #: If set, it is read after each move of the first test trial with the last goal.
        self.observe: Callable[[], np.ndarray | None] | None = None
        self.activity: list[np.ndarray] = []

    def walk(self) -> list[list[Node]]:
        """The bouts of its recorded walk, or of its random one. A shorter walk begins the same."""
        if self.layout.recorded is not None:
            return self.layout.recorded
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(3,)))
        return random_walk(self.world, self.layout.start, self.explore, rng)

    def lead(self, bouts: list[list[Any]], goal: Node | None = None) -> None:
        """Lead the agent along bouts, while it learns and seeks `goal`."""
        if self.only_tested:
            return
        self.agent.learning = True
        for bout in bouts:
            self.loop.replay(bout, goal)
            self.moves += len(bout) - 1

    def train(self, starts: list[Any], goal: Node) -> None:
        """Let the agent search from each start, while it learns."""
        if self.only_tested:
            return
        fewest = {start: self.fewest_moves(start, goal) for start in set(starts)}
        for start in starts:
            self.trial(start, goal, False, fewest[start], TRAINING_LIMIT * fewest[start])

    def test(self, starts: list[Any], goal: Node, par: int | None = None) -> None:
        """Score a search from each start, with learning off. Par defaults to the fewest moves."""
        fewest = {start: par or self.fewest_moves(start, goal) for start in set(starts)}
        for start in starts:
            self.trial(start, goal, True, fewest[start], TEST_LIMIT * fewest[start])

    def fewest_moves(self, start: Node, goal: Node) -> int:
        distance = nx.shortest_path_length(self.world.graph, start)
        return min(distance[node] for node in self.world.places_of(goal) if node in distance)

    def trial(self, start: Node | None, goal: Node, test: bool, par: int, limit: int) -> None:
        """Run and record one search. It succeeds if it finds the goal within `par` moves."""
        self.agent.learning = not test
        if test and not any(t["test"] and t["goal"] == goal for t in self.trials):
            self.activity, self.loop.on_move = [], self._record
        route = self.loop.seek(start, goal, limit)
        self.loop.on_move = None
        self.moves += route.moves
        self.trials.append(
            {
                "trial": len(self.trials) + 1,
                "test": test,
                "goal": goal,
                "par": par,
                "moves": route.moves,
                "outcome": route.outcome,
                "success": route.outcome == "reached" and route.moves <= par,
                "states": [self.world.state_of(node) for node in route.nodes],
            }
        )

    def _record(self, _: object) -> None:
        if self.observe and (activity := self.observe()) is not None:
            self.activity.append(activity)
