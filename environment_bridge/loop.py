"""Step a world between an agent's simulation windows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Literal, TypeVar

import numpy as np

from environment_bridge.contract import Agent, Transition
from environment_bridge.errors import InputError
from environment_bridge.worlds.environment import Environment, Node
from environment_bridge.worlds.world import World

W = TypeVar("W", bound=Environment)
Outcome = Literal["reached", "trapped", "stalled", "timed out"]

# An agent is trapped when this many moves in a row keep to this few nodes. A random walk does
# so about once in ten million tries.
_TRAP_MOVES, _TRAP_NODES = 200, 4


@dataclass(frozen=True)
class Route:
    """The nodes walked, start included, and how the search ended.

    `trapped`: it circles among a few nodes, or is at a dead end. `stalled`: it has stopped
    acting. `timed out`: it was still wandering at the limit of moves.
    """

    nodes: tuple[Node, ...]
    outcome: Outcome

    @property
    def moves(self) -> int:
        """The number of actions taken."""
        return len(self.nodes) - 1


class ClosedLoop(Generic[W]):
    """Joins one agent to one world. The world may be changed between any two calls.

    `seed` is for the walks of `explore`. `on_move` is called after every action.
    """

    def __init__(
        self,
        world: W,
        agent: Agent,
        seed: int | None = None,
        on_move: Callable[[Transition], object] | None = None,
    ) -> None:
        self.world = world
        self.agent = agent
        self.on_move = on_move
        # Keyed, so that an agent given the same seed draws other numbers.
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
        self._placed = False
        self.probes = 0  #: how often the agent has looked where an action would lead

    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        """Put the agent at a node (by default the world's start), seeking the resource `goal`."""
        self.world.place(start, goal)
        self._placed = True
        self.agent.begin(self.world.observe(), self.world.goal)

    def step(self, action: int | None = None) -> Transition | None:
        """Let the agent choose, or force `action` on it. Return `None` if it did not act."""
        if not self._placed:
            self.place()
        world, forced = self.world, action is not None
        before = world.observe()
        if action is None and (action := self.agent.act(before, self._probe)) is None:
            return None
        reward = world.move(action)
        transition = Transition(before, action, world.observe(), reward, forced)
        self.agent.feedback(transition)
        if self.on_move:
            self.on_move(transition)
        return transition

    def _probe(self, action: int) -> int:
        self.probes += 1
        return self.world.probe(action)

    def explore(self, moves: int) -> list[Node]:
        """Lead the agent on a random walk from where it is, and return the nodes visited.

        The walk ends early at a node that offers no move.
        """
        if not self._placed:
            self.place()
        nodes = [self.world.node]
        for draw in self._rng.random(moves).tolist():
            if not (actions := self.world.observe().actions):
                break
            self.step(actions[int(draw * len(actions))])
            nodes.append(self.world.node)
        return nodes

    def replay(self, walk: Iterable[Node], goal: Node | None = None) -> None:
        """Place the agent at the first node, seeking `goal`, and lead it through the rest.

        A recorded bout that names its maze is walked with that maze's links open, and no others.
        """
        nodes = list(walk)
        if getattr(walk, "links", None) is not None and isinstance(self.world, World):
            with self.world.only_open(walk.links):  # type: ignore[attr-defined]
                self.replay(nodes, goal)
            return
        if not nodes:
            raise InputError("the walk is empty")
        actions = [self.world.action_between(a, b) for a, b in pairwise(nodes)]
        self.place(nodes[0], goal)
        for action in actions:
            self.step(action)

    def seek(self, start: Node | None, goal: Node, max_moves: int | None = None) -> Route:
        """Let the agent look for the resource `goal`, by default for 20 moves per node."""
        world = self.world
        limit = 20 * len(world.nodes) if max_moves is None else max_moves
        self.place(start, goal)
        nodes, waits = [world.node], 0
        while not world.at_goal:
            moves = len(nodes) - 1
            if world.out_of_time:
                return Route(tuple(nodes), "timed out")
            if not world.observe().actions or _circles(nodes, at_limit=moves >= limit):
                return Route(tuple(nodes), "trapped")
            if moves >= limit:
                return Route(tuple(nodes), "timed out")
            if waits >= self.agent.patience:
                return Route(tuple(nodes), "stalled")
            if self.step() is None:
                waits += 1
            else:
                nodes.append(world.node)
                waits = 0
        return Route(tuple(nodes), "reached")


def _circles(nodes: list[Node], at_limit: bool) -> bool:
    """Is the route caught? A small world's limit comes early, so its later half is judged."""
    if len(nodes) % _TRAP_MOVES == 0:
        recent = nodes[-_TRAP_MOVES:]
    elif at_limit and len(nodes) > 10 * _TRAP_NODES:
        recent = nodes[-min(_TRAP_MOVES, len(nodes) // 2) :]
    else:
        return False
    return len(set(recent)) <= _TRAP_NODES
