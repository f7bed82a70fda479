"""Walks that an experimenter leads an agent along."""

import networkx as nx

from environment_bridge import World
from environment_bridge.worlds.environment import Node


def tour(world: World) -> list[list[Node]]:
    """Return bouts that take each link once in each of its directions: one bout, if possible."""
    links = world.graph.to_directed()
    if not nx.is_eulerian(links):
        return [list(link) for link in links.edges]
    return [[world.start, *(node for _, node in nx.eulerian_circuit(links, world.start))]]
