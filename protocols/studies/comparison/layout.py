"""Where things lie in the maze. It is the same for every model and subject."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import networkx as nx

from environment_bridge import InputError, World
from environment_bridge.worlds.environment import Node

_USUAL_DISTANCE = 5


class NotApplicableError(Exception):
    """A task cannot be put in this world, or to this model. The message says why."""


@dataclass(frozen=True)
class Layout:
    """A maze, with a shortest `route` from its start to its goal."""

    maze: World
    route: list[Node]
    recorded: list[list[Any]]  #: the bouts of each animal's walk, if that is the experience
    explore: int  #: or else the length of a random walk
    whole: World  #: of which the maze may be a part

    @classmethod
    def of(
        cls,
        maze: World,
        start: Node | None,
        goal: Node | None,
        recorded: list[list[Any]],
        explore: int | None,
        whole: World | None = None,
    ) -> "Layout":
        """By default, go from the maze's start to its first resource, or to a node 5 links away."""
        start = maze.nodes[maze.state_of(maze.start if start is None else start)]
        routes = nx.single_source_shortest_path(maze.graph, start)
        if goal is not None:
            goals = [maze.nodes[maze.state_of(goal)]]
            if goals == [start]:
                raise InputError(f"the start and the goal are the same node, {start}")
        else:
            goals = [n for r in maze.resources[:1] for n in maze.places_of(r) if n != start]
        goals = (
            goals
            or [n for n, route in routes.items() if 1 < len(route) <= _USUAL_DISTANCE + 1][-1:]
        )
        if not (reached := [routes[node] for node in goals if node in routes]):
            target = f"node {goals[0]}" if goals else "no other node"
            raise InputError(
                f"{target} can{'not' * bool(goals)} be reached from node {start} in {maze.name}"
            )
        moves = 20 * maze.graph.to_directed().number_of_edges() if explore is None else explore
        return cls(maze, min(reached, key=len), recorded, moves, whole or maze)

    @property
    def start(self) -> Node:
        return self.route[0]

    @property
    def goal(self) -> Node:
        return self.route[-1]

    def second_goal(self) -> Node:
        """Choose a node about as far away, whose route parts from the first as early as it can."""
        routes = nx.single_source_shortest_path(self.maze.graph, self.start)
        if not (others := [route for node, route in routes.items() if node not in self.route]):
            raise NotApplicableError("every node lies on the route to the first goal")
        return min(
            others, key=lambda r: (abs(len(r) - len(self.route)), len({*r} & {*self.route}))
        )[-1]

    def link_to_block(self) -> tuple[Node, Node]:
        """Choose the link nearest to the middle of the route that has a way around it."""
        links = list(pairwise(self.route))
        for link in sorted(links, key=lambda link: abs(links.index(link) - len(links) // 2)):
            if nx.has_path(nx.restricted_view(self.maze.graph, [], [link]), self.start, self.goal):
                return link
        raise NotApplicableError("no link on the route has a way around it")

    def link_to_open(self) -> tuple[Node, Node]:
        """Choose a new link, from the second node of the route to the last but one."""
        if len(self.route) < 5:
            raise NotApplicableError("the route is too short for a shortcut: it needs 4 links")
        return self.route[1], self.route[-2]
