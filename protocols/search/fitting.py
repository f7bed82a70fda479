"""Fit the spiking planner to a trial table by random search (Basanisi et al., section 1.4)."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

import numpy as np
import pandas as pd

from analysis import Result
from analysis.choices import Curves, annotate
from analysis.figures.search import constraint_figure, fit_figure
from analysis.fitting import constraints
from environment_bridge import ClosedLoop, InputError, VisuomotorTask, read_trials
from environment_bridge.backends import choose_backend
from environment_bridge.errors import unknown_name
from models_brian.parameters import check_counts
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters
from protocols.catalogue import MODELS
from protocols.experiment import subject_seeds
from protocols.navigation import File
from protocols.reuse import naive_agent
from protocols.search.search import Search, digest
from protocols.search.space import Range, Space
from protocols.spiking_planner._shared import play, trial_table
from protocols.workers import Workers

#: Table 1. The paper names no distribution. We draw the range that spans decades by its log.
RANGES: dict[str, tuple] = {
    "stdp_rate": (0.1, 1.0),
    "stdp_threshold": (0.1, 1.0),
    "goal_rate": (0.001, 1.0, "log"),
    "temperature": (0.01, 0.1),
    "noise": (0.01, 0.1),
    "entropy_threshold": (0.3, 1.0),
    "entropy_decrease": (0.01, 0.2),
}
SCORES = {"r": "mean_r", "error": "absolute_error"}
_LISTED, _DRAWN = 10, 3


def fit(
    model: str,
    data: File,
    *,
    samples: int = 200,
    score: str = "r",
    ranges: Mapping[str, Range] | None = None,
    subjects: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    out: File | Callable[[str], File] | None = None,
    backend: str = "auto",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Simulate `subjects` (20) participants at each of `samples` random sets, and rank the sets.

    `score` is the paper's mean `r`, or the absolute `error`. `ranges` change or add to Table 1's,
    and `parameters` are held fixed. `out` and the workers are as in `sweep`.
    """
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)
    if model != "spiking_planner":
        raise InputError(f"only spiking_planner can be fitted. To explore {model}, use sweep")
    if score not in SCORES:
        raise unknown_name("score", score, SCORES)
    check_counts(1, subjects=subjects)
    subjects, backend, theirs = subjects or 20, choose_backend(backend), _read_curves(data)
    params = SpikingPlannerParameters().replace(**parameters or {})
    fixed = {name: getattr(params, name) for name in sorted(parameters or {})}
    for name in fixed.keys() & (ranges or {}).keys():
        raise InputError(f"{name} is both set and searched")
    free = {name: each for name, each in (RANGES | dict(ranges or {})).items() if name not in fixed}
    space = Space.of(params.specs(), {}, free, samples, seed)
    simulate = partial(simulate_group, params, subjects, backend, uuid4())
    search = Search(
        f"fit.{model}",
        space,
        partial(_measure, simulate, theirs),
        {"fixed": fixed, "subjects": subjects, "backend": backend, "data": digest(data)},
    )
    present = partial(_present, Path(data).name, space, SCORES[score], simulate, theirs)
    return search.run(present, out, Workers(jobs, scheduler, isolated=True), progress)


def _read_curves(data: File) -> Curves:
    trials, task = pd.DataFrame(read_trials(data)), VisuomotorTask().sizes
    stimuli, actions = trials.groupby("participant").stimulus.nunique(), trials.action.nunique()
    for participant, count in stimuli[stimuli != task.states].items():
        raise InputError(
            f"{data}: the task has {task.states} stimuli, and participant {participant} has {count}"
        )
    if actions > task.actions:
        raise InputError(
            f"{data}: the task has {task.actions} actions, and the table has {actions}"
        )
    return Curves.of(annotate(trials))


def simulate_group(
    params: SpikingPlannerParameters,
    subjects: int,
    backend: str,
    run: UUID,
    point: dict[str, Any],
    seed: int,
) -> Curves:
    """Simulate a group of participants at one point."""
    params, participants = params.replace(**point), []
    for own in subject_seeds(seed, subjects):
        task = VisuomotorTask(seed=own)
        agent = naive_agent(SpikingPlannerAgent, task.sizes, params, backend, own, run)
        participants.append(list(play(agent, ClosedLoop(task, agent, own), ["positive"])))
    return Curves.of(trial_table(participants))


def _measure(
    simulate: Callable[..., Curves], theirs: Curves, point: dict[str, Any], seed: int
) -> dict[str, float]:
    return measure_agreement(simulate(point, seed), theirs)


def measure_agreement(ours: Curves, theirs: Curves) -> dict[str, float]:
    """Give both scores, and their parts."""
    found = ours.agreement(theirs)
    return found | {"absolute_error": (found["accuracy_error"] + found["rt_error"]) / 2}


def _present(
    name: str,
    space: Space,
    score: str,
    simulate: Callable[..., Curves],
    theirs: Curves,
    table: pd.DataFrame,
) -> Result:
    ranked = (
        table.astype({score: float})
        .dropna(subset=score)
        .sort_values(score, ascending=score != "mean_r", kind="stable")
    )
    if ranked.empty:
        return Result(notes=["No set could be scored: the data share no step with the model's."])
    free = list(space.ranges)
    best = ranked[["point", *SCORES.values(), *free]].head(_LISTED)
    found = constraints(ranked, space.ranges)
    leaders = ranked[[*free, "seed"]].head(_DRAWN).to_dict("records")
    curves = [simulate({name: leader[name] for name in free}, leader["seed"]) for leader in leaders]
    loose = found.parameter[~found.constrained]
    return Result(
        title=f"The spiking planner fitted to {name}, by {score}",
        metrics={
            "best": best.head(1).to_dict("records")[0],
            "spread": dict(zip(found.parameter, np.round(found.spread, 3), strict=True)),
        },
        notes=[
            f"Not constrained with {len(table):,} samples: {', '.join(loose) or 'none'}.",
            "Spread compares the best sets with the range searched: 1 is as wide.",
        ],
        tables={"overview": best, "constraints": found},
        figures={
            "fit": fit_figure(theirs, curves),
            "constraints": constraint_figure(
                ranked, score, found, [n for n in free if space.ranges[n][2]]
            ),
        },
    )
