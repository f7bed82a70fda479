"""Trial tables of a choice task."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from environment_bridge.files.behaviour.details import forced_by, unreadable_forced
from environment_bridge.files.behaviour.ordering import SESSION, SUBJECT
from environment_bridge.files.sources import Source, expect_source
from environment_bridge.files.tables import (
    Row,
    Table,
    Text,
    as_csv,
    is_empty,
    near_twins,
    number_in,
    parse_table,
    text_of,
    without_point,
)
from environment_bridge.words import counted
from environment_bridge.worlds.answers import CORRECT, WRONG

_NEEDED = {
    "participant": ("participant", *SUBJECT),
    "trial": ("trial",),
    "stimulus": ("stimulus", "colour", "color"),
    "action": ("action", "response", "button"),
    "correct": ("correct",),
    "rt": ("rt", "reactiontime", "rts", "rtms"),
}
_SESSIONS_AND_BLOCKS = {"session": tuple(x for x in SESSION if x != "block"), "block": ("block",)}
_OF_EVENTS = ("bout", "step", "node", "action", "reward", "forced")
_TRUTH = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("0", "false", "no"), False)


class Trials(list[dict[str, Any]]):
    """One dictionary for each trial."""

    summary = ""  #: one line that says what was read


def read_trials(
    path: Any,
    *,
    columns: str | Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
) -> Trials:
    """Read a table of a choice task, with one row for each trial.

    Its columns are participant, trial, stimulus, action, correct and rt (the reaction time).
    Without a header, they stand in this order.

    Args:
        path: A file or a DataFrame.
        columns: Other headings, as in `{"action": "key"}`. An empty one for `participant` or `rt`
            says that the table has no such column.
        sheet: The name of a workbook's sheet.

    Returns:
        A list with a dictionary for each trial, whose keys are those six names. A missed trial has
            the action `None`. If there is a column `session` or `block`, each trial has a `session`
            too, within which its number counts. The list's `summary` says what was read.
    """
    expect_source("path", path, "a file or a DataFrame")
    source = Source.of(path, columns=columns, sheet=sheet)
    named = source.named_columns
    if "subject" in named:
        named["participant"] = named.pop("subject")
    source = Source.of(source, columns=named)
    # For a replay, a file may be one participant's, and blocks count apart from sessions.
    for_replay = source.options.get("for_replay", False)
    roles = _NEEDED | {"session": SESSION}
    roles |= _SESSIONS_AND_BLOCKS | {"forced": ("forced",)} if for_replay else {}
    table = parse_table(_without_events(text_of(source)), roles, required=["stimulus"])
    absent = [role for role in ("participant", "rt") if for_replay or named.get(role) == ""]
    places = _places(table, absent)
    trials: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in table.rows:
        table.check_width(row, len(table.header.cells if table.header else places))
        if not any(row.get(places[role]) for role in ("trial", "stimulus", "action")):
            continue  # such as a screen of instructions
        trial = _trial(table, row, places)
        key = trial["participant"], trial.get("session"), trial.get("block"), trial["trial"]
        if trials.setdefault(key, trial) is not trial:
            raise table.error(
                row,
                f"participant {key[0]} has a second trial {key[-1]:g}. If trials count anew in "
                "each session or block, name that column with --columns session=NAME",
            )
    if not trials:
        raise table.error(table.rows[0], "no row holds a trial")
    found = Trials(trials.values())
    found.summary = _summary(source, found, len(table.rows) - len(found))
    return found


def _without_events(text: Text) -> Text:
    """If the table is one of events, as `read_events` makes of trials, give a row per trial."""
    headings = text.content.partition("\n")[0]
    if not all(name in re.findall(r"[\w.]+", headings) for name in _OF_EVENTS):
        return text
    table = parse_table(Text(Source.of(str(text.source)), *text[1:]), {"node": ["node"]}, ["node"])
    assert table.header is not None
    names, trials = table.header.cells, list[dict[str, str]]()
    for row in table.rows:
        event = {name: row.get(k).removeprefix("'") for k, name in enumerate(names)}
        if without_point(event["step"]) == "0":
            trials.append(
                event | {"trial": event["bout"], "stimulus": event["node"], "correct": ""}
            )
        elif event["node"] in (CORRECT, WRONG) and trials and trials[-1]["trial"] == event["bout"]:
            trials[-1]["correct"] = str(int(event["node"] == CORRECT))
        else:
            raise table.error(row, "these events lack a world: name it with --world")
    return as_csv(text.source, [list(trials[0]), *(trial.values() for trial in trials)])


def _places(table: Table, absent: list[str]) -> dict[str, int]:
    if table.header is not None:
        if missing := [role for role in _NEEDED if role not in [*table.columns, *absent]]:
            raise table.lacks(missing)
        return table.columns
    first = table.rows[0]
    if math.isnan(number_in(first.get(1))) and without_point(first.get(4)).lower() not in _TRUTH:
        widest = max(table.rows[:10], key=lambda row: len(row.cells))
        raise table.lacks([role for role in _NEEDED if role not in map(str.lower, widest.cells)])
    return {role: place for place, role in enumerate(_NEEDED)}


def _trial(table: Table, row: Row, places: dict[str, int]) -> dict[str, Any]:
    def label(role: str) -> str:
        return without_point(table.cell(row, places[role], role))

    is_missed, rt = is_empty(row.get(places["action"])), row.get(places.get("rt"))
    correct = "0" if is_missed and is_empty(row.get(places["correct"])) else label("correct")
    if correct.lower() not in _TRUTH:
        raise table.error(row, f"correct must be 0 or 1, not {correct!r}")
    if (forced := forced_by(cell := row.get(places.get("forced")))) is None:
        raise table.error(row, unreadable_forced(cell))
    return {
        **({"forced": True} if forced else {}),
        "participant": label("participant") if "participant" in places else table.path.short,
        **{role: label(role) for role in ("session", "block") if role in places},
        "trial": _number(table, row, "trial", label("trial")),
        "stimulus": label("stimulus"),
        "action": None if is_missed else label("action"),
        "correct": _TRUTH[correct.lower()],
        "rt": math.nan if is_missed or is_empty(rt) else _number(table, row, "rt", rt),
    }


def _number(table: Table, row: Row, what: str, text: str) -> float:
    if not 0 <= (number := number_in(text)) < math.inf:
        raise table.error(row, f"{what} must be a number of zero or more, not {text!r}")
    return number


def _summary(source: Source, trials: Trials, dropped: int) -> str:
    def distinct(*roles: str) -> int:
        return len({tuple(map(t.get, roles)) for t in trials if t.get(roles[-1]) is not None})

    counts = [counted(distinct("participant"), "participant")]
    if sessions := distinct("participant", "session"):
        counts.append(counted(sessions, "session"))
    if blocks := distinct("participant", "session", "block"):
        counts.append(counted(blocks, "block"))
    missed = sum(trial["action"] is None for trial in trials)
    counts.append(f"{counted(len(trials), 'trial')} ({missed:,} missed)")
    counts.append(counted(distinct("stimulus"), "stimulus", "stimuli"))
    counts.append(counted(distinct("action"), "action"))
    rest = f"rows dropped for holding no trial: {dropped:,}" if dropped else "no rows dropped"
    sentences = [f"Read {source.short} as a table of trials: {', '.join(counts)}; {rest}."]
    for role in ("participant", "session", "block", "stimulus", "action"):
        labels = (trial[role] for trial in trials if trial.get(role))
        sentences += near_twins(labels, "stimuli" if role == "stimulus" else f"{role}s")
    return " ".join(sentences)
