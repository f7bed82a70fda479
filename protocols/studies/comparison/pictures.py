"""Choose what a comparison's figures and its animation show."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis import ResultError
from analysis.figures import save_animation
from analysis.figures.comparison import (
    Plan,
    Shown,
    learning_figure,
    mazes_figure,
    routes_figure,
    signal_figure,
)
from analysis.figures.scores import experience_figure, scorecard_figure
from analysis.markov import distances
from environment_bridge import World
from environment_bridge.bouts import Link
from protocols.frame.inputs import File
from protocols.studies.comparison.assignments import Outcome
from protocols.studies.comparison.families import Mazes
from protocols.studies.comparison.layout import Layout

_MAZES_SHOWN = 10


def draw_figures(
    outcomes: Sequence[Outcome],
    tables: Mapping[str, pd.DataFrame],
    neural: Mapping[str, bool],
    mazes: Mazes,
) -> dict[str, Any]:
    """Draw the scores, the curves, the mazes, and each model's first subject."""
    tasks = list(tables["scorecard"].task.unique())
    figures = {"scorecard": scorecard_figure(tables["scorecard"], mazes.name)}
    if "experience" in tables:
        figures["experience"] = experience_figure(tables["experience"], neural)
    if not tables["trials"].test.all():
        figures["learning"] = learning_figure(tables["trials"], neural)
    if mazes.count > 1:
        figures["mazes"] = mazes_figure([_plan(each) for each in mazes.layouts[:_MAZES_SHOWN]])
    first = [o for o in outcomes if o.world and not o.reason]
    for task in tasks:
        own = {o.model: o for o in first if o.task == task}
        if own and task not in ("stimulus_response", "episodes"):
            shown = {model: _shown(outcome, mazes.layouts[0]) for model, outcome in own.items()}
            model = next(iter(own))
            nodes = _goals(own[model])[0].nodes
            ends = nodes[shown[model].route[0]], nodes[shown[model].goal]
            figures[f"routes_{task}"] = routes_figure(task, shown, *ends)
    surveyed = _in_one_task(first, tasks)
    if signals := {o.model: _signal(o) for o in surveyed if o.signal is not None}:
        figures["goal_signals"] = signal_figure(surveyed[0].task, signals)
    return figures


def save_gif(
    path: File, outcomes: Sequence[Outcome], tasks: Sequence[str], overwrite: bool
) -> list[str]:
    """Animate each circuit's first subject in one task, and return a note on it."""
    recorded = [o for o in outcomes if o.world and o.activity and not o.reason]
    if not (shown := _in_one_task(recorded, tasks)):
        return ["No animation was saved: no model has activity to show."]
    world, goals = _goals(shown[0])
    runs = {o.model: (o.shown["states"], np.array(o.activity)) for o in shown}
    try:
        save_animation(path, world.positions, world.adjacency, runs, goals[0], overwrite=overwrite)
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


def _goals(outcome: Outcome) -> tuple[World, list[int]]:
    world = outcome.world
    assert world is not None
    return world, [world.state_of(node) for node in world.places_of(outcome.shown["goal"])]


def _states(world: World, links: Sequence[Link | None] | None) -> list[tuple[int, int]]:
    return [(world.state_of(a), world.state_of(b)) for a, b in filter(None, links or [])]


def _plan(layout: Layout) -> Plan:
    maze, second_goal = layout.maze, layout.if_any("second_goal")
    return Plan(
        maze.positions,
        maze.adjacency,
        maze.state_of(layout.start),
        maze.state_of(layout.goal),
        None if second_goal is None else maze.state_of(second_goal),
        _states(maze, layout.if_any("block")),
        _states(maze, [layout.if_any("shortcut")]),
    )


def _shown(outcome: Outcome, layout: Layout) -> Shown:
    (world, goals), trial = _goals(outcome), outcome.shown
    ending = f"{trial['moves']} moves" if trial["outcome"] == "reached" else trial["outcome"]
    blocked = _states(world, layout.block) if outcome.task == "detour" else []
    opened = _states(world, [layout.shortcut]) if outcome.task == "shortcut" else []
    return Shown(
        world.positions, world.adjacency, trial["states"], goals[0], ending, blocked, opened
    )


def _signal(outcome: Outcome) -> tuple[np.ndarray, Any]:
    world, goals = _goals(outcome)
    return distances(world.adjacency, np.array(goals)).min(axis=0), outcome.signal
