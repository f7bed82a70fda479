"""A world seen from above."""

from collections.abc import Mapping, Sequence
from functools import partial

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from analysis.figures.style import BLACK, GREY, PALE, RED, axes_or_new, styled

_DECADES = 8  # of signal that the colours span at most
_LETTER_WIDTH, _LABEL_HEIGHT, _LABEL_GAP = 5.2, 10, 7  # points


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
    blocked: Sequence[tuple[int, int]] = (),
) -> Axes:
    """Draw a maze from above, and on it a signal, a route, labels and blocks.

    Places are given as states, which count the world's nodes from 0. `world.state_of(node)` gives
    a node's state. A link that is open, or is walked, in one direction only has an arrowhead.

    Args:
        positions: The x and y of each state, as in `world.positions`.
        adjacency: The links, as in `world.adjacency`. `[j, i]` is 1 if a move leads from i to j.
        signal: A value for each state, shown as its colour. A state without signal is white.
        route: The states that were visited, in order. They are joined in red.
        labels: Text to write beside some states, as in `{0: "start"}`. They get a black ring.
        ax: The axes to draw into. By default, those of a new figure.
        quantity: The label of the colour bar.
        linear: Keep the colours linear. Otherwise they are logarithmic if the signal spans more
            than a factor of 20.
        blocked: The two states of each link that is blocked. It gets a black cross.

    Returns:
        The axes.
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
        arrowheads(ax, positions[one_way(moves)], RED)
    x, y = positions.T
    ax.scatter(x, y, s=size, color="white", edgecolors=GREY, linewidths=0.5, zorder=3)
    if signal is not None and (signal > 0).any():
        shown = signal > 0
        norm = _colour_scale(signal[shown], linear)
        dots = ax.scatter(x[shown], y[shown], s=size, c=signal[shown], norm=norm, zorder=4)
        ax.figure.colorbar(dots, ax=ax, label=quantity, shrink=0.8)
    for link in blocked:
        mark_block(ax, positions, link)
    drawn = np.concatenate([positions, links.mean(axis=1)])
    for state, label in (labels or {}).items():
        ring = ax.scatter(x[state], y[state], s=1.5 * size, facecolors="none", edgecolors=BLACK)
        ring.set(zorder=5, clip_on=False)
        _write_label(ax, label, positions[state], drawn)
    ax.set_aspect("equal", adjustable="box" if np.ptp(positions, axis=0).all() else "datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def one_way(moves: np.ndarray) -> np.ndarray:
    """Keep the moves whose reverse is not among them. Two arrows would look like a block."""
    taken = set(map(tuple, moves.tolist()))
    return moves[[(target, source) not in taken for source, target in moves.tolist()]]


def mark_block(ax: Axes, positions: np.ndarray, link: tuple[int, int]) -> Line2D:
    """Put a cross on the middle of a link."""
    middle = positions[list(link)].mean(axis=0)
    return ax.plot(*middle, "X", color=BLACK, markersize=9, mec="white", zorder=7, label="block")[0]


def arrowheads(ax: Axes, segments: np.ndarray, colour: str) -> None:
    """Point along each segment, at its middle."""
    if not len(segments):
        return
    steps = segments[:, 1] - segments[:, 0]
    directions = steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-12)
    ax.quiver(
        *segments.mean(axis=1).T,
        *directions.T,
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


def _colour_scale(values: np.ndarray, linear: bool) -> Normalize:
    top = values.max()
    least = max(values.min(), top / 10**_DECADES)
    if least < top / 20 and not linear:
        return LogNorm(least, top)
    return Normalize(0 if linear or np.isclose(least, top) else least, top)


def _write_label(ax: Axes, label: str, place: np.ndarray, drawn: np.ndarray) -> None:
    ax.annotate(
        label,
        (0, 0),
        xycoords=partial(_label_origin, ax, label, place, drawn),
        horizontalalignment="center",
        verticalalignment="center",
        color=BLACK,
        fontsize=mpl.rcParams["legend.fontsize"],
        bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.85},
        parse_math=False,
        zorder=6,
    )


def _label_origin(
    ax: Axes, label: str, place: np.ndarray, drawn: np.ndarray, renderer: RendererBase
) -> Affine2D:
    """Put a label on the side of its place where it hides the fewest of the `drawn` points.

    It never rises above the axes, where the title is. Their size is known only as they are drawn.
    """
    point = ax.figure.dpi / 72
    half_size = point * np.array([_LETTER_WIDTH * len(label) / 2 + 1, _LABEL_HEIGHT / 2])
    sides = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)])
    middles = ax.transData.transform(place) + sides * (half_size + _LABEL_GAP * point)
    offsets = abs(ax.transData.transform(drawn) - middles[:, None])
    hidden = (offsets < half_size + 3 * point).all(axis=2).sum(axis=1).astype(float)
    hidden[middles[:, 1] + half_size[1] > ax.bbox.y1] = np.inf
    return Affine2D().translate(*middles[hidden.argmin()])


def _dot_area(positions: np.ndarray, ax: Axes) -> float:
    """Choose dots, in square points, that leave the links between near neighbours visible."""
    sample = positions[:: 1 + len(positions) // 256]
    gaps = np.sort(np.linalg.norm(sample[:, None] - positions, axis=2), axis=1)
    spacing = np.median(gaps[:, min(1, len(positions) - 1)])
    points = min(ax.bbox.width * 0.8, ax.bbox.height) * 72 / ax.figure.dpi
    diameter = 0.5 * points * spacing / max(np.ptp(positions, axis=0).max(), 1e-12)
    return float(np.clip(diameter, 2, 10) ** 2)
