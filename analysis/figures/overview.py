"""The figure of `goalcircuits show WORLD`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.figures.maze import arrowheads
from analysis.figures.style import BLUE, GREEN, GREY, ORANGE, PALE, RED, SKY, NotebookFigure, styled

MOST_NAMES, _MOST_FRAMES = 1100, 30_000  # that are drawn
_LETTER = 0.085  # inches


@styled
def world_figure(
    title: str,
    positions: np.ndarray,
    links: np.ndarray,
    names: Sequence[str],
    start: int,
    resources: Mapping[str, Sequence[int]],
    bouts: Sequence[Sequence[int]] = (),
    track: tuple[np.ndarray, np.ndarray] | None = None,
) -> Figure:
    """Draw a world with its names, and over it any walk, and the track that it came from.

    `links` has a row of two states for each direction that is open.
    """
    figure = NotebookFigure(figsize=_size(positions, links, names), layout="constrained")
    figure.set_label(f"{title}." + " Thicker red links were walked more often." * bool(bouts))
    ax, is_named = figure.subplots(), len(names) <= MOST_NAMES
    ax.set_title(title)
    ax.add_collection(
        LineCollection(list(positions[links]), colors=PALE, linewidths=5 if is_named else 1)
    )
    both = set(map(tuple, links.tolist()))
    arrowheads(ax, positions[links[[(b, a) not in both for a, b in links.tolist()]]], GREY)
    keys = _draw_track(ax, *track) if track else []
    if moves := Counter(tuple(sorted(move)) for bout in bouts for move in pairwise(bout)):
        widths = 1 + 3 * np.array(list(moves.values())) / max(moves.values())
        ax.add_collection(
            LineCollection(list(positions[list(moves)]), colors=RED, linewidths=widths, zorder=3)
        )
        keys.append(Line2D([], [], color=RED, linewidth=2.5, label="the walk, as read"))
    colours = {state: ORANGE for states in resources.values() for state in states} | {start: GREEN}
    for state in range(len(names)) if is_named else list(colours)[:50]:
        box = {
            "boxstyle": "round,pad=0.2",
            "facecolor": "white",
            "edgecolor": colours.get(state, GREY),
        }
        box["linewidth"] = 2 if state in colours else 0.5  # type: ignore[assignment]
        ax.text(
            positions[state, 0],
            positions[state, 1],
            names[state],
            ha="center",
            va="center",
            fontsize=8,
            bbox=box,
            parse_math=False,
            zorder=5,
        )
    marks = {"start": GREEN} | {
        f"resource: {', '.join(list(resources)[:6])}": ORANGE for _ in resources
    }
    keys += [
        Line2D(
            [],
            [],
            marker="s",
            markersize=9,
            linestyle="",
            markerfacecolor="white",
            markeredgewidth=2,
            color=c,
            label=x,
        )
        for x, c in marks.items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    ax.update_datalim(positions)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set_axis_off()
    return figure


def _size(positions: np.ndarray, links: np.ndarray, names: Sequence[str]) -> tuple[float, float]:
    """Leave room for the longest name along a short link."""
    short = np.quantile(np.linalg.norm(np.diff(positions[links], axis=1), axis=2), 0.2) or 1
    inches = (
        np.ptp(positions, axis=0)
        / short
        * max(0.75 if len(names) < 100 else 0.4, _LETTER * (max(map(len, names)) + 3))
    )
    width, height = inches * min(1, 22 / inches.max(initial=1e-9))
    return max(width + 1, 6.5), max(height + 1.5, 3)


def _draw_track(ax: Axes, points: np.ndarray, is_used: np.ndarray) -> list[Line2D]:
    points, is_used = (each[:: 1 + len(points) // _MOST_FRAMES] for each in (points, is_used))
    return [
        ax.plot(
            *points[chosen].T,
            marker,
            color=colour,
            markersize=size,
            alpha=0.6,
            label=label,
            rasterized=True,
            zorder=2,
        )[0]
        for chosen, marker, colour, size, label in [
            (is_used, ".", SKY, 3, "frames used"),
            (~is_used, "x", BLUE, 4, "frames dropped"),
        ]
    ]
