"""Tables of x and y for each frame: plain ones, and those that trackers write."""

import io
import math
import re
import warnings
from typing import Any

from environment_bridge.errors import InputError
from environment_bridge.files.behaviour import ordering
from environment_bridge.files.behaviour.ordering import Recording
from environment_bridge.files.behaviour.video.body_parts import (
    Places,
    chosen_part,
    individuals_in,
    part_among,
    parts_in,
)
from environment_bridge.files.behaviour.video.poses import read_poses, stacked
from environment_bridge.files.opening.binary import kind_of_binary
from environment_bridge.files.opening.hdf5 import is_hdf5
from environment_bridge.files.opening.sources import Source, encoding_of, plain_text
from environment_bridge.files.opening.tables import (
    LONGEST_TITLE,
    Row,
    Table,
    Text,
    delimiter_of,
    find_columns,
    is_empty,
    number_in,
    spellings,
    split,
    text_of,
    unfound_columns,
)
from environment_bridge.files.opening.workbooks import is_workbook
from environment_bridge.words import counted

NODE = ("node", "nodes", "nodeid", "state", "location", "position")
COLUMNS = {
    "node": NODE,
    "x": ("x", "xpos", "posx", "xposition", "xcenter", "xcentre", "centroidx", "xpx", "xcm"),
    "y": ("y", "ypos", "posy", "yposition", "ycenter", "ycentre", "centroidy", "ypx", "ycm"),
    "likelihood": ("likelihood", "confidence", "score"),
    "part": ("bodypart", "bodyparts", "keypoint", "keypoints"),
    **ordering.COLUMNS,
}
_LEVELS = ("scorer", "individuals", "bodyparts", "coords")


def find_track(source: Source) -> Recording | None:
    """Give the table of a source that holds positions rather than nodes."""
    if hasattr(source.content, "to_csv"):
        return _from_frame(source, source.content)
    if source.content is not None or is_workbook(source):
        if "maze_at" not in source.options:
            return None
        content = text_of(source).content
        is_pairs = source.content is not None and content.partition("\n")[0].count(",") == 1
        if is_pairs and not content[:1].isalpha():
            content = "x,y\n" + content
        return _from_text(source, content[: 2**18], Text(source, content, ","))
    if is_hdf5(source):
        frame, notices = read_poses(source)
        found = find_columns(list(frame.columns), spellings(source, COLUMNS))
        recording = _tidy(source, frame, found)
        recording.notices += notices
        return recording
    start = source.head(2**18)
    if kind_of_binary(start):
        return None
    encoding = encoding_of(start)
    return _from_text(source, plain_text(start.decode(encoding, errors="replace")), encoding)


def _from_text(source: Source, start: str, rest: Text | str) -> Recording | None:
    """Find the header among the first lines. `rest` is the whole text, or the file's encoding."""
    lines = start.split("\n")[: LONGEST_TITLE + 200]
    hint = re.fullmatch(r"sep=(.)", lines[0])
    delimiter = hint[1] if hint else delimiter_of([x for x in lines if x.strip()][-200:])
    rows = [
        split(source, k + 1, x.lstrip("# "), delimiter, strict=False)
        for k, x in enumerate(lines[:LONGEST_TITLE])
    ]
    firsts = [row[0].lower() if row else "" for row in rows[:40]]
    if "bodyparts" in firsts and "coords" in firsts:
        levels = {name: rows[firsts.index(name)][1:] for name in _LEVELS if name in firsts}
        wanted = dict(individuals_in(source, levels))
        kept = [0, *(k + 1 for places in wanted.values() for k in places.values())]
        skipped = firsts.index("coords") + 1
        frame = _read_csv(source, rest, delimiter, skipped, sorted(kept), text=())
        return _stacked(source, frame[0], {k - 1: frame[k] for k in kept[1:]}, wanted)
    names, is_placed = spellings(source, COLUMNS), "maze_at" in source.options
    for top, row in enumerate(rows):
        columns = find_columns(row, names)
        if _is_a_track(source, row, columns) and (is_placed or _has_numbers(rows[top + 1 :])):
            return _below(source, rest, delimiter, rows, top, columns)
        if "node" in columns and not is_placed:
            return None
    if is_placed and {len(row) for row in rows if row} == {2} and not _holds_units(rows[0], [0, 1]):
        frame = _read_csv(source, rest, delimiter, 0, [0, 1], ())  # as Bonsai writes a point
        return _tidy(source, frame.set_axis(["x", "y"], axis=1), {"x": 0, "y": 1})
    return None


def _below(
    source: Source,
    rest: Text | str,
    delimiter: str | None,
    rows: list[list[str]],
    top: int,
    columns: dict[str, int],
) -> Recording:
    """Read the table whose headings are in the row `top`."""
    headings = rows[top]
    numbers = [columns.get(role) for role in ("x", "y", "likelihood", "step", "time")]
    numbers += [k for places in parts_in(headings).values() for k in places.values()]
    skipped = top + 1 + any(_holds_units(row, numbers) for row in rows[top + 1 : top + 2])
    # An unused column of numbers may have millions of different cells, too many for labels.
    unused = (k for k in range(len(headings)) if k not in columns.values())
    numbers += [k for k in unused if _has_numbers([row[k : k + 1] for row in rows[skipped:]])]
    labels = [k for k in range(len(headings)) if k not in numbers]
    frame = _read_csv(source, rest, delimiter, skipped, list(range(len(headings))), labels)
    return _tidy(source, frame.set_axis(headings, axis=1), columns)


def _is_a_track(source: Source, headings: list[str], columns: dict[str, int]) -> bool:
    """A table that has both positions and nodes is read by its nodes, unless `maze_at` is given."""
    has_positions = {"x", "y"} <= columns.keys() or bool(parts_in(headings))
    return has_positions and ("node" not in columns or "maze_at" in source.options)


def _holds_units(row: list[str], numbers: list[int | None]) -> bool:
    """EthoVision writes `s` and `cm` below its headings."""
    cells = [row[k] for k in numbers if k is not None and k < len(row)]
    has_units = any(re.search(r"[^\W\d]", cell) and not is_empty(cell) for cell in cells)
    return has_units and not any(re.search(r"\d", cell) for cell in cells)


def _has_numbers(rows: list[list[str]]) -> bool:
    return any(not math.isnan(number_in(cell)) for row in rows[:200] for cell in row)


def _read_csv(
    source: Source,
    rest: Text | str,
    delimiter: str | None,
    skipped: int,
    places: list[int],
    text: Any,
) -> Any:
    """A track may have millions of rows, so pandas reads it, and only the columns that count."""
    import pandas as pd

    try:
        with (
            io.StringIO(rest.content)
            if isinstance(rest, Text)
            else open(source, encoding=rest, errors="replace") as file,  # noqa: PTH123
            warnings.catch_warnings(action="ignore"),
        ):
            for _ in range(skipped):
                file.readline()
            frame = pd.read_csv(
                file,
                sep=delimiter or r"\s+",
                header=None,
                names=range(max(places) + 1),
                usecols=places,
                index_col=False,
                dtype=dict.fromkeys(text, "category"),
                na_values={k: ["-"] for k in places if k not in text},  # as EthoVision writes none
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, OSError) as error:
        raise InputError(f"{source} cannot be read as a table: {error}") from error
    frame.index += skipped + 1
    frame = frame.dropna(how="all")
    if frame.empty:
        raise InputError(f"{source} is empty: it has no rows of data")
    return frame


def _from_frame(source: Source, frame: Any) -> Recording | None:
    import pandas as pd

    if not hasattr(frame, "columns"):
        return None
    if {"bodyparts", "coords"} <= set(frame.columns.names):
        levels = {x: list(frame.columns.get_level_values(x)) for x in frame.columns.names}
        wanted = dict(individuals_in(source, levels))
        values = {
            k: frame.iloc[:, k].reset_index(drop=True)
            for each in wanted.values()
            for k in each.values()
        }
        return _stacked(source, pd.Series(range(len(frame))), values, wanted)
    frame = frame.reset_index(drop=not any(frame.index.names))
    headings = list(map(str, frame.columns))
    columns = find_columns(headings, spellings(source, COLUMNS))
    if frame.empty or not _is_a_track(source, headings, columns):
        return None
    return _tidy(source, frame.set_axis(frame.index + 2), columns)  # as lines under a header


def _tidy(source: Source, frame: Any, columns: dict[str, int]) -> Recording:
    headings, notices = list(map(str, frame.columns)), []
    parts = parts_in(headings)
    is_named = bool(source.named_columns.keys() & {"x", "y"})
    is_asked = "body_part" in source.options and "part" not in columns
    if parts and not is_named and (is_asked or not {"x", "y"} <= columns.keys()):
        columns = columns | parts[part_among(source, parts)]
        if source.named_columns.get("likelihood") == "":
            columns.pop("likelihood", None)
        notices.append(f"Followed {headings[columns['x']]} and {headings[columns['y']]}.")
    if unfound := unfound_columns(source, columns):
        raise Table(source, [], {}, Row(frame.index[0] - 1, headings)).lacks(unfound)
    if "part" in columns:
        names = frame.iloc[:, columns["part"]].astype("string").fillna("")
        names = names.map({name: plain_text(name).strip() for name in names.unique()})
        frame = frame[names == chosen_part(source, list(names.unique()))]
    sleap = find_columns(headings, {"subject": ["track"], "step": ["frameidx"]})
    is_of_sleap = len(sleap) == 2 and "subject" not in {*columns, *source.named_columns}
    if is_of_sleap and (has_track := frame.iloc[:, sleap["subject"]].notna()).any():
        columns = columns | {"subject": sleap["subject"]}
        if stray := int((~has_track).sum()):
            notices.append(f"Left out {counted(stray, 'row')} without a track.")
            frame = frame[has_track]
    recording = Recording(source, frame, columns, "session" in source.named_columns)
    recording.notices += notices
    return recording


def _stacked(
    source: Source, frames: Any, values: dict[int, Any], wanted: dict[str, Places]
) -> Recording:
    """Put DeepLabCut's individuals below one another."""
    import pandas as pd

    steps = frames if frames.dtype.kind in "iuf" else pd.Series(range(len(frames)), frames.index)
    frame = stacked(
        {
            owner: {"step": steps} | {name: values[k] for name, k in places.items()}
            for owner, places in wanted.items()
        }
    )
    return Recording(source, frame, {name: k for k, name in enumerate(frame.columns)}, True)
