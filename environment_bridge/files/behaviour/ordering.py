"""Sort the rows of a recording into subjects, sessions and bouts, and put each bout in order."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from environment_bridge.errors import InputError
from environment_bridge.files.behaviour import groups, rewards
from environment_bridge.files.opening.sources import Source
from environment_bridge.files.opening.tables import (
    is_empty,
    is_fault,
    number_in,
    plain_name,
    without_point,
)
from environment_bridge.words import some

_ANIMALS = (
    "subject",
    "participant",
    "animal",
    "mouse",
    "rat",
    "subj",
    "individual",
    "monkey",
    "fly",
)
_ENDINGS = ("", "id", "name", "no", "nr", "number")
SUBJECT = (*(kind + end for kind in _ANIMALS for end in _ENDINGS), "individuals")
SESSION = ("session", "sessionid", "day", "date", "night", "block")
#: The columns that place a row, with their usual headings.
COLUMNS = {
    "subject": SUBJECT,
    "session": SESSION,
    "bout": ("bout", "trial", "episode", "boutid", "trialid", "trialnumber", "trialno"),
    "step": ("step", "frame", "frameidx", "framenumber"),
    "time": ("time", "times", "timems", "timestamp", "t", "seconds", "trialtime", "recordingtime"),
    "maze": ("maze", "layout", "configuration", "barriers"),
    "goal": ("goal",),
    "forced": ("forced",),
    "action": ("action",),
    "reward": rewards.HEADINGS[:3],
    "group": groups.HEADINGS,
}
_OF_EVENTS = {"bout", "step", "node", "action", "reward", "goal", "forced"}


class Stretch(NamedTuple):
    """The rows of one bout, by their places in the table."""

    subject: str
    session: str
    bout: str
    maze: str
    rows: np.ndarray


class Recording:
    """A table of behaviour. `frame` has its headings as columns, and its lines as the index."""

    def __init__(self, source: Source, frame: Any, columns: dict[str, int], is_named: bool) -> None:
        #: It is a table of events, as `simulate` writes it, and not a laboratory's own.
        self.is_of_events = columns.keys() >= _OF_EVENTS
        #: In a laboratory's table this heading may mean anything, so it is used only if it must be.
        self.actions = columns.get("action")
        if self.is_of_events:  # a result folder guards text from spreadsheets with an apostrophe
            frame = frame.map(lambda cell: cell.removeprefix("'") if type(cell) is str else cell)
        else:
            columns = {role: place for role, place in columns.items() if role != "action"}
        self.source, self.frame, self.columns = source, frame, dict(columns)
        headings = [plain_name(str(heading)) for heading in frame.columns]
        #: A day may have several sessions, so each such column counts, unless the user names one.
        self.sessions = [columns["session"]] if "session" in columns else []
        if not is_named:
            taken = {place for role, place in columns.items() if role != "session"}
            outermost_first = ("date", "day", "night", "sessionid", "session", "block")
            found = (headings.index(name) for name in outermost_first if name in headings)
            self.sessions = [place for place in found if place not in taken]
        self.notices, self.questions = list[str](), list[str]()
        self.group_of: dict[str, str] = {}  #: by the name of each subject
        self._subjects = self._grouped() if "group" in columns else None
        if "reward" in columns and not self.is_of_events and "reward" not in source.named_columns:
            self._check_rewards()
        used = {*self.columns.values(), *self.sessions}
        others = {str(x): k for k, x in enumerate(frame.columns) if k not in used and str(x)}
        self.unused = list(others)
        if "reward" not in columns and "reward" not in source.named_columns:
            likely = {
                x: self._as_written(k) for x, k in others.items() if rewards.is_like_a_reward(x)
            }
            self.questions += rewards.overlooked(likely)

    def _as_written(self, place: int | None) -> list[str]:
        if place is None:
            return [""] * len(self.frame)
        codes, names = self.factorized(place)
        return np.array(names, dtype=object)[codes].tolist()

    def _grouped(self) -> tuple[np.ndarray, list[str]] | None:
        """Give each row's number among the subjects and their names, if the groups can be used."""
        place, is_named = self.columns["group"], "group" in self.source.named_columns
        codes, names = self.labels(self.columns.get("subject"), "subject")
        cells, labels = self._as_written(place), [names[code] for code in codes.tolist()]
        bouts = zip(*map(self._as_written, [*self.sessions, self.columns.get("bout")]), strict=True)
        heading = str(self.frame.columns[place])
        found = groups.grouping(heading, is_named, cells, labels, list(bouts))
        self.notices, self.questions = found.notices, found.questions
        if not found.names:
            del self.columns["group"]
            return None
        self.group_of = {name: group for (group, _), name in found.names.items()}
        numbers = {pair: k for k, pair in enumerate(found.names)}
        pairs = zip(cells, labels, strict=True)
        return np.array([numbers[pair] for pair in pairs]), list(found.names.values())

    def _check_rewards(self) -> None:
        """A column that is taken by its heading alone is left unused while it is in doubt."""
        place = self.columns["reward"]
        codes, names = self._subjects or self.labels(self.columns.get("subject"), "subject")
        runs = (np.flatnonzero(codes == code) for code in range(len(names)))
        if doubts := rewards.doubts(str(self.frame.columns[place]), self._as_written(place), runs):
            self.questions += doubts
            del self.columns["reward"]

    def error(self, row: int, cause: object) -> InputError:
        return InputError(f"{self.source}, line {self.frame.index[row]}: {cause}")

    def labels(self, place: int | None, role: str) -> tuple[np.ndarray, list[str]]:
        """Give each row's number among a column's labels, and the labels."""
        if place is None:
            return np.zeros(len(self.frame), dtype=int), [""]
        codes, names = self.factorized(place)

        def refusal(code: int, cause: str) -> InputError:
            return self.error(int((codes == code).argmax()), cause)

        if empty := [k for k, name in enumerate(names) if is_empty(name) and name != "none"]:
            raise refusal(empty[0], f"the {role} is missing")
        faulty = [k for k, name in enumerate(names) if is_fault(name)]
        words = [k for k, name in enumerate(names) if np.isnan(number_in(name))]
        if len(names) > 2 and len(words) == 1 and (codes == words[0]).sum() == 1:
            faulty += words  # one word among numbers, such as a remark
        if faulty:
            raise refusal(faulty[0], f"{names[faulty[0]]!r} is no {role}")
        numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
        return np.array([numbers[name] for name in names])[codes], list(numbers)

    def factorized(self, place: int) -> tuple[np.ndarray, list[str]]:
        """Give each row's number among a column's different cells, and those as text."""
        codes, found = self.frame.iloc[:, place].factorize(use_na_sentinel=False)
        return codes, [without_point(str(label).strip()) for label in found]

    def cells(self, place: int) -> np.ndarray:
        """Give a column as text, in which any way of writing no value is `""`."""
        codes, names = self.factorized(place)
        return np.array(["" if is_empty(name) else name for name in names], dtype=object)[codes]

    @cached_property
    def goals(self) -> np.ndarray | None:
        """What was sought in each row, if a column says so. An empty cell is no goal."""
        return self.cells(self.columns["goal"]) if "goal" in self.columns else None

    @cached_property
    def steps(self) -> np.ndarray | None:
        return self._numbers("step")

    @cached_property
    def _times(self) -> np.ndarray | None:
        return self._numbers("time")

    @cached_property
    def seconds(self) -> np.ndarray | None:
        """The time of each row, if all have one."""
        if self._times is None:
            return None
        heading = plain_name(str(self.frame.columns[self.columns["time"]]))
        return self._times / 1000 if heading.endswith("ms") else self._times

    def stretches(self, restarts: np.ndarray | None = None) -> Iterator[Stretch]:
        """Give the bouts, in the order of time within each subject.

        After a row that `restarts` marks, a count of steps may begin again.
        """
        places = [self.columns.get("subject"), *self.sessions, self.columns.get("bout")]
        roles = ["subject", *["session"] * len(self.sessions), "bout"]
        labels = [self.labels(place, role) for place, role in zip(places, roles, strict=True)]
        labels[0] = self._subjects or labels[0]
        mazes, maze_names = self.labels(self.columns.get("maze"), "maze")
        self._order, self._clock = self.steps, self._times
        self._restarts = restarts
        for key, rows in self._groups(np.arange(len(self.frame)), labels):
            subject, *sessions, bout = key
            for piece in self._in_order(rows, key):
                for part in _split_at_changes(piece, mazes):
                    maze = maze_names[mazes[part[0]]]
                    yield Stretch(subject, " ".join(sessions), bout, maze, part)

    def _groups(
        self,
        rows: np.ndarray,
        labels: Sequence[tuple[np.ndarray, list[str]]],
        key: tuple[str, ...] = (),
    ) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
        if not labels:
            yield key, rows
            return
        codes, names = labels[0]
        rows = rows[np.argsort(codes[rows], kind="stable")]
        groups = sorted(_split_at_changes(rows, codes), key=lambda group: group[0])
        goes_by_the_file = len(labels) == 1 and self._order is None and self._clock is None
        if goes_by_the_file and len(runs := self._runs(np.sort(rows), codes)) > len(groups):
            yield from (((*key, names[codes[run[0]]]), run) for run in runs)
            return
        for group in self._in_sequence(groups, [names[codes[x[0]]] for x in groups], bool(key)):
            yield from self._groups(group, labels[1:], (*key, names[codes[group[0]]]))

    def _runs(self, rows: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
        """Split at each change of bout. One that comes again may be another animal's."""
        runs = _split_at_changes(rows, codes)
        seen: dict[int, np.ndarray] = {}
        for run in runs:
            if (earlier := seen.setdefault(codes[run[0]], run)) is not run:
                for heading in self.unused:
                    before, now = (
                        set(self.frame[heading].iloc[x].to_numpy().ravel()) for x in (earlier, run)
                    )
                    if len(before) == len(now) == 1 and before != now:
                        raise self.twice(run[0], "a bout comes a second time", [heading])
        return runs

    def _in_sequence(
        self, groups: list[np.ndarray], names: list[str], by_time: bool
    ) -> list[np.ndarray]:
        """Go by a clock that runs on through the groups, or by numbered labels, or by the file."""
        clocks = [clock for clock in (self._clock, self._order) if clock is not None]
        for clock in clocks if by_time else []:
            timed = sorted(groups, key=lambda rows: clock[rows].min())
            if all(clock[a].max() < clock[b].min() for a, b in pairwise(timed)):
                return timed
        if (ranks := _ranks(names)) is not None:
            return [groups[k] for k in sorted(range(len(groups)), key=ranks.__getitem__)]
        return groups

    def _in_order(self, rows: np.ndarray, key: tuple[str, ...]) -> list[np.ndarray]:
        order = self._clock if self._order is None else self._order
        if order is None or (steps := np.diff(order[rows])).min(initial=1) > 0:
            return [rows]
        if len(np.unique(order[rows])) == len(rows):
            return [rows[np.argsort(order[rows])]]
        if steps.min() == 0 and (self._order is None or self._only_repeats(rows, steps == 0)):
            return [rows]  # a coarse clock, or a row that was written twice
        backwards = np.flatnonzero(steps <= 0)
        if self._restarts is not None and not key[-1] and self._restarts[rows[backwards]].all():
            return np.split(rows, backwards + 1)
        ranked = rows[np.argsort(order[rows], kind="stable")]
        again = ranked[1 + np.flatnonzero(np.diff(order[ranked]) == 0)[0]]
        what = "time" if self._order is None else "step"
        raise self.twice(again, f"{what} {order[again]:g} comes a second time")

    def _only_repeats(self, rows: np.ndarray, is_tied: np.ndarray) -> bool:
        first, second = (
            self.frame.iloc[each].astype(str).to_numpy()
            for each in (rows[:-1][is_tied], rows[1:][is_tied])
        )
        return bool((first == second).all())

    def twice(self, row: int, what: str, suspects: Sequence[str] = ()) -> InputError:
        """Make the error for rows that seem to be of several animals or bouts."""
        suspects = suspects or self.unused
        others = f" The other columns are {some(suspects, 20)}." if suspects else ""
        return self.error(
            row,
            f"{what}. If the table holds several animals, sessions or bouts, name the column that "
            f"tells them apart, as in --columns subject=NAME (or session, or bout).{others}",
        )

    def _numbers(self, role: str) -> np.ndarray | None:
        """Read a column of steps or times. One of times that cannot be read is not used."""
        if role not in self.columns:
            return None
        column = self.frame.iloc[:, self.columns[role]]
        values = as_numbers(column)
        if role == "time" and np.isnan(values).all():
            values = _clock_times(column)
        if (unread := ~np.isfinite(values)).any():
            if role == "time" and ("step" in self.columns or unread.all()):
                return None
            row = int(unread.argmax())
            raise self.error(row, f"the {role} must be a number, not {str(column.iloc[row])!r}")
        return values


def _split_at_changes(rows: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
    """Cut a list of rows wherever their code changes."""
    return np.split(rows, 1 + np.flatnonzero(np.diff(codes[rows])))


def as_numbers(column: Any) -> np.ndarray:
    """Convert a column, with NaN for whatever is not a number."""
    if column.dtype.kind in "iufb":
        return column.to_numpy(dtype=float, na_value=np.nan)
    return np.array([number_in(str(cell)) for cell in column.tolist()])


def _clock_times(column: Any) -> np.ndarray:
    """Read ISO dates and times, or times of day unless they may run through midnight."""
    import pandas as pd

    text = column.astype(str)
    if text.str.fullmatch(r"\d+:\d\d\.\d+").all():  # minutes and seconds
        text = "0:" + text
    if text.str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").all():
        seconds = pd.to_timedelta(text).dt.total_seconds().to_numpy()
        return seconds if np.ptp(seconds) < 12 * 3600 else np.full(len(text), np.nan)
    moments = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    return (moments - moments.min()).dt.total_seconds().to_numpy(dtype=float, na_value=np.nan)


def _ranks(names: list[str]) -> list[Any] | None:
    """Give keys that sort labels such as 2 and 10, day2 and day10, or ISO dates."""
    numbers = [number_in(name) for name in names]
    if np.isfinite(numbers).all():
        return numbers
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d.*", name) for name in names):
        return names
    forms = {re.sub(r"\d+", "0", name.casefold()) for name in names}
    if len(forms) == 1 and forms.pop().count("0") == 1:
        return [float(re.sub(r"\D", "", name)) for name in names]
    return None
