"""The figures of the columnar network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.fields import ACTIVE
from analysis.figures.maze import mark_block, plot_maze
from analysis.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    PALE,
    name_panels,
    panels,
    series,
    styled,
)


@styled
def diffusion_figure(by_relay: pd.DataFrame, by_time: pd.DataFrame, noise: float) -> Figure:
    """Fig. S2B, and how the signal fades."""
    figure, axes = panels(
        1, 2, "Fig. S2. The goal signal in an alley. Rates in the band are noise."
    )
    for ax, table in zip(axes, (by_relay, by_time), strict=True):
        ax.axhspan(0, noise, color=PALE, linewidth=0)
        for number, label in enumerate(table):
            ax.plot(table[label], label=label, markevery=2, **series(number))
        ax.legend()
    axes[0].set(xlabel="Relays from the goal", ylabel="Rate of v")
    axes[1].set(xlabel="Time (s)", ylabel="Largest rate of v")
    name_panels(axes, "Spreading", "After motivation is removed")
    return figure


@styled
def detour_figure(
    title: str,
    positions: np.ndarray,
    adjacency: np.ndarray,
    runs: pd.DataFrame,
    occupancy: Mapping[str, np.ndarray],
    blocks: Mapping[str, tuple[int, int]] | None = None,
    labels: Mapping[int, str] | None = None,
) -> Figure:
    """Each phase's choices, above where the rats went. `blocks` has the link that a phase cuts."""
    caption = (
        f"{title}. Above: the path chosen at the first junction (mean and SD over rats). Below: "
        "how often each place is visited. P1 runs straight up, P2 lies to its left and P3 to its "
        "right. The grey arrow is the one-way gate."
    )
    figure, axes = panels(2, len(occupancy), caption, height=2.9)
    for top, bottom, (phase, visits) in zip(*axes.reshape(2, -1), occupancy.items(), strict=True):
        chosen = runs[runs.phase == phase]
        shares = pd.crosstab(chosen.rat, chosen.choice, normalize="index")
        shares = shares.reindex(columns=["P1", "P2", "P3"], fill_value=0)
        top.bar(shares.columns, shares.mean(), yerr=shares.std().fillna(0), color=BLUE, width=0.6)
        top.set(xlabel="Path", ylabel="Share of runs", ylim=(0, 1.1))
        plot_maze(
            positions, adjacency, visits, (), labels, bottom, quantity="Visits per run", linear=True
        )
        if blocks and phase in blocks:
            mark = mark_block(bottom, positions, blocks[phase])
            bottom.legend([mark], [phase], loc="upper left", bbox_to_anchor=(-0.12, 0.95))
    phases = [phase[0].upper() + phase[1:] for phase in occupancy]
    name_panels(axes, *phases, *(f"{phase}: places visited" for phase in phases))
    return figure


@styled
def fields_figure(
    positions: np.ndarray, adjacency: np.ndarray, fields: Mapping[str, np.ndarray], state: int
) -> Figure:
    """One field from each population, and all those of the last."""
    caption = (
        "A to C: the most active cell at one place, in each population. Rates below 0.15 are "
        "white. D: all fields of C2."
    )
    figure, axes = panels(2, 2, caption, height=3.8)
    for ax, rates in zip(axes, fields.values(), strict=False):
        field = rates[:, rates[state].argmax()] if rates.size else np.zeros(len(rates))
        plot_maze(positions, adjacency, field * (field > 0.15), quantity="Rate", linear=True, ax=ax)
    plot_maze(positions, adjacency, ax=axes[3])
    for number, field in enumerate(list(fields.values())[-1].T > ACTIVE):
        x, y = positions[field].T
        axes[3].scatter(
            x, y, s=22, color=COLOURS[number % 5], marker="os"[number // 5 % 2], zorder=5
        )
    name_panels(axes, "A place cell", "An s unit of C1", "An s unit of C2", "C2 chunks the maze")
    return figure


@styled
def planning_figure(
    positions: np.ndarray,
    learned: np.ndarray,
    distance: np.ndarray,
    goal_signal: np.ndarray,
    path_signal: np.ndarray,
) -> Figure:
    """The learned map, the distance code, and the prospective code."""
    caption = (
        "A: C1's learned links, with arrows on those known one way only. B, C: at the end of day 1."
    )
    figure, axes = panels(1, 3, caption, height=4.2, widths=[1.7, 1, 1])
    plot_maze(positions, (learned > 0).astype(float), ax=axes[0])
    axes[1].plot(distance, goal_signal, "o", color=BLUE)
    axes[1].set_ylabel("Rate of v")
    axes[1].set_xlabel("Learned links to the goal")
    axes[2].plot(range(1, len(path_signal)), path_signal[1:], **series(0))
    axes[2].axhline(0.1, color=GREY, linestyle=":")
    axes[2].set(xlabel="Places ahead on P1", ylabel="Rate of p, with the rat at the start")
    name_panels(axes, "The topological map", "Distance to the goal", "Prospective coding")
    return figure
