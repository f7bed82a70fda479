"""A world seen from above."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from analysis.figures.style import BLACK, GREY, PALE, RED, axes_or_new, styled

_DECADES = 8  # of signal that the colours span at most


@styled
def plot_maze(
    positions: np.ndarray,
    adjacency: np.ndarray,
    signal: np.ndarray | None = None,
    route: Sequence[int] = (),
    labels: Mapping[int, str] | None = None,
    ax: Axes | None = None,
    *,
    quantity: str = "Goal signal",
    linear: bool = False,
) -> Axes:
    """Draw the links, a signal at each state, a route through the states, and labels at some.

    The colours are logarithmic if the signal spans a wide range, unless `linear`. A state without
    signal is white.
    """
    ax = axes_or_new(ax)
    size = _dot_area(positions, ax)
    targets, sources = np.nonzero(adjacency)
    links = np.stack([positions[sources], positions[targets]], axis=1)
    ax.add_collection(LineCollection(list(links), colors=PALE, linewidths=2.5, zorder=1))
    arrowheads(ax, links[adjacency[sources, targets] == 0], GREY)
    if len(route) > 1:
        ax.plot(*positions[list(route)].T, color=RED, linewidth=2.2, zorder=2)
        moves = np.unique(np.column_stack([route[:-1], route[1:]]), axis=0)
        # Two arrows that met on a link would look like a cross, so such a link gets none.
        taken = set(map(tuple, moves.tolist()))
        one_way = [(b, a) not in taken for a, b in moves.tolist()]
        arrowheads(ax, positions[moves[one_way]], RED)
    x, y = positions.T
    ax.scatter(x, y, s=size, color="white", edgecolors=GREY, linewidths=0.5, zorder=3)
    if signal is not None and (shown := signal > 0).any():
        top = signal.max()
        least = max(signal[shown].min(), top / 10**_DECADES)
        norm = Normalize(0 if linear or np.isclose(least, top) else least, top)
        if least < top / 20 and not linear:
            norm = LogNorm(least, top)
        dots = ax.scatter(x[shown], y[shown], s=size, c=signal[shown], norm=norm, zorder=4)
        ax.figure.colorbar(dots, ax=ax, label=quantity, shrink=0.8)
    for state, label in (labels or {}).items():
        ax.annotate(
            label,
            tuple(positions[state]),
            xytext=(0, -11 if positions[state, 1] < positions[:, 1].mean() else 11),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="center",
            color=BLACK,
            fontsize=mpl.rcParams["legend.fontsize"],
            bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.85},
            parse_math=False,
            zorder=6,
        )
    ax.set_aspect("equal", adjustable="box" if np.ptp(positions, axis=0).all() else "datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def _dot_area(positions: np.ndarray, ax: Axes) -> float:
    """Choose dots, in square points, that leave the links between near neighbours visible."""
    sample = positions[:: 1 + len(positions) // 256]
    gaps = np.sort(np.linalg.norm(sample[:, None] - positions, axis=2), axis=1)
    spacing = np.median(gaps[:, min(1, len(positions) - 1)])
    points = min(ax.bbox.width * 0.8, ax.bbox.height) * 72 / ax.figure.dpi
    diameter = 0.5 * points * spacing / max(np.ptp(positions, axis=0).max(), 1e-12)
    return float(np.clip(diameter, 2, 10) ** 2)


def arrowheads(ax: Axes, segments: np.ndarray, colour: str) -> None:
    """Point along each segment, at its middle."""
    if len(segments):
        ax.quiver(
            *segments.mean(axis=1).T,
            *(segments[:, 1] - segments[:, 0]).T
            / np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).clip(1e-12),
            color=colour,
            pivot="middle",
            angles="xy",
            units="inches",
            scale_units="inches",
            scale=10,
            width=0.02,
            headwidth=4.5,
            headlength=5,
            zorder=2.5,
        )
