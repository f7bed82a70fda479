"""Let several closed loops take turns in one world, each with its agent where it left it."""

import weakref
from contextlib import suppress
from typing import Any

from environment_bridge.worlds.environment import Environment, Node


class Seat:
    """An agent's place in a world. The world has one occupant, and keeps none of the others."""

    def __init__(self) -> None:
        self.agent: weakref.ref[Any] | None = None
        self.left: Environment | None = None  #: the world, while another agent occupies it
        self.node: Node = None  #: where it was then
        self.kept: Any = None  #: what the world needs to go on from there
        self.is_new = True  #: the world has yet to welcome its agent

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle of a world does not take the agent along."""
        return vars(self) | {"agent": None}


def take_turn(world: Any, seat: Seat, agent: object, seed: int | None, starts_anew: bool) -> Seat:
    """Make an agent the world's occupant, and give its seat.

    One animal is in one place, so a loop shares the seat of an occupant that is its own agent.
    """
    if not isinstance(world, Environment):
        return seat
    occupant = world._occupant
    if occupant is seat or (occupant and occupant.agent and occupant.agent() is agent):
        return occupant
    if occupant is not None:
        kept = seat.kept if seat.left is world else None
        node, theirs = world.node, world._put_aside()
        world._take_up(kept, starts_anew)
        occupant.left, occupant.node, occupant.kept = world, node, theirs
    if seat.is_new:
        world._welcome(seed)
    seat.left, seat.kept, seat.is_new = None, None, False
    with suppress(TypeError):  # an object with `__slots__` may allow no weak reference
        seat.agent = weakref.ref(agent)
    world._occupant = seat
    return seat


def forget_occupant(world: Any) -> None:
    """Let the next loop's agent count as a new one, though it is the last one after a `reset`."""
    if isinstance(world, Environment) and world._occupant is not None:
        world._occupant.agent = None
