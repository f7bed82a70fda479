"""Turn recorded bouts into events, with the world filling in what a recording leaves out."""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import pairwise
from typing import Any

from environment_bridge.bouts import Bout
from environment_bridge.contract import Observation
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.events import Event
from environment_bridge.words import counted, some
from environment_bridge.worlds.environment import Node
from environment_bridge.worlds.world import World

_MOST_FOREIGN = 0.2  # of the different moves that were made. With more, it is another world


class Reliving:
    """The `world` as some bouts met it: with their goals, their resources and their new links.

    Attributes:
        notes: How that differs from the world that was given.
        rewarding: The resource for which a reward stands where no goal is named, if there is one.
    """

    def __init__(self, world: World, bouts: Sequence[Bout]) -> None:
        self.world, self.notes = copy.deepcopy(world), list[str]()
        self.rewarding: Node | None = None
        self._add_links(bouts)
        self._add_resources(bouts)

    def events(self, bout: Bout, world: World | None = None) -> list[Event]:
        """Give a bout's events, by the numbers of `self.world` or of a `world` that extends it."""
        world, details = world or self.world, bout.details
        nodes, goals = details.get("node", bout), _goals(bout)
        numbers = {str(name): k for k, name in enumerate(world.resources)}
        events: list[Event] = []
        with nullcontext() if bout.links is None else world.only_open(bout.links):
            actions = details.get("action") or [*map(_action(world), pairwise(nodes)), None]
            for k, node in enumerate(nodes):
                row = {name: column[k] for name, column in details.items()}
                world.state = world.state_of(node)
                sought = events[-1].goal if events else None
                seen, ahead = _on_offer(world, row)
                found = dict(self._found(world, row, sought, k > 0, numbers))
                values = [row.get("value", {}).get(name, math.nan) for name in numbers]
                has_values = not all(map(math.isnan, values))
                event = Event(
                    seen._replace(resources=tuple((r, x) for r, x in found.items() if x > 0)),
                    ahead,
                    row.get("reward", 0.0 if sought is None else found.get(sought, 0.0)),
                    numbers[goals[k]] if goals[k] else None,
                    actions[k],
                    row.get("forced_by", "") if actions[k] is not None else "",
                    row.get("learning", True),
                    tuple(0.0 if math.isnan(x) else x for x in values) if has_values else None,
                )
                if event.action not in (None, *seen.actions) and not event.forced_by:
                    raise InputError(
                        f"in bout {bout.name}, action {event.action} is taken at {node}, where "
                        f"{world.name} does not offer it"
                    )
                events.append(event)
        return events

    def _found(
        self, world: World, row: dict[str, Any], sought: int | None, has_arrived: bool, numbers: Any
    ) -> Iterator[tuple[int, float]]:
        """Go by the record where it speaks, and otherwise by the world. Nothing is drawn."""
        if "found" in row:
            yield from ((numbers[name], amount) for name, amount in row["found"].items())
            return
        for resource, amount in world._supplies.amounts.get(world.state, {}).items():
            if resource not in world._supplies.chances.get(world.state, ()):
                yield resource, amount
            elif "reward" not in row:
                raise InputError(
                    f"{world.resources[resource]} is at {world.node} only at times, and the "
                    "recording does not say when. Name its column with --columns reward=NAME"
                )
        if sought is None and self.rewarding is not None:
            sought = world.resources.index(self.rewarding)
        if has_arrived and sought is not None and "reward" in row:
            yield sought, row["reward"]

    def _add_links(self, bouts: Sequence[Bout]) -> None:
        world, passable = self.world, self.world.graph
        for link in dict.fromkeys(link for bout in bouts for link in bout.links or ()):
            if not passable.has_edge(*link):
                world.open_link(*link)
                world.close_link(*link)
        tables = [bout.details for bout in bouts if "action" in bout.details]
        if not tables:
            return
        links = world.with_all_links().graph
        made: dict[tuple[Node, int], set[Node]] = {}
        shown: dict[tuple[Node, int, Node], None] = {}
        for rows in tables:
            for move in zip(rows["node"], rows["action"], rows["node"][1:], strict=False):
                made.setdefault(move[:2], set()).add(move[2])
                if "ahead" not in rows and move[2] not in (move[0], *world.outcomes(*move[:2])):
                    raise InputError(
                        "the table has action {1} lead from {0} to {2}, ".format(*move)
                        + f"which it does not in {world.name}"
                    )
            for node, ahead in zip(rows["node"], rows.get("ahead", ()), strict=False):
                shown |= {(node, action, end): None for action, end in ahead.items()}
        foreign = [
            a for (a, _), ends in made.items() if not any(b == a or b in links[a] for b in ends)
        ]
        if len(foreign) > max(2, _MOST_FOREIGN * len(made)):
            raise InputError(
                f"{world.name} has no link for {len(foreign)} of the {len(made)} different moves "
                "in the table, so these events are of another world"
            )
        shown |= {(a, action, b): None for (a, action), ends in made.items() for b in ends}
        new = []
        for source, action, target in shown:
            if target in (None, source) or target in links[source]:
                continue
            world.state = world.state_of(source)
            is_known = action < world.sizes.actions
            if not (is_known and world.probe(action) == world.state_of(target)):  # as a door is
                world.foresee_link(source, target, action)
                new.append(f"{source} to {target}")
        if new:
            self.notes.append(
                f"The events show {counted(len(new), 'way')} that {world.name} lacks, and "
                f"parameters are chosen with those too: {some(sorted(new))}."
            )

    def _add_resources(self, bouts: Sequence[Bout]) -> None:
        world = self.world
        names = {str(name): name for name in world.resources}
        if tables := [bout.details for bout in bouts if "found" in bout.details]:
            held: dict[Node, dict[Node, float]] = {}
            for rows in tables:
                for node, found in zip(rows["node"], rows["found"], strict=True):
                    for name, amount in found.items():
                        own = held.setdefault(names.get(name, name), {})
                        own |= {node: amount} if amount > 0 else {}
            world = world.with_resources(held)
            for name, amounts in held.items():
                for node, amount in amounts.items():
                    world.set_resource(name, node, amount)
        has_rewards = any("reward" in bout.details for bout in bouts)
        placed = {str(x) for x in world.resources if has_rewards or world.places_of(x)}
        labels = dict.fromkeys(label for bout in bouts for label in _goals(bout) if label)
        places = {x: _places(world, x, bouts, bool(tables)) for x in labels if x not in placed}
        if not tables and (nodes := _rewarded_nodes(bouts, "")):
            there = [name for name in world.resources if nodes & set(world.places_of(name))]
            self.rewarding = there[0] if len(there) == 1 else "reward"
            places.setdefault(self.rewarding, [])  # type: ignore[arg-type]
        self.world = world.extended({}, places)


def _goals(bout: Bout) -> list[str]:
    if bout.goals is None:
        raise InputError("in a track, the goal may not change within a bout: number the bouts")
    return bout.details.get("goal") or bout.goals or [""] * len(bout)


def _places(world: World, goal: str, bouts: Sequence[Bout], is_complete: bool) -> list[Node]:
    """A goal that is no resource is a node, or else lies wherever the record has it rewarded."""
    if is_complete:
        raise unknown_name("goal (it has no column `found.`)", goal, map(str, world.resources))
    try:
        return [world.nodes[world.state_of(goal)]]
    except InputError:
        if _rewarded_nodes(bouts, goal):
            return []
        known = [*(str(x) for x in world.resources if world.places_of(x)), *map(str, world.nodes)]
        raise unknown_name(f"goal (a resource or a node of {world.name})", goal, known) from None


def _rewarded_nodes(bouts: Sequence[Bout], goal: str) -> set[Node]:
    """Give the nodes where a reward is recorded, while that goal was sought."""
    return {
        node
        for bout in bouts
        if "reward" in (rows := bout.details)
        for node, reward, sought in zip(
            rows.get("node", bout)[1:], rows["reward"][1:], _goals(bout), strict=False
        )
        if reward and sought == goal
    }


def _action(world: World) -> Any:
    def between(link: tuple[Node, Node]) -> int:
        action, (here, there) = world.action_between(*link), link
        if world.deterministic:
            return action
        ways = [world.outcomes(here, each) for each in world.actions_at(here)]
        ways = [ends for ends in ways if there in ends]
        if len(ways) > 1 and max(map(len, ways)) > 1:
            raise InputError(
                f"a move from {link[0]} has several outcomes, so the nodes do not tell which "
                "action was taken. Say that in a column `action`"
            )
        return action

    return between


def _on_offer(world: World, row: dict[str, Any]) -> tuple[Observation, tuple[int, ...]]:
    if "ahead" not in row:
        return Event.at(world)[:2]
    ahead = {action: end for action, end in sorted(row["ahead"].items()) if end is not None}
    return Observation(world.state, tuple(ahead), ()), tuple(map(world.state_of, ahead.values()))
