"""Put every task to every entrant, and gather the scores."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from uuid import uuid4

from analysis import Result
from environment_bridge import GymWorld, InputError
from environment_bridge.backends import choose_backend
from environment_bridge.errors import unknown_name
from environment_bridge.files.sources import Source
from environment_bridge.worlds.environment import Node
from models_brian.parameters import check_counts
from models_brian.storage import check_can_write
from protocols.frame.arguments import checked
from protocols.frame.experiment import subject_seeds
from protocols.frame.inputs import File, announce, check_experience, listed
from protocols.frame.lookup import ModelName, find_model
from protocols.frame.models import Specimen, equations_of
from protocols.frame.progress import progress_bar
from protocols.frame.published import MODELS
from protocols.frame.workers.pool import Workers
from protocols.studies.comparison.assignments import Assignment, Condition, carry_out, parameters_in
from protocols.studies.comparison.changes import NotApplicableError
from protocols.studies.comparison.entrants import Entrant, find_entrants
from protocols.studies.comparison.families import Mazes, deal_mazes, generated_family, own_family
from protocols.studies.comparison.findings import as_result
from protocols.studies.comparison.pictures import save_gif
from protocols.studies.comparison.tasks import TASKS
from protocols.studies.comparison.yardsticks import RandomWalk

SUBJECTS, FAMILY_SUBJECTS, QUICK_SUBJECTS, CHANCE_SUBJECTS = 20, 30, 3, 100
_HALVINGS = 5  # of the usual walk, for a family's curve of latent learning


@checked
def compare(
    models: Iterable[ModelName] | None = None,
    tasks: Iterable[str] | None = None,
    world: Any = "arena",
    *,
    start: Node | None = None,
    goal: Node | None = None,
    explore: int | Iterable[int] | None = None,
    walk: Any = None,
    subjects: int | None = None,
    quick: bool = False,
    controls: bool = True,
    gif: File | None = None,
    overwrite: bool = False,
    parameters: Mapping[str, Any] | None = None,
    lesions: Iterable[str] = (),
    backend: str = "auto",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Put the same tasks to several models, and score each beside its control and beside chance.

    Five learners that are not neural, the yardsticks, always take part. `backend`, `seed`, `jobs`,
    `scheduler` and `progress` are as in `Protocol.run`.

    Args:
        models: Names, `MODULE:CLASS` or agent classes. By default, the five published models.
        tasks: Names such as `detour`. By default, all.
        world: One maze, as `make_world` takes it. Or a family, in which each subject has a maze of
            its own: `mazes:5x5`, `trees:5x5`, `rooms:5x5` or `fields:5x5` at any size, or a list
            of worlds.
        start: The node where routes begin. By default, the world's start.
        goal: The node or resource where they end. By default, the world's first resource.
        explore: The length of each subject's random walk, which is the same for every model.
            Several lengths give curves over experience, and the scorecard is that of the longest.
        walk: A recording to learn from instead. Its animals are dealt to the subjects in turn.
        subjects: The number of simulated animals for each model: 20, or 30 in a generated family.
        quick: Use only three subjects.
        controls: Also run each circuit with its learned projections lesioned.
        gif: A file for an animation of one test trial.
        overwrite: Replace that file if it exists.
        parameters: New values, named `model.parameter`.
        lesions: Projections that are not to transmit, named `model.projection`.

    Returns:
        A result with `metrics["scores"][model][task]`, and likewise `metrics["controls"]`.
    """
    check_counts(0, seed=seed)
    check_counts(1, subjects=subjects)
    lengths = _lengths(explore, walk)
    if gif is not None:
        check_can_write(Path(gif), overwrite)
    entrants = find_entrants(
        MODELS if models is None else listed(models), parameters or {}, listed(lesions)
    )
    subjects = subjects or _usual_subjects(world, quick)
    seeds = subject_seeds(seed, CHANCE_SUBJECTS + subjects)
    mazes = deal_mazes(world, start, goal, walk, seeds[CHANCE_SUBJECTS:])
    tasks = _tasks(tasks, mazes)
    announce(mazes.notes, progress)
    backend = choose_backend(backend)

    specimens = [each for entrant in entrants if (each := _specimen(entrant, tasks, mazes))]
    if controls:
        learned = {each.model.name: each.learned for each in specimens}
        entrants = [replace(each, learned=learned.get(each.name, ())) for each in entrants]
    usual_length = mazes.usual_walk if walk is None else 0
    longest = max(lengths, default=usual_length)
    scored = [Condition(task, longest) for task in tasks]
    curves = _curves(tasks, lengths)
    if not lengths and mazes.count > 1 and not quick and "latent_learning" in tasks:
        curves = _curves(["latent_learning"], [longest // 2**k for k in range(_HALVINGS + 1)])
    work = _assignments(entrants, mazes, seeds, scored, curves)
    workers = Workers(jobs, scheduler, specimens=specimens)
    with workers, progress_bar(len(work), "Comparing", "subjects", progress) as bar:
        done = workers.map(partial(carry_out, backend, uuid4()), work, bar.update)
    outcomes = [outcome for each in done for outcome in each]

    result = as_result(outcomes, entrants, tasks, mazes, seed)
    first, is_one = mazes.layouts[0], mazes.count == 1
    settings = {
        "world": mazes.name,
        "start": first.start if is_one else start,
        "goal": first.goal if is_one else goal,
        "walk": None if walk is None else Source.of(walk),
        "explore": longest,
        "subjects": subjects,
        "mazes": mazes.count,
    }
    result.parameters = settings | result.parameters
    result.backend, result.quick, result.equations = backend, quick, equations_of(specimens)
    for model in (entrant.model for entrant in entrants):
        result.notes += model.notes
        if model.lesions:
            result.parameters[f"{model.name}.lesions"] = model.lesions
    if quick:
        result.notes.append("A quick run: with so few subjects, the intervals say little.")
    if gif is not None:
        result.notes += save_gif(gif, outcomes, tasks, overwrite)
    result.notes += mazes.notes
    return result


def _lengths(explore: Any, walk: Any) -> list[int]:
    """Take one length of exploration, or several, as numbers or as text with commas."""
    if explore is None:
        return []
    lengths = listed(explore) if isinstance(explore, Iterable) else [explore]
    if not lengths:
        raise InputError("explore needs at least one number of moves")
    for length in lengths:
        check_experience(length, walk)
    return sorted({int(float(length)) for length in lengths})


def _usual_subjects(world: Any, quick: bool) -> int:
    """Give every maze of the user's own list the same number of subjects."""
    if generated_family(world):
        return QUICK_SUBJECTS if quick else FAMILY_SUBJECTS
    mazes = len(own_family(world) or [world])
    at_least = QUICK_SUBJECTS if quick else SUBJECTS
    return mazes * math.ceil(at_least / mazes)


def _tasks(tasks: Iterable[str] | None, mazes: Mazes) -> list[str]:
    is_gym = all(isinstance(layout.whole, GymWorld) for layout in mazes.layouts)
    usual = [task for task in TASKS if task != "episodes" or is_gym]
    chosen = list(dict.fromkeys(usual if tasks is None else listed(tasks)))
    for task in chosen or [""]:
        if task not in TASKS:
            raise unknown_name("task", task, TASKS)
    return chosen


def _curves(tasks: Sequence[str], lengths: Sequence[int]) -> list[Condition]:
    """Add each shorter walk to the tasks that begin with one. The scorecard has the longest."""
    shorter = sorted(set(lengths))[:-1]
    walked = [task for task in tasks if TASKS[task].explores]
    if shorter and not walked:
        names = ", ".join(name for name, task in TASKS.items() if task.explores)
        raise InputError(f"several lengths of exploration need a task that explores: {names}")
    return [Condition(task, length, "curve") for task in walked for length in shorter]


def _specimen(entrant: Entrant, tasks: Sequence[str], mazes: Mazes) -> Specimen | None:
    """Build a model once, as for the first task that it can take."""
    for layout, task in product(mazes.layouts, tasks):
        try:
            world = TASKS[task].world(layout)
            return entrant.model.specimen(parameters_in(entrant, world), world.sizes)
        except NotApplicableError:
            continue
    return None


def _assignments(
    entrants: Sequence[Entrant],
    mazes: Mazes,
    seeds: Sequence[int],
    scored: list[Condition],
    curves: list[Condition],
) -> list[Assignment]:
    """The first seeds are those of the random walkers that measure chance, in the same mazes."""
    work, layouts = [], mazes.layouts
    for entrant in entrants:
        controls = [each._replace(purpose="control") for each in scored if entrant.learned]
        # By task, so that a circuit which is built for a task's world serves all its conditions.
        order = [each.task for each in scored]
        conditions = sorted([*scored, *controls, *curves], key=lambda each: order.index(each.task))
        for subject, seed in enumerate(seeds[CHANCE_SUBJECTS:]):
            work.append(Assignment(entrant, subject, seed, layouts[subject], conditions))
    chance = Entrant(replace(find_model(RandomWalk), name="chance"))
    for walker, seed in enumerate(seeds[: max(CHANCE_SUBJECTS, len(layouts))]):
        work.append(Assignment(chance, walker, seed, layouts[walker % len(layouts)], scored))
    return work
