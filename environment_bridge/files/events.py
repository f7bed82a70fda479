"""A laboratory's walks, tracks and trials, as the table of events that `simulate` gives too."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from environment_bridge.bouts import Walk
from environment_bridge.errors import InputError
from environment_bridge.events import EXPERIMENTER, are_whole_numbers, event_rows, events_table
from environment_bridge.files.behaviour.video import tracks
from environment_bridge.files.opening.sources import Source, expect_source
from environment_bridge.files.opening.tables import parse_table, text_of
from environment_bridge.files.trials import Trials, read_trials
from environment_bridge.files.two_step import is_two_step, read_two_step
from environment_bridge.files.walks import read_walks
from environment_bridge.reliving import Reliving
from environment_bridge.worlds.ready_made.answers import CORRECT, WRONG
from environment_bridge.worlds.ready_made.apparatus import two_step
from environment_bridge.worlds.world import World

_KEPT = ("group", "session", "block")
_LABELS = ("subject", *_KEPT, "bout")


def read_events(source: Any, world: World | None = None, **options: Any) -> Any:
    """Read a recording as a table of events, with a row for each node that a subject was at.

    Args:
        source: A walk or a track, as `read_walks` takes it. Without a `world`, a table of trials,
            or of the two-step task, whose events are in the world `two_step`.
        world: The maze in which it was recorded.
        **options: Those of `read_walks`, or of `read_trials`.

    Returns:
        A pandas table with the columns `subject`, `bout`, `step`, `node`, `action`, `reward`,
            `goal` and `forced`. It keeps the recording's own labels of sessions and bouts, and the
            `time` of each arrival. `attrs["summary"]` says what was read.
    """
    expect_source("source", source, "a file, a DataFrame or a list of nodes")
    if world is None and is_two_step(own := Source.of(source, **options)):
        walks = read_two_step(own)
        refuse_if_in_doubt(*walks.values())
        table, summary = events_of_walks(walks, two_step(), own), next(iter(walks.values())).summary
    elif world is None:
        trials = read_trials(Source.of(source, for_replay=True), **options)
        refuse_if_in_doubt(trials)
        table, summary = _table(_rows_of_trials(trials, Source.of(source))), trials.summary
    else:
        walks = read_walks(source, world, **options)
        refuse_if_in_doubt(*walks.values())
        table = events_of_walks(walks, world, Source.of(source))
        summary = next(iter(walks.values())).summary
    table.attrs["summary"] = summary
    return table


def refuse_if_in_doubt(*recordings: Walk | Trials) -> None:
    """Put the first open question about these recordings to the user."""
    for question in (question for each in recordings for question in each.questions):
        raise InputError(question)


def events_of_walks(walks: Mapping[str, Walk], world: World, source: Source) -> Any:
    """Give the table of events of walks that have been read."""
    bouts = [bout for walk in walks.values() for bout in walk]
    reliving, rows = Reliving(world, bouts), []
    # Where the maze or its resources changed, the table must say what was there at each step.
    in_full = any(
        bout.links is not None or bout.details.keys() & {"ahead", "value"} for bout in bouts
    )
    has_exits = any(bout.exited for bout in bouts)
    for subject, walk in walks.items():
        times = Counter[tuple[str, str]]()
        for number, bout in enumerate(walk, 1):
            name = bout.name or str(number)
            times[bout.session, name] += 1
            if (part := times[bout.session, name]) > 1:  # a gap has divided it
                name += f" ({part})"
            labels = {"subject": subject or _nameless(source), "bout": name}
            labels |= {"session": bout.session} if bout.session else {}
            labels |= {"group": walk.group} if walk.group else {}
            own = event_rows(reliving.events(bout), reliving.world, labels, in_full)
            for clock in ("time", "frame", "rt"):
                for row, value in zip(own, bout.details.get(clock, ()), strict=False):
                    row[clock] = value
            for row in own if has_exits else ():
                row["exit"] = bout.exited and row is own[-1]
            rows += own
    return _table(rows)


def split_by_world(source: Source) -> dict[str, Source]:
    """Give the rows of a table of events that belong to each world."""
    table = parse_table(text_of(source), {"world": ["world"]} | tracks.COLUMNS, ["world", "node"])
    if table.header is None:
        raise InputError(
            f"{source} has no column `world` to say which maze each subject had: name one maze"
        )
    parts: dict[str, list[dict[str, str]]] = {}
    places: dict[str, list[int]] = {}
    for place, row in enumerate(table.rows):
        cells = {name: row.get(k) for k, name in enumerate(table.header.cells)}
        world = row.get(table.columns["world"]).removeprefix("'")
        parts.setdefault(world, []).append(cells)
        places.setdefault(world, []).append(place)
    sources = {name: Source.of(f"{source.short} ({name})", **source.options) for name in parts}
    for name, each in sources.items():
        each.content = parts[name]
        each.options = {
            **each.options,
            "part_of": {"rows": places[name], "length": len(table.rows)},
        }
    return sources


def _nameless(source: Source) -> str:
    return Path(source).stem if source.content is None else "subject 1"


def _rows_of_trials(trials: Trials, source: Source) -> Iterator[dict[str, Any]]:
    """A trial is a bout of two rows: the stimulus, and the feedback. A missed one has the first."""
    if any(trial["stimulus"] in (CORRECT, WRONG) for trial in trials):
        raise InputError(f"{source} has a stimulus that is named {CORRECT} or {WRONG}: rename it")
    for trial in trials:
        subject = trial["participant"]
        row: dict[str, Any] = {name: trial[name] for name in _KEPT if name in trial}
        row |= {"subject": _nameless(source) if subject == source.short else subject}
        row |= {"bout": f"{trial['trial']:.15g}", "goal": CORRECT, "forced": False}
        response = {"action": trial["action"], "rt": trial["rt"]}
        if trial.get("forced"):
            response |= {"forced": True, "forced_by": EXPERIMENTER}
        yield row | {"step": 0, "node": trial["stimulus"], "reward": 0.0} | response
        if trial["action"] is not None:
            reward = float(trial.get("reward", trial["correct"]))
            yield row | {"step": 1, "node": CORRECT if reward > 0 else WRONG, "reward": reward}


def _table(rows: Any) -> Any:
    table = events_table(rows)
    for name in table.columns.intersection(_LABELS):
        if are_whole_numbers(table[name].unique()):
            table[name] = table[name].map(int)
    return table
