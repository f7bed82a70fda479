"""A discrete world over a graph."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
from gymnasium.spaces import Discrete

from environment_bridge import arguments
from environment_bridge.contract import Observation, Sizes
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.words import counted, some
from environment_bridge.worlds import picture
from environment_bridge.worlds.display import Displayed, checked_render_mode
from environment_bridge.worlds.draws import Draws
from environment_bridge.worlds.environment import Node
from environment_bridge.worlds.layout import computed_layout, free_spot, layered_layout
from environment_bridge.worlds.links import Links, Way
from environment_bridge.worlds.moves import number_actions, read_moves
from environment_bridge.worlds.supplies import Supplies


class World(Displayed):
    """A maze: nodes (places) joined by links, with resources such as food at some of them.

    `make_world` gives a built-in world or reads one from a file. Use this class to make one from a
    graph, or `World.from_moves` for levers, turns and moves with several outcomes. A world is a
    Gymnasium environment, and a notebook shows it as a picture.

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

    origin = ""  #: the format that it was read from
    notices: Sequence[str] = ()  #: what the reader changed or left out
    aliases: Mapping[str, Node] = {}  #: other names of its nodes
    #: It is no maze to lay a route out in. A task takes it whole, with the resources that it has.
    is_apparatus = False
    _may_lack_links = False
    _own_seed: int | None = None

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
        if not (graph.number_of_edges() or self._may_lack_links):
            raise InputError(f"{name} is empty: it has no links")
        self.name, self.render_mode = name, checked_render_mode(render_mode)
        self.directed = graph.is_directed()
        self.nodes = tuple(graph)
        self._states = {node: state for state, node in enumerate(self.nodes)}
        self._links, self._n_actions = Links(len(self.nodes)), 0
        self._observations: dict[int, Observation] = {}  # kept until a link or a resource changes
        self._draws = Draws(None)
        for source in graph:
            for k, target in enumerate(sorted(graph[source], key=self.state_of)):
                self._add_link(source, target, action_of(source, target) if action_of else k)
        self._first_actions = self._n_actions  # a new link may add one
        self.action_space = Discrete(max(self._n_actions, 1))
        self.observation_space = Discrete(len(self.nodes))
        self.has_positions = positions is not None  #: of its own, rather than a computed layout
        self._positions = None if positions is None else self._in_order(positions)
        self.start = self.nodes[0 if start is None else self._state(start, "start")]
        self._set_resources(resources or {})
        self.place()

    @staticmethod
    def from_moves(
        moves: Mapping[Any, Any],
        resources: Iterable[Node] | Mapping[Any, Iterable[Node]] = (),
        seed: int | None = None,
        *,
        name: str = "the apparatus",
    ) -> "World":
        """Make a world by saying where each action leads, as for levers, turns or chance.

        Args:
            moves: For each node, a list with the outcome of each action, or a dictionary by the
                names of the actions. An outcome is a node, or a dictionary with the probability
                of each: `{"start": {"left": {"A": 0.7, "B": 0.3}, "right": "B"}}`. The first node
                is the start. A node that has no moves ends a trial.
            resources: Their names, or for each the nodes that hold it.
            seed: Fixes the world's draws. Without one, they follow the seed of the `ClosedLoop`.
            name: What messages and pictures call the world.
        """
        arguments.expect_seed(seed)
        read = read_moves(moves)
        graph = nx.empty_graph(list(read), nx.DiGraph)
        ends = ((a, b) for a, own in read.items() for each in own.values() for b in each)
        graph.add_edges_from((a, b) for a, b in ends if a != b)
        if not isinstance(resources, Mapping):
            arguments.expect_list("resources", resources, 'a list of names, such as ["food"]')
            resources = {resource: [] for resource in resources}
        world = World(graph, name=name, resources=resources)
        world._links, world._n_actions = Links(len(world.nodes)), 0
        world.set_moves(read)
        world._positions = layered_layout(len(world.nodes), world._links.every())
        world.is_apparatus, world._first_actions = True, world._n_actions
        world._seed_draws(seed)
        return world

    def __repr__(self) -> str:
        return f"World({self.name!r}, {len(self.nodes)} nodes)"

    __str__ = __repr__

    # What it consists of

    @property
    def sizes(self) -> Sizes:
        """The numbers of states, actions and resources, which an agent is built for."""
        return Sizes(len(self.nodes), self._n_actions, len(self.resources))

    @property
    def deterministic(self) -> bool:
        """Whether every move has one sure outcome."""
        return not self._links.chances

    @property
    def has_chance(self) -> bool:
        """Whether some move has several outcomes, or some resource is there only at times."""
        return not self.deterministic or bool(self._supplies.chances)

    @property
    def graph(self) -> nx.Graph:
        """A new networkx graph of the links that can be passed now."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from((self.nodes[a], self.nodes[b]) for a, b in self._links.passable())
        return graph

    @property
    def adjacency(self) -> np.ndarray:
        """`adjacency[j, i]` is 1 where a move can now lead from state `i` to state `j`."""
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

    def actions_at(self, node: Node) -> tuple[int, ...]:
        """Return the actions that a node now offers."""
        return self._links.offered(self.state_of(node))

    def outcomes(self, node: Node, action: int) -> dict[Node, float]:
        """Return the probability of each node to which an action at a node now leads."""
        state, found = self.state_of(node), dict[Node, float]()
        for end, chance in self._links.outcomes(state, action).items():
            reached = self.nodes[self._unless_shut(state, end)]
            found[reached] = found.get(reached, 0.0) + chance
        return found

    def places_of(self, resource: Node) -> list[Node]:
        """Return the nodes that now hold some of a resource, always or at times."""
        number = self._supplies.number(resource, "resource")
        return [self.nodes[state] for state in self._supplies.states_of(number)]

    def expected_amount(self, resource: Node, node: Node) -> float:
        """Return how much of a resource an arrival at a node finds on average."""
        number = self._supplies.number(resource, "resource")
        return self._supplies.expected(self.state_of(node), number)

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

    def with_all_links(self) -> "World":
        """Return the world with the links of all its phases, to choose parameters from.

        That is a copy if some link is shut now, or was there before a `set_moves`.
        """
        if not (self._links.closed or self._links.blocked or self._links.of_other_phases):
            return self
        world = copy.deepcopy(self)
        links = world._links
        links.without_action, links.of_other_phases = sorted(links.of_other_phases), set()
        links.closed, links.blocked = set(), set()
        world._changed()
        return world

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
        has_own_moves = self.is_apparatus or bool(self._links.chances)
        positions = None
        if self.has_positions:
            positions = dict(zip(self.nodes, self.positions, strict=True))
        world = World(
            graph,
            name=self.name,
            positions=positions,
            start=self.start if self.start in part else node,
            resources={name: [] for name in self.resources},
            action_of=None if has_own_moves else self.action_between,
            render_mode=self.render_mode,
        )
        for state, each in enumerate(world.nodes):
            was = self._states[each]
            for number, amount in self._supplies.amounts.get(was, {}).items():
                chance = self._supplies.chances.get(was, {}).get(number, 1)
                world._supplies.set(self.resources[number], state, amount, chance)
            if has_own_moves:
                world.set_moves(each, {a: self.outcomes(each, a) for a in self.actions_at(each)})
        world._action_names, world.is_apparatus = self._action_names, self.is_apparatus
        world._seed_draws(self._own_seed)
        world.aliases = {alias: each for alias, each in self.aliases.items() if each in part}
        return world

    # Changing it. In an undirected world, links change both ways.

    def open_link(self, source: Node, target: Node) -> None:
        """Make the link between two nodes passable, creating it if it is new.

        A new link takes the node's first free action, and adds an action to the world if there
        is none. For an agent with a fixed set of actions, `foresee_link` it before the start.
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

    def foresee_link(self, source: Node, target: Node, action: int | None = None) -> None:
        """Tell of a link that a later phase has, so that `make_agent` prepares for it.

        The link is closed until `open_link`. It takes `action`, or else the node's first free one.
        """
        for way in self._ways(source, target):
            a, b = way
            if self._links.action_of(way) is not None:
                continue
            is_free = a == self.state_of(source) and action not in self._links.targets[a]
            if action is None or is_free:
                taken = self._links.free_action(a) if action is None else action
                self._add_link(self.nodes[a], self.nodes[b], taken)
                self._links.closed.add(way)
            else:
                self._links.of_other_phases.add(way)
        self.action_space = Discrete(self._n_actions)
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

    def set_moves(self, node: Any, moves: Any = None) -> None:
        """Replace all the moves of a node, which are written as for `from_moves`.

        For several nodes, pass one dictionary. The world remembers the links that it had, so that
        `make_agent` chooses parameters for those too.
        """
        read = read_moves(node if moves is None else {node: moves})
        actions = number_actions(read, self.action_names)
        by_state = {
            self._state(source, "node"): {
                action if isinstance(action, int) else actions.index(action): {
                    self._state(end, "moves"): chance for end, chance in ends.items() if chance
                }
                for action, ends in own.items()
            }
            for source, own in read.items()
        }
        for state, own in by_state.items():
            self._links.set_outcomes(state, own)
        ways = set(self._links.every())
        self._links.closed &= ways
        self._links.blocked &= ways
        self.directed |= any((b, a) not in ways for a, b in ways)
        self._action_names, self._n_actions = tuple(actions), len(actions)
        self.action_space = Discrete(self._n_actions)
        self._changed()

    def set_resource(
        self, resource: Node, node: Node, amount: float = 1.0, probability: float = 1.0
    ) -> None:
        """Set the amount of one of the world's resources at a node. Zero removes it.

        With a `probability`, each arrival at the node finds it only that often.
        """
        self._supplies.set(resource, self.state_of(node), amount, probability)
        self._changed()

    # Being in it

    def place(self, start: Node | None = None, goal: Node | None = None) -> None:
        """Put the agent at the node `start` (by default the world's), seeking the resource `goal`.

        An agent in a `ClosedLoop` is placed by the loop's `place`, which tells the agent too.
        """
        self.goal = None if goal is None else self._supplies.number(goal, "goal")
        self.state = self._state(self.start if start is None else start, "start")
        self._draws.begin_trial()

    def observe(self) -> Observation:
        """Return what the agent senses: its state, the actions on offer and the resources here."""
        state = self.state
        if state not in self._observations or state in self._supplies.chances:
            present = self._supplies.found(state, self._draws)
            self._observations[state] = Observation(state, self._links.offered(state), present)
        return self._observations[state]

    def probe(self, action: int) -> int:
        """Return the state that an action would most likely lead to. Nothing is moved or drawn."""
        self._check_action(action, self._n_actions)
        state = self.state
        return self._unless_shut(state, self._links.targets[state].get(action, state))

    def move(self, action: int) -> float:
        """Take an action, and return the amount of the sought resource where it ends."""
        end = self.probe(action)
        if chances := self._links.chances.get((self.state, action)):
            end = self._unless_shut(self.state, self._draws.outcome(self.state, action, chances))
        self.state = end
        self._draws.arrive()
        return self._reward()

    @property
    def is_omitted(self) -> bool:
        """Whether the sought resource is here at times, and was not this time."""
        return self.goal in self._supplies.chances.get(self.state, ()) and not self.at_goal

    def _unless_shut(self, state: int, end: int) -> int:
        return end if self._links.is_passable((state, end)) else state

    def _reward(self) -> float:
        return 0.0 if self.goal is None else dict(self.observe().resources).get(self.goal, 0.0)

    def _seed_draws(self, seed: int | None) -> None:
        self._own_seed, self._draws = seed, Draws(seed)

    def _welcome(self, seed: int | None) -> None:
        self._draws = Draws(seed if self._own_seed is None else self._own_seed)

    def _put_aside(self) -> Any:
        return self.state, self.goal, self._draws

    def _take_up(self, kept: Any, starts_anew: bool) -> None:
        if kept is not None:
            self.state, self.goal, self._draws = kept

    def _scene(self) -> picture.Scene:
        held = {str(name): self._supplies.states_of(k) for k, name in enumerate(self.resources)}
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
        self._supplies = Supplies(self.name)
        self._add_resources(resources)

    def _add_resources(self, resources: Mapping[Any, Iterable[Node]]) -> None:
        takes = 'a dictionary with a list of nodes for each resource, such as {"food": [3]}'
        arguments.expect_object("resources", resources, ["items"], takes)
        for name, nodes in resources.items():
            if not self._is_list_of_nodes(nodes):
                raise arguments.wrong_type("resources", {name: nodes}, takes)
            self._supplies.numbers.setdefault(name, len(self._supplies.numbers))
            for node in nodes:
                self._supplies.set(name, self._state(node, "resources"), 1, 1)
        self.resources = tuple(self._supplies.numbers)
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


def expect_world(world: object) -> None:
    """Refuse anything but a `World` as the argument `world`."""
    arguments.expect("world", world, World, "a World", "make_world makes one")
