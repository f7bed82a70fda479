"""The figures of a comparison."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.curves import plot_goal_signal
from analysis.figures.maze import plot_maze
from analysis.figures.style import BLACK, BLUE, GREY, name_panels, panel_grid, series, styled

_BLOCKS = 10  # at most, per learning curve
_DASHES = [":", "--", "-.", (0, (1, 3))]


class Shown(NamedTuple):
    """A route through a maze, and how it ended."""

    positions: np.ndarray
    adjacency: np.ndarray
    route: Sequence[int]
    goal: int
    ending: str


@styled
def learning_figure(trials: pd.DataFrame, neural: Mapping[str, bool]) -> Figure:
    """Success over the training trials of each task that has any."""
    training = trials[~trials.test]
    training = training.assign(trial=training.groupby(["model", "task", "subject"]).cumcount() + 1)
    tasks = list(training.task.unique())
    caption = (
        "Learning curves: the share of training trials that succeed, in blocks. Agents still "
        "explore in these trials. Grey lines are the yardsticks. The last block of detour "
        "has the blocked link, and the last two of stimulus_response have the new goal."
    )
    figure, axes = panel_grid(len(tasks), min(3, len(tasks)), caption, 3)
    circuits, others = ([m for m in neural if neural[m] == kind] for kind in (True, False))
    for ax, task in zip(axes, tasks, strict=True):
        own = training[training.task == task]
        size = 5 * math.ceil(own.trial.max() / _BLOCKS / 5)
        for model, rows in own.groupby("model", sort=False):
            curve = rows.success.groupby(size * np.ceil(rows.trial / size)).mean()
            style = (
                series(circuits.index(model))
                if neural[model]
                else {"color": GREY, "linestyle": _DASHES[others.index(model) % 4]}
            )
            ax.plot(curve, label=model, **style)
        ax.set(xlabel="Trial", ylabel="Share of successes", ylim=(-0.03, 1.03))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    lines = {line.get_label(): line for ax in axes for line in ax.lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=min(len(lines), 9))
    name_panels(axes, *tasks)
    return figure


@styled
def routes_figure(task: str, routes: Mapping[str, Shown], start: object, goal: object) -> Figure:
    """One route of each model."""
    caption = f"{task}, from {start} to {goal}: the first test trial of each model's first subject."
    figure, axes = panel_grid(len(routes), 5, caption, 2.4)
    for ax, (model, shown) in zip(axes, routes.items(), strict=True):
        plot_maze(shown.positions, shown.adjacency, route=shown.route, ax=ax)
        marks = [
            ax.plot(*shown.positions[state], marker, color=colour, markersize=size, zorder=6)[0]
            for state, marker, colour, size in [
                (shown.route[0], "s", BLACK, 7),
                (shown.goal, "*", BLUE, 14),
            ]
        ]
        ax.set_title(f"{model}\n{shown.ending}", loc="center", parse_math=False)
    figure.legend(marks, [f"start: {start}", f"goal: {goal}"], loc="outside upper right", ncols=2)
    figure.suptitle(task, x=0.01, horizontalalignment="left", fontweight="bold")
    return figure


@styled
def signal_figure(task: str, signals: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    """Each model's goal signal against the true distance."""
    caption = (
        f"Each model's internal goal signal after {task}, in its first subject: mean and range "
        "over the nodes that have any. The fixer model's is its strongest fixed habit."
    )
    figure, axes = panel_grid(len(signals), 4, caption, 2.6)
    for ax, (model, (distance, signal)) in zip(axes, signals.items(), strict=True):
        plot_goal_signal(distance, {model: signal}, ax=ax)
    name_panels(axes, *signals)
    return figure
