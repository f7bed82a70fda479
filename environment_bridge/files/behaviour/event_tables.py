"""Read a table of events, as `simulate` and `read_events` give it. Every row counts as it is."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from environment_bridge.bouts import Bout
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.events import RULE
from environment_bridge.files.behaviour.details import Details, forced_by
from environment_bridge.files.behaviour.following import Found, stretches_of
from environment_bridge.files.behaviour.ordering import Recording, Stretch
from environment_bridge.files.opening.sources import Source
from environment_bridge.files.opening.tables import without_point
from environment_bridge.words import some
from environment_bridge.worlds.world import World

_KEEP_ALL = "Keep all rows of a table of events: forced moves are left out of the scores anyway"


def follow_events(source: Source, recording: Recording, world: World) -> Found:
    """Give the bouts, whose `details` have an entry for each row."""
    stretches = stretches_of(source, recording)
    table = _EventTable(recording, world, np.concatenate([each.rows for each in stretches]))
    return [(stretch.subject, table.bout(stretch)) for stretch in stretches]


class _EventTable:
    def __init__(self, recording: Recording, world: World, wanted: np.ndarray) -> None:
        self._recording, self._world, self._wanted = recording, world, wanted
        self._details = details = Details(recording)
        places = {str(heading).lower(): k for k, heading in enumerate(recording.frame.columns)}
        goals = self._text(recording.columns["goal"])
        names = {*goals, *map(str, [*world.resources, *world.action_names])}

        def group(kind: str) -> dict[str, int]:
            """Give the columns such as `found.food`. A program may have changed their case."""
            parts = [str(heading).partition(".") for heading in recording.frame.columns]
            own = {x[2]: k for k, x in enumerate(parts) if x[0].lower() == kind and x[2]}
            spelt = {name.lower(): name for name in sorted(names - own.keys())}
            return {x if x in names else spelt.get(x.lower(), x): k for x, k in own.items()}

        worlds = set(recording.cells(places["world"])[wanted]) if "world" in places else set()
        self._hint = "".join(f". These events are of {each}" for each in worlds - {world.name})
        if len(worlds) > 1:
            raise InputError(
                f"{recording.source} has events of {len(worlds)} worlds: "
                f"{some(sorted(worlds), 3)}. Give explain their family, or pick one subject with "
                "--animal"
            )
        assert details.forced_by is not None
        forced = details.forced_by.copy()
        if "forced_by" in places:
            forced[(forced != "") & (recording.cells(places["forced_by"]) == RULE)] = RULE
        self._columns: dict[str, Any] = {
            "node": self._nodes(recording.columns["node"], may_be_empty=False),
            "action": self._actions(self._text(recording.columns["action"])),
            "goal": goals,
            "reward": details.rewards,
            "forced_by": forced,
        }
        if "learning" in places:
            cells = recording.cells(places["learning"])
            self._columns["learning"] = np.array([not x or bool(forced_by(x)) for x in cells])
        self._exits = recording.cells(places["exit"]) if "exit" in places else None
        #: For each group of columns, such as `found.food` and `found.water`, each by its name.
        self._groups: dict[str, dict[Any, np.ndarray]] = {
            kind: {name: details.numbers(place) for name, place in group(kind).items()}
            for kind in ("found", "value")
        }
        ahead = group("ahead")
        actions = self._actions(list(ahead), are_headings=True)
        self._groups["ahead"] = dict(zip(actions, map(self._nodes, ahead.values()), strict=True))
        known = ("forced_by", "learning", "exit", "world", "outcome", "light")
        recording.unused = [
            name
            for name in recording.unused
            if name.lower() not in known and name.lower().partition(".")[0] not in self._groups
        ]

    def bout(self, stretch: Stretch) -> Bout:
        rows = stretch.rows
        details = {name: column[rows].tolist() for name, column in self._columns.items()}
        if None in details["action"][:-1]:
            row = rows[details["action"].index(None)]
            raise self._recording.error(
                row, f"the action is missing, yet bout {stretch.bout} goes on"
            )
        if details["action"][-1] is not None:
            cause = f"bout {stretch.bout} ends with an action, and lacks the row of its outcome"
            raise self._recording.error(rows[-1], f"{cause}. {_KEEP_ALL}")
        steps = self._recording.frame.iloc[rows, self._recording.columns["step"]]
        if (gaps := np.diff(steps.map(without_point).to_numpy(float)) != 1).any():
            cause = f"bout {stretch.bout} lacks the step before this"
            raise self._recording.error(rows[1 + gaps.argmax()], f"{cause}. {_KEEP_ALL}")
        for kind, group in self._groups.items():
            if group:
                by_row = zip(*(column[rows].tolist() for column in group.values()), strict=True)
                details[kind] = [dict(zip(group, row, strict=True)) for row in by_row]
        nodes = details["node"]
        moved = [k for k, node in enumerate(nodes) if node != (nodes[k + 1 : k + 2] or [None])[0]]
        bout = Bout((nodes[k] for k in moved), stretch.session, stretch.bout)
        bout.goals = [details["goal"][k] for k in moved]
        bout.rows, bout.firsts = rows, list(range(len(rows)))
        bout.details = details | self._details.at_arrival(rows)
        bout.exited = self._exits is not None and bool(forced_by(self._exits[rows[-1]]))
        return bout

    def _text(self, place: int) -> np.ndarray:
        """Keep names such as `none`, which would be no value in a laboratory's table."""
        return self._recording.frame.iloc[:, place].to_numpy(object)

    def _nodes(self, place: int, may_be_empty: bool = True) -> np.ndarray:
        cells, world = self._text(place), self._world
        known: dict[str, Any] = {"": None} if may_be_empty else {}
        known |= {**world.aliases, **{str(node): node for node in world.nodes}}
        return self._look_up(cells, known, f"node of {world.name}", self._wanted)

    def _actions(self, cells: Any, are_headings: bool = False) -> np.ndarray:
        """A link that was opened may have added an action, so any number will do."""
        names = self._world.action_names
        known: dict[str, Any] = {str(k): k for k in range(len(names) + len(self._world.nodes))}
        known |= {"": None} | {str(name): k for k, name in enumerate(names)}
        rows = range(len(cells)) if are_headings else self._wanted
        return self._look_up(cells, known, f"action of {self._world.name}", rows, map(str, names))

    def _look_up(
        self,
        cells: Any,
        known: dict[str, Hashable],
        kind: str,
        rows: Iterable[int],
        shown: Iterable[str] = (),
    ) -> np.ndarray:
        found = np.full(len(cells), None, dtype=object)
        for row in rows:
            name = cells[row] if cells[row] in known else without_point(cells[row])
            if name not in known:
                cause = unknown_name(kind, name, list(shown) or filter(None, known))
                raise self._recording.error(row, f"{cause}{self._hint}")
            found[row] = known[name]
        return found
