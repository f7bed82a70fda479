"""Recorded walks."""

import os
import re
from collections.abc import Container, Iterator
from pathlib import Path

from environment_bridge.errors import InputError
from environment_bridge.files.tables import Row, Table, parse_table, read_text
from environment_bridge.worlds.environment import Node
from environment_bridge.worlds.world import World

_COLUMNS = {
    "node": ("node", "nodes", "nodeid", "state", "location", "position"),
    "bout": ("bout", "trial", "episode"),
    "step": ("step",),
}


def read_walk(path: str | os.PathLike[str], world: World) -> list[list[Node]]:
    """Read an animal's walk through `world`, as one list of nodes per bout.

    The file has a `node` column and perhaps a `bout` column, or is a bare list of nodes. In a
    world numbered 0 to n - 1, the number n at the end of a bout marks the animal's exit.
    """
    path = Path(path)
    table = parse_table(path, read_text(path), _COLUMNS, required=["node"])
    nodes = {str(node): node for node in world.nodes}
    exit_marker = str(len(nodes)) if set(world.nodes) == set(range(len(nodes))) else None
    bouts: list[list[Node]] = []
    current_bout, left = None, False
    for row, bout, name in _visits(table, nodes):
        if name not in nodes:  # a spreadsheet may have made 5 into 5.0
            name = re.sub(r"^(\d+)[.,]0+$", r"\1", name)
        if left and bout == current_bout and "bout" in table.columns:
            raise table.error(row, f"bout {bout} goes on after the exit marker {exit_marker}")
        if left or bout != current_bout:
            bouts.append([])
        current_bout, left = bout, name == exit_marker
        if not left:
            try:
                _extend(bouts[-1], nodes.get(name, name), world)
            except InputError as error:
                raise table.error(row, error) from None
    if not any(len(bout) > 1 for bout in bouts):
        seen = sorted({str(node) for bout in bouts for node in bout})
        where = f"was seen only at node {', '.join(seen[:5])}" if seen else "never entered"
        raise InputError(f"{path} has no move to learn from: the animal {where}")
    return [bout for bout in bouts if bout]


def _extend(bout: list[Node], node: Node, world: World) -> None:
    """Add a visit that the world allows. Standing still is no visit."""
    world.state_of(node)
    if bout and bout[-1] != node:
        try:
            world.action_between(bout[-1], node)
        except InputError:
            raise InputError(
                f"the walk jumps from node {bout[-1]} to node {node}, which {world.name} "
                "does not link"
            ) from None
    if not bout or bout[-1] != node:
        bout.append(node)


def _visits(table: Table, nodes: Container[str]) -> Iterator[tuple[Row, str, str]]:
    """Give each visit's row, bout and node name."""
    if table.header is None:
        # A name with spaces looks like several cells.
        rows = [
            Row(r.line, [name]) if (name := " ".join(r.cells)) in nodes else r for r in table.rows
        ]
        if len(rows) > 1 and (wide := [r for r in rows if len(r.cells) > 1]):
            raise table.error(wide[0], "with several columns, a header must name one `node`")
        yield from ((row, "", name) for row in rows for name in row.cells)
        return
    columns = table.columns
    last_step: dict[str, int] = {}
    for row in table.rows:
        bout = table.cell(row, columns["bout"], "bout") if "bout" in columns else ""
        if "step" in columns and "bout" in columns:
            step = table.cell(row, columns["step"], "step")
            if step.isdecimal() and int(step) < last_step.get(bout, 0):
                raise table.error(row, f"the steps of bout {bout} are out of order")
            last_step[bout] = int(step) if step.isdecimal() else 0
        yield row, bout, table.cell(row, columns["node"], "node")
