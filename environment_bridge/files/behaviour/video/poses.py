"""Tracks in HDF5 files: those of DeepLabCut, SLEAP and NWB.

Each becomes a plain table. pandas' own reader is not used, since it unpickles.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from environment_bridge.errors import InputError
from environment_bridge.files.behaviour.video.body_parts import chosen_part, individuals_in
from environment_bridge.files.opening import hdf5, nwb
from environment_bridge.files.opening.hdf5 import as_text, member
from environment_bridge.files.opening.sources import Source
from environment_bridge.words import counted, some

Animals = dict[str, dict[str, Any]]  #: each one's columns, by its name
_SLEAP_AXES = ["track", "xy", "node", "frame"]
_PREDICTED = 1  # SLEAP's type of an instance that no person has placed


def read_poses(source: Source) -> tuple[Any, list[str]]:
    """Give a table with `x`, `y` and a `step` or a `time`, and any notices."""
    notices: list[str] = []
    with hdf5.opened(source) as file:
        tables = [x for x in (member(file, name) for name in file) if _is_of_pandas(x)]
        if nwb.is_nwb(file):
            table = _with_trials(source, stacked(_from_nwb(source, file, notices)), file, notices)
        elif "tracks" in file and "node_names" in file:
            table = stacked(_from_sleap_analysis(source, file))
        elif "instances" in file and "pred_points" in file:
            table = stacked(_from_sleap_project(source, file, notices))
        elif len(tables) == 1:
            table = stacked(_from_deeplabcut(source, tables[0]))
        else:
            raise InputError(
                f"{source} is an HDF5 file, but none of DeepLabCut, SLEAP or NWB. It holds "
                f"{some(list(file)) or 'nothing'}. Save its positions as CSV"
            )
    return table, notices


def stacked(animals: Mapping[str, Mapping[str, Any]]) -> Any:
    """Put the animals below one another."""
    import pandas as pd

    tables = [pd.DataFrame(columns) for columns in animals.values()]
    table = pd.concat(tables)
    if any(animals):
        owners = np.repeat(np.arange(len(tables)), list(map(len, tables)))
        table["subject"] = pd.Categorical.from_codes(owners, list(animals))
    return table


def _is_of_pandas(thing: Any) -> bool:
    return thing is not None and as_text(thing.attrs.get("pandas_type", "")).startswith("frame")


def _from_deeplabcut(source: Source, group: Any) -> Animals:
    """pandas keeps the columns in blocks, either within one table or each as an array."""
    blocks: list[tuple[Any, str | None, list[Any]]] = []
    if (table := member(group, "table")) is not None:
        for field in (x for x in table.dtype.names if x.startswith("values_block")):
            blocks.append((table, field, hdf5.plain_list(table.attrs[f"{field}_kind"])))
    for name in (f"block{k}" for k in range(int(group.attrs.get("nblocks", 0)))):
        levels = []
        for k in range(int(group.attrs.get(f"{name}_items_nlevels", 0))):
            words = hdf5.texts(member(group, f"{name}_items_level{k}"))
            levels.append([words[x] for x in hdf5.whole(member(group, f"{name}_items_label{k}"))])
        blocks.append((member(group, f"{name}_values"), None, list(zip(*levels, strict=True))))
    headings = [heading for _, _, own in blocks for heading in own]
    if not headings or not all(isinstance(x, tuple) and len(x) in (3, 4) for x in headings):
        raise InputError(f"{source} is a table of pandas, but not DeepLabCut's. Save it as CSV")
    names = ["individuals", "bodyparts", "coords"][4 - len(headings[0]) :]
    named = {name: [str(x[k]) for x in headings] for k, name in enumerate(names, 1)}
    wanted, values, first = dict(individuals_in(source, named)), dict[int, np.ndarray](), 0
    hdf5.check_frames(blocks[0][0], len(blocks[0][0]) * len(wanted))
    for array, field, own in blocks:
        places = [k for x in wanted.values() for k in x.values() if first <= k < first + len(own)]
        if places:
            read = hdf5.columns_of(array, [k - first for k in places], field)
            values |= dict(zip(places, read.T, strict=True))
        first += len(own)
    steps = {"step": np.arange(len(blocks[0][0]))}
    return {x: steps | {name: values[k] for name, k in own.items()} for x, own in wanted.items()}


def _from_sleap_analysis(source: Source, file: Any) -> Animals:
    points, scores = member(file, "tracks"), member(file, "point_scores")
    axes = _SLEAP_AXES if file.attrs.get("transpose", True) else ["frame", "node", "xy", "track"]
    axes = json.loads(points.attrs["dims"]) if "dims" in points.attrs else axes
    sizes = dict(zip(axes, points.shape, strict=True))
    parts = hdf5.texts(member(file, "node_names"))
    hdf5.check_frames(points, sizes["frame"] * sizes["track"])
    node, names = parts.index(chosen_part(source, parts)), hdf5.texts(member(file, "track_names"))

    def along_time(array: Any, **at: int) -> np.ndarray:
        hdf5.check_size(array, (sizes["frame"],))
        return array[tuple(at.get(x, slice(None)) for x in axes if x in at or x == "frame")]

    found: Animals = {}
    for track in range(sizes["track"]):
        own = {x: along_time(points, track=track, node=node, xy=k) for k, x in enumerate("xy")}
        if scores is not None:
            own["likelihood"] = along_time(scores, track=track, node=node)
        # A track may last a moment of a long video.
        if len(seen := np.flatnonzero(np.isfinite(own["x"]))):
            own["step"], lasting = np.arange(sizes["frame"]), slice(seen[0], seen[-1] + 1)
            found[_unique(names, track, sizes["track"])] = {x: own[x][lasting] for x in own}
    return _not_empty(source, found)


def _from_sleap_project(source: Source, file: Any, notices: list[str]) -> Animals:
    import pandas as pd

    about = json.loads(as_text(member(file, "metadata").attrs["json"]))
    frames, each = (hdf5.whole(member(file, name)) for name in ("frames", "instances"))
    if len(np.unique(frames["video"])) > 1 or len(about["skeletons"]) != 1:
        raise InputError(f"{source} has several videos or skeletons: export each as Analysis HDF5")
    skeleton = about["skeletons"][0]
    parts = [about["nodes"][x["id"]]["name"] for x in skeleton.get("nx_graph", skeleton)["nodes"]]
    node = parts.index(chosen_part(source, parts))
    steps = pd.Series(frames["frame_idx"].astype(int), frames["frame_id"])[each["frame_id"]]
    table = pd.DataFrame({"step": steps.to_numpy(), "x": np.nan, "y": np.nan, "likelihood": np.nan})
    is_predicted = each["instance_type"] == _PREDICTED
    for name, rows in (("pred_points", is_predicted), ("points", ~is_predicted)):
        if rows.any():
            own = hdf5.whole(member(file, name))[each["point_id_start"][rows].astype(int) + node]
            for axis in "xy":
                table.loc[rows, axis] = np.where(own["visible"], own[axis], np.nan)
            table.loc[rows, "likelihood"] = own["score"] if name == "pred_points" else np.nan
    keys = pd.MultiIndex.from_arrays([table.step, each["track"]])
    is_kept = ~(is_predicted & keys.isin(keys[~is_predicted]))  # a person's correction counts
    if (each["track"] >= 0).any() and (stray := int((each["track"] < 0).sum())):
        notices.append(f"Left out {counted(stray, 'instance')} without a track.")
        is_kept &= each["track"] >= 0
    names = [json.loads(track)[1] for track in hdf5.texts(member(file, "tracks_json"))]
    tracks = table[is_kept].groupby(each["track"][is_kept])
    return _not_empty(
        source, {"" if k < 0 else _unique(names, k, len(names)): dict(own) for k, own in tracks}
    )


def _unique(names: list[str], track: int, tracks: int) -> str:
    """Two tracks of one name may be two animals."""
    if track < len(names) and names.count(names[track]) == 1:
        return names[track]
    return f"track {track}" if tracks > 1 else ""


def _not_empty(source: Source, animals: Animals) -> Animals:
    if not animals:
        raise InputError(f"{source} is empty: no animal was found in any frame")
    return animals


def _from_nwb(source: Source, file: Any, notices: list[str]) -> Animals:
    """Each container of poses is an animal. Any other series is a part of the file's subject."""
    if not (found := nwb.series_of_positions(file)):
        raise InputError(f"{source} is an NWB file without a series of x and y")
    owned: dict[tuple[str, str], Any] = {}
    lasts = [series.name.rpartition("/")[2] for series in found]
    for series, last in zip(found, lasts, strict=True):
        is_pose = nwb.kind_of(series.parent) == "PoseEstimation"
        part = last if is_pose or lasts.count(last) == 1 else series.name.lstrip("/")
        owned[series.parent.name if is_pose else "", part] = series
    part = chosen_part(source, list(dict.fromkeys(part for _, part in owned)))
    chosen = {owner: series for (owner, own), series in owned.items() if own == part}
    data = [member(series, "data") for series in chosen.values()]
    hdf5.check_frames(data[0], sum(map(len, data)))
    if any(x.attrs.get("conversion", 1) != 1 or x.attrs.get("offset", 0) for x in data):
        notices.append("--maze-at is in the numbers that are stored, before their conversion.")
    names = [owner.rpartition("/")[2] for owner in chosen]
    names = names if len(set(names)) == len(names) else list(chosen)
    names = names if len(names) > 1 else [nwb.subject_of(file)]
    return dict(zip(names, map(nwb.frames_of, chosen.values()), strict=True))


def _with_trials(source: Source, table: Any, file: Any, notices: list[str]) -> Any:
    """Give each frame those columns of its trial that the user has named."""
    trials = nwb.trials_of(file)
    if not (named := [x for x in source.named_columns.values() if x in trials]):
        if trials:
            notices.append(
                f"The file has {counted(len(trials['trial']), 'trial')}. With --columns "
                "bout=trial, each is a bout."
            )
        return table
    order = np.argsort(trials["start_time"], kind="stable")
    starts, stops = (np.array(trials[x])[order] for x in ("start_time", "stop_time"))
    if (starts[1:] < stops[:-1]).any():
        raise InputError(f"the trials of {source} overlap, so a frame cannot be given to one")
    last = starts.searchsorted(table.time, side="right") - 1
    is_within = (last >= 0) & (table.time.to_numpy() <= stops[last])
    if not is_within.any():
        raise InputError(f"no frame of {source} lies within a trial")
    notices.append(f"Left out {counted(int((~is_within).sum()), 'frame')} between the trials.")
    own = order[last[is_within]]
    return table[is_within].assign(**{name: np.array(trials[name])[own] for name in named})
