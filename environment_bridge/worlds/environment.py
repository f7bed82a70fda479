"""What the closed loop needs of a world, and the Gymnasium API that follows from it."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import gymnasium
import numpy as np

from environment_bridge.contract import Observation, Sizes
from environment_bridge.errors import InputError, unknown_name

Node = Hashable


class Environment(gymnasium.Env[Any, Any], ABC):
    """Named states and resources. Observations number them in this order."""

    name: str
    nodes: tuple[Node, ...]
    resources: tuple[Node, ...]
    state: int
    goal: int | None  #: the number of the resource that is sought
    #: Whether finding the goal terminates a Gymnasium episode.
    episodic = True
    #: Whether a time limit of its own has ended the present episode.
    out_of_time = False

    @property
    @abstractmethod
    def sizes(self) -> Sizes:
        """The numbers of states, actions and resources, for building an agent."""

    @abstractmethod
    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        """Put the agent at a node, seeking the resource `goal`."""

    @abstractmethod
    def observe(self) -> Observation:
        """Return what the agent senses."""

    @abstractmethod
    def move(self, action: int) -> float:
        """Take an action, and return the amount of the sought resource that it finds."""

    def probe(self, action: int) -> int:
        """Return the state that an action would lead to. By default, nothing can be foreseen."""
        return self.state

    def action_between(self, source: Node, target: Node) -> int:
        """Return the action that now leads from one node to another."""
        raise InputError(f"no open link leads from {source} to {target} in {self.name}")

    @property
    def node(self) -> Node:
        """Where the agent is."""
        return self.nodes[self.state]

    @property
    def at_goal(self) -> bool:
        """Whether the sought resource is here."""
        return any(resource == self.goal for resource, _ in self.observe().resources)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        """Start an episode. The options are `start`, and `goal` (by default the first resource)."""
        super().reset(seed=seed)
        options = {"start": None, "goal": next(iter(self.resources), None), **(options or {})}
        for name in options.keys() - {"start", "goal"}:
            raise unknown_name("option", name, ["start", "goal"])
        self._restart()
        self.place(**options)
        return self.state, self._info()

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        """Take an action, as Gymnasium does."""
        reward = self.move(int(action))
        return self.state, reward, self.episodic and self.at_goal, False, self._info()

    def _restart(self) -> None:
        """Forget what the last episode did to the world."""

    def _info(self) -> dict[str, Any]:
        mask = np.zeros(self.sizes.actions, dtype=np.int8)
        mask[list(self.observe().actions)] = 1
        return {"node": self.node, "action_mask": mask}

    def _check_action(self, action: int, actions: int) -> None:
        if not 0 <= action < actions:
            raise InputError(f"{self.name} has actions 0 to {actions - 1}, not {action}")
