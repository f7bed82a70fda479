"""Put every task to every entrant, and gather the scores."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from brian2 import NeuronGroup, Synapses

from analysis import Result
from environment_bridge import (
    DivergenceError,
    GymWorld,
    InputError,
    make_world,
    read_walks,
)
from environment_bridge.backends import choose_backend
from environment_bridge.errors import unknown_name
from environment_bridge.files.sources import Source
from environment_bridge.worlds.environment import Node
from models_brian.parameters import check_counts
from models_brian.storage import check_is_new
from protocols.frame.experiment import subject_seeds
from protocols.frame.inputs import (
    File,
    announce,
    check_experience,
    listed,
    usable_part,
    what_was_read,
)
from protocols.frame.lookup import ModelName, find_model
from protocols.frame.models import Specimen, equations_of
from protocols.frame.progress import progress_bar
from protocols.frame.published import MODELS
from protocols.frame.workers.pool import Workers
from protocols.studies.comparison.entrants import Entrant, find_entrants
from protocols.studies.comparison.findings import Outcome, as_result, save_gif
from protocols.studies.comparison.layout import Layout, NotApplicableError
from protocols.studies.comparison.subject import Subject
from protocols.studies.comparison.tasks import TASKS
from protocols.studies.comparison.yardsticks import RandomWalk

SUBJECTS, QUICK_SUBJECTS, CHANCE_SUBJECTS = 20, 3, 100
MAX_NODES = 4096


class _Job(NamedTuple):
    entrant: Entrant
    params: Any
    task: str
    subject: int
    seed: int


def compare(
    models: Iterable[ModelName] | None = None,
    tasks: Iterable[str] | None = None,
    world: Any = "arena",
    *,
    start: Node | None = None,
    goal: Node | None = None,
    explore: int | None = None,
    walk: Any = None,
    subjects: int | None = None,
    quick: bool = False,
    gif: File | None = None,
    parameters: Mapping[str, Any] | None = None,
    lesions: Iterable[str] = (),
    backend: str = "auto",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Score models on the battery, beside the yardsticks and a measured chance level.

    A model is a name, `module:Class` or an `Agent` class. `parameters` and `lesions` are named
    `model.name`. Each subject explores by a random walk of `explore` moves, which is the same for
    every model, or by the recorded `walk`, whose animals are dealt to the subjects in turn. The
    world and the walk are whatever `make_world` and `read_walks` take. `gif` names a file for an
    animation of a maze task.
    """
    check_counts(0, seed=seed)
    check_counts(1, subjects=subjects)
    check_experience(explore, walk)
    if gif is not None:
        check_is_new(Path(gif))
    entrants = find_entrants(
        MODELS if models is None else listed(models), parameters or {}, listed(lesions)
    )
    world = make_world(world)
    walks = [] if walk is None else list(read_walks(walk, world).values())
    maze, notes = usable_part(world, start, goal, walks)
    if len(maze.nodes) > MAX_NODES:
        raise InputError(
            f"compare takes worlds of up to {MAX_NODES:,} nodes, not {len(maze.nodes):,}"
        )
    notes = what_was_read(world, *walks) + notes
    notes += ["The recorded animals are dealt to the subjects in turn."] * (len(walks) > 1)
    usual = [task for task in TASKS if task != "episodes" or isinstance(world, GymWorld)]
    tasks = list(dict.fromkeys(usual if tasks is None else listed(tasks)))
    for task in [task for task in tasks or [""] if task not in TASKS]:
        raise unknown_name("task", task, TASKS)
    layout = Layout.of(maze, start, goal, [list(each) for each in walks], explore, world)
    announce(notes, progress)
    subjects = subjects or (QUICK_SUBJECTS if quick else SUBJECTS)
    backend = choose_backend(backend)

    seeds = subject_seeds(seed, CHANCE_SUBJECTS + subjects)
    groups = [(entrant, seeds[CHANCE_SUBJECTS:]) for entrant in entrants]
    groups.append(
        (Entrant(replace(find_model(RandomWalk), name="chance")), seeds[:CHANCE_SUBJECTS])
    )
    work, outcomes, chosen = [], [], {}
    for (entrant, own_seeds), task in product(groups, tasks):
        try:
            chosen[entrant.name, task] = params = _parameters(entrant, task, layout)
            work += [_Job(entrant, params, task, *each) for each in enumerate(own_seeds)]
        except NotApplicableError as reason:
            outcomes.append(Outcome(entrant.name, task, 0, reason=f"not applicable: {reason}"))
    specimens = _specimens(entrants, chosen, layout)
    workers = Workers(jobs, scheduler, specimens=specimens)
    with workers, progress_bar(len(work), "Comparing", "subjects", progress) as bar:
        outcomes += workers.map(partial(_one_subject, layout, backend, uuid4()), work, bar.update)

    settings = {"world": world.name, "start": layout.start, "goal": layout.goal}
    settings |= {"walk": Source.of(walk) if walks else None}
    settings |= {"explore": 0 if walks else layout.explore, "subjects": subjects}
    result = as_result(outcomes, entrants, tasks, chosen, settings, seed)
    result.backend, result.quick, result.equations = backend, quick, equations_of(specimens)
    for model in (entrant.model for entrant in entrants):
        result.notes += model.notes
        result.parameters |= {f"{model.name}.lesions": model.lesions} if model.lesions else {}
    result.notes += ["A quick run: with so few subjects, the intervals say little."] * quick
    if gif is not None:
        result.notes += save_gif(gif, outcomes, tasks)
    result.notes += notes
    return result


def _specimens(
    entrants: list[Entrant], chosen: Mapping[tuple[str, str], Any], layout: Layout
) -> list[Specimen]:
    """Build each model once, as for the first task that it takes."""
    first = dict(reversed(list(chosen)))
    return [
        entrant.model.specimen(chosen[entrant.name, task], TASKS[task].world(layout).sizes)
        for entrant in entrants
        if (task := first.get(entrant.name))
    ]


def _parameters(entrant: Entrant, task: str, layout: Layout) -> Any:
    world = TASKS[task].world(layout)
    try:
        entrant.model.check_size(world.sizes)
    except InputError as error:
        raise NotApplicableError(error) from None
    if (
        task == "episodes"
        and entrant.name == "optimal"
        and not getattr(world, "deterministic", True)
    ):
        raise NotApplicableError("moves have random outcomes, so no route is optimal")
    return entrant.parameters(world)


def _one_subject(layout: Layout, backend: str, run: UUID, job: _Job) -> Outcome:
    entrant, task = job.entrant, TASKS[job.task]
    outcome, world = Outcome(entrant.name, job.task, job.subject), task.world(layout)
    agent = entrant.new_agent(world, job.params, backend, job.seed, run)
    subject, began = Subject(layout, world, agent, job.seed), time.perf_counter()
    subject.number, subject.only_tested = job.subject, entrant.name == "chance"
    if job.subject == 0:
        subject.observe = partial(entrant.model.activity, agent)
    try:
        task.script(subject)
        outcome.seconds = time.perf_counter() - began
        if job.subject == 0 and entrant.name != "chance":
            outcome.world, outcome.activity = world, subject.activity
            outcome.signal = entrant.model.goal_signal(
                agent, world.resources.index(subject.trials[-1]["goal"])
            )
    except NotApplicableError as reason:
        outcome.reason = f"not applicable: {reason}"
    except DivergenceError as error:
        outcome.reason = f"failed: {error}"
    outcome.trials, outcome.moves = subject.trials, subject.moves
    if simulation := getattr(agent, "simulation", None):
        objects = simulation.network.sorted_objects
        outcome.neurons, outcome.synapses = (
            sum(len(x) for x in objects if isinstance(x, kind)) for kind in (NeuronGroup, Synapses)
        )
    return outcome
