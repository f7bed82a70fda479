"""The battery. Each task is written once, against the agent contract.

A task's score is the share of its test trials in which the agent takes a shortest route to the
goal. Learning is off in those trials, and so is any exploration outside the circuit.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from environment_bridge import ClosedLoop, GymWorld, World, make_world
from protocols.studies.comparison.layout import Layout, NotApplicableError
from protocols.studies.comparison.subject import Subject

TRAINING, TESTS = 20, 10
CUES, WELLS = ["cue 1", "cue 2", "cue 3"], ["food well", "water well", "dry well"]


def stimulus_response(subject: Subject) -> None:
    """One choice among three, by a cue. The goal then switches from food to water."""
    subject.lead([[cue, well] for cue in CUES for well in WELLS] * 2)
    for goal, rounds in [("food", TRAINING), ("water", 5)]:
        subject.train(subject.rng.permutation(CUES * rounds).tolist(), goal)
        subject.test(CUES * 3, goal)


def delayed_reward(subject: Subject) -> None:
    """Four choices in a one-way T-maze, and food at one of its 16 ends."""
    subject.train(["start"] * 160, "food")
    subject.test(["start"] * 16, "food")


def shortest_path(subject: Subject) -> None:
    """Explore with food in place, practise from many starts, and then return from any."""
    layout = subject.layout
    subject.world.set_resource("food", layout.goal)
    starts = sorted(nx.ancestors(subject.world.graph, layout.goal), key=subject.world.state_of)
    subject.lead(subject.walk(), "food")
    drawn = [starts[k] for k in subject.rng.integers(len(starts), size=TRAINING + TESTS - 1)]
    subject.train(drawn[:TRAINING], "food")
    subject.test([layout.start, *drawn[TRAINING:]], "food")


def latent_learning(subject: Subject) -> None:
    """Explore an empty maze, be led one step onto food, and return to it from the start."""
    layout = subject.layout
    subject.lead(subject.walk())
    subject.world.set_resource("food", layout.goal)
    subject.lead([layout.route[-2:]], "food")
    subject.test([layout.start] * TESTS, "food")


def goal_change(subject: Subject) -> None:
    """Explore past food and water, practise the way to food, and then seek water."""
    layout = subject.layout
    subject.world.set_resource("food", layout.goal)
    subject.world.set_resource("water", layout.second_goal())
    subject.lead(subject.walk())
    subject.train([layout.start] * TRAINING, "food")
    subject.test([layout.start] * TESTS, "water")


def detour(subject: Subject) -> None:
    """Learn the way to food, have five trials with one of its links blocked, and go around."""
    link = subject.layout.link_to_block()
    _learn_the_route(subject)
    subject.world.block_link(*link)
    subject.train([subject.layout.start] * 5, "food")
    subject.test([subject.layout.start] * TESTS, "food")


def shortcut(subject: Subject) -> None:
    """Learn the way to food, be led once each way through a new link, and use it."""
    link = subject.layout.link_to_open()
    subject.world.close_link(*link)
    _learn_the_route(subject)
    subject.world.open_link(*link)
    subject.lead([[*link] if subject.world.directed else [*link, link[0]]])
    subject.test([subject.layout.start] * TESTS, "food")


def homing(subject: Subject) -> None:
    """Be led out on a first excursion, and return by the shortest way among the links walked."""
    world = subject.world
    if world.directed and not nx.is_strongly_connected(world.graph):
        raise NotApplicableError("one-way links leave no way home")
    if not (bout := max(subject.walk(), key=len, default=[]))[1:]:
        raise NotApplicableError("the walk never leaves home")
    if getattr(bout, "links", None) is not None:
        raise NotApplicableError("the recorded walk changes from maze to maze")
    away = nx.shortest_path_length(world.graph, bout[0])
    far = min(len(subject.layout.route) - 1, max(away[node] for node in bout))
    outing = bout[: 1 + [away[node] for node in bout].index(far)]
    world.set_resource("food", outing[0])
    subject.lead([outing], "food")
    known = world.graph if world.directed else nx.Graph(pairwise(outing))
    subject.test(outing[-1:] * TESTS, "food", nx.shortest_path_length(known, outing[-1], outing[0]))


def episodes(subject: Subject) -> None:
    """Play 200 episodes of the Gymnasium environment itself. Any route to the goal counts."""
    assert isinstance(subject.world, GymWorld)
    subject.loop = ClosedLoop(subject.world.live(subject.seed), subject.agent)
    limit = 4 * len(subject.world.nodes)
    for test in [False] * (0 if subject.only_tested else 200) + [True] * 2 * TESTS:
        subject.trial(None, "goal", test, limit, limit)


def _learn_the_route(subject: Subject) -> None:
    subject.world.set_resource("food", subject.layout.goal)
    subject.lead(subject.walk(), "food")
    subject.train([subject.layout.start] * TRAINING, "food")


def _maze(layout: Layout) -> World:
    if isinstance(layout.whole, GymWorld) and not layout.whole.deterministic:
        raise NotApplicableError("moves have random outcomes, so an agent cannot be led")
    return layout.maze.with_resources({"food": [], "water": []})


def _maze_with_shortcut(layout: Layout) -> World:
    world = _maze(layout)
    world.open_link(*layout.link_to_open())
    return world


def _cues_and_wells(layout: Layout) -> World:
    """Each cue has its own action for each well."""
    return World(
        nx.DiGraph((cue, well) for cue in CUES for well in WELLS),
        name="cues and wells",
        positions={
            node: (x, -y) for y, row in enumerate([CUES, WELLS]) for x, node in enumerate(row)
        },
        resources={"food": WELLS[:1], "water": WELLS[1:2]},
        action_of=lambda cue, well: (CUES.index(cue) + WELLS.index(well)) % 3,
    )


def _environment(layout: Layout) -> World:
    if not isinstance(layout.whole, GymWorld):
        raise NotApplicableError("it needs a Gymnasium environment as the world")
    if not layout.whole.places_of("goal"):
        raise NotApplicableError("the environment has no goal")
    return layout.whole


class Task(NamedTuple):
    """What is done with a subject, and how to make a fresh world for it."""

    script: Callable[[Subject], None]
    world: Callable[[Layout], World] = _maze

    @property
    def description(self) -> str:
        return str(self.script.__doc__)


TASKS = {
    task.script.__name__: task
    for task in [
        Task(stimulus_response, _cues_and_wells),
        Task(delayed_reward, lambda layout: make_world("tmaze:4")),
        *map(Task, [shortest_path, latent_learning, goal_change, detour]),
        Task(shortcut, _maze_with_shortcut),
        Task(homing),
        Task(episodes, _environment),
    ]
}
