"""Any Gymnasium environment with discrete observations and actions, as a world."""

import json
from collections import Counter, defaultdict
from typing import Any

import gymnasium
import networkx as nx
import numpy as np
from gymnasium.spaces import Discrete

from environment_bridge.contract import Observation, Sizes
from environment_bridge.errors import InputError
from environment_bridge.worlds.environment import Environment, Node
from environment_bridge.worlds.world import World

_MAX_PAIRS, _TRIES_PER_PAIR = 20_000, 100


class GymWorld(World):
    """The map of an environment, found by playing it. `live` gives the environment itself.

    Nodes are the observations that were met. The resource `goal` lies where a positive reward was
    given or, if none ever was, where episodes end. If the environment is `deterministic`, the
    actions are its own, less those that lead nowhere or to the same place as an earlier one.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        self.env = env
        name = env.spec.id if env.spec else type(env.unwrapped).__name__
        states, actions = env.observation_space, env.action_space
        if not (isinstance(states, Discrete) and isinstance(actions, Discrete)):
            kinds = " and ".join(type(space).__name__ for space in (states, actions))
            raise InputError(f"{name} needs Discrete observations and actions, and has {kinds}")
        if int(states.n) * int(actions.n) > _MAX_PAIRS:
            raise InputError(f"{name} is too large: states times actions is at most {_MAX_PAIRS:,}")
        self._env_actions = [int(actions.start) + k for k in range(actions.n)]
        start, goals = self._survey(_TRIES_PER_PAIR * int(states.n) * int(actions.n))
        self.deterministic = all(len(ends) == 1 for ends in self._outcomes.values())
        links: dict[tuple[int, int], int] = {}
        for (state, action), ends in sorted(self._outcomes.items()):
            for end in ends.keys() - {state}:
                links.setdefault((state, end), action)
        graph = nx.DiGraph()
        graph.add_nodes_from(sorted({state for link in links for state in link}))
        graph.add_edges_from(links)
        width = getattr(env.unwrapped, "ncol", None)
        super().__init__(
            graph,
            name=name,
            positions=width and {node: (node % width, -(node // width)) for node in graph},
            start=start if start in graph else None,
            resources={"goal": [node for node in graph if node in goals]},
            action_of=(lambda *link: links[link]) if self.deterministic else None,
        )
        self._n_actions = max(self._n_actions, len(self._env_actions))
        self.action_space = Discrete(self._n_actions)

    @classmethod
    def named(cls, text: str) -> "GymWorld":
        """Make one from an id and options, as in `FrozenLake-v1,is_slippery=false`."""
        name, *options = (part.strip() for part in text.split(","))
        try:
            pairs = (option.split("=", 1) for option in options)
            env = gymnasium.make(name, **{key: _value(value) for key, value in pairs})
        except (gymnasium.error.Error, ImportError, TypeError, ValueError, KeyError) as error:
            raise InputError(f"Gymnasium cannot make {text!r}: {error}") from error
        return cls(env)

    def live(self, seed: int | None = None) -> Environment:
        """Return the environment itself, for a closed loop. Placing an agent starts an episode."""
        return _Live(self, seed)

    def _survey(self, steps: int) -> tuple[int, set[int]]:
        """Always head for the action that was tried longest ago. Return the start and the goals."""
        self._outcomes: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
        cost: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(len(self._env_actions)))
        rewarded, final = set(), set()
        state = start = int(self.env.reset(seed=0)[0])
        for _ in range(steps):
            action = int(cost[state].argmin())
            seen, reward, terminated, truncated, _info = self.env.step(self._env_actions[action])
            self._outcomes[state, action][end := int(seen)] += 1
            rewarded.update([end] * (float(reward) > 0))
            final.update([end] * bool(terminated))
            following = int(self.env.reset()[0]) if terminated or truncated else end
            cost[state][action] = 1 + max(cost[state][action], cost[following].min())
            state = following
        return start, rewarded or final


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower())
    except ValueError:
        return text


class _Live(Environment):
    """Every action is on offer. A probe gives the outcome that the survey met most often."""

    def __init__(self, world: GymWorld, seed: int | None) -> None:
        self._world, self._seed, self._goals = world, seed, set(world.places_of("goal"))
        self.name, self.nodes, self.resources = world.name, world.nodes, world.resources
        self.place()

    @property
    def sizes(self) -> Sizes:
        return self._world.sizes

    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        if start is not None:
            raise InputError(f"{self.name} chooses its own start")
        self._world.place(goal=goal)
        self.goal, self._over = self._world.goal, False
        self._see(self._world.env.reset(seed=self._seed)[0])
        self._seed = None

    def observe(self) -> Observation:
        actions = range(0 if self._over else len(self._world._env_actions))
        return Observation(self.state, tuple(actions), ((0, 1.0),) * (self.node in self._goals))

    def probe(self, action: int) -> int:
        ends = self._world._outcomes.get((self.node, action))  # type: ignore[arg-type]
        return self._world.state_of(ends.most_common(1)[0][0]) if ends else self.state

    def move(self, action: int) -> float:
        if action in self.observe().actions:
            seen, _, terminated, truncated, _ = self._world.env.step(
                self._world._env_actions[action]
            )
            self._over = terminated or truncated
            self._see(seen)
        return float(self.at_goal)

    def _see(self, observation: Any) -> None:
        self.state = self._world.state_of(int(observation))
