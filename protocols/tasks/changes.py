"""Choose a block and a shortcut that an agent can master only by changing its map.

A simpler agent keeps the distances to the goal that it once learned, sees which links are open
where it stands, and steps to a place that used to be nearer. Both changes are made to defeat it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import networkx as nx
import numpy as np

from environment_bridge import NotApplicableError, World
from environment_bridge.bouts import Link
from environment_bridge.worlds.environment import Node

_MOST_BLOCKS = 8


def links_to_block(graph: nx.Graph, start: Node, goal: Node) -> list[Link]:
    """Block links until every shortest route must turn off before it meets a block.

    In corridors one link is enough. An open field needs a barrier of several.
    """
    graph, old_distance = graph.copy(), _distances_to(graph, goal)

    def has_a_way_around(link: Link) -> bool:
        with _without(graph, link):
            return nx.has_path(graph, start, goal)

    def is_decisive(link: Link) -> bool:
        with _without(graph, link):
            return _route_by_old_map(graph, old_distance, start, goal) is None

    blocked: list[Link] = []
    while (route := _route_by_old_map(graph, old_distance, start, goal)) is not None:
        links = list(pairwise(route))
        from_the_middle = sorted(links, key=lambda link: abs(links.index(link) - len(links) // 2))
        possible = list(filter(has_a_way_around, from_the_middle))
        if not possible and not blocked:
            raise NotApplicableError("no link on the route has a way around it")
        if not possible or len(blocked) == _MOST_BLOCKS:
            raise NotApplicableError("every block that was tried can simply be stepped around")
        blocked.append(next(filter(is_decisive, possible), possible[0]))
        graph.remove_edge(*blocked[-1])
    return blocked


@contextmanager
def _without(graph: nx.Graph, link: Link) -> Iterator[None]:
    graph.remove_edge(*link)
    yield
    graph.add_edge(*link)


def link_to_open(maze: World, start: Node, goal: Node) -> Link:
    """Choose a new link that shortens the route, and whose entrance lies off every old one.

    Of those it is the shortest in space, which is a door in a wall if there is one.
    """
    graph = maze.graph
    to_goal, from_start = _distances_to(graph, goal), nx.shortest_path_length(graph, start)
    length = to_goal[start]
    entrances = [n for n in from_start if from_start[n] + to_goal.get(n, np.inf) > length]
    exits = [node for node in to_goal if node != goal]
    new_length = np.add.outer([from_start[n] + 1 for n in entrances], [to_goal[n] for n in exits])
    pairs = [(entrances[a], exits[b]) for a, b in np.argwhere(new_length < length)]
    if not pairs:
        raise NotApplicableError("no new link off the route would shorten it")
    return min(pairs, key=lambda link: (span(maze, link), from_start[link[0]] + to_goal[link[1]]))


def span(maze: World, link: Link) -> float:
    """Measure a link in space. It is 0 in a maze without positions."""
    if not maze.has_positions:
        return 0.0
    return round(math.dist(*(maze.positions[maze.state_of(node)] for node in link)), 6)


def _distances_to(graph: nx.Graph, goal: Node) -> dict[Node, int]:
    return dict(nx.shortest_path_length(graph, target=goal))


def _route_by_old_map(
    graph: nx.Graph, old_distance: dict[Node, int], start: Node, goal: Node
) -> list[Node] | None:
    """Find a route that is shortest now, and that the simpler agent could take with luck.

    It is granted two things: not to turn back, and any move where none leads nearer.
    """
    distance = _distances_to(graph, goal)
    routes = [[start]]
    for _ in range(distance[start]):
        longer = {}
        for route in routes:
            here = route[-1]
            ahead = [node for node in graph[here] if node not in route[-2:]]
            nearer = [node for node in ahead if old_distance.get(node, np.inf) < old_distance[here]]
            for node in nearer or ahead:
                if distance.get(node) == distance[here] - 1:
                    longer[here, node] = [*route, node]
        routes = list(longer.values())
    return routes[0] if routes else None
