"""Put tasks to one subject of one model. This is the work that a worker is handed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from uuid import UUID

from environment_bridge import DivergenceError, NotApplicableError
from protocols.tasks.battery import TASKS
from protocols.tasks.running import Animal, Session
from protocols.tasks.sketches import sketch_of
from protocols.tasks.subject import SHORTEST
from protocols.tasks.task import Task

NOT_APPLICABLE, FAILED = "not applicable", "failed"
CHANCE = "chance"
OF_A_TRIAL = ["trial", "test", "goal", "par", "moves", "outcome", "success"]


class Condition(NamedTuple):
    """A task after a walk of `explore` moves, for the `scorecard`, a `control` or a `curve`."""

    task: str
    explore: int
    purpose: str = "scorecard"


class Assignment(NamedTuple):
    """One animal, and its conditions. A control follows its task's run for the scorecard."""

    animal: Animal
    conditions: list[Condition]


@dataclass
class Outcome:
    """One subject in one condition, as plain data that a stopped comparison can keep."""

    model: str
    subject: int
    task: str
    explore: int
    purpose: str
    reason: str = ""  #: why there is no score
    score: float | None = None
    reached: float | None = None  #: the share of test trials that come to their end by any route
    criterion: str = ""
    disclaimer: str = ""  #: why the task lies outside what the model's paper claims
    world: str = ""
    replays_a_recording: bool = False  #: so that it is one of several copies of a real animal
    params: dict[str, Any] | None = None
    rules: list[str] = field(default_factory=list)
    learned: list[str] = field(default_factory=list)  #: the projections that its control lacks
    trials: list[dict[str, Any]] = field(default_factory=list)
    doubts: dict[str, int] = field(default_factory=dict)
    moves: int = 0
    probes: int = 0
    seconds: float = 0.0
    neurons: int = 0
    synapses: int = 0
    sketch: dict[str, Any] | None = None  #: of a first subject, for the figures


def carry_out(
    tasks: Mapping[str, Task], backend: str, run: UUID, with_activity: bool, work: Assignment
) -> list[Outcome]:
    """Run each condition of an assignment, with a fresh world and a naive agent."""
    outcomes: list[Outcome] = []
    chosen: dict[Any, Any] = {}  # the parameters for each kind of world
    for condition in work.conditions:
        animal = work.animal
        if condition.purpose == "control":
            intact = outcomes[-1]
            if intact.reason or not intact.learned:  # then there is nothing to lesion
                outcomes += [] if intact.reason else [replace(intact, purpose="control", trials=[])]
                continue
            animal = animal._replace(model=animal.model.lesioned(intact.learned))
        outcome = Outcome(animal.model.name, animal.number, *condition)
        outcomes.append(outcome)
        try:
            session = Session.prepare(animal, tasks[condition.task], chosen)
            _put_task(session, outcome, backend, run, with_activity)
        except NotApplicableError as reason:
            outcome.reason = f"{NOT_APPLICABLE}: {reason}"
        except DivergenceError as error:
            outcome.reason = f"{FAILED}: {error}"
    return outcomes


def _put_task(
    session: Session, outcome: Outcome, backend: str, run: UUID, with_activity: bool
) -> None:
    model, is_chance = session.animal.model, outcome.model == CHANCE
    is_scored = outcome.purpose == "scorecard" and not is_chance
    is_shown = is_scored and outcome.subject == 0
    if objection := session.objection:
        raise NotApplicableError(objection)
    outcome.world = session.world.name
    if is_scored:
        outcome.params, outcome.rules = session.params.as_dict(), model.setup.rules(session.params)
    try:
        shown = with_activity and is_shown
        session.run(outcome.explore, backend, run, with_activity=shown, only_tested=is_chance)
    finally:
        outcome.learned = list(model.setup.lesions_for_control(session.learned))
    if objection := session.objection:  # the script may have changed the world
        raise NotApplicableError(objection)
    outcome.score, outcome.criterion = session.score(), session.criterion
    outcome.replays_a_recording = session.subject._replays_a_recording
    if ends := [trial["outcome"] in ("reached", "ended") for trial in session.tests]:
        outcome.reached = sum(ends) / len(ends)
    if is_scored:
        loop, task = session.subject.loop, session.task
        is_ours = task.name in TASKS and task.script is TASKS[task.name].script
        name = task.name if is_ours else ""
        pars = [trial["par"] for trial in session.tests if trial["criterion"] == SHORTEST]
        moves = max(pars or [trial["moves"] for trial in session.trials], default=0)
        outcome.disclaimer = model.setup.disclaimer(name, moves) if model.is_published else ""
        outcome.trials = [{key: trial[key] for key in OF_A_TRIAL} for trial in session.trials]
        outcome.doubts, outcome.seconds = session.doubts(), session.seconds
        outcome.moves, outcome.probes = loop.forced_by.total(), loop.probes
        outcome.neurons, outcome.synapses = session.size()
        outcome.sketch = sketch_of(session) if is_shown else None
