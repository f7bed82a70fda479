"""Check what an experimenter hands to a closed loop: the agent, walks, values and led actions."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from environment_bridge.arguments import expect_list, expect_number, wrong_type
from environment_bridge.contract import Sizes
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.words import counted
from environment_bridge.worlds.environment import Environment, Node


def check_sizes(agent: Any, world: Any) -> None:
    """Refuse an agent that was built for another world.

    A new link can add an action to a world. An agent that has no unit per action can take it.
    """
    built, sizes = getattr(agent, "sizes", None), getattr(world, "sizes", None)
    if not (isinstance(built, Sizes) and isinstance(sizes, Sizes)) or built == sizes:
        return
    has_grown = getattr(world, "_first_actions", math.inf) <= built.actions < sizes.actions
    if has_grown and built._replace(actions=sizes.actions) == sizes:
        if not getattr(agent, "_has_a_unit_per_action", False):
            return
        advice = "Tell the world of a new link before you make the agent, with foresee_link"
    else:
        advice = "Make one for this world, with make_agent(model, world)"
    raise InputError(
        f"this {type(agent).__name__} was built for {_in_words(built)}, and {world.name} has "
        f"{_in_words(sizes)}. {advice}"
    )


def _in_words(sizes: Sizes) -> str:
    states, actions, resources = map(counted, sizes, ("node", "action", "resource"))
    return f"{states}, {actions} and {resources}"


def nodes_of(walk: Iterable[Node], world: Environment) -> list[Node]:
    """Take one bout of a walk."""
    takes = "a list of nodes"
    is_text = isinstance(walk, str)  # which can list nodes of one letter
    if not (is_text and {*walk} <= set(map(str, world.nodes))):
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


def values_of(values: Any, world: Environment) -> tuple[float, ...]:
    """Give the worth of each of the world's resources. One that is not named is worth nothing."""
    if isinstance(values, list | set):
        raise wrong_type("values", values, 'the worth of each resource, as in {"food": 1}')
    if not isinstance(values, Mapping):
        values = {} if values is None else {values: 1}
    for name, value in values.items():
        if name not in world.resources:
            raise unknown_name(f"resource of {world.name}", str(name), map(str, world.resources))
        expect_number("values", value, f"a number as the worth of {name}")
        if not math.isfinite(value):
            raise InputError(f"the worth of {name} is a finite number, not {value}")
    return tuple(float(values.get(name, 0)) for name in world.resources)


def actions_of(lead: Any, world: Environment) -> list[int | None]:
    """Number the actions along which an agent is led. `None` leaves a move to the agent."""
    expect_list("lead", lead, "a list of actions, by their names or numbers")
    names, numbers = world.action_names, list[int | None]()
    for action in lead:
        if action is None or isinstance(action, Integral):
            numbers.append(None if action is None else int(action))
        elif action in names:
            numbers.append(names.index(action))
        else:
            raise unknown_name(f"action of {world.name}", str(action), map(str, names))
    return numbers
