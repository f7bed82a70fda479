"""What a recording says of each visit beside its node: when, whose move, and what was received."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from environment_bridge.bouts import Bout
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.events import EXPERIMENTER, RULE
from environment_bridge.files.behaviour.ordering import Recording, Stretch, as_numbers
from environment_bridge.files.behaviour.rewards import amounts
from environment_bridge.files.opening.tables import is_empty, without_point
from environment_bridge.worlds.environment import Node
from environment_bridge.worlds.world import World

_FORCED_BY = {
    **dict.fromkeys(("0", "false", "no", "free", "own"), ""),
    **dict.fromkeys(("1", "true", "yes", "forced", "led", EXPERIMENTER), EXPERIMENTER),
    RULE: RULE,
}


def forced_by(cell: str) -> str | None:
    """Read a cell of the column `forced`. Give `None` if it cannot be read."""
    return "" if is_empty(cell) else _FORCED_BY.get(without_point(cell).lower())


def unreadable_forced(cell: str) -> str:
    return f"forced must be true or false, not {cell!r}. To ignore that column: --columns forced="


class Details:
    """The columns of a recording that say more of a visit, read once for all its bouts."""

    def __init__(self, recording: Recording, is_track: bool = False) -> None:
        self.recording = recording
        self._world: World | None = None  # if the actions are to be read
        #: The columns that hold for the moment of arriving.
        self._clocks = {}
        for name, role in [("time", "time"), *[("frame", "step")] * is_track]:
            if role in recording.columns:
                self._clocks[name] = self._as_written(recording.columns[role])

    def numbers(self, place: int) -> np.ndarray:
        """Give a column of numbers, in which an empty cell is NaN."""
        values = as_numbers(self.recording.frame.iloc[:, place])
        if (unread := ~np.isfinite(values) & (self.recording.cells(place) != "")).any():
            row, heading = int(unread.argmax()), self.recording.frame.columns[place]
            cell = self.recording.cells(place)[row]
            raise self.recording.error(row, f"{heading} must be a number, not {cell!r}")
        return values

    @cached_property
    def forced_by(self) -> np.ndarray | None:
        if "forced" not in self.recording.columns:
            return None
        cells = self.recording.cells(self.recording.columns["forced"])
        read = {cell: forced_by(cell) for cell in set(cells)}
        for row in (row for row, cell in enumerate(cells) if read[cell] is None):
            raise self.recording.error(row, unreadable_forced(cells[row]))
        return np.array([read[cell] for cell in cells], dtype=object)

    @cached_property
    def rewards(self) -> np.ndarray | None:
        if (place := self.recording.columns.get("reward")) is None:
            return None
        found = amounts(cells := self.recording.cells(place).tolist())
        for row in np.flatnonzero(np.isinf(found)).tolist():
            heading = self.recording.frame.columns[place]
            raise self.recording.error(row, f"{heading} must be a number, not {cells[row]!r}")
        return np.nan_to_num(found)

    def read_actions(self, world: World) -> None:
        """Where a move has several outcomes, the nodes do not tell which action was taken."""
        recording = self.recording
        if recording.actions is not None and not world.deterministic:
            self._world, self._actions = world, self.recording.cells(recording.actions)
            recording.unused.remove(str(recording.frame.columns[recording.actions]))

    def _action(self, world: World, node: Node, rows: np.ndarray | None) -> int:
        offered = {str(world.action_names[k]): k for k in world.actions_at(node)}
        if len(offered) == 1:
            return next(iter(offered.values()))
        if rows is None:
            raise InputError(f"{self.recording.source}: a gap at {node} leaves its action unknown")
        if (name := self._actions[rows[-1]]) not in offered:
            raise self.recording.error(rows[-1], unknown_name(f"action at {node}", name, offered))
        return offered[name]

    def at_arrival(self, rows: np.ndarray) -> dict[str, list]:
        """Give the time of each of these rows, and in a track its frame."""
        return {name: values[rows].tolist() for name, values in self._clocks.items()}

    def add_to(self, bouts: Sequence[Bout], stretch: Stretch) -> None:
        """Describe each visit by its rows. One that was filled in has none, and so no time."""
        firsts = sorted({first for bout in bouts for first in bout.firsts} - {None})  # type: ignore[type-var]
        ends = dict(pairwise([*firsts, len(stretch.rows)]))
        for bout in bouts:
            bout.rows = stretch.rows
            known = [first for first in bout.firsts if first is not None]
            for name, values in self.at_arrival(stretch.rows[known]).items():
                each = iter(values)
                bout.details[name] = [None if x is None else next(each) for x in bout.firsts]
            if self.forced_by is None and self.rewards is None and self._world is None:
                continue
            visits = [stretch.rows[x : ends[x]] if x is not None else None for x in bout.firsts]
            if self.forced_by is not None:
                bout.details["forced_by"] = marks = list[str]()
                for rows in visits:  # the last row of a visit speaks of the move away from it
                    marks.append(marks[-1] if rows is None else self.forced_by[rows[-1]])
            if (world := self._world) is not None:
                taken = (
                    self._action(world, *each) for each in zip(bout[:-1], visits, strict=False)
                )
                bout.details |= {"node": list(bout), "action": [*taken, None]}
            if self.rewards is not None:
                bout.details["reward"] = _received(self.rewards, visits, stretch.rows)

    def _as_written(self, place: int) -> np.ndarray:
        """Give numbers if a column holds nothing else, and otherwise its text."""
        values = as_numbers(self.recording.frame.iloc[:, place])
        if (
            np.isnan(values).any()
            and (np.isnan(values) != (self.recording.cells(place) == "")).any()
        ):
            return self.recording.cells(place)
        is_whole = np.isfinite(values).all() and (values % 1 == 0).all()
        return values.astype(int) if is_whole else values


def _received(rewards: np.ndarray, visits: list[np.ndarray | None], rows: np.ndarray) -> list:
    """A reward that stands in every row of a bout is the whole bout's, and came at its end."""
    if (rewards[rows] == rewards[rows[0]]).all():
        return [0.0] * (len(visits) - 1) + [float(rewards[rows[0]])]
    return [0.0 if each is None else float(max(rewards[each], key=abs)) for each in visits]
