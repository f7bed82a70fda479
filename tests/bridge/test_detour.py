import networkx as nx
import pytest
from gymnasium.utils.env_checker import check_env

from environment_bridge import DetourMaze, InputError


def moves_to_goal(maze):
    return nx.shortest_path_length(maze.graph, "start", "goal")


@pytest.mark.parametrize("scale", [1, 2, 4])
def test_each_block_leaves_the_next_path(scale):
    maze = DetourMaze(scale)
    assert len(maze.nodes) == 24 * scale - 1
    for block, length in [(None, 6), ("A", 10), ("B", 14), (None, 6)]:
        maze.arrange(block)
        assert moves_to_goal(maze) == length * scale
    check_env(maze, skip_render_check=True)


def test_blocks_doors_and_the_gate_are_distinct():
    maze = DetourMaze()
    up, down, left, right = range(4)

    def offered(node):
        maze.place(node)
        return set(maze.observe().actions)

    assert offered("J2") == {up, down}
    assert right in offered("x-1y3")
    maze.arrange("A", doors_shut=True)
    assert offered("J1") == {up, down}
    assert up in offered("x0y2")
    maze.move(up)
    assert maze.node == "x0y2"
    assert offered("J1") == {up, down, left, right}
    with pytest.raises(InputError, match="unknown block 'C'"):
        maze.arrange("C")
