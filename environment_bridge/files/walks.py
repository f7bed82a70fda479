"""Recorded walks: tables of nodes, or of tracked positions."""

from collections.abc import Mapping, Sequence
from typing import Any

from environment_bridge.bouts import Walk
from environment_bridge.errors import InputError
from environment_bridge.files.behaviour import tracks
from environment_bridge.files.behaviour.following import Found, follow_nodes, follow_track
from environment_bridge.files.behaviour.node_tables import table_of_nodes
from environment_bridge.files.behaviour.ordering import Recording
from environment_bridge.files.behaviour.visits import Tally
from environment_bridge.files.mazes.arrays import load_array
from environment_bridge.files.sources import Source
from environment_bridge.files.tables import near_twins
from environment_bridge.words import counted, some
from environment_bridge.worlds.world import World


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
        The headings of `node`, `subject`, `session`, `bout`, `step`, `time`, `maze` and `goal`,
        or for tracking of `x`, `y`, `likelihood` and `part`. An empty heading ignores a column.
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
        found, track = follow_track(source, recording, world, tally)
    else:
        recording = table_of_nodes(source, world)
        found = follow_nodes(source, recording, world, tally)
    return _by_subject(source, recording, found, tally, track)


def _by_subject(
    source: Source, recording: Recording, found: Found, tally: Tally, track: dict[str, Any] | None
) -> dict[str, Walk]:
    is_only_drawn = track and source.options.get("only_looks")
    if not is_only_drawn and not any(len(bout) > 1 for _, bout in found):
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
