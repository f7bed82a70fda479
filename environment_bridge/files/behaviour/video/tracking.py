"""Turn each subject's track into bouts, and account for what is lost on the way."""

import logging
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from environment_bridge.arguments import expect
from environment_bridge.errors import InputError
from environment_bridge.files.behaviour.details import Details
from environment_bridge.files.behaviour.doubles import Doubles
from environment_bridge.files.behaviour.following import Found, mazes_of, stretches_of
from environment_bridge.files.behaviour.ordering import Recording, as_numbers
from environment_bridge.files.behaviour.video import matching
from environment_bridge.files.behaviour.video.camera import into_the_maze
from environment_bridge.files.behaviour.video.floor import Floor
from environment_bridge.files.behaviour.video.motion import USUAL_FRAME
from environment_bridge.files.behaviour.visits import Tally, new_bout
from environment_bridge.files.opening.sources import Source
from environment_bridge.files.opening.tables import number_in
from environment_bridge.words import counted
from environment_bridge.worlds.world import World

_ABSENT = "frames that the table skips"
_MOST_LOST = 0.2  # of the frames
_MOST_CUTS, _MOST_UNSEEN = 0.02, 0.3  # of the visits
_LONGEST_FRAME = 0.99  # seconds. A clock that ticks more slowly counts something else


def follow_track(
    source: Source, recording: Recording, world: World, tally: Tally
) -> tuple[Found, dict[str, Any], np.ndarray]:
    """Give the bouts of a track, each subject's positions with a mark on those used, and all."""
    if "maze_at" not in source.options:
        raise InputError(
            f"{source} holds {counted(len(recording.frame), 'position')}, which must be mapped to "
            "nodes. Say where the maze's floor lies in the picture: --maze-at LEFT,TOP,RIGHT,BOTTOM"
        )
    least = source.options.get("min_likelihood", 0.6)
    expect("min_likelihood", least, Real, "a number between 0 and 1")
    if not 0 <= float(least) <= 1:
        raise InputError(f"a likelihood lies between 0 and 1, and {least!r} does not")
    in_the_picture = np.column_stack([_coordinates(recording, axis) for axis in "xy"])
    points = into_the_maze(in_the_picture, source.options["maze_at"], world)
    is_seen = np.isfinite(points).all(axis=1)
    is_used = is_seen.copy()
    if "likelihood" in recording.columns:  # a point that a person has placed has none
        is_used &= ~(as_numbers(recording.frame.iloc[:, recording.columns["likelihood"]]) < least)
    maze, floor_of = mazes_of(source, recording, world), cache(Floor)
    found: Found = []
    rows: dict[str, list[np.ndarray]] = {}
    certain, fill_gaps = 0, source.options.get("fill_gaps", False)
    details, doubles = Details(recording, is_track=True), Doubles(recording)
    goals = [world.start, *(x for name in world.resources for x in world.places_of(name))]
    usual_ends = set(map(world.state_of, goals))
    state_named = {str(node): state for state, node in enumerate(world.nodes)}
    for stretch in stretches_of(source, recording):
        own, floor = stretch.rows, floor_of(maze(stretch.maze))
        used = is_used[own]
        doubles.check(own, np.where(used[:, None], points[own], np.nan) / floor.width)
        certain += int(used.sum())
        tally["frames dropped for having no position"] += int((~is_seen[own]).sum())
        tally[f"frames dropped for a likelihood below {least:g}"] += int(
            (is_seen[own] & ~used).sum()
        )
        sought = [] if recording.goals is None else list(set(recording.goals[own]))
        ends = usual_ends | {state_named[name] for name in sought if name in state_named}
        seconds = _seconds(recording, own, tally)
        pieces = matching.follow(floor, points[own], seconds, used, ends, fill_gaps, tally)
        is_used[own] = used
        bouts = [new_bout(stretch, floor.maze, visits) for visits in pieces]
        details.add_to(bouts, stretch)
        for bout in bouts if recording.goals is not None else ():
            bout.goals = sought * len(bout) if len(sought) == 1 else None
        found += [(stretch.subject, bout) for bout in bouts]
        rows.setdefault(stretch.subject, []).append(own)
    is_misplaced = 2 * tally[matching.OFF] > certain
    if is_misplaced and not source.options.get("only_looks"):  # `show` draws it, to help mend that
        raise InputError(
            f"most positions in {source} lie off {world.name}: check --maze-at with `show`"
        )
    joined = {subject: np.concatenate(each) for subject, each in rows.items()}
    for warning in _warnings(tally, sum(map(len, joined.values())), found):
        recording.notices.append(f"Warning: {warning}")
        logging.getLogger("goalcircuits").warning(f"{source.short}: {warning}")
    return found, {subject: (points[own], is_used[own]) for subject, own in joined.items()}, points


def _coordinates(recording: Recording, axis: str) -> np.ndarray:
    """A word such as `lost` is no position. A number that cannot be read must not pass for one."""
    place = recording.columns[axis]
    column = recording.frame.iloc[:, place]
    if column.dtype.kind in "iufb":
        return as_numbers(column)
    codes, found = column.factorize(use_na_sentinel=False)
    cells = [str(cell).strip() for cell in found]
    values = np.array([number_in(cell) for cell in cells])
    for k in np.flatnonzero(np.isnan(values)).tolist():
        if any(map(str.isdigit, cells[k])) and cells[k][0] != "#":
            raise recording.error(
                int((codes == k).argmax()), f"{column.name} must be a number, not {cells[k]!r}"
            )
    commas = [k for k, cell in enumerate(cells) if "," in cell and "." not in cell]
    may_be_thousands = commas and all(len(cells[k].rpartition(",")[2]) == 3 for k in commas)
    sizes = np.nan_to_num(np.abs(values))
    if may_be_thousands and np.delete(sizes, commas).max(initial=0) > 10 * sizes[commas].max():
        raise recording.error(
            int((codes == commas[0]).argmax()),
            f"the comma in {cells[commas[0]]!r} could mark thousands or decimals. Save the table "
            "without separators of thousands",
        )
    return values[codes]


def _seconds(recording: Recording, rows: np.ndarray, tally: Tally) -> np.ndarray:
    """Give the time of each frame: by the clock, or else by its number at the usual rate."""
    numbers = np.arange(len(rows)) if recording.steps is None else recording.steps[rows]
    if len(rows) < 2 or not (usual := float(np.median(np.diff(numbers)))) > 0:
        numbers, usual = np.arange(len(rows)), 1
    seconds = numbers / usual * USUAL_FRAME
    if recording.seconds is not None and len(rows) > 1:
        clock = recording.seconds[rows]
        if np.median(np.diff(clock)) == 0:  # it is coarser than the frames
            clock = np.linspace(clock[0], clock[-1], len(rows))
        if 0 < np.median(np.diff(clock)) <= _LONGEST_FRAME and np.diff(clock).min() >= 0:
            seconds = clock
    if len(steps := np.diff(seconds)):
        frame = np.median(steps)
        skipped = steps[(steps > 1.9 * frame) & (steps < matching.PAUSE)]
        tally[_ABSENT] += int((np.rint(skipped / frame) - 1).sum())
    return seconds


def _warnings(tally: Tally, frames: int, found: Found) -> list[str]:
    lost = tally[_ABSENT] + sum(n for what, n in tally.items() if what.startswith("frames dropped"))
    visits, warnings = sum(len(bout) for _, bout in found), []
    if lost > _MOST_LOST * (frames + tally[_ABSENT]):
        warnings.append(
            f"{lost / (frames + tally[_ABSENT]):.0%} of the frames were lost, so moves may be "
            "missing. Check --maze-at, --body-part and --min-likelihood with `show`."
        )
    if (cuts := tally[matching.DIVIDING]) > max(2, _MOST_CUTS * visits):
        warnings.append(
            f"the animal turned up {cuts:,} times where it cannot have got to, and the moves to "
            "there are lost. If it was put there, give a column of trials. If not, check the "
            "maze's walls and --maze-at with `show`."
        )
    if tally[matching.UNSEEN] > max(10, _MOST_UNSEEN * visits):
        warnings.append(
            f"{tally[matching.UNSEEN] / visits:.0%} of the visits fell between two frames and were "
            "filled in. Quick turns there cannot be seen."
        )
    return warnings
