"""A discrete world over a graph."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import networkx as nx
import numpy as np
from gymnasium.spaces import Discrete

from environment_bridge.contract import Observation, Sizes
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.words import counted, some
from environment_bridge.worlds.environment import Environment, Node


class World(Environment):
    """Nodes joined by links, with resources at some of them. A Gymnasium environment.

    Methods take and give nodes and resources by name. Observations number them in the order of
    `nodes` and `resources`. An action that has no link, or a blocked one, changes nothing.

    Parameters
    ----------
    graph
        Any networkx graph. It is copied.
    positions
        Coordinates of every node, for drawing. Without them a layout is computed.
    start
        Where an agent is placed by default. The first node, if not given.
    resources
        For each resource, the nodes that hold one unit of it. The list may be empty.
    action_of
        Gives the number of the action that leads from one node to another. By default, action
        k leads to a node's k-th neighbour.
    """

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
    ) -> None:
        if not graph.number_of_edges():
            raise InputError(f"{name} is empty: it has no links")
        self.name = name
        self.directed: bool = graph.is_directed()
        self.nodes = tuple(graph)
        self._states = {node: state for state, node in enumerate(self.nodes)}
        self._links: list[dict[int, int]] = [{} for _ in self.nodes]  # action -> next state
        self._closed: set[tuple[int, int]] = set()
        self._blocked: set[tuple[int, int]] = set()
        self._observations: dict[int, Observation] = {}
        self._n_actions = 0
        for source in graph:
            for k, target in enumerate(sorted(graph[source], key=self.state_of)):
                self._add_link(source, target, action_of(source, target) if action_of else k)
        self.action_space = Discrete(self._n_actions)
        self.observation_space = Discrete(len(self.nodes))
        if positions is not None and (unplaced := [n for n in self.nodes if n not in positions]):
            raise InputError(f"node {unplaced[0]!r} of {name} has no position")
        self.has_positions = positions is not None  #: of its own, rather than a computed layout
        self._positions = positions and np.array([positions[n] for n in self.nodes], dtype=float)
        self.start = self.nodes[0 if start is None else self.state_of(start)]
        self._set_resources(resources or {})
        self.place()

    def __repr__(self) -> str:
        return f"World({self.name!r}, {len(self.nodes)} nodes)"

    __str__ = __repr__

    # What it consists of

    @property
    def sizes(self) -> Sizes:
        """The numbers of states, actions and resources, for building an agent."""
        return Sizes(len(self.nodes), self._n_actions, len(self.resources))

    @property
    def graph(self) -> nx.Graph:
        """A new graph of the links that can be passed now."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from((self.nodes[a], self.nodes[b]) for a, b in self._passable())
        return graph

    @property
    def adjacency(self) -> np.ndarray:
        """`adjacency[j, i]` is 1 where a move now leads from state `i` to state `j`."""
        matrix = np.zeros((len(self.nodes),) * 2)
        for source, target in self._passable():
            matrix[target, source] = 1
        return matrix

    @property
    def positions(self) -> np.ndarray:
        """The x and y of each state."""
        if not isinstance(self._positions, np.ndarray):
            graph = self.graph.to_undirected()
            small = len(graph) <= 400 and nx.is_connected(graph)
            layout = nx.kamada_kawai_layout(graph) if small else nx.spring_layout(graph, seed=0)
            self._positions = np.array([layout[node] for node in self.nodes])
        return self._positions

    @property
    def parts(self) -> list[set[Node]]:
        """The sets of nodes that passable links join, in whichever direction."""
        graph = nx.empty_graph(len(self.nodes))
        graph.add_edges_from(self._passable())
        return [{self.nodes[state] for state in part} for part in nx.connected_components(graph)]

    @property
    def summary(self) -> str:
        """One line that says what was read."""
        links, parts = len(self._passable()) // (1 if self.directed else 2), len(self.parts)
        counts = [
            counted(len(self.nodes), "node"),
            counted(links, "one-way link" if self.directed else "link"),
        ]
        held = [
            f"{name} at {some(self.places_of(name), 5) or 'no node'}" for name in self.resources[:6]
        ]
        facts = [
            ", ".join(counts + [f"{parts} separate parts"] * (parts > 1)),
            f"start {self.start}",
        ]
        facts.append(
            f"resources: {'; '.join(held)}" + "; …" * (len(self.resources) > 6)
            if held
            else "no resources"
        )
        return f"Read {self.name}{f' as {self.origin}' * bool(self.origin)}: {'; '.join(facts)}."

    def state_of(self, node: Node) -> int:
        """Return a node's number. The node may be given as text, as on a command line."""
        if node in self._states:
            return self._states[node]
        if node in self.aliases:
            return self._states[self.aliases[str(node)]]
        names = [str(known) for known in self.nodes]
        if str(node) not in names:
            raise unknown_name(f"node of {self.name}", str(node), names)
        return names.index(str(node))

    def action_between(self, source: Node, target: Node) -> int:
        """Return the action that now leads from one node to another."""
        link = self.state_of(source), self.state_of(target)
        if link not in self._closed and link not in self._blocked:
            for action, state in self._links[link[0]].items():
                if state == link[1]:
                    return action
        return super().action_between(source, target)

    def places_of(self, resource: Node) -> list[Node]:
        """Return the nodes that now hold some of a resource."""
        number = self._resource_number(resource)
        return [n for n, here in zip(self.nodes, self._amounts, strict=True) if here.get(number)]

    def with_resources(self, resources: Mapping[Any, Iterable[Node]]) -> "World":
        """Return a copy that has these resources in place of its own."""
        world = copy.deepcopy(self)
        world._set_resources(resources)
        world.place()
        return world

    def extended(
        self, alleys: Mapping[Any, Node], resources: Mapping[Any, Iterable[Node]]
    ) -> "World":
        """Return a copy with new nodes, each linked to the one given for it, and new resources."""
        world = copy.deepcopy(self)
        for node, beside in alleys.items():
            world._positions = np.vstack([world.positions, world._free_spot(beside)])
            world._states[node], world.nodes = len(world.nodes), (*world.nodes, node)
            world._links.append({})
            world._amounts.append({})
            world.open_link(beside, node)
            world.open_link(node, beside)
        world.observation_space = Discrete(len(world.nodes))
        for name, places in resources.items():
            if name not in world.resources:
                world._resource_numbers[name] = len(world.resources)
                world.resources += (name,)
            for node in places:
                world.set_resource(name, node)
        return world

    def _free_spot(self, beside: Node) -> np.ndarray:
        """Find room to draw a new node, on the emptiest side of one."""
        here = self.positions[self.state_of(beside)]
        step = 0.6 * np.sort(np.linalg.norm(self.positions - here, axis=1))[1]
        spots = here + step * np.array([(-1, 0), (1, 0), (0, 1), (0, -1)])
        others = np.delete(self.positions, self.state_of(beside), axis=0)
        return spots[np.linalg.norm(spots[:, None] - others, axis=2).min(axis=1).argmax()]

    def with_landmarks(self) -> "World":
        """Return a copy whose resources are its nodes, so that any node can be a goal."""
        return self.with_resources({node: [node] for node in self.nodes})

    def part_with(self, node: Node) -> "World":
        """Return the part that holds a node, as a world of its own with the same actions."""
        node = self.nodes[self.state_of(node)]
        part = next(part for part in self.parts if node in part)
        if len(part) == len(self.nodes):
            return self
        if len(part) == 1:
            raise InputError(f"no link joins node {node} to the rest of {self.name}")
        graph = self.graph
        graph.remove_nodes_from(set(self.nodes) - part)
        world = World(
            graph,
            name=self.name,
            positions=dict(zip(self.nodes, self.positions, strict=True))
            if self.has_positions
            else None,
            start=self.start if self.start in part else node,
            resources={name: [] for name in self.resources},
            action_of=self.action_between,
        )
        world._amounts = [dict(self._amounts[self.state_of(each)]) for each in world.nodes]
        world.aliases = {alias: each for alias, each in self.aliases.items() if each in part}
        return world

    @contextmanager
    def only_open(self, links: Iterable[tuple[Node, Node]]) -> Iterator[None]:
        """Open these of its links and close all others, for a while, as when barriers are moved."""
        opened = {way for link in links for way in self._existing(*link)}
        before = self._closed, self._blocked
        every = {(a, b) for a, targets in enumerate(self._links) for b in targets.values()}
        self._closed, self._blocked = every - opened, set()
        try:
            yield
        finally:
            self._closed, self._blocked = before
            self._observations.clear()

    # Changing it. In an undirected world, links change both ways.

    def open_link(self, source: Node, target: Node) -> None:
        """Make a link passable, creating it if it is new.

        A new link takes the node's first free action, and adds an action to the world if there
        is none. For an agent with a fixed set of actions, open and close it before the start.
        """
        for a, b in self._both_ways(source, target):
            if b not in self._links[a].values():
                free = next(action for action in count() if action not in self._links[a])
                self._add_link(self.nodes[a], self.nodes[b], free)
            self._closed.discard((a, b))
            self._blocked.discard((a, b))
        self.action_space = Discrete(self._n_actions)

    def close_link(self, source: Node, target: Node) -> None:
        """Stop offering a link, as a shut door does."""
        self._closed.update(self._existing(source, target))

    def block_link(self, source: Node, target: Node) -> None:
        """Keep offering a link, but let every attempt fail."""
        links = self._existing(source, target)
        self._closed.difference_update(links)
        self._blocked.update(links)

    def set_resource(self, resource: Node, node: Node, amount: float = 1.0) -> None:
        """Set the amount of a resource at a node. Zero removes it."""
        if not 0 <= amount < math.inf:
            raise InputError(f"an amount of {resource} is finite and not negative, not {amount}")
        self._amounts[self.state_of(node)][self._resource_number(resource)] = float(amount)
        self._observations.clear()

    # Being in it

    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        """Put the agent at a node, seeking the resource `goal`."""
        self.goal = None if goal is None else self._resource_number(goal)
        self.state = self.state_of(self.start if start is None else start)

    def observe(self) -> Observation:
        """Return what the agent senses."""
        state = self.state
        if state not in self._observations:
            links, amounts = self._links[state], self._amounts[state]
            self._observations[state] = Observation(
                state,
                tuple(sorted(a for a in links if (state, links[a]) not in self._closed)),
                tuple((resource, amount) for resource, amount in amounts.items() if amount),
            )
        return self._observations[state]

    def probe(self, action: int) -> int:
        """Return the state that an action would lead to, without moving."""
        self._check_action(action, self._n_actions)
        link = self.state, self._links[self.state].get(action, self.state)
        return self.state if link in self._closed or link in self._blocked else link[1]

    def move(self, action: int) -> float:
        """Take an action, and return the amount of the sought resource where it ends."""
        self.state = self.probe(action)
        return self._reward()

    def _reward(self) -> float:
        return 0.0 if self.goal is None else self._amounts[self.state].get(self.goal, 0.0)

    def _set_resources(self, resources: Mapping[Any, Iterable[Node]]) -> None:
        self._observations.clear()
        self.resources = tuple(resources)
        self._resource_numbers = {name: number for number, name in enumerate(resources)}
        self._amounts: list[dict[int, float]] = [{} for _ in self.nodes]
        for resource, nodes in resources.items():
            for node in nodes:
                self.set_resource(resource, node)

    def _resource_number(self, resource: Node) -> int:
        if resource not in self._resource_numbers:
            raise unknown_name(f"resource of {self.name}", str(resource), map(str, self.resources))
        return self._resource_numbers[resource]

    def _add_link(self, source: Node, target: Node, action: int) -> None:
        if source == target:
            raise InputError(f"{self.name} links node {source} to itself")
        links = self._links[self.state_of(source)]
        if action in links or action < 0:
            raise InputError(f"action {action} cannot lead from {source} to {target} as well")
        links[action] = self.state_of(target)
        self._n_actions = max(self._n_actions, action + 1)

    def _both_ways(self, source: Node, target: Node) -> list[tuple[int, int]]:
        self._observations.clear()
        link = self.state_of(source), self.state_of(target)
        return [link] if self.directed else [link, (link[1], link[0])]

    def _existing(self, source: Node, target: Node) -> list[tuple[int, int]]:
        links = self._both_ways(source, target)
        if links[0][1] not in self._links[links[0][0]].values():
            raise InputError(f"{self.name} has no link from {source} to {target}")
        return links

    def _passable(self) -> list[tuple[int, int]]:
        shut = self._closed | self._blocked
        links = ((a, b) for a, targets in enumerate(self._links) for b in targets.values())
        return [link for link in links if link not in shut]
