"""What a user hands to a run, and the checks on it that several commands share."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import networkx as nx

from environment_bridge import InputError, World
from environment_bridge.files.tables import read_bytes
from models_brian.parameters import check_counts

File = str | os.PathLike[str]


def files_among(values: Iterable[Any]) -> list[str]:
    """Pick the values of parameters that name a file."""
    return list(dict.fromkeys(v for v in values if isinstance(v, str) and os.path.isfile(v)))  # noqa: PTH113


def digest(path: File) -> str:
    """Identify a file by its content, so that a sweep does not resume on other data."""
    return hashlib.sha256(read_bytes(Path(path))).hexdigest()[:16]


def listed(names: Any) -> list[Any]:
    """Take several things as a list, as text with commas, or as just one."""
    if isinstance(names, str):
        return [name.strip() for name in names.split(",")]
    return [names] if isinstance(names, type) else list(names)


def check_experience(explore: int | None, walk: File | None) -> None:
    """Refuse a bad number of moves to explore, or one beside a recorded walk."""
    check_counts(0, explore=explore)
    if explore is not None and walk is not None:
        raise InputError("give either a number of moves to explore or a recorded walk, not both")


def check_connected(world: World) -> None:
    """Refuse a world that falls into parts."""
    parts = sorted(nx.connected_components(world.graph.to_undirected()), key=len)
    if len(parts) > 1:
        few, many = (min(part, key=world.state_of) for part in (parts[0], parts[-1]))
        raise InputError(
            f"{world.name} is disconnected: it has {len(parts)} parts, and no link joins that "
            f"of node {few} to that of node {many}"
        )
