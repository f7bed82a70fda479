"""Turn the node names of a recording into bouts that its world allows."""

from collections import Counter
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from environment_bridge.bouts import Bout, Link
from environment_bridge.errors import InputError
from environment_bridge.files.behaviour.ordering import Recording, Stretch
from environment_bridge.files.opening.tables import is_empty, without_point
from environment_bridge.worlds.environment import Node
from environment_bridge.worlds.world import World

LOST, EXIT, UNKNOWN = -1, -2, -3  # in place of a state

#: A state, and where its visit begins among the rows of a stretch, unless it was filled in.
Visit = tuple[int, int | None]


class Maze:
    """The links that were open in a bout, between the states of the world."""

    def __init__(self, world: World, variant: World | None = None) -> None:
        walked = variant or world
        self.world, self.name = world, walked.name
        self.graph = nx.empty_graph(len(world.nodes), nx.DiGraph if walked.directed else nx.Graph)
        for a, b in walked.graph.edges:
            self.graph.add_edge(self._state(a, variant), self._state(b, variant))
        self.links: list[Link] | None = None
        if variant is not None:
            self.links = [(world.nodes[a], world.nodes[b]) for a, b in self.graph.edges]

    def _state(self, node: Node, variant: World | None) -> int:
        """In a drawing, a cell goes by its place, since its letter may have been moved."""
        aliases = variant.aliases if variant else {}
        places = [alias for alias, each in aliases.items() if each == node]
        try:
            return self.world.state_of(places[0] if places else node)
        except InputError:
            raise InputError(
                f"{self.name} has the node {node}, which {self.world.name} lacks. Give as the "
                "world a maze that has the nodes of all the others"
            ) from None

    def only_way(self, start: int, end: int) -> list[int] | None:
        """Give the states between two, if exactly one way is shortest."""
        try:
            way = nx.shortest_path(self.graph, start, end)
        except nx.NetworkXNoPath:
            return None
        ways, layer, seen = Counter([start]), [start], {start}
        for _ in way[1:]:
            onward = [(a, b) for a in layer for b in self.graph[a] if b not in seen]
            for a, b in onward:
                ways[b] += ways[a]
            layer = list({b for _, b in onward})
            seen.update(layer)
        return way[1:-1] if ways[end] == 1 else None


class Tally(Counter[str]):
    """What became of rows that are not visits, and of gaps."""


def new_bout(stretch: Stretch, maze: Maze, visits: Iterable[Visit] = ()) -> Bout:
    bout = Bout((), stretch.session, stretch.bout, maze.links)
    add_visits(bout, maze, visits)
    return bout


def add_visits(bout: Bout, maze: Maze, visits: Iterable[Visit]) -> None:
    for state, first in visits:
        bout.append(maze.world.nodes[state])
        bout.firsts.append(first)


def filled_in(states: Iterable[int]) -> list[Visit]:
    return [(state, None) for state in states]


def first_number(world: World) -> int | None:
    """Give 0 or 1 if the world's nodes are numbered from there without a gap."""
    nodes = set(world.nodes)
    return next((k for k in (0, 1) if nodes == set(range(k, k + len(nodes)))), None)


def states_of(names: Sequence[str], world: World, count_from: int | None) -> np.ndarray:
    """Look up each name. The number after a numbered world's last node marks the exit."""
    known = {str(node): state for state, node in enumerate(world.nodes)}
    known = {alias: world.state_of(node) for alias, node in world.aliases.items()} | known
    if (first := first_number(world)) is not None:
        shift = 0 if count_from is None else count_from - first
        known = {str(node + shift): state for state, node in enumerate(world.nodes)}  # type: ignore[operator]
        if first == 0:
            known[str(len(known) + shift)] = EXIT
    elif count_from is not None:
        raise InputError(
            f"the nodes of {world.name} are not numbered, so nothing counts from 0 or 1"
        )

    def state(name: str) -> int:
        lost = LOST if is_empty(name) or without_point(name) == "-1" else UNKNOWN
        return known.get(name, known.get(without_point(name), lost))

    return np.array([state(name) for name in names])


def bouts_of(
    recording: Recording,
    stretch: Stretch,
    states: np.ndarray,
    maze: Maze,
    fill_gaps: bool,
    tally: Tally,
) -> list[Bout]:
    """Give a stretch's bout, or its bouts if exits or gaps divide it."""
    kept = np.flatnonzero(states[stretch.rows] != LOST)
    rows = stretch.rows[kept]
    tally["rows dropped for having no node"] += len(stretch.rows) - len(rows)
    is_new = np.diff(states[rows], prepend=LOST) != 0
    tally["rows that repeat the node before"] += int((~is_new).sum())
    bouts, nodes, before = [new_bout(stretch, maze)], maze.world.nodes, EXIT
    last_rows = rows[np.roll(is_new, -1)]  # of each visit. The goal there is that of the next move
    for first, last_row in zip(kept[is_new].tolist(), last_rows.tolist(), strict=True):
        row = int(stretch.rows[first])
        state = int(states[row])
        if bouts[-1].exited:
            if stretch.bout:
                raise recording.error(row, f"bout {stretch.bout} goes on after the exit marker")
            bouts.append(new_bout(stretch, maze))
        if state == EXIT:
            bouts[-1].exited = True
        elif before == EXIT or maze.graph.has_edge(before, state):
            add_visits(bouts[-1], maze, [(state, first)])
        elif not fill_gaps:
            way = maze.only_way(before, state)
            remedy = "ends the bout" if way is None else "takes the one way"
            raise recording.error(
                row,
                f"the walk jumps from node {nodes[before]} to node {nodes[state]}, which "
                f"{maze.name} does not link. --fill-gaps {remedy} there",
            )
        elif (way := maze.only_way(before, state)) is not None:
            tally["gaps filled"] += 1
            add_visits(bouts[-1], maze, [*filled_in(way), (state, first)])
        else:
            tally["gaps that divide a bout, since no one way is shortest"] += 1
            bouts.append(new_bout(stretch, maze, [(state, first)]))
        if recording.goals is not None and (goals := bouts[-1].goals) is not None:
            goals += [recording.goals[last_row]] * (len(bouts[-1]) - len(goals))
        before = state
    return [bout for bout in bouts if bout]
