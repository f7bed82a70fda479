"""The one record of what a subject did, whether it was simulated or real."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from environment_bridge.contract import Observation
from environment_bridge.worlds.environment import Environment

#: What forces a move that is not the subject's own. A tie is only marked: either was as good to it.
EXPERIMENTER, RULE, TIE = "experimenter", "rule", "tie"
#: Every table of events has these.
COLUMNS = ("subject", "bout", "step", "node", "action", "reward", "goal", "forced")


class Event(NamedTuple):
    """A subject is at a state: what it finds there, and what it does next. All are numbers."""

    seen: Observation
    ahead: tuple[int, ...]  #: the state that a probe shows, for each action on offer
    reward: float = 0.0  #: received on arriving
    goal: int | None = None
    action: int | None = None  #: `None` at the end of a bout
    forced_by: str = ""
    learning: bool = True
    values: tuple[float, ...] | None = None  #: what each resource is worth, in a `trial`
    outcome: str = ""  #: how a search or a trial ended, in its last event

    @classmethod
    def at(cls, world: Environment, **known: Any) -> "Event":
        """Note what can be sensed where the agent now is."""
        seen = world.observe()
        return cls(seen, tuple(map(world.probe, seen.actions)), **known)

    def probe(self, action: int) -> int:
        """Show what a probe showed then."""
        offered = self.seen.actions
        return self.ahead[offered.index(action)] if action in offered else self.seen.state

    @property
    def is_choice(self) -> bool:
        """Did the subject itself pick one of several actions?"""
        return self.action is not None and not self.forced_by and len(self.seen.actions) > 1


def event_rows(
    events: Sequence[Event], world: Environment, labels: Mapping[str, Any], in_full: bool = True
) -> list[dict[str, Any]]:
    """Write one bout by the names of its world, with the same `labels` in each row.

    `in_full` adds all that was sensed, so that the bout can be replayed in a world that changed.
    """
    nodes, actions, resources = world.nodes, world.action_names, world.resources
    rows = []
    for step, event in enumerate(events):
        row = {
            **labels,
            "step": step,
            "node": nodes[event.seen.state],
            "action": None if event.action is None else actions[event.action],
            "reward": event.reward,
            "goal": None if event.goal is None else resources[event.goal],
            "forced": event.forced_by not in ("", TIE),
            "forced_by": event.forced_by or None,
        }
        if in_full:
            row |= {"learning": event.learning, "outcome": event.outcome or None}
            found = dict(event.seen.resources)
            row |= {f"found.{name}": found.get(k, 0.0) for k, name in enumerate(resources)}
            values = zip(resources, event.values or (), strict=False)
            row |= {f"value.{name}": value for name, value in values}
            ahead = dict(zip(event.seen.actions, event.ahead, strict=True))
            for number, name in enumerate(actions):
                row[f"ahead.{name}"] = nodes[ahead[number]] if number in ahead else None
        rows.append(row)
    return rows


def events_table(rows: Iterable[Mapping[str, Any]]) -> Any:
    """Make a pandas table of rows, with the usual columns first."""
    import pandas as pd

    rows = list(rows)
    names = dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)])
    groups = {"found": 1, "value": 2, "ahead": 3}
    order = sorted(names, key=lambda name: groups[name.partition(".")[0]] if "." in name else 0)
    return pd.DataFrame({name: _column([row.get(name) for row in rows]) for name in order})


def _column(cells: list[Any]) -> Any:
    """Keep whole numbers whole where some cells are empty, as the names of nodes may be."""
    import pandas as pd

    kinds = set(map(type, cells))
    if kinds == {int, type(None)}:
        return pd.array(cells, dtype="Int64")
    if kinds == {float, type(None)}:
        return [math.nan if cell is None else cell for cell in cells]
    return cells


def are_whole_numbers(labels: Iterable[object]) -> bool:
    """Such labels are kept as numbers, so that tables can be joined on them."""
    return all(re.fullmatch(r"0|[1-9][0-9]{0,14}", str(label)) for label in labels)
