"""Tables of x and y for each frame: tidy ones, and DeepLabCut's."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from environment_bridge.errors import InputError, unknown_name
from environment_bridge.files.behaviour import ordering
from environment_bridge.files.behaviour.ordering import Recording
from environment_bridge.files.sources import Source, encoding_of, plain_text
from environment_bridge.files.tables import (
    Row,
    Table,
    Text,
    delimiter_of,
    find_columns,
    spellings,
    split,
    text_of,
    unfound_columns,
)
from environment_bridge.files.workbooks import is_workbook
from environment_bridge.words import some

NODE = ("node", "nodes", "nodeid", "state", "location", "position")
COLUMNS = {
    "node": NODE,
    "x": ("x", "xpos", "posx", "xposition", "xcenter", "xcentre", "centroidx", "xpx", "xcm"),
    "y": ("y", "ypos", "posy", "yposition", "ycenter", "ycentre", "centroidy", "ypx", "ycm"),
    "likelihood": ("likelihood", "confidence", "score"),
    "part": ("bodypart", "bodyparts", "keypoint"),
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
        return _from_text(source, content[: 2**16], Text(source, content, ","))
    start = source.head(2**18)
    encoding = encoding_of(start)
    return _from_text(source, plain_text(start.decode(encoding, errors="replace")), encoding)


def _from_text(source: Source, start: str, rest: Text | str) -> Recording | None:
    """Find the header among the first lines. `rest` is the whole text, or the file's encoding."""
    lines = start.split("\n")[:200]
    hint = re.fullmatch(r"sep=(.)", lines[0])
    delimiter = hint[1] if hint else delimiter_of([line for line in lines if line.strip()])
    rows = [
        split(source, k + 1, x.lstrip("# "), delimiter, strict=False)
        for k, x in enumerate(lines[:40])
    ]
    firsts = [row[0].lower() if row else "" for row in rows]
    if "bodyparts" in firsts and "coords" in firsts:
        levels = {name: rows[firsts.index(name)][1:] for name in _LEVELS if name in firsts}
        wanted = list(_wanted(source, levels))
        kept = [0, *(k + 1 for _, places in wanted for k in places.values())]
        skipped = firsts.index("coords") + 1
        frame = _read_csv(source, rest, delimiter, skipped, sorted(kept), text=())
        return _stacked(source, frame[0], {k - 1: frame[k] for k in kept[1:]}, wanted)
    for top, row in enumerate(rows):
        columns = find_columns(row, spellings(source, COLUMNS))
        if _is_a_track(source, columns):
            numbers = [columns.get(role) for role in ("x", "y", "likelihood", "step", "time")]
            labels = [k for k in range(len(row)) if k not in numbers]
            frame = _read_csv(source, rest, delimiter, top + 1, list(range(len(row))), labels)
            return _tidy(source, frame.set_axis(row, axis=1), columns)
        if "node" in columns:
            return None
    return None


def _is_a_track(source: Source, columns: dict[str, int]) -> bool:
    """A table that has both positions and nodes is read by its nodes, unless `maze_at` is given."""
    return {"x", "y"} <= columns.keys() and ("node" not in columns or "maze_at" in source.options)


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
        wanted = list(_wanted(source, levels))
        values = {
            k: frame.iloc[:, k].reset_index(drop=True) for _, each in wanted for k in each.values()
        }
        return _stacked(source, pd.Series(range(len(frame))), values, wanted)
    frame = frame.reset_index(drop=not any(frame.index.names))
    columns = find_columns(list(map(str, frame.columns)), spellings(source, COLUMNS))
    if frame.empty or not _is_a_track(source, columns):
        return None
    return _tidy(source, frame.set_axis(frame.index + 2), columns)  # as lines under a header


def _tidy(source: Source, frame: Any, columns: dict[str, int]) -> Recording:
    if unfound := unfound_columns(source, columns):
        header = Row(frame.index[0] - 1, list(map(str, frame.columns)))
        raise Table(source, [], {}, header).lacks(unfound)
    if "part" in columns:
        parts = frame.iloc[:, columns["part"]].astype(str)
        frame = frame[parts == _body_part(source, list(parts.unique()))]
    return Recording(source, frame, columns, "session" in source.named_columns)


def _body_part(source: Source, parts: list[str]) -> str:
    if (part := source.options.get("body_part")) is not None and part not in parts:
        raise unknown_name(f"body part of {source}", part, parts)
    if part is None and len(parts) > 1:
        raise InputError(f"{source} tracks {some(parts, 24)}: pick one with --body-part NAME")
    return parts[0] if part is None else part


def _wanted(source: Source, levels: dict[str, list[str]]) -> Iterator[tuple[str, dict[str, int]]]:
    """Give each individual, with the places of its chosen body part's x, y and likelihood."""
    parts, coordinates = levels["bodyparts"], levels["coords"]
    owners = levels.get("individuals", [""] * len(parts))
    tracked = [part for part, axis in zip(parts, coordinates, strict=False) if axis == "x"]
    if not (tracked and len(parts) == len(coordinates) == len(owners)):
        raise InputError(f"the header rows of {source} do not name a body part for each x and y")
    part = _body_part(source, list(dict.fromkeys(tracked)))
    for owner in dict.fromkeys(x for x, each in zip(owners, parts, strict=True) if each == part):
        places = {x: k for k, x in enumerate(coordinates) if (owners[k], parts[k]) == (owner, part)}
        if not {"x", "y"} <= places.keys():
            raise InputError(f"{source} lacks x or y of {part}")
        yield owner, {name: places[name] for name in ("x", "y", "likelihood") if name in places}


def _stacked(
    source: Source, frames: Any, values: dict[int, Any], wanted: list[tuple[str, dict[str, int]]]
) -> Recording:
    """Put DeepLabCut's individuals below one another."""
    import pandas as pd

    steps = frames if frames.dtype.kind in "iuf" else pd.Series(range(len(frames)), frames.index)
    tables = []
    for owner, places in wanted:
        table = pd.DataFrame({"step": steps} | {name: values[k] for name, k in places.items()})
        tables.append(table.assign(subject=owner) if owner else table)
    frame = pd.concat(tables)
    return Recording(source, frame, {name: k for k, name in enumerate(frame.columns)}, True)
