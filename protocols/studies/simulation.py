"""Put one task to simulated subjects of one model, and give all that they did."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID, uuid4

import numpy as np
import pandas as pd

from analysis import Result
from analysis.figures.comparison import routes_figure
from analysis.figures.events import events_figure
from environment_bridge import NotApplicableError
from environment_bridge.backends import choose_backend
from environment_bridge.events import EXPERIMENTER, RULE
from environment_bridge.files.sources import Source
from environment_bridge.words import counted, some
from environment_bridge.worlds.environment import Node
from models_brian.parameters import check_counts
from protocols.frame.arguments import checked
from protocols.frame.inputs import announce, check_experience
from protocols.frame.lookup import ModelName, find_model
from protocols.frame.progress import progress_bar
from protocols.frame.specimens import Specimen, equations_of
from protocols.frame.workers.pool import Workers
from protocols.tasks.families import deal_mazes, usual_subjects
from protocols.tasks.finding import TaskName, find_task
from protocols.tasks.running import OWN_MEASURE, Animal, Session, seeds_of, usual_walk
from protocols.tasks.sketches import route_in, sketch_of
from protocols.tasks.task import Task


class _Simulated(NamedTuple):
    events: pd.DataFrame
    score: float
    criterion: str
    params: dict[str, Any]
    objection: str
    sketch: dict[str, Any] | None


@checked
def simulate(
    model: ModelName,
    task: TaskName,
    world: Any = "arena",
    *,
    subjects: int | None = None,
    start: Node | None = None,
    goal: Node | None = None,
    explore: int | None = None,
    walk: Any = None,
    parameters: Mapping[str, Any] | None = None,
    lesions: Iterable[str] = (),
    backend: str = "auto",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Put a task to simulated subjects of one model, and record all that they do.

    With the same arguments, they are the very subjects that `compare` scores. `start`, `goal`,
    `explore` and `walk` are as there, and `backend`, `seed`, `jobs`, `scheduler` and `progress` as
    in `Protocol.run`.

    Args:
        model: The name of a published model or a yardstick, an agent class, or `MODULE:CLASS`.
        task: A name such as `detour`, your own function or `Task`, or `FILE.py:NAME`.
        world: One maze or a family of them, unless the task has a world of its own.
        subjects: The number of simulated animals: 20, or 30 in a generated family.
        parameters: New values for the model's parameters, by name.
        lesions: The names of projections that are not to transmit.

    Returns:
        A result whose table `events` has a row for each node that a subject was at. `explain` takes
            it as it is. The table `subjects` has each one's score.

    Raises:
        NotApplicableError: The task cannot be put to this model, or in this world.
    """
    check_counts(0, seed=seed)
    check_counts(1, subjects=subjects)
    check_experience(explore, walk)
    model, task = find_model(model, lesions, parameters), find_task(task)
    seeds, _ = seeds_of(seed, subjects or usual_subjects(world))
    mazes, backend = deal_mazes(world, start, goal, walk, seeds), choose_backend(backend)
    read = [] if task.has_its_own_world else mazes.notes
    announce(read, progress)
    if explore is None:
        explore = usual_walk(task, mazes.usual_walk if walk is None else 0)
    animals = [
        Animal(model, k, *each) for k, each in enumerate(zip(seeds, mazes.layouts, strict=True))
    ]
    specimens = _specimens(animals, task)
    workers = Workers(jobs, scheduler, specimens=specimens)
    with workers, progress_bar(len(animals), "Simulating", "subjects", progress) as bar:
        done = workers.map(partial(_one, task, explore, backend, uuid4()), animals, bar.update)
    kept = {number: each for number, each in enumerate(done) if isinstance(each, _Simulated)}
    reasons = [each for each in done if isinstance(each, str)]
    if not kept:
        raise NotApplicableError(f"{task.name} cannot be put to {model.name}: {reasons[0]}")

    result = _as_result(kept, model.name, task)
    result.backend, result.seed, result.equations = backend, seed, equations_of(specimens)
    place = some(result.tables["subjects"].world.unique(), 3)
    is_in_the_mazes = not task.has_its_own_world and place != result.tables["events"].world[0]
    place = mazes.name if is_in_the_mazes else place
    result.title = f"{model.name} in {task.name}, in {place}"
    settings = {"model": model.name, "task": task.name, "world": place, "subjects": len(seeds)}
    settings |= {"start": start, "goal": goal, "explore": explore}
    settings |= {"walk": None if walk is None else Source.of(walk)}
    settings |= {f"{model.name}.lesions": model.lesions} if model.lesions else {}
    result.parameters = settings | result.parameters
    result.notes += [
        f"It leaves out {reasons.count(reason)} of the subjects, for which {reason}."
        for reason in dict.fromkeys(reasons)
    ]
    result.notes += model.notes + read
    return result


def _specimens(animals: Sequence[Animal], task: Task) -> list[Specimen]:
    for animal in animals:
        with suppress(NotApplicableError):
            session = Session.prepare(animal, task)
            return [Specimen.of(animal.model, session.params, session.world.sizes)]
    return []


def _one(task: Task, explore: int, backend: str, run: UUID, animal: Animal) -> _Simulated | str:
    """Simulate one subject, or say why the task cannot be put to it."""
    try:
        session = Session.prepare(animal, task)
        session.run(explore, backend, run, record=True)
    except NotApplicableError as reason:
        return str(reason)
    score = np.nan
    with suppress(NotApplicableError):
        score = session.score() if session.criterion else score
    events, sketch = session.events, sketch_of(session) if animal.number == 0 else None
    events.insert(1, "world", session.world.name)
    params = session.params.as_dict()
    return _Simulated(events, score, session.criterion, params, session.objection, sketch)


def _as_result(subjects: Mapping[int, _Simulated], model: str, task: Task) -> Result:
    first = next(iter(subjects.values()))
    events = pd.concat([each.events for each in subjects.values()], ignore_index=True)
    if events.empty:
        raise NotApplicableError(f"the task {task.name} never puts its subject into the world")
    events["world"] = events.pop("world")  # last, since it seldom differs
    scores = pd.DataFrame(
        [
            (number, next(iter(each.events.world), ""), each.score)
            for number, each in subjects.items()
        ],
        columns=["subject", "world", "score"],
    )
    makers = events.forced_by[events.action.notna()]
    metrics = {"subjects": len(subjects), "own_moves": int(makers.isna().sum())}
    metrics |= {"led_moves": int((makers == EXPERIMENTER).sum())}
    metrics |= {"moves_by_a_rule": int((makers == RULE).sum())}
    metrics |= {"stalled_bouts": int((events.outcome == "stalled").sum())}
    notes = [task.description] if task.description else []
    if first.criterion:
        metrics["score"] = scores.score.mean()
        share = f"the share of test trials {first.criterion}"
        meaning = "the task's own measure" if first.criterion == OWN_MEASURE else share
        notes.append(f"The score is {meaning}, over {counted(scores.score.count(), 'subject')}.")
    objections = dict.fromkeys(each.objection for each in subjects.values() if each.objection)
    notes += [f"compare would give {model} no score here: {each}." for each in objections]
    parameters = {}
    for name in first.params:
        values = [each.params[name] for each in subjects.values()]
        parameters[f"{model}.{name}"] = values if len(set(values)) > 1 else values[0]
    figures: dict[str, Any] = {"events": events_figure(events)}
    if first.sketch and first.sketch["has_routes"]:
        shown = {model: route_in(first.sketch)}
        figures["route"] = routes_figure(task.name, shown, *first.sketch["ends"])
    return Result(
        name=f"simulate.{model}",
        metrics=metrics,
        notes=notes,
        parameters=parameters,
        tables={"events": events, "subjects": scores},
        figures=figures,
    )
