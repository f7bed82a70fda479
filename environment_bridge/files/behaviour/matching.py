"""Follow a tracked animal along the links of its maze. Lengths here are in cells."""

import re
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from environment_bridge.bouts import Bout
from environment_bridge.errors import InputError
from environment_bridge.files.behaviour.ordering import Stretch
from environment_bridge.files.behaviour.visits import Maze, Tally
from environment_bridge.worlds.world import World

_OFF_THE_MAZE = 0.75  # from the nearest link. A cell's corner is 0.71 from its middle
_COARSE = 0.5  # per frame. A track that usually moves further is neither smoothed nor sifted
_SMOOTHING, _SIFTING = 5, 11  # frames of the running medians
#: A node is visited once the animal is past the border by so many times its jitter, within limits.
_JITTERS, _LEAST_DEPTH, _MOST_DEPTH = 2.5, 0.18, 0.35
_GLIMPSE = 15  # frames. Fewer at a place that cannot be reached are a fault of the tracking
_FASTEST = 0.5  # per lost frame


def cell_width(world: World) -> float:
    """Give the usual distance between neighbouring nodes."""
    from scipy.spatial import KDTree

    if not world.has_positions:
        raise InputError(
            f"the nodes of {world.name} have no positions, so no track can be laid on it"
        )
    return float(np.median(KDTree(world.positions).query(world.positions, k=2)[0][:, 1])) or 1.0


def into_the_maze(points: np.ndarray, maze_at: Any, world: World) -> np.ndarray:
    """Convert positions in the picture to those of the world.

    `maze_at` is the left, top, right and bottom edge of the maze's floor, or else the positions of
    three or more nodes. Four or more also correct for perspective.
    """
    anchors, half = _anchors(maze_at), cell_width(world) / 2
    if isinstance(anchors, Mapping):
        seen = np.array(list(anchors.values()))
        true = world.positions[[world.state_of(node) for node in anchors]]
    else:
        (left, bottom), (right, top) = world.positions.min(0) - half, world.positions.max(0) + half
        seen = np.array([anchors[:2], [anchors[2], anchors[1]], anchors[2:]])
        true = np.array([[left, top], [right, top], [right, bottom]])
    centre, scale = seen.mean(axis=0), np.ptp(seen) or 1
    seen, points = (
        np.column_stack([(x - centre) / scale, np.ones(len(x))]) for x in (seen, points)
    )
    if min(np.linalg.matrix_rank(x - x.mean(axis=0), tol=1e-6) for x in (seen, true)) < 2:
        raise InputError(
            "--maze-at must span an area: give a box, or nodes that are not in one line"
        )
    # true * (1 + tilt . seen) = seen @ linear, which is linear in both unknowns
    terms = np.block(
        [[seen, 0 * seen, -true[:, :1] * seen[:, :2]], [0 * seen, seen, -true[:, 1:] * seen[:, :2]]]
    )
    terms = terms if np.linalg.matrix_rank(terms, tol=1e-6) == 8 else terms[:, :6]
    fitted = np.linalg.lstsq(terms, true.T.ravel(), rcond=None)[0]
    if np.abs(terms @ fitted - true.T.ravel()).max() > half:
        raise InputError(f"the positions of --maze-at do not fit the shape of {world.name}")
    tilt = points[:, :2] @ fitted[6:] if len(fitted) == 8 else np.zeros(len(points))
    with np.errstate(all="ignore"):
        return points @ fitted[:6].reshape(2, 3).T / (1 + tilt[:, None])


def _anchors(given: Any) -> Any:
    try:
        if isinstance(given, str) and "=" in given:
            pairs = (part.rsplit("=", 1) for part in given.split(";") if part.strip())
            given = {node.strip(): place.split(",") for node, place in pairs}
        if isinstance(given, Mapping):
            anchors = {node: (float(x), float(y)) for node, (x, y) in given.items()}
            if len(anchors) >= 3 and np.isfinite(list(anchors.values())).all():
                return anchors
        else:
            box = [
                float(x)
                for x in (re.split(r"[,\s]+", given.strip()) if isinstance(given, str) else given)
            ]
            if len(box) == 4 and np.isfinite(box).all():
                return box
    except (TypeError, ValueError):
        pass
    raise InputError(
        "--maze-at takes LEFT,TOP,RIGHT,BOTTOM, or three or more of NODE=X,Y with semicolons "
        f"between, not {given!r}"
    )


class Follower:
    """Knows the nearest node along the links for every point of a maze."""

    def __init__(self, maze: Maze) -> None:
        from scipy.spatial import KDTree

        self.maze, self.width = maze, cell_width(maze.world)
        places = maze.world.positions / self.width
        ends = np.array(maze.graph.edges)
        lengths = np.linalg.norm(places[ends[:, 1]] - places[ends[:, 0]], axis=1)
        counts = 2 * np.ceil(10 * lengths.clip(0.1, 50)).astype(int)
        link = np.repeat(np.arange(len(ends)), counts)
        along = (
            np.arange(len(link)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5
        ) / counts[link]
        self._tree = KDTree(
            places[ends[link, 0]] * (1 - along[:, None]) + places[ends[link, 1]] * along[:, None]
        )
        self._state = ends[link, (along > 0.5).astype(int)]
        self._depth = np.abs(along - 0.5)  # 0 at the border between two nodes

    def bouts(
        self,
        stretch: Stretch,
        points: np.ndarray,
        is_used: np.ndarray,
        fill_gaps: bool,
        tally: Tally,
    ) -> list[Bout]:
        """Give a stretch's bouts. The frames that are dropped here are struck from `is_used`."""
        frames = np.flatnonzero(is_used[stretch.rows])
        places = points[stretch.rows[frames]] / self.width
        is_near = self._tree.query(places, distance_upper_bound=_OFF_THE_MAZE)[0] < np.inf
        tally["frames dropped as off the maze"] += int((~is_near).sum())
        frames, places = frames[is_near], places[is_near]
        margin = float(np.clip(_JITTERS * _jitter(places), _LEAST_DEPTH, _MOST_DEPTH))
        frames, places, outliers = _cleaned(frames, places)
        tally["frames dropped as outliers"] += outliers
        is_used[stretch.rows] = False
        is_used[stretch.rows[frames]] = True
        if not len(frames):
            return []
        pieces = self._walk(frames, self._tree.query(places)[1], margin, fill_gaps, tally)
        return [tally.new_bout(stretch, self.maze, states) for states in pieces]

    def _walk(
        self, frames: np.ndarray, nearest: np.ndarray, margin: float, fill_gaps: bool, tally: Tally
    ) -> list[list[int]]:
        states, depth = self._state[nearest], self._depth[nearest]
        starts = np.flatnonzero(np.diff(states, prepend=-1))
        lengths = np.diff(starts, append=len(states))
        is_visit = np.maximum.reduceat(depth, starts) >= margin
        lost = (
            (frames - np.arange(len(frames)))[starts],
            (frames - np.arange(len(frames)))[starts + lengths - 1],
        )
        pieces: list[list[int]] = []
        passed: set[int] = set()  # since the last visit
        elsewhere: list[tuple[int, int]] = []  # visits that could not be reached, with their frames
        lost_before = 0
        for state, length, visits, lost_now, lost_after in zip(
            *(x.tolist() for x in (states[starts], lengths, is_visit, *lost)), strict=True
        ):
            if not visits:
                passed.add(state)
                continue
            if not pieces:
                pieces.append([state])
            way = self._way(pieces[-1][-1], state, passed, lost_now - lost_before, tally)
            if way is None:
                elsewhere.append((state, length))
                if sum(frames for _, frames in elsewhere) < _GLIMPSE:
                    continue
                self._resume(pieces, [state for state, _ in elsewhere], fill_gaps, tally)
            else:
                pieces[-1] += way
                tally["frames dropped as beyond a wall"] += sum(frames for _, frames in elsewhere)
            passed, elsewhere, lost_before = set(), [], lost_after
        tally["frames dropped as beyond a wall"] += sum(frames for _, frames in elsewhere)
        return pieces

    def _way(
        self, here: int, there: int, passed: set[int], lost: int, tally: Tally
    ) -> list[int] | None:
        """Give the steps to the next visit, by nodes that were grazed or across lost frames."""
        graph = self.maze.graph
        if there == here or graph.has_edge(here, there):
            return [there] * (there != here)
        grazed = graph.subgraph({here, there, *passed})
        if nx.has_path(grazed, here, there):
            return nx.shortest_path(grazed, here, there)[1:]
        way = self.maze.only_way(here, there)
        if way is None or len(way) > 1 + _FASTEST * lost:
            return None
        tally["gaps filled"] += 1
        return [*way, there]

    def _resume(
        self, pieces: list[list[int]], states: list[int], fill_gaps: bool, tally: Tally
    ) -> None:
        """The animal really is elsewhere. Go on from the visits there that hang together."""
        tail = states[-1:]
        for state in reversed(states[:-1]):
            if state != tail[0] and not self.maze.graph.has_edge(state, tail[0]):
                break
            tail[:0] = [state] * (state != tail[0])
        if fill_gaps and (way := self.maze.only_way(pieces[-1][-1], tail[0])) is not None:
            tally["gaps filled"] += 1
            pieces[-1] += [*way, *tail]
        else:
            tally["gaps that divide a bout"] += 1
            pieces.append(tail)


def _jitter(places: np.ndarray) -> float:
    """Estimate the standard deviation of the noise from second differences, as a median can."""
    bends = np.abs(np.diff(places, 2, axis=0))
    return float(np.median(bends, axis=0).max() / (0.6745 * np.sqrt(6))) if len(bends) else 0.0


def _cleaned(frames: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Drop the frames that leap away from their neighbours, and smooth the rest."""
    from scipy.ndimage import median_filter

    steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
    if len(places) < _SIFTING or np.median(steps) > _COARSE:
        return frames, places, 0

    def running_median(values: np.ndarray, width: int) -> np.ndarray:
        return np.column_stack([median_filter(x, width, mode="mirror") for x in values.T])

    leap = np.linalg.norm(places - running_median(places, _SIFTING), axis=1)
    is_kept = leap < max(_OFF_THE_MAZE, 4 * np.quantile(steps, 0.75))
    kept = places[is_kept]
    smooth = running_median(kept, _SMOOTHING)
    return frames[is_kept], smooth, int((~is_kept).sum())
