"""Turn what the subjects did into a comparison's tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis import Result, ResultError
from analysis.figures import save_animation
from analysis.figures.comparison import Shown, learning_figure, routes_figure, signal_figure
from analysis.markov import distances
from analysis.scorecard import scorecard
from environment_bridge import World
from protocols.frame.inputs import File
from protocols.studies.comparison.entrants import Entrant
from protocols.studies.comparison.tasks import TASKS


@dataclass
class Outcome:
    """One subject in one task. Only the first subject keeps its world, signal and activity."""

    model: str
    task: str
    subject: int
    reason: str = ""  #: why there is no score
    trials: list[dict[str, Any]] = field(default_factory=list)
    moves: int = 0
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


def as_result(
    outcomes: Sequence[Outcome],
    entrants: Sequence[Entrant],
    tasks: Sequence[str],
    chosen: Mapping[tuple[str, str], Any],
    settings: Mapping[str, Any],
    seed: int,
) -> Result:
    """`chosen` holds the parameters of each model in each task."""
    neural = {entrant.name: entrant.neural for entrant in entrants} | {"chance": False}
    reasons = {(o.model, o.task): o.reason for o in outcomes if o.reason}
    columns = [
        "model",
        "task",
        "subject",
        "trial",
        "test",
        "goal",
        "par",
        "moves",
        "outcome",
        "success",
    ]
    trials = pd.DataFrame(
        [
            vars(o) | trial
            for o in outcomes
            if (o.model, o.task) not in reasons
            for trial in o.trials
        ],
        columns=columns,
    )
    card = scorecard(
        trials, neural, {task: TASKS[task].description for task in tasks}, reasons, seed
    )
    scores = {
        model: {row.task: None if row.reason else row.score for row in rows.itertuples()}
        for model, rows in card.groupby("model", sort=False)
    }
    trials = trials[trials.model != "chance"].reset_index(drop=True)
    return Result(
        name="compare",
        title=f"Models compared in {settings['world']}",
        seed=seed,
        parameters=dict(settings) | _parameters(chosen),
        metrics={"chance": scores.pop("chance"), "scores": scores},
        notes=[
            "A score is the share of test trials with a shortest route to the goal, "
            f"averaged over {settings['subjects']} subjects."
        ],
        tables={"scorecard": card, "trials": trials, "cost": _cost(outcomes, entrants)},
        figures=_figures([o for o in outcomes if o.world and not o.reason], trials, neural, tasks),
    )


def save_gif(path: File, outcomes: Sequence[Outcome], tasks: Sequence[str]) -> list[str]:
    """Animate each circuit's first subject in one task, and return a note on it."""
    recorded = [o for o in outcomes if o.world and o.activity and not o.reason]
    if not (shown := _in_one_task(recorded, tasks)):
        return ["No animation was saved: no model has activity to show."]
    world, goals = _goals(shown[0])
    runs = {o.model: (o.shown["states"], np.array(o.activity)) for o in shown}
    try:
        save_animation(path, world.positions, world.adjacency, runs, goals[0])
    except ResultError as error:  # the scores are worth more than the picture
        return [f"No animation was saved: {error}."]
    return [f"The animation {path} shows a test trial of {shown[0].task}."]


def _in_one_task(outcomes: list[Outcome], tasks: Sequence[str]) -> list[Outcome]:
    """Keep those of one task, and of one in the maze if there is any."""
    own_world = ("delayed_reward", "stimulus_response")
    for task in sorted(tasks, key=own_world.__contains__):
        if kept := [o for o in outcomes if o.task == task]:
            return kept
    return []


def _parameters(chosen: Mapping[tuple[str, str], Any]) -> dict[str, Any]:
    """List each model's values once, and by task those that its worlds make differ."""
    by_model: dict[str, dict[str, dict[str, Any]]] = {}
    for (model, task), params in chosen.items():
        for name, value in (params.as_dict() if params else {}).items():
            by_model.setdefault(model, {}).setdefault(name, {})[task] = value
    return {
        f"{model}.{name}": values if len(set(values.values())) > 1 else values.popitem()[1]
        for model, names in by_model.items()
        for name, values in names.items()
    }


def _cost(outcomes: Sequence[Outcome], entrants: Sequence[Entrant]) -> pd.DataFrame:
    rows = []
    for model in (entrant.name for entrant in entrants):
        own = [o for o in outcomes if o.model == model and not o.reason]
        seconds, moves = sum(o.seconds for o in own), sum(o.moves for o in own)
        sizes = {k: max((getattr(o, k) for o in own), default=0) for k in ("neurons", "synapses")}
        rows.append(
            {
                "model": model,
                **sizes,
                "ms_per_move": 1000 * seconds / max(moves, 1),
                "seconds": seconds,
            }
        )
    return pd.DataFrame(rows)


def _figures(
    first: list[Outcome], trials: pd.DataFrame, neural: Mapping[str, bool], tasks: Sequence[str]
) -> dict[str, Any]:
    figures = {}
    if not trials.test.all():
        figures["learning"] = learning_figure(trials, neural)
    for task in tasks:
        own = {o.model: o for o in first if o.task == task}
        if own and task not in ("stimulus_response", "episodes"):
            shown = {model: _shown(outcome) for model, outcome in own.items()}
            model = next(iter(own))
            nodes = _goals(own[model])[0].nodes
            ends = nodes[shown[model].route[0]], nodes[shown[model].goal]
            figures[f"routes_{task}"] = routes_figure(task, shown, *ends)
    surveyed = _in_one_task(first, tasks)
    if signals := {o.model: _signal(o) for o in surveyed if o.signal is not None}:
        figures["goal_signals"] = signal_figure(surveyed[0].task, signals)
    return figures


def _goals(outcome: Outcome) -> tuple[World, list[int]]:
    world = outcome.world
    assert world is not None
    return world, [world.state_of(node) for node in world.places_of(outcome.shown["goal"])]


def _shown(outcome: Outcome) -> Shown:
    (world, goals), trial = _goals(outcome), outcome.shown
    ending = f"{trial['moves']} moves" if trial["outcome"] == "reached" else trial["outcome"]
    return Shown(world.positions, world.adjacency, trial["states"], goals[0], ending)


def _signal(outcome: Outcome) -> tuple[np.ndarray, Any]:
    world, goals = _goals(outcome)
    return distances(world.adjacency, np.array(goals)).min(axis=0), outcome.signal
