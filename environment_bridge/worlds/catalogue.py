"""Find a world by its name or its file."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from environment_bridge.errors import InputError, unknown_name
from environment_bridge.files.graphs import read_world
from environment_bridge.worlds import built_in
from environment_bridge.worlds.detour import DetourMaze
from environment_bridge.worlds.gym import GymWorld
from environment_bridge.worlds.world import World


class Entry(NamedTuple):
    """A family of built-in worlds."""

    make: Callable[..., World]
    usage: str
    description: str


WORLDS = {
    "labyrinth": Entry(built_in.labyrinth, "labyrinth", "The mice's 127-node maze, water at 116"),
    "arena": Entry(built_in.arena, "arena", "The 25-node maze in which the models are compared"),
    "ring": Entry(built_in.ring, "ring:50", "A ring of so many nodes"),
    "tree": Entry(built_in.tree, "tree:6", "A binary tree with so many levels of junctions"),
    "hanoi": Entry(built_in.hanoi, "hanoi:4", "The Tower of Hanoi with so many disks"),
    "grid": Entry(built_in.grid, "grid:5x5", "An open field of rows by columns"),
    "tmaze": Entry(built_in.tmaze, "tmaze:4", "So many one-way choices of left or right"),
    "detour": Entry(DetourMaze, "detour:1", "Tolman and Honzik's maze, at so many times its size"),
}


def make_world(source: str | os.PathLike[str], *, directed: bool = False) -> World:
    """Make a built-in world from its name, such as `ring:50`, or read one from a file.

    `gym:ID,OPTION=VALUE,…` names a Gymnasium environment.
    `directed` reads each row of an edge list as a one-way link.
    """
    family, colon, size = str(source).partition(":")
    if isinstance(source, str) and family == "gym":
        return GymWorld.named(size)
    if isinstance(source, str) and family in WORLDS:
        make, usage, _ = WORLDS[family]
        form = re.sub(r"\d+", r"\\d{1,18}", usage)
        if colon and not re.fullmatch(form, source):
            raise InputError(f"{source!r} is not a world: write it like {usage}")
        if directed:
            raise InputError(f"only an edge list can be read as directed, and {source} is built in")
        return make(*map(int, re.findall(r"\d+", size)))
    if isinstance(source, str) and re.fullmatch(r"[\w:]*", source) and not Path(source).exists():
        raise unknown_name("world", source, (entry.usage for entry in WORLDS.values()))
    return read_world(Path(source), directed)
