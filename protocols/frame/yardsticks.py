"""Agents that are not neural, and show what a task demands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from environment_bridge import Agent, GymWorld, Observation, Probe, Sizes, Transition, World
from environment_bridge.contract import Preferences, Values
from models_brian.parameters import Parameters, parameter
from protocols.frame.preparation import Setup

_PLANS_WITH_SURE_MOVES = "moves have random outcomes, and it plans with sure ones"
_FORESIGHT, _HORIZON = 0.99, 200  # the discount and the moves with which `optimal` weighs chances


class RandomWalk(Agent):
    """Takes any action on offer."""

    def __init__(self, sizes: Sizes, *, backend: str = "", seed: int | None = None) -> None:
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))

    def begin(self, observation: Observation, goal: int | None) -> None:
        self._goal = goal

    def act(self, observation: Observation, probe: Probe) -> int | None:
        return self._any(observation.actions)

    def feedback(self, transition: Transition) -> None:
        """It learns nothing."""

    def _any(self, actions: Sequence[int]) -> int:
        return actions[int(self._rng.integers(len(actions)))]

    def _best(self, actions: Sequence[int], values: Sequence[float], epsilon: float = 0) -> int:
        if self.learning and self._rng.random() < epsilon:
            return self._any(actions)
        return self._any(
            [a for a, value in zip(actions, values, strict=True) if value == max(values)]
        )


class _ShowTheWorld(Setup):
    handed = ("The world itself, with its links and resources",)

    def prepare(self, agent: "Optimal", world: World) -> None:
        agent.world = world

    def objection(self, world: World) -> str:
        is_unknown = isinstance(world, GymWorld) and not world.deterministic
        return _PLANS_WITH_SURE_MOVES if is_unknown else ""


class Optimal(RandomWalk):
    """Is shown the world itself, and takes a shortest route.

    Where there is chance, or outcomes have values, it goes for the most that it can expect.
    """

    setup_class = _ShowTheWorld
    world: World
    _values: Sequence[float] | None = None
    _worth: Mapping[Any, float] | None = None  # of arriving at each node

    def motivate(self, values: Sequence[float]) -> None:
        self._values = values

    def begin(self, observation: Observation, goal: int | None) -> None:
        world, values, self._values, self._worth = self.world, self._values, None, None
        self._distance = np.full(len(world.nodes), np.inf)
        if values is not None or world.has_chance:
            wanted = np.arange(len(world.resources)) == goal if values is None else values
            self._worth = _worth_of_arriving(world, wanted, ends_on_finding=values is None)
        elif goal is not None and (places := world.places_of(world.resources[goal])):
            backwards = world.graph.to_directed().reverse()
            for node, moves in nx.multi_source_dijkstra_path_length(backwards, places).items():
                self._distance[world.state_of(node)] = moves

    def act(self, observation: Observation, probe: Probe) -> int | None:
        actions, world = observation.actions, self.world
        ends = [world.outcomes(world.nodes[observation.state], action) for action in actions]
        if self._worth is not None:
            return self._best(actions, [_expected(self._worth, each) for each in ends])
        return self._best(actions, [-self._distance[world.state_of(*each)] for each in ends])


def _worth_of_arriving(world: World, values: Any, ends_on_finding: bool) -> dict[Any, float]:
    """Give each node's expected reward, and the best that can follow it (value iteration)."""
    wanted = list(zip(world.resources, values, strict=True))
    rewards = {n: sum(v * world.expected_amount(r, n) for r, v in wanted) for n in world.nodes}
    moves = {
        node: [world.outcomes(node, action) for action in world.actions_at(node)]
        for node in world.nodes
        if not (ends_on_finding and rewards[node])
    }
    worth = rewards
    for _ in range(_HORIZON):
        best = {n: max((_expected(worth, e) for e in own), default=0) for n, own in moves.items()}
        before, worth = worth, {n: rewards[n] + _FORESIGHT * best.get(n, 0) for n in world.nodes}
        if worth == before:
            break
    return worth


def _expected(worth: Mapping[Any, float], chances: Mapping[Any, float]) -> float:
    return sum(chance * worth[node] for node, chance in chances.items())


@dataclass(frozen=True, kw_only=True)
class TabularParameters(Parameters):
    rate: float = parameter(0.3, "Learning rate", "ours", at_least=0, at_most=1)
    discount: float = parameter(0.9, "Discount per move", "ours", at_least=0, at_most=0.999)
    epsilon: float = parameter(0.1, "Share of random moves", "ours", at_least=0, at_most=1)


class QLearning(RandomWalk):
    """One-step Q-learning, with a table for each goal. It learns from led moves too."""

    parameters_class = TabularParameters
    _has_a_unit_per_action = True

    def __init__(
        self, sizes: Sizes, params: TabularParameters, *, backend: str = "", seed: int | None = None
    ) -> None:
        super().__init__(sizes, seed=seed)
        self.params, self._q = params, np.zeros((sizes.resources, sizes.states, sizes.actions))

    def act(self, observation: Observation, probe: Probe) -> int | None:
        if self._goal is None:
            return self._any(observation.actions)
        values = self._q[self._goal, observation.state, list(observation.actions)]
        return self._best(observation.actions, values.tolist(), self.params.epsilon)

    def feedback(self, transition: Transition) -> None:
        if self.learning and self._goal is not None:
            q, taken = self._q[self._goal], (transition.before.state, transition.action)
            target = transition.reward
            if target <= 0:  # a reward ends the search, and a cost does not
                target += self.params.discount * q[transition.after.state].max()
            q[taken] += self.params.rate * (target - q[taken])

    def goal_signal(self, goal: int) -> np.ndarray:
        return self._q[goal].max(axis=1)

    def preferences(self, observation: Observation, probe: Probe) -> Preferences | None:
        if self._goal is None:
            return None
        return self._q[self._goal, observation.state].take(observation.actions)


class SuccessorRepresentation(RandomWalk):
    """Learns future occupancy by TD(0), and where each resource lies. It probes its neighbours."""

    parameters_class = TabularParameters

    def __init__(
        self, sizes: Sizes, params: TabularParameters, *, backend: str = "", seed: int | None = None
    ) -> None:
        super().__init__(sizes, seed=seed)
        self.params, self._occupancy = params, np.eye(sizes.states)
        self._amounts = np.zeros((sizes.states, sizes.resources))

    def begin(self, observation: Observation, goal: int | None) -> None:
        super().begin(observation, goal)
        self._notice(observation)

    def act(self, observation: Observation, probe: Probe) -> int | None:
        if self._goal is None:
            return self._any(observation.actions)
        ahead = [probe(action) for action in observation.actions]
        values = self._occupancy[ahead] @ self._amounts[:, self._goal]
        values[np.equal(ahead, observation.state)] = -np.inf
        return self._best(observation.actions, values.tolist(), self.params.epsilon)

    def feedback(self, transition: Transition) -> None:
        if self.learning:
            before, after = transition.before.state, transition.after.state
            target = self.params.discount * self._occupancy[after]
            target[before] += 1
            self._occupancy[before] += self.params.rate * (target - self._occupancy[before])
        self._notice(transition.after)

    def goal_signal(self, goal: int) -> np.ndarray:
        return self._occupancy @ self._amounts[:, goal]

    def preferences(self, observation: Observation, probe: Probe) -> Preferences:
        ahead = [probe(action) for action in observation.actions]
        return dict(enumerate((self._occupancy[ahead] @ self._amounts).T))

    def _notice(self, observation: Observation) -> None:
        if self.learning:
            self._amounts[observation.state] = 0
            for resource, amount in observation.resources:
                self._amounts[observation.state, resource] = amount


@dataclass(frozen=True, kw_only=True)
class ModelBasedParameters(Parameters):
    two_way: bool = parameter(False, "A move teaches its link in both directions", "ours")


class _TellIfLinksAreTwoWay(Setup):
    derived = ("two_way",)

    def choose(self, world: World, given: Mapping[str, Any]) -> tuple[Parameters, list[str]]:
        return super().choose(world, {"two_way": not world.directed, **given})

    def objection(self, world: World) -> str:
        return "" if world.deterministic else _PLANS_WITH_SURE_MOVES


class ModelBased(RandomWalk):
    """Keeps the links and resources that it has met, and plans a shortest route on them.

    It probes only an action that it has not taken yet. Without a known route, it wanders.
    """

    parameters_class = ModelBasedParameters
    setup_class = _TellIfLinksAreTwoWay

    def __init__(
        self,
        sizes: Sizes,
        params: ModelBasedParameters,
        *,
        backend: str = "",
        seed: int | None = None,
    ) -> None:
        super().__init__(sizes, seed=seed)
        self.params = params
        self._map = nx.empty_graph(sizes.states, nx.Graph if params.two_way else nx.DiGraph)
        self._leads_to: dict[tuple[int, int], int] = {}  # by state and action
        self._found = np.zeros((sizes.resources, sizes.states), dtype=bool)
        self._plans: dict[int, np.ndarray] = {}  # by goal, until the map changes

    def begin(self, observation: Observation, goal: int | None) -> None:
        super().begin(observation, goal)
        self._notice(observation)

    def act(self, observation: Observation, probe: Probe) -> int | None:
        here, actions = observation.state, observation.actions
        if self._goal is None:
            return self._any(actions)
        nearness, ahead = self.goal_signal(self._goal), self._ahead(observation, probe)
        return self._best(actions, [-1 if state == here else nearness[state] for state in ahead])

    def preferences(self, observation: Observation, probe: Probe) -> Preferences:
        """Mark, for each resource, the actions that begin a shortest route on its map."""
        ahead = self._ahead(observation, probe)
        marks: dict[int | None, Values] = {}
        for goal in range(len(self._found)):
            nearness = self.goal_signal(goal).take(ahead).tolist()
            marks[goal] = [each == max(nearness) for each in nearness]
        return marks

    def _ahead(self, observation: Observation, probe: Probe) -> list[int]:
        known = (self._leads_to.get((observation.state, a)) for a in observation.actions)
        return [
            probe(a) if k is None else k for a, k in zip(observation.actions, known, strict=True)
        ]

    def feedback(self, transition: Transition) -> None:
        if self.learning:
            here, there = transition.before.state, transition.after.state
            expected = self._leads_to.get((here, transition.action))
            if expected != there:
                self._map.remove_edges_from([(here, expected)])
                self._map.add_edge(here, there)
                self._leads_to[here, transition.action] = there
                self._plans.clear()
        self._notice(transition.after)

    def goal_signal(self, goal: int) -> np.ndarray:
        """Give 1 / (1 + distance on its own map), which is 0 where it knows no route."""
        if goal not in self._plans:
            self._plans[goal] = nearness = np.zeros(len(self._map))
            places = np.flatnonzero(self._found[goal]).tolist()
            backwards = self._map if self.params.two_way else self._map.reverse(copy=False)
            for distance, states in enumerate(nx.bfs_layers(backwards, places)):
                nearness[states] = 1 / (1 + distance)
        return self._plans[goal]

    def _notice(self, observation: Observation) -> None:
        present = [resource in dict(observation.resources) for resource in range(len(self._found))]
        if self.learning and present != self._found[:, observation.state].tolist():
            self._found[:, observation.state] = present
            self._plans.clear()


YARDSTICKS: dict[str, type[Agent]] = {
    "random": RandomWalk,
    "optimal": Optimal,
    "model_based": ModelBased,
    "q_learning": QLearning,
    "successor": SuccessorRepresentation,
}
