"""The battery. Each task is written once, against the agent contract.

A task's score is the share of its test trials in which the agent takes a shortest route to the
goal. Learning is off in those trials, and so is any exploration outside the circuit. Each
task is made to defeat a simpler strategy, which its description names.
"""

from collections.abc import Callable
from itertools import pairwise, takewhile
from typing import NamedTuple

import networkx as nx

from environment_bridge import ClosedLoop, GymWorld, World, make_world
from environment_bridge.worlds.environment import Node
from protocols.studies.comparison.changes import NotApplicableError
from protocols.studies.comparison.layout import Layout
from protocols.studies.comparison.subject import Subject

TRAINING, TESTS = 20, 10
_FAR = 3  # links. From nearer starts, a look at the neighbours does most of the work
CUES, WELLS = ["cue 1", "cue 2", "cue 3"], ["food well", "water well", "dry well"]


def stimulus_response(subject: Subject) -> None:
    """Choose one of three closed doors by a cue: for food, and then unpractised for water.

    Looking ahead shows nothing, and a habit earns only the first half.
    """
    pairs = [[cue, well] for cue in CUES for well in WELLS] * 5
    subject.lead(subject.rng.permutation(pairs).tolist())
    subject.train(subject.rng.permutation(CUES * TRAINING).tolist(), "food")
    subject.test(CUES * 3, "food")
    subject.test(CUES * 3, "water")


def delayed_reward(subject: Subject) -> None:
    """Four choices in a one-way T-maze, and food at one of its 16 ends.

    It is not enough to repeat the move that was rewarded.
    """
    subject.train(["start"] * 160, "food")
    subject.test(["start"] * 16, "food")


def shortest_path(subject: Subject) -> None:
    """Explore with food in place, practise from many starts, and then return from any.

    It is not enough to know one route, or to recognise the goal when it is near.
    """
    layout = subject.layout
    subject.world.set_resource("food", layout.goal)
    distance = dict(nx.shortest_path_length(subject.world.graph, target=layout.goal))
    far = min(_FAR, max(distance.values()))
    starts = [node for node in subject.world.nodes if distance.get(node, 0) >= far]
    subject.lead(subject.walk(), "food")
    drawn = [starts[k] for k in subject.rng.integers(len(starts), size=TRAINING + TESTS - 1)]
    subject.train(drawn[:TRAINING], "food")
    subject.test([layout.start, *drawn[TRAINING:]], "food")


def latent_learning(subject: Subject) -> None:
    """Explore an empty maze, be led one step onto food, and return to it from the start.

    An agent that learns only from reward knows nothing but the last step.
    """
    layout = subject.layout
    subject.lead(subject.walk())
    subject.world.set_resource("food", layout.goal)
    subject.lead([layout.route[-2:]], "food")
    subject.test([layout.start] * TESTS, "food")


def goal_change(subject: Subject) -> None:
    """Explore past food and water, practise the way to food, and then seek water.

    A habit leads to the food, which is not on the way.
    """
    layout = subject.layout
    subject.world.set_resource("food", layout.goal)
    subject.world.set_resource("water", layout.second_goal)
    subject.lead(subject.walk())
    subject.train([layout.start] * TRAINING, "food")
    subject.test([layout.start] * TESTS, "water")


def detour(subject: Subject) -> None:
    """Learn the way to food, have five trials with that way blocked, and go around.

    The new route turns off before the block, so it is not enough to avoid the blocked move.
    """
    links = subject.layout.block
    _learn_the_route(subject)
    for link in links:
        subject.world.block_link(*link)
    subject.train([subject.layout.start] * 5, "food")
    subject.test([subject.layout.start] * TESTS, "food")


def shortcut(subject: Subject) -> None:
    """Learn the way to food, be led once each way through a new link, and use it.

    Its entrance lies off the old route, so it is not enough to notice it in passing.
    """
    link = subject.layout.shortcut
    subject.world.close_link(*link)
    _learn_the_route(subject)
    subject.world.open_link(*link)
    subject.lead([[*link] if subject.world.directed else [*link, link[0]]])
    subject.test([subject.layout.start] * TESTS, "food")


def homing(subject: Subject) -> None:
    """Be led out on a first excursion, and return by the shortest way among the links walked.

    The way out was longer, so it is not enough to retrace it.
    """
    world = subject.world
    if world.directed and not nx.is_strongly_connected(world.graph):
        raise NotApplicableError("one-way links leave no way home")
    if not (bout := max(subject.walk(), key=len, default=[]))[1:]:
        raise NotApplicableError("the walk never leaves home")
    if getattr(bout, "links", None) is not None:
        raise NotApplicableError("the recorded walk changes from maze to maze")
    away = nx.shortest_path_length(world.graph, bout[0])
    far = min(len(subject.layout.route) - 1, max(away[node] for node in bout))
    arrivals = [step for step, node in enumerate(bout) if away[node] == far]
    outings = (bout[: step + 1] for step in arrivals)
    outing = next(filter(_is_roundabout, outings), bout[: arrivals[0] + 1])
    world.set_resource("food", outing[0])
    subject.lead([outing], "food")
    known = world.graph if world.directed else nx.Graph(pairwise(outing))
    subject.test(outing[-1:] * TESTS, "food", nx.shortest_path_length(known, outing[-1], outing[0]))


def episodes(subject: Subject) -> None:
    """Play 200 episodes of the Gymnasium environment itself. Any route to the goal counts."""
    assert isinstance(subject.world, GymWorld)
    subject.loop = ClosedLoop(subject.world.live(subject.seed), subject.agent)
    limit = 4 * len(subject.world.nodes)
    training = 0 if subject.only_tested else 200
    for episode in range(training + 2 * TESTS):
        subject.trial(None, "goal", test=episode >= training, par=limit, limit=limit)


def _is_roundabout(outing: list[Node]) -> bool:
    """Has it been at some node twice since it last left home?"""
    since_home = list(takewhile(lambda node: node != outing[0], reversed(outing)))
    return len(set(since_home)) < len(since_home)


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
    world.open_link(*layout.shortcut)
    return world


class _BehindDoors(World):
    """A look at where an action leads shows only the `door`, a node that is never entered."""

    def probe(self, action: int) -> int:
        return self.state if super().probe(action) == self.state else self.state_of("door")

    def move(self, action: int) -> float:
        self.state = super().probe(action)
        return self._reward()


def _cues_and_wells(layout: Layout) -> World:
    """Each cue has its own action for each well."""
    graph = nx.DiGraph((cue, well) for cue in CUES for well in WELLS)
    graph.add_node("door")
    rows = [CUES, WELLS, ["door"]]
    return _BehindDoors(
        graph,
        name="cues and wells",
        positions={node: (x, -y) for y, row in enumerate(rows) for x, node in enumerate(row)},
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
    explores: bool = False  #: it begins with the whole walk, so it has a curve over experience

    @property
    def description(self) -> str:
        return " ".join(str(self.script.__doc__).split())


TASKS = {
    task.script.__name__: task
    for task in [
        Task(stimulus_response, _cues_and_wells),
        Task(delayed_reward, lambda layout: make_world("tmaze:4")),
        Task(shortest_path, explores=True),
        Task(latent_learning, explores=True),
        Task(goal_change, explores=True),
        Task(detour, explores=True),
        Task(shortcut, _maze_with_shortcut, explores=True),
        Task(homing),
        Task(episodes, _environment),
    ]
}
