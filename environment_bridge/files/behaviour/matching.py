"""Follow a tracked animal along the links of its maze. Lengths here are in cells."""

import networkx as nx
import numpy as np

from environment_bridge.bouts import Bout
from environment_bridge.files.behaviour.camera import cell_width
from environment_bridge.files.behaviour.ordering import Stretch
from environment_bridge.files.behaviour.visits import Maze, Tally, Visit, filled_in

_OFF_THE_MAZE = 0.75  # from the nearest link. A cell's corner is 0.71 from its middle
_COARSE = 0.5  # per frame. A track that usually moves further is neither smoothed nor sifted
_SMOOTHING, _SIFTING = 5, 11  # frames of the running medians
#: A node is visited once the animal is past the border by so many times its jitter, within limits.
_JITTERS, _LEAST_DEPTH, _MOST_DEPTH = 2.5, 0.18, 0.35
_GLIMPSE = 15  # frames. Fewer at a place that cannot be reached are a fault of the tracking
_FASTEST = 0.5  # per lost frame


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
        first_point = np.cumsum(counts) - counts  # of each link
        along = (np.arange(len(link)) - first_point[link] + 0.5) / counts[link]
        sources, targets = places[ends[link, 0]], places[ends[link, 1]]
        self._tree = KDTree(sources * (1 - along[:, None]) + targets * along[:, None])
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
        return [tally.new_bout(stretch, self.maze, visits) for visits in pieces]

    def _walk(
        self, frames: np.ndarray, nearest: np.ndarray, margin: float, fill_gaps: bool, tally: Tally
    ) -> list[list[Visit]]:
        states, depth = self._state[nearest], self._depth[nearest]
        starts = np.flatnonzero(np.diff(states, prepend=-1))
        lengths = np.diff(starts, append=len(states))
        is_visit = np.maximum.reduceat(depth, starts) >= margin
        lost = frames - np.arange(len(frames))  # so far, at each frame
        last = starts + lengths - 1
        stays = states[starts], frames[starts], lengths, is_visit, lost[starts], lost[last]
        pieces: list[list[Visit]] = []
        passed: dict[int, int] = {}  # the states since the last visit, each with its first frame
        elsewhere: list[Visit] = []  # visits that could not be reached
        lost_before = frames_elsewhere = 0
        for state, first, length, visits, lost_now, lost_after in zip(
            *(x.tolist() for x in stays), strict=True
        ):
            if not visits:
                passed.setdefault(state, first)
                continue
            if not pieces:
                pieces.append([(state, first)])
            way = self._way(
                pieces[-1][-1][0], (state, first), passed, lost_now - lost_before, tally
            )
            if way is None:
                elsewhere.append((state, first))
                if (frames_elsewhere := frames_elsewhere + length) < _GLIMPSE:
                    continue
                self._resume(pieces, elsewhere, fill_gaps, tally)
            else:
                pieces[-1] += way
                tally["frames dropped as beyond a wall"] += frames_elsewhere
            passed, elsewhere, frames_elsewhere, lost_before = {}, [], 0, lost_after
        tally["frames dropped as beyond a wall"] += frames_elsewhere
        return pieces

    def _way(
        self, here: int, visit: Visit, passed: dict[int, int], lost: int, tally: Tally
    ) -> list[Visit] | None:
        """Give the steps to the next visit, by nodes that were grazed or across lost frames."""
        graph, there = self.maze.graph, visit[0]
        if there == here or graph.has_edge(here, there):
            return [] if there == here else [visit]
        grazed = graph.subgraph({here, there, *passed})
        if nx.has_path(grazed, here, there):
            between = nx.shortest_path(grazed, here, there)[1:-1]
            return [*((state, passed[state]) for state in between), visit]
        way = self.maze.only_way(here, there)
        if way is None or len(way) > 1 + _FASTEST * lost:
            return None
        tally["gaps filled"] += 1
        return [*filled_in(way), visit]

    def _resume(
        self, pieces: list[list[Visit]], visits: list[Visit], fill_gaps: bool, tally: Tally
    ) -> None:
        """The animal really is elsewhere. Go on from the visits there that hang together."""
        tail = visits[-1:]
        for visit in reversed(visits[:-1]):
            if visit[0] == tail[0][0]:
                tail[0] = visit
            elif self.maze.graph.has_edge(visit[0], tail[0][0]):
                tail.insert(0, visit)
            else:
                break
        if fill_gaps and (way := self.maze.only_way(pieces[-1][-1][0], tail[0][0])) is not None:
            tally["gaps filled"] += 1
            pieces[-1] += [*filled_in(way), *tail]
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
