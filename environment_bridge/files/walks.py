"""Recorded walks: tables of nodes, or of tracked positions."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from environment_bridge.bouts import Bout, Walk
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.files import tracks, visits
from environment_bridge.files.matching import Follower, into_the_maze
from environment_bridge.files.mazes.arrays import load_array
from environment_bridge.files.mazes.formats import read_world
from environment_bridge.files.ordering import Recording, Stretch, as_numbers
from environment_bridge.files.sources import Source, assignments
from environment_bridge.files.tables import Row, Table, as_csv, near_twins, parse_table, text_of
from environment_bridge.files.visits import EXIT, UNKNOWN, Maze, Tally
from environment_bridge.words import counted, some
from environment_bridge.worlds.world import World

Found = list[tuple[str, Bout]]  # each with its subject


def read_walk(path: Any, world: World, *, animal: object = None, **options: Any) -> Walk:
    """Read one animal's walk through `world`, as one list of nodes per bout.

    If the recording holds several, `animal` picks one. The `options` are those of `read_walks`.
    """
    walks = read_walks(path, world, animal=animal, **options)
    if len(walks) > 1:
        each = some((f"{name} ({counted(len(walk), 'bout')})" for name, walk in walks.items()), 24)
        raise InputError(
            f"{Source.of(path)} holds {len(walks)} subjects: {each}. Pick one with --animal NAME"
        )
    return next(iter(walks.values()))


def read_walks(
    source: Any,
    world: World,
    *,
    animal: object = None,
    columns: str | Mapping[str, str] | None = None,
    count_from: int | None = None,
    fill_gaps: bool | None = None,
    mazes: str | Mapping[Any, Any] | None = None,
    maze_at: Any = None,
    body_part: str | None = None,
    min_likelihood: float | None = None,
    sheet: str | Sequence[str] | None = None,
) -> dict[str, Walk]:
    """Read the walk of each subject. A walk's `summary` says what was read.

    `source` is a file, a DataFrame, a list of nodes, or a list of such lists for several bouts.

    Parameters
    ----------
    animal
        Read only this subject.
    columns
        The headings of `node`, `subject`, `session`, `bout`, `step`, `time` and `maze`, or for
        tracking of `x`, `y`, `likelihood` and `part`. An empty heading ignores that column.
    count_from
        The number that the recording gives to the first node: 0 or 1.
    fill_gaps
        Where the walk jumps, take the shortest way if only one is, and otherwise end the bout.
    mazes
        The world or file for each label of the column `maze`, unless the labels are files.
    maze_at
        For tracking: the left, top, right and bottom edge of the maze's floor in the picture, or
        the x and y of three or more nodes by their names.
    body_part
        The one to follow, if several are tracked.
    min_likelihood
        Frames below this are dropped. The default is 0.6.
    sheet
        The sheet of a workbook, or the array of a `.mat` or `.npz` file.
    """
    given = {k: v for k, v in locals().items() if k not in ("source", "world")}
    source = Source.of(source, **given)
    if isinstance(source.content, Walk):
        return {source.content.subject: source.content}
    if source.options.get("count_from") not in (None, 0, 1):
        raise InputError(f"nodes count from 0 or 1, not from {source.options['count_from']!r}")
    if source.content is None and (array := load_array(source, source.head())) is not None:
        source.content = array.squeeze()
    tally, track = Tally(), None
    if recording := tracks.find_track(source):
        found, track = _follow_track(source, recording, world, tally)
    else:
        recording = _table_of_nodes(source, world)
        found = _follow_nodes(source, recording, world, tally)
    return _by_subject(source, recording, found, tally, track)


def _table_of_nodes(source: Source, world: World) -> Recording:
    import pandas as pd

    content, names = source.content, {*map(str, world.nodes), *world.aliases}
    if content is not None and not hasattr(content, "columns") and not _is_records(content):
        text = as_csv(source, _rows_of_list(source, names))
    else:
        text = text_of(source)
    table = parse_table(text, tracks.COLUMNS, required=["node"])
    if "maze_at" in source.options:
        raise table.lacks(["x", "y"])
    header, rows = (
        (table.header.cells, table.rows) if table.header else (["node"], _bare(table, names))
    )
    for row in (row for row in rows if len(row.cells) > len(header)):
        raise table.error(row, "there are more cells than columns. Is a decimal comma unquoted?")
    cells = {k: [row.get(k) for row in rows] for k in range(len(header))}
    frame = pd.DataFrame(cells, [row.line for row in rows], dtype=object).set_axis(header, axis=1)
    is_named = "session" in assignments(source.options.get("columns"), "--columns")
    return Recording(source, frame, table.columns or {"node": 0}, is_named)


def _is_records(content: Any) -> bool:
    return isinstance(content, list) and bool(content) and isinstance(content[0], Mapping)


def _rows_of_list(source: Source, names: set[str]) -> list[list[Any]]:
    """Write a list of nodes, or of bouts, as a table."""
    content = source.content.tolist() if hasattr(source.content, "tolist") else source.content
    if isinstance(content, Mapping) or not hasattr(content, "__iter__"):
        raise InputError(f"a {type(content).__name__} is not a walk")
    if getattr(source.content, "ndim", 1) > 1:
        raise InputError(
            f"{source} has several columns: add --maze-at for x and y, or give headings"
        )
    content = list(content)
    if content and all(
        hasattr(x, "__len__") and not isinstance(x, str) and str(x) not in names for x in content
    ):
        return [
            ["bout", "node"],
            *([k, str(node)] for k, bout in enumerate(content) for node in bout),
        ]
    return [["node"], *([str(node)] for node in content)]


def _bare(table: Table, names: set[str]) -> list[Row]:
    """Without a header, there is one node in each line, or one line of nodes."""
    # A name with spaces looks like several cells.
    rows = [Row(r.line, [x]) if (x := " ".join(r.cells)) in names else r for r in table.rows]
    if len(rows) > 1 and any(len(row.cells) > 1 for row in rows):
        raise table.lacks(["node"])
    return [Row(row.line, [name]) for row in rows for name in row.cells]


def _mazes(source: Source, recording: Recording, world: World) -> Callable[[str], Maze]:
    """Give the maze for each label of the column `maze`."""
    given = assignments(source.options.get("mazes"), "--mazes")
    labels = recording.labels(recording.columns.get("maze"), "maze")[1]
    if given and "maze" not in recording.columns:
        raise InputError(f"{source} has no column of mazes: name it with --columns maze=NAME")

    @cache
    def maze(label: str) -> Maze:
        beside = Path(source).parent / label
        if isinstance(named := given.get(label, beside), World):
            return Maze(world, named)
        if label in given or os.path.isfile(beside):  # noqa: PTH113
            options = source.options.get("maze_options", {})
            return Maze(world, read_world(Source.of(named, **options)))
        if len(labels) > 1 or given:
            raise InputError(
                f"{source} names the mazes {some(labels)}, and {label} is no file beside it. Give "
                f"each with --mazes {label}=FILE, or ignore the column with --columns maze="
            )
        return Maze(world)

    return maze


def _follow_nodes(source: Source, recording: Recording, world: World, tally: Tally) -> Found:
    codes, names = recording.frame.iloc[:, recording.columns["node"]].factorize()
    maze, fill_gaps = _mazes(source, recording, world), source.options.get("fill_gaps", False)

    def follow(count_from: int | None, tally: Tally, fill_gaps: bool) -> Found:
        states = visits.states_of(list(names), world, count_from)[codes]
        for row in np.flatnonzero(states == UNKNOWN)[:1]:
            known = map(str, world.nodes)
            raise recording.error(
                row, unknown_name(f"node of {world.name}", names[codes[row]], known)
            )
        return [
            (stretch.subject, bout)
            for stretch in _stretches(source, recording, states == EXIT)
            for bout in visits.bouts_of(
                recording, stretch, states, maze(stretch.maze), fill_gaps, tally
            )
        ]

    first, count_from = visits.first_number(world), source.options.get("count_from")
    if count_from is None and first is not None:
        _check_counting(source, world, follow, first)
    return follow(count_from, tally, fill_gaps)


def _check_counting(
    source: Source, world: World, follow: Callable[[int, Tally, bool], Found], first: int
) -> None:
    """Ask if the walk makes sense when counted from the other number, and less sense as it is."""

    def gaps_and_exits(count_from: int) -> tuple[float, int]:
        try:
            found = follow(count_from, tally := Tally(), True)
        except InputError:
            return np.inf, 0
        gaps = sum(count for what, count in tally.items() if what.startswith("gaps"))
        return gaps, sum(bout.exited for _, bout in found)

    other = gaps_and_exits(1 - first)
    if other[0] < np.inf and other < gaps_and_exits(first):
        raise InputError(
            f"the nodes of {source} seem to count from {1 - first}, and those of {world.name} from "
            f"{first}. Say which is meant: --count-from {1 - first} or --count-from {first}"
        )


def _stretches(
    source: Source, recording: Recording, restarts: np.ndarray | None = None
) -> list[Stretch]:
    stretches = list(recording.stretches(restarts))
    if (animal := source.options.get("animal")) is None:
        return stretches
    if not (own := [stretch for stretch in stretches if stretch.subject == str(animal)]):
        subjects = dict.fromkeys(stretch.subject for stretch in stretches if stretch.subject)
        raise unknown_name(f"subject of {source}", str(animal), subjects)
    return own


def _follow_track(
    source: Source, recording: Recording, world: World, tally: Tally
) -> tuple[Found, dict[str, Any]]:
    values = {
        role: as_numbers(recording.frame.iloc[:, place])
        for role, place in recording.columns.items()
        if role in ("x", "y", "likelihood")
    }
    if "maze_at" not in source.options:
        raise InputError(
            f"{source} holds {counted(len(recording.frame), 'position')}, which must be mapped to "
            "nodes. Say where the maze's floor lies in the picture: --maze-at LEFT,TOP,RIGHT,BOTTOM"
        )
    least = source.options.get("min_likelihood", 0.6)
    if not (isinstance(least, Real) and 0 <= float(least) <= 1):
        raise InputError(f"a likelihood lies between 0 and 1, and {least!r} does not")
    points = into_the_maze(
        np.column_stack([values["x"], values["y"]]), source.options["maze_at"], world
    )
    is_seen = np.isfinite(points).all(axis=1)
    is_used = is_seen & (values.get("likelihood", 1.0) >= least)
    maze, follower = _mazes(source, recording, world), cache(Follower)
    found: Found = []
    rows: dict[str, list[np.ndarray]] = {}
    certain = 0
    for stretch in _stretches(source, recording):
        certain += (own := int(is_used[stretch.rows].sum()))
        tally["frames dropped for having no position"] += int((~is_seen[stretch.rows]).sum())
        tally[f"frames dropped for a likelihood below {least:g}"] += (
            int(is_seen[stretch.rows].sum()) - own
        )
        bouts = follower(maze(stretch.maze)).bouts(
            stretch, points, is_used, source.options.get("fill_gaps", False), tally
        )
        found += [(stretch.subject, bout) for bout in bouts]
        rows.setdefault(stretch.subject, []).append(stretch.rows)
    if 2 * tally["frames dropped as off the maze"] > certain and not source.options.get(
        "only_looks"
    ):
        raise InputError(
            f"most positions in {source} lie off {world.name}: check --maze-at with `show`"
        )
    return found, {
        name: (points[own := np.concatenate(x)], is_used[own]) for name, x in rows.items()
    }


def _by_subject(
    source: Source, recording: Recording, found: Found, tally: Tally, track: dict[str, Any] | None
) -> dict[str, Walk]:
    if not any(len(bout) > 1 for _, bout in found) and not (
        track and source.options.get("only_looks")
    ):
        seen = sorted({str(node) for _, bout in found for node in bout})
        where = f"was seen only at node {', '.join(seen[:5])}" if seen else "never entered"
        raise InputError(f"{source} has no move to learn from: the animal {where}")
    walks = {subject: Walk() for subject in track or dict(found)}
    for subject, bout in found:
        walks[subject].append(bout)
    sessions = len({(subject, bout.session) for subject, bout in found if bout.session})
    mazes = len({id(bout.links) for _, bout in found if bout.links})
    counts = [
        counted(len(walks), "subject") + f" ({some(walks)})" * any(walks),
        *[counted(sessions, "session")] * bool(sessions),
        counted(len(found), "bout") + f" in {counted(mazes, 'maze')}" * bool(mazes),
        counted(sum(len(bout) - 1 for _, bout in found), "move"),
    ]
    facts = [", ".join(counts), *(f"{what}: {count:,}" for what, count in tally.items() if count)]
    facts += ["no rows dropped"] * (not any(n for what, n in tally.items() if "dropped" in what))
    facts += [f"columns not used: {some(recording.unused)}"] * bool(recording.unused)
    kind = (
        "a table of nodes"
        if track is None
        else f"a track of {counted(len(recording.frame), 'row')}"
    )
    twins = near_twins(walks, "subjects")
    for subject, walk in walks.items():
        walk.subject, walk.track = subject, track and track[subject]
        walk.summary = " ".join([f"Read {source.short} as {kind}: {'; '.join(facts)}.", *twins])
    return walks
