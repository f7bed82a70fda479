import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.spatial.distance import pdist

from environment_bridge import InputError, World, make_world

# Nodes, links, diameter and actions, from the graphs' definitions.
BUILT_IN = {
    "ring:50": (50, 50, 25, 2),
    "tree:2": (7, 6, 4, 3),
    "labyrinth": (127, 126, 12, 3),
    "hanoi:3": (27, 39, 7, 6),
    "hanoi:4": (81, 120, 15, 6),
    "grid:3x4": (12, 17, 5, 4),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_worlds_have_their_shape(name):
    world = make_world(name)
    graph = world.graph
    assert (len(graph), graph.size(), nx.diameter(graph), world.sizes.actions) == BUILT_IN[name]
    assert pdist(world.positions).min() > 0.01


@pytest.mark.parametrize("name", BUILT_IN)
def test_gymnasium_accepts_them(name):
    check_env(make_world(name), skip_render_check=True)


def test_gymnasium_accepts_a_directed_world():
    check_env(World(nx.DiGraph(["ab", "bc"]), resources={"food": ["c"]}), skip_render_check=True)


def test_an_episode_ends_at_the_water():
    world = make_world("labyrinth")
    state, info = world.reset()
    assert (state, list(info["action_mask"])) == (0, [0, 1, 1])
    steps = [world.step(action)[:3] for action in (0, 2, 2, 1, 2, 1, 2)]
    assert [state for state, *_ in steps] == [0, 2, 6, 13, 28, 57, 116]
    assert [rest for _, *rest in steps] == [[0, False]] * 6 + [[1, True]]


def test_hanoi_is_solved_by_the_textbook_moves_and_drawn_with_equal_links():
    world = make_world("hanoi:3")
    world.reset()
    for move in ["AC", "AB", "CB", "AC", "BA", "BC", "AC"]:
        world.move(["AB", "AC", "BA", "BC", "CA", "CB"].index(move))
    assert world.node == "CCC"
    assert world.at_goal
    targets, sources = np.nonzero(world.adjacency)
    lengths = np.linalg.norm(world.positions[targets] - world.positions[sources], axis=1)
    assert lengths == pytest.approx(2)


def test_a_closed_link_is_not_offered_and_a_blocked_one_fails():
    world = make_world("ring:5")
    world.close_link(1, 0)
    assert world.observe().actions == (0,)
    world.block_link(0, 1)
    assert world.observe().actions == (0, 1)
    assert (world.probe(1), world.graph.has_edge(0, 1)) == (0, False)
    world.open_link(0, 1)
    world.move(1)
    assert world.node == 1


def test_a_new_link_takes_a_free_action_or_adds_one():
    grid, ring = make_world("grid:2x2"), make_world("ring:6")
    for world in (grid, ring):
        world.open_link(0, 3)
        assert world.probe(world.action_between(0, 3)) == 3
        assert world.adjacency[0, 3] == world.adjacency[3, 0] == 1
    assert (grid.action_space.n, ring.action_space.n) == (4, 3)


def test_a_directed_link_runs_from_column_to_row():
    world = World(nx.DiGraph([(0, 1)]))
    assert world.adjacency.tolist() == [[0, 0], [1, 0]]
    world.move(0)
    assert world.observe().actions == ()


def test_resources_come_and_go():
    world = World(nx.path_graph(2), resources={"water": [], "food": [0]})
    world.set_resource("water", 0, 0.5)
    assert dict(world.observe().resources) == {0: 0.5, 1: 1}
    world.set_resource("food", 0, 0)
    assert dict(world.observe().resources) == {0: 0.5}
    assert world.with_landmarks().resources == (0, 1)
    assert world.resources == ("water", "food")


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: make_world("labirynth"), "Did you mean 'labyrinth'"),
        (lambda: make_world("ring:many"), "like ring:50"),
        (lambda: make_world("labyrinth:3"), "like labyrinth"),
        (lambda: make_world("ring:2"), "too small"),
        (lambda: make_world("grid:1x1"), "no links"),
        (lambda: make_world("grid:100000x100000"), "too large"),
        (lambda: make_world("hanoi:40"), "too large"),
        (lambda: make_world("tree:99999999999"), "too large"),
        (lambda: make_world("absent.csv"), "cannot read absent.csv"),
        (lambda: make_world("ring:5").place(9), "unknown node of ring:5 '9'"),
        (lambda: make_world("ring:5").move(2), "actions 0 to 1"),
        (lambda: make_world("ring:5").close_link(0, 2), "no link from 0 to 2"),
        (lambda: make_world("labyrinth").place(goal="waiter"), "Did you mean 'water'"),
        (lambda: World(nx.Graph([(0, 0)])), "to itself"),
    ],
)
def test_bad_requests(request_, message):
    with pytest.raises(InputError, match=message):
        request_()
