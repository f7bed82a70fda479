"""Step a world between an agent's simulation windows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Literal, TypeVar

import numpy as np

from environment_bridge.arguments import (
    expect_list,
    expect_number,
    expect_object,
    expect_seed,
    expect_whole,
    wrong_type,
)
from environment_bridge.contract import Agent, Transition
from environment_bridge.errors import InputError
from environment_bridge.turns import Seat, take_turn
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
    """Joins one agent to one world: the agent senses, acts, and is told what came of it.

    The world may be changed between any two calls. Several loops may share a world. Each then
    keeps its own agent's position and goal, and all meet the same links and resources.

    Args:
        world: A `World`, as `make_world` gives, or another environment of this library.
        agent: A model's agent, such as `EndotaxisAgent(world.sizes)`, or any other `Agent`.
        seed: Fixes the random walks of `explore`. The agent has a seed of its own.
        on_move: A function that is called with the `Transition` after every action.

    Attributes:
        probes: How often the agent has looked where an action would lead.
    """

    def __init__(
        self,
        world: W,
        agent: Agent,
        seed: int | None = None,
        on_move: Callable[[Transition], object] | None = None,
    ) -> None:
        is_swapped = isinstance(agent, Environment)
        advice = (
            "The world comes first, and then the agent" if is_swapped else "make_world makes one"
        )
        expect_object("world", world, ["place", "observe", "move"], "a World", advice)
        takes = "an agent, such as EndotaxisAgent(world.sizes)"
        expect_object("agent", agent, ["begin", "feedback"], takes)
        expect_seed(seed)
        if on_move and not callable(on_move):
            raise wrong_type("on_move", on_move, "a function of one transition")
        self.world = world
        self.agent = agent
        self.on_move = on_move
        self.probes = 0
        # Keyed, so that an agent given the same seed draws other numbers.
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
        self._placed = False
        self._seat = Seat()

    @property
    def node(self) -> Node:
        """Where this loop's agent is, or `None` before it is placed.

        `world.node` is the same, unless another loop has used the world since.
        """
        if not self._placed:
            return None
        return self.world.node if self._seat.left is None else self._seat.node

    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        """Put the agent into the world. What it has learned stays.

        Args:
            start: A node. By default it is the world's start.
            goal: The resource that the agent seeks, such as `"water"`, or `None` for no goal.
        """
        self._take_turn(starts_anew=True)
        self.world.place(start, goal)
        self._placed = True
        self.agent.begin(self.world.observe(), self.world.goal)

    def step(self, action: int | None = None) -> Transition | None:
        """Let the agent choose one action, or force `action` (its number) on it.

        Returns:
            What came of it, or `None` if the agent let the time pass without acting.
        """
        if not self._placed or self._seat.left is not None:
            self._go_on()
        world, forced = self.world, action is not None
        before = world.observe()
        if action is None and (action := self.agent.act(before, self._probe)) is None:
            return None
        reward = world.move(action)
        transition = Transition(before, action, world.observe(), reward, forced)
        self.agent.feedback(transition)
        if self.on_move:
            self.on_move(transition)
            if self._seat.left is not None:  # it has stepped another loop, as for a yoked control
                self._go_on()
        return transition

    def explore(self, moves: int) -> list[Node]:
        """Take the agent on a random walk from where it is. It learns, but does not choose.

        Args:
            moves: The length of the walk. It ends early at a node that offers no move.

        Returns:
            The nodes visited, starting with the present one.
        """
        expect_whole("moves", moves, at_least=0)
        self._go_on()
        nodes = [self.world.node]
        for draw in self._rng.random(moves).tolist():
            if not (actions := self.world.observe().actions):
                break
            self.step(actions[int(draw * len(actions))])
            nodes.append(self.world.node)
        return nodes

    def replay(self, walk: Iterable[Node], goal: Node | None = None) -> None:
        """Take the agent along a given walk. It learns, but does not choose.

        Args:
            walk: A list of linked nodes, such as one bout of what `read_walk` gives. The agent is
                placed at the first. A bout that names its maze is walked with that maze's links
                open, and no others.
            goal: The resource that the agent seeks on the way, if any.
        """
        nodes = self._nodes_of(walk)
        self._take_turn(starts_anew=True)
        if getattr(walk, "links", None) is not None and isinstance(self.world, World):
            with self.world.only_open(walk.links):  # type: ignore[attr-defined]
                self.replay(nodes, goal)
            return
        actions = [self.world.action_between(a, b) for a, b in pairwise(nodes)]
        self.place(nodes[0], goal)
        for action in actions:
            self.step(action)

    def seek(self, start: Node | None, goal: Node, max_moves: int | None = None) -> Route:
        """Place the agent, and let it choose its own moves until it finds a resource or fails.

        Args:
            start: A node, or `None` for the world's start.
            goal: The resource to find, such as `"water"`. To seek a node, make the loop with
                `world.with_landmarks()`.
            max_moves: When to give up. The default is 20 moves for each node of the world.

        Returns:
            A route with its `nodes`, its number of `moves`, and its `outcome`. That is `"reached"`,
                `"trapped"` (it circles, or is at a dead end), `"stalled"` (it has stopped acting)
                or `"timed out"`.
        """
        world = self.world
        limit = 20 * len(world.nodes) if max_moves is None else max_moves
        expect_number("max_moves", limit, "a number of moves")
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

    def _probe(self, action: int) -> int:
        self.probes += 1
        return self.world.probe(action)

    def _go_on(self) -> None:
        """Bring the agent back to where it was, or else to the start."""
        if self._placed:
            self._take_turn(starts_anew=False)
        else:
            self.place()

    def _take_turn(self, starts_anew: bool) -> None:
        self._seat = take_turn(self.world, self._seat, self.agent, starts_anew)

    def _nodes_of(self, walk: Iterable[Node]) -> list[Node]:
        takes = "a list of nodes"
        is_text = isinstance(walk, str)  # which can list nodes of one letter
        if not (is_text and {*walk} <= set(map(str, self.world.nodes))):
            expect_list("walk", walk, takes, "read_walk reads a file")
        if hasattr(walk, "columns"):
            raise wrong_type("walk", walk, takes, "read_walk reads a table")
        if not (nodes := list(walk)):
            raise InputError("the walk is empty")
        if isinstance(nodes[0], list):
            raise wrong_type("walk", nodes, takes, "Replay its bouts one by one")
        if isinstance(walk, dict) and isinstance(walk[nodes[0]], list):
            raise wrong_type("walk", walk, takes, "Replay one subject's bouts one by one")
        return nodes


def _circles(nodes: list[Node], at_limit: bool) -> bool:
    """Is the route caught? A small world's limit comes early, so its later half is judged."""
    if len(nodes) % _TRAP_MOVES == 0:
        recent = nodes[-_TRAP_MOVES:]
    elif at_limit and len(nodes) > 10 * _TRAP_NODES:
        recent = nodes[-min(_TRAP_MOVES, len(nodes) // 2) :]
    else:
        return False
    return len(set(recent)) <= _TRAP_NODES
