"""A discrete world over a graph."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium
import networkx as nx
import numpy as np
from gymnasium.spaces import Discrete

from environment_bridge import arguments
from environment_bridge.contract import Observation, Sizes
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.words import counted, some
from environment_bridge.worlds import picture
from environment_bridge.worlds.environment import Environment, Node
from environment_bridge.worlds.layout import computed_layout, free_spot
from environment_bridge.worlds.links import Links, Way

_MOST_LAID_OUT = 1000  # nodes. More would keep a notebook waiting for its picture


class World(Environment):
    """A maze: nodes (places) joined by links, with resources such as food at some of them.

    `make_world` gives a built-in world or reads one from a file. Use this class to make one from a
    graph. A world is a Gymnasium environment, and a notebook shows it as a picture.

    Methods take and give nodes and resources by name. An agent sees only their numbers, which
    follow the order of `nodes` and `resources`. A node's number is called its state. An action
    that has no link, or a blocked one, leaves the agent where it is.

    Args:
        graph: A networkx graph, which is copied. In a `DiGraph`, links are one-way.
        name: What messages and pictures call the world.
        positions: The x and y of every node, for drawing. Without them a layout is computed.
        start: Where an agent is placed by default. The first node, if not given.
        resources: For each resource, the nodes that hold one unit of it, as in `{"food": [3]}`.
            A list may be empty.
        action_of: A function of two nodes that gives the number of the action from one to the
            other. By default, action k leads to a node's k-th neighbour.
        render_mode: `"rgb_array"` makes `render` give pictures.

    Attributes:
        nodes: The names of the nodes.
        resources: The names of the resources.
        start: The node where an agent is placed by default.
        state: The number of the node where the agent is. `node` gives its name.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012
    origin = ""  #: the format that it was read from
    notices: Sequence[str] = ()  #: what the reader changed or left out
    aliases: Mapping[str, Node] = {}  #: other names of its nodes

    def __init__(
        self,
        graph: nx.Graph,
        *,
        name: str = "world",
        positions: Mapping[Any, Sequence[float]] | None = None,
        start: Node | None = None,
        resources: Mapping[Any, Iterable[Node]] | None = None,
        action_of: Callable[[Any, Any], int] | None = None,
        render_mode: str | None = None,
    ) -> None:
        advice = "make_world takes a name, a file, an array or a list of links"
        arguments.expect("graph", graph, nx.Graph, "a networkx graph", advice)
        if action_of and not callable(action_of):
            raise arguments.wrong_type("action_of", action_of, "a function of two nodes")
        if not graph.number_of_edges():
            raise InputError(f"{name} is empty: it has no links")
        self.name, self.render_mode = name, checked_render_mode(render_mode)
        self.directed: bool = graph.is_directed()
        self.nodes = tuple(graph)
        self._states = {node: state for state, node in enumerate(self.nodes)}
        self._links, self._n_actions = Links(len(self.nodes)), 0
        # Both are kept until a link or a resource changes.
        self._observations: dict[int, Observation] = {}
        self._backdrop: picture.Backdrop | None = None
        for source in graph:
            for k, target in enumerate(sorted(graph[source], key=self.state_of)):
                self._add_link(source, target, action_of(source, target) if action_of else k)
        self.action_space = Discrete(self._n_actions)
        self.observation_space = Discrete(len(self.nodes))
        self.has_positions = positions is not None  #: of its own, rather than a computed layout
        self._positions = None if positions is None else self._in_order(positions)
        self.start = self.nodes[0 if start is None else self._state(start, "start")]
        self._set_resources(resources or {})
        self.place()

    def __repr__(self) -> str:
        return f"World({self.name!r}, {len(self.nodes)} nodes)"

    __str__ = __repr__

    # What it consists of

    @property
    def sizes(self) -> Sizes:
        """The numbers of states, actions and resources, which an agent is built for."""
        return Sizes(len(self.nodes), self._n_actions, len(self.resources))

    @property
    def graph(self) -> nx.Graph:
        """A new networkx graph of the links that can be passed now."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from((self.nodes[a], self.nodes[b]) for a, b in self._links.passable())
        return graph

    @property
    def adjacency(self) -> np.ndarray:
        """`adjacency[j, i]` is 1 where a move now leads from state `i` to state `j`."""
        matrix = np.zeros((len(self.nodes), len(self.nodes)))
        for source, target in self._links.passable():
            matrix[target, source] = 1
        return matrix

    @property
    def positions(self) -> np.ndarray:
        """An array with a row of x and y for each state."""
        if self._positions is None:
            self._positions = computed_layout(len(self.nodes), self._links.every())
        return self._positions

    @property
    def parts(self) -> list[set[Node]]:
        """The sets of nodes that passable links join, in whichever direction."""
        graph = nx.empty_graph(len(self.nodes))
        graph.add_edges_from(self._links.passable())
        return [{self.nodes[state] for state in part} for part in nx.connected_components(graph)]

    @property
    def summary(self) -> str:
        """One line that says what was read: the format, the size, the start and the resources."""
        ways = len(self._links.passable())
        size = [counted(len(self.nodes), "node")]
        size.append(counted(ways, "one-way link") if self.directed else counted(ways // 2, "link"))
        if (parts := len(self.parts)) > 1:
            size.append(f"{parts} separate parts")
        held = [f"{x} at {some(self.places_of(x), 5) or 'no node'}" for x in self.resources[:6]]
        if len(self.resources) > len(held):
            held.append("…")
        resources = f"resources: {'; '.join(held)}" if held else "no resources"
        what = f"{self.name} as {self.origin}" if self.origin else self.name
        return f"Read {what}: {', '.join(size)}; start {self.start}; {resources}."

    def state_of(self, node: Node) -> int:
        """Return a node's number. The node may be given as text, as on a command line."""
        return self._state(node, "node")

    def action_between(self, source: Node, target: Node) -> int:
        """Return the action that now leads from one node to another, or raise `InputError`."""
        way = self._state(source, "source"), self._state(target, "target")
        action = self._links.action_of(way)
        if action is None or not self._links.is_passable(way):
            return super().action_between(source, target)
        return action

    def places_of(self, resource: Node) -> list[Node]:
        """Return the nodes that now hold some of a resource."""
        number = self._resource_number(resource, "resource")
        return [n for n, here in zip(self.nodes, self._amounts, strict=True) if here.get(number)]

    # Other worlds that are made from it

    def with_resources(self, resources: Mapping[Any, Iterable[Node]]) -> "World":
        """Return a copy that has these resources, such as `{"food": [3]}`, in place of its own."""
        world = copy.deepcopy(self)
        world._set_resources(resources)
        world.place()
        return world

    def with_landmarks(self) -> "World":
        """Return a copy in which each node holds a resource of its name, and so can be a goal."""
        return self.with_resources({node: [node] for node in self.nodes})

    def extended(
        self, alleys: Mapping[Any, Node], resources: Mapping[Any, Iterable[Node]]
    ) -> "World":
        """Return a copy with more nodes and resources.

        Args:
            alleys: For each new node, the node that it is linked to.
            resources: For each resource, new or not, further nodes that hold it.
        """
        arguments.expect_object("alleys", alleys, ["items"], "a dictionary of nodes")
        world = copy.deepcopy(self)
        for node, beside in alleys.items():
            spot = free_spot(world.positions, world._state(beside, "alleys"))
            world._positions = np.vstack([world.positions, spot])
            world._states[node] = len(world.nodes)
            world.nodes += (node,)
            world._links.targets.append({})
            world._amounts.append({})
            world.open_link(beside, node)
            world.open_link(node, beside)
        world.observation_space = Discrete(len(world.nodes))
        world._add_resources(resources)
        return world

    def part_with(self, node: Node) -> "World":
        """Return the connected part that holds a node, as a world with the same actions."""
        node = self.nodes[self.state_of(node)]
        part = next(part for part in self.parts if node in part)
        if len(part) == len(self.nodes):
            return self
        if len(part) == 1:
            raise InputError(f"no link joins node {node} to the rest of {self.name}")
        graph = self.graph
        graph.remove_nodes_from(set(self.nodes) - part)
        positions = None
        if self.has_positions:
            positions = dict(zip(self.nodes, self.positions, strict=True))
        world = World(
            graph,
            name=self.name,
            positions=positions,
            start=self.start if self.start in part else node,
            resources={name: [] for name in self.resources},
            action_of=self.action_between,
            render_mode=self.render_mode,
        )
        world._amounts = [dict(self._amounts[self.state_of(each)]) for each in world.nodes]
        world.aliases = {alias: each for alias, each in self.aliases.items() if each in part}
        return world

    # Changing it. In an undirected world, links change both ways.

    def open_link(self, source: Node, target: Node) -> None:
        """Make the link between two nodes passable, creating it if it is new.

        A new link takes the node's first free action, and adds an action to the world if there
        is none. For an agent with a fixed set of actions, open and close it before the start.
        """
        for way in self._ways(source, target):
            if self._links.action_of(way) is None:
                a, b = way
                self._add_link(self.nodes[a], self.nodes[b], self._links.free_action(a))
            self._links.closed.discard(way)
            self._links.blocked.discard(way)
        self.action_space = Discrete(self._n_actions)
        self._changed()

    def close_link(self, source: Node, target: Node) -> None:
        """Stop offering a link to the agent, as a shut door does."""
        self._links.closed.update(self._existing(source, target))
        self._changed()

    def block_link(self, source: Node, target: Node) -> None:
        """Keep offering a link to the agent, but let every attempt to take it fail."""
        ways = self._existing(source, target)
        self._links.closed.difference_update(ways)
        self._links.blocked.update(ways)
        self._changed()

    @contextmanager
    def only_open(self, links: Iterable[tuple[Node, Node]]) -> Iterator[None]:
        """Within a `with` block, open these links (pairs of nodes) and close all others."""
        try:
            pairs = [(source, target) for source, target in links]
        except (TypeError, ValueError):
            raise arguments.wrong_type("links", links, "a list of pairs of nodes") from None
        opened = {way for pair in pairs for way in self._existing(*pair)}
        before = self._links.closed, self._links.blocked
        self._links.closed, self._links.blocked = set(self._links.every()) - opened, set()
        self._changed()
        try:
            yield
        finally:
            self._links.closed, self._links.blocked = before
            self._changed()

    def set_resource(self, resource: Node, node: Node, amount: float = 1.0) -> None:
        """Set the amount of one of the world's resources at a node. Zero removes it."""
        arguments.expect_number("amount", amount)
        if not 0 <= amount < math.inf:
            raise InputError(f"an amount of {resource} is finite and not negative, not {amount}")
        here = self._amounts[self.state_of(node)]
        here[self._resource_number(resource, "resource")] = float(amount)
        self._changed()

    # Being in it

    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        """Put the agent at the node `start` (by default the world's), seeking the resource `goal`.

        An agent in a `ClosedLoop` is placed by the loop's `place`, which tells the agent too.
        """
        self.goal = None if goal is None else self._resource_number(goal, "goal")
        self.state = self._state(self.start if start is None else start, "start")

    def observe(self) -> Observation:
        """Return what the agent senses: its state, the actions on offer and the resources here."""
        state = self.state
        if state not in self._observations:
            present = tuple(each for each in self._amounts[state].items() if each[1])
            self._observations[state] = Observation(state, self._links.offered(state), present)
        return self._observations[state]

    def probe(self, action: int) -> int:
        """Return the state that an action would lead to, without moving."""
        self._check_action(action, self._n_actions)
        state, links = self.state, self._links
        way = state, links.targets[state].get(action, state)
        return state if way in links.closed or way in links.blocked else way[1]

    def move(self, action: int) -> float:
        """Take an action, and return the amount of the sought resource where it ends."""
        self.state = self.probe(action)
        return self._reward()

    def _reward(self) -> float:
        return 0.0 if self.goal is None else self._amounts[self.state].get(self.goal, 0.0)

    def _put_aside(self) -> Any:
        return self.state, self.goal

    def _take_up(self, kept: Any, starts_anew: bool) -> None:
        if kept is not None:
            self.state, self.goal = kept

    # Looking at it

    def render(self) -> Any:
        """Return a picture of the world with a ring around the agent, as Gymnasium expects.

        It is an array of rows, columns and three colours. Without a `render_mode` it is `None`.
        """
        if self.render_mode is None:
            gymnasium.logger.warn('To render, make the world with render_mode="rgb_array".')
            return None
        return self._frame(self.state)

    def _frame(self, state: int) -> np.ndarray:
        if self._is_too_large_to_lay_out():
            raise InputError(f"{self.name} has too many nodes to lay out: give it positions")
        if self._backdrop is None:
            self._backdrop = picture.as_backdrop(self._scene())
        return self._backdrop.with_agent(state)

    def _repr_svg_(self) -> str:
        if self._is_too_large_to_lay_out():
            return picture.note_as_svg(f"{self} has no positions, and is too large to lay out.")
        return picture.as_svg(self._scene())

    def _is_too_large_to_lay_out(self) -> bool:
        return self._positions is None and len(self.nodes) > _MOST_LAID_OUT

    def _scene(self) -> picture.Scene:
        held: dict[str, list[int]] = {str(name): [] for name in self.resources}
        for state, amounts in enumerate(self._amounts):
            for number in filter(amounts.get, amounts):
                held[str(self.resources[number])].append(state)
        names, start = [str(node) for node in self.nodes], self.state_of(self.start)
        return picture.Scene(self.name, names, self.positions, self._links, start, held)

    # Names, and what is kept by number

    def _changed(self) -> None:
        self._observations.clear()
        self._backdrop = None

    def _state(self, node: Node, argument: str) -> int:
        try:
            if node in self._states:
                return self._states[node]
        except TypeError:
            raise arguments.wrong_type(argument, node, "the name of one node") from None
        if node in self.aliases:
            return self._states[self.aliases[str(node)]]
        names = [str(known) for known in self.nodes]
        if str(node) not in names:
            raise unknown_name(f"node of {self.name}", str(node), names)
        return names.index(str(node))

    def _resource_number(self, resource: Node, argument: str) -> int:
        try:
            return self._resource_numbers[resource]
        except TypeError:
            raise arguments.wrong_type(argument, resource, "the name of one resource") from None
        except KeyError:
            known = map(str, self.resources)
            raise unknown_name(f"resource of {self.name}", str(resource), known) from None

    def _in_order(self, positions: Any) -> np.ndarray:
        takes = "a dictionary that gives an x and a y for each node"
        arguments.expect_object("positions", positions, ["keys"], takes)
        if unplaced := [node for node in self.nodes if node not in positions]:
            raise InputError(f"node {unplaced[0]!r} of {self.name} has no position")
        try:
            return np.array([positions[node] for node in self.nodes], dtype=float)
        except (TypeError, ValueError):
            raise arguments.wrong_type("positions", positions, takes) from None

    def _set_resources(self, resources: Mapping[Any, Iterable[Node]]) -> None:
        self.resources = ()
        self._resource_numbers: dict[Node, int] = {}
        self._amounts: list[dict[int, float]] = [{} for _ in self.nodes]
        self._add_resources(resources)

    def _add_resources(self, resources: Mapping[Any, Iterable[Node]]) -> None:
        takes = 'a dictionary with a list of nodes for each resource, such as {"food": [3]}'
        arguments.expect_object("resources", resources, ["items"], takes)
        for name, nodes in resources.items():
            if not self._is_list_of_nodes(nodes):
                raise arguments.wrong_type("resources", {name: nodes}, takes)
            number = self._resource_numbers.setdefault(name, len(self._resource_numbers))
            for node in nodes:
                self._amounts[self._state(node, "resources")][number] = 1.0
        self.resources = tuple(self._resource_numbers)
        self._changed()

    def _is_list_of_nodes(self, nodes: Any) -> bool:
        """Text can list nodes of one letter, unless it is the name of a node, as 12 may be."""
        if not isinstance(nodes, str):
            return np.iterable(nodes)
        names = {*map(str, self.nodes), *self.aliases}
        return set(nodes) <= names and (len(nodes) == 1 or nodes not in names)

    def _add_link(self, source: Node, target: Node, action: int) -> None:
        if source == target:
            raise InputError(f"{self.name} links node {source} to itself")
        targets = self._links.targets[self._states[source]]
        try:
            if action in targets or action < 0:
                raise InputError(f"action {action} cannot lead from {source} to {target} as well")
        except TypeError:
            takes = "a function that gives the number of an action"
            raise arguments.wrong_type("action_of", action, takes) from None
        targets[action] = self._states[target]
        self._n_actions = max(self._n_actions, action + 1)

    def _ways(self, source: Node, target: Node) -> list[Way]:
        a, b = self._state(source, "source"), self._state(target, "target")
        return [(a, b)] if self.directed else [(a, b), (b, a)]

    def _existing(self, source: Node, target: Node) -> list[Way]:
        ways = self._ways(source, target)
        if self._links.action_of(ways[0]) is None:
            raise InputError(f"{self.name} has no link from {source} to {target}")
        return ways


def checked_render_mode(mode: str | None) -> str | None:
    """Refuse a mode that a world cannot render in."""
    arguments.expect("render_mode", mode, str | None, '"rgb_array" or None')
    if mode is not None and mode not in World.metadata["render_modes"]:
        raise unknown_name("render mode", mode, World.metadata["render_modes"])
    return mode


def expect_world(world: object) -> None:
    """Refuse anything but a `World` as the argument `world`."""
    arguments.expect("world", world, World, "a World", "make_world makes one")
