"""What all tables with one row for each trial share, whatever their task."""

from collections.abc import Mapping, Sequence

import numpy as np

from environment_bridge.files.behaviour import groups, rewards
from environment_bridge.files.behaviour.details import forced_by, unreadable_forced
from environment_bridge.files.behaviour.ordering import SESSION, SUBJECT
from environment_bridge.files.opening.sources import Source
from environment_bridge.files.opening.tables import Row, Table, without_point

PARTICIPANT = ("participant", *SUBJECT)
SESSIONS_AND_BLOCKS = {"session": tuple(x for x in SESSION if x != "block"), "block": ("block",)}


def with_participant(source: Source) -> Source:
    """Take `subject`, by which a walk's column is named, for `participant`."""
    named = source.named_columns
    if "subject" in named:
        named["participant"] = named.pop("subject")
    return Source.of(source, columns=named)


class TrialRows:
    """The rows that hold a trial, and what is found out about their columns.

    A row that has none of the `keys`, such as that of an instruction, is dropped.
    """

    def __init__(self, table: Table, places: Mapping[str, int], keys: Sequence[str]) -> None:
        self.table, self.places = table, dict(places)
        self.source, self.named = table.path, table.path.named_columns
        self.headings = table.header.cells if table.header else list(places)
        self.notices, self.questions = list[str](), list[str]()
        for row in table.rows:
            table.check_width(row, len(self.headings))
        self.rows = [row for row in table.rows if any(row.get(places.get(key)) for key in keys)]

    def heading(self, role: str) -> str:
        return self.headings[self.places[role]]

    def cells(self, role: str) -> list[str]:
        return [without_point(row.get(self.places.get(role))) for row in self.rows]

    def amounts(self, cells: Sequence[str]) -> np.ndarray:
        """Read rewards. If only those that were given are written down, a gap means none."""
        found = rewards.amounts(cells)
        values = set(found[np.isfinite(found)])
        return (
            np.where(np.isnan(found), 0, found) if len(values) == 1 and 0 not in values else found
        )

    def is_forced(self, row: Row) -> bool:
        cell = row.get(self.places.get("forced"))
        if (maker := forced_by(cell)) is None:
            raise self.table.error(row, unreadable_forced(cell))
        return bool(maker)

    def given_as_missed(self) -> list[str] | None:
        """Give the responses that the user says stand for none, if the user has said any."""
        if (given := self.source.options.get("missed")) is None:
            return None
        listed = given.split(",") if isinstance(given, str) else np.ravel(given)
        return [without_point(str(code).strip()) for code in listed]

    def names_in_groups(self, labels: Sequence[str], places: Sequence[object]) -> list[str] | None:
        """Name each row's participant apart from those of other groups, if there are groups."""
        if "group" not in self.places:
            return None
        cells = self.cells("group")
        found = groups.grouping(self.heading("group"), "group" in self.named, cells, labels, places)
        self.notices += found.notices
        self.questions += found.questions
        if not found.names:
            del self.places["group"]
            return None
        return [found.names[pair] for pair in zip(cells, labels, strict=True)]

    @property
    def unused(self) -> dict[int, str]:
        """The headings that have no role, by their places."""
        return {k: x for k, x in enumerate(self.headings) if x and k not in self.places.values()}

    @property
    def left_out(self) -> str:
        """Say which rows and columns were not used."""
        dropped, unused = len(self.table.rows) - len(self.rows), ", ".join(self.unused.values())
        rows = f"rows dropped for holding no trial: {dropped:,}" if dropped else "no rows dropped"
        return f"{rows}; columns not used: {unused}" if unused else rows

    @property
    def asked(self) -> list[str]:
        return [f"{self.source.short}: {question}" for question in self.questions]
