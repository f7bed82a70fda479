"""Put tasks to one subject of one entrant. This is the work that a worker is handed."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from brian2 import NeuronGroup, Synapses

from environment_bridge import DivergenceError, InputError, World
from protocols.studies.comparison.changes import NotApplicableError
from protocols.studies.comparison.entrants import Entrant
from protocols.studies.comparison.layout import Layout
from protocols.studies.comparison.subject import Subject
from protocols.studies.comparison.tasks import TASKS

NOT_APPLICABLE, FAILED = "not applicable", "failed"
_NEED_SURE_MOVES = ("optimal", "model_based")


class Condition(NamedTuple):
    """A task after a walk of `explore` moves, for the `scorecard`, a `control` or a `curve`."""

    task: str
    explore: int
    purpose: str = "scorecard"


class Assignment(NamedTuple):
    """One subject of one entrant, which is naive again in each of its conditions."""

    entrant: Entrant
    subject: int
    seed: int
    layout: Layout
    conditions: list[Condition]


@dataclass
class Outcome:
    """One subject in one condition. Only a first subject keeps its world, signal and activity."""

    model: str
    subject: int
    task: str
    explore: int
    purpose: str
    reason: str = ""  #: why there is no score
    params: Any = None
    trials: list[dict[str, Any]] = field(default_factory=list)
    moves: int = 0
    probes: int = 0
    seconds: float = 0.0
    neurons: int = 0
    synapses: int = 0
    world: World | None = None
    signal: np.ndarray | None = None
    activity: list[np.ndarray] = field(default_factory=list)

    @property
    def shown(self) -> dict[str, Any]:
        """The first test trial with the last goal."""
        return next(t for t in self.trials if t["test"] and t["goal"] == self.trials[-1]["goal"])

    @property
    def score(self) -> float:
        """The share of its test trials that succeed."""
        return float(np.mean([trial["success"] for trial in self.trials if trial["test"]]))


def parameters_in(entrant: Entrant, world: World) -> Any:
    """Choose an entrant's parameters, or say why it cannot enter this world."""
    try:
        entrant.model.check_size(world.sizes)
    except InputError as error:
        raise NotApplicableError(error) from None
    if entrant.name in _NEED_SURE_MOVES and not getattr(world, "deterministic", True):
        raise NotApplicableError("moves have random outcomes, and it plans with sure ones")
    return entrant.parameters(world)


def carry_out(backend: str, run: UUID, assignment: Assignment) -> list[Outcome]:
    """Run each condition of an assignment, with a fresh world and a naive agent."""
    outcomes = []
    chosen: dict[object, Any] = {}  # the parameters for each kind of world
    for condition in assignment.conditions:
        outcome = Outcome(assignment.entrant.name, assignment.subject, *condition)
        outcomes.append(outcome)
        make_world = TASKS[condition.task].world
        try:
            world = make_world(assignment.layout)
            if make_world not in chosen:
                chosen[make_world] = parameters_in(assignment.entrant, world)
            outcome.params = chosen[make_world]
            _put_task(outcome, assignment, world, backend, run)
        except NotApplicableError as reason:
            outcome.reason = f"{NOT_APPLICABLE}: {reason}"
        except DivergenceError as error:
            outcome.reason = f"{FAILED}: {error}"
    return outcomes


def _put_task(
    outcome: Outcome, assignment: Assignment, world: World, backend: str, run: UUID
) -> None:
    entrant, is_chance = assignment.entrant, assignment.entrant.name == "chance"
    entrant = entrant.control if outcome.purpose == "control" else entrant
    agent = entrant.new_agent(world, outcome.params, backend, assignment.seed, run)
    subject = Subject(assignment.layout, world, agent, assignment.seed, outcome.explore)
    subject.only_tested = is_chance
    is_shown = assignment.subject == 0 and outcome.purpose == "scorecard" and not is_chance
    if is_shown:
        subject.observe = partial(entrant.model.activity, agent)
    began = time.perf_counter()
    TASKS[outcome.task].script(subject)
    outcome.seconds = time.perf_counter() - began
    outcome.trials, outcome.moves = subject.trials, subject.moves
    outcome.probes = subject.loop.probes
    if is_shown:
        outcome.world, outcome.activity = world, subject.activity
        goal = world.resources.index(subject.trials[-1]["goal"])
        outcome.signal = entrant.model.goal_signal(agent, goal)
    if simulation := getattr(agent, "simulation", None):
        objects = simulation.network.sorted_objects
        outcome.neurons = sum(len(each) for each in objects if isinstance(each, NeuronGroup))
        outcome.synapses = sum(len(each) for each in objects if isinstance(each, Synapses))
