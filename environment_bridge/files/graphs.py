"""Worlds from edge lists, adjacency matrices, GraphML and mazes drawn in text."""

import io
import logging
import re
import textwrap
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from environment_bridge.errors import InputError
from environment_bridge.files.matrices import read_matrix
from environment_bridge.files.tables import Table, parse_table, read_bytes, read_text
from environment_bridge.worlds.built_in import lattice
from environment_bridge.worlds.world import World

_LOG = logging.getLogger("goalcircuits")
_COLUMNS = {
    "source": ("source", "from", "src", "node1", "nodea", "fromnode", "sourcenode", "parent"),
    "target": ("target", "to", "dst", "node2", "nodeb", "tonode", "targetnode", "child"),
}
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WORD = re.compile(r"[^\W\d_]{3}")


def read_world(path: Path, directed: bool = False) -> World:
    """Read a world, telling the format from the file's ending or else its content."""
    suffix = path.suffix.lower()
    if suffix in (".graphml", ".xml"):
        world = _read_graphml(path)
    else:
        text = read_text(path)
        if suffix == ".maze" or (suffix not in (".csv", ".tsv") and _is_drawn(text)):
            world = _read_maze(path, text)
        else:
            world = _read_table(path, text, directed)
    if directed and not world.directed:
        raise InputError(f"only a table can be read as directed, and {path} is not one")
    return world


def _read_table(path: Path, text: str, directed: bool) -> World:
    table = parse_table(path, text, _COLUMNS, required=_COLUMNS)
    if (matrix := read_matrix(table, directed)) is not None:
        return World(_with_numbered_nodes(matrix), name=path.name)
    try:
        return _edge_list(table, directed)
    except InputError as error:
        if table.header or len(table.rows[-1].cells) <= 3:
            raise
        raise InputError(
            f"{error}. It was read as an edge list: an adjacency matrix must be square, with any "
            "names in its first row and column"
        ) from None


def _edge_list(table: Table, directed: bool) -> World:
    path = table.path
    ends = [table.columns.get("source", 0), table.columns.get("target", 1)]
    graph = nx.DiGraph() if directed else nx.Graph()
    rows = table.rows[1:] if _has_unknown_header(table) else table.rows
    for row in rows:
        source, target = (table.cell(row, column, "node at one end of the link") for column in ends)
        if source == target:
            raise table.error(row, f"node {source} is linked to itself. Each row names two nodes")
        if table.header is None and len(row.cells) != len(rows[0].cells):
            raise table.error(
                row, f"{len(row.cells)} cells, but line {rows[0].line} has {len(rows[0].cells)}"
            )
        graph.add_edge(source, target)
    if any(len(row.cells) > 2 for row in rows):
        _LOG.warning(
            f"Only the two node columns of {path} are used: every link counts as one move."
        )
    spellings: dict[str, str] = {}
    for node in graph:
        if (other := spellings.setdefault(node.casefold(), node)) != node:
            _LOG.warning(f"{other!r} and {node!r} in {path} are read as two different nodes.")
    return World(_with_numbered_nodes(graph), name=path.name)


def _has_unknown_header(table: Table) -> bool:
    """Do words stand above nodes that are all numbers?"""
    first, *rest = ([cell.isdigit() for cell in row.cells[:2]] for row in table.rows)
    return table.header is None and bool(rest) and not any(first) and all(map(all, rest))


def _with_numbered_nodes(graph: nx.Graph) -> nx.Graph:
    """Turn names into sorted integers, if all are written as such. `007` stays text."""
    if not all(_WHOLE_NUMBER.fullmatch(node) for node in graph):
        return graph
    numbered = type(graph)()
    numbered.add_nodes_from((int(node), graph.nodes[node]) for node in sorted(graph, key=int))
    numbered.add_edges_from((int(source), int(target)) for source, target in graph.edges())
    return numbered


def _read_graphml(path: Path) -> World:
    content = read_bytes(path)
    try:
        try:
            graph = nx.read_graphml(io.BytesIO(content))
        except ParseError:  # an editor may have saved it in another encoding than it declares
            graph = nx.parse_graphml(read_text(path))
        graph = _with_numbered_nodes(graph)
        nodes = graph.nodes(data=True)
        placed = all({"x", "y"} <= data.keys() for _, data in nodes)
        positions = {n: (float(d["x"]), float(d["y"])) for n, d in nodes} if placed else None
    except (ParseError, nx.NetworkXError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not valid GraphML: {error}") from error
    resources: dict[str, list[object]] = {}
    for node, data in nodes:
        if data.get("resource"):
            resources.setdefault(str(data["resource"]), []).append(node)
    return World(graph, name=path.name, positions=positions, resources=resources)


def _is_drawn(text: str) -> bool:
    """Do more lines look like walls and floor than like a pair of names?"""
    lines = [line.strip() for line in text.split("\n")]
    drawn = sum(bool(re.search(r"^[#.]|[#.]$|[#.]{2}", s)) and not _WORD.search(s) for s in lines)
    pairs = sum(bool(re.match(r"[^\s#.,;][^#,;]*?[\s,;]+[^\s#.]", line)) for line in lines)
    return drawn > pairs


def _read_maze(path: Path, text: str) -> World:
    lines = list(enumerate(text.split("\n"), 1))
    while lines and (not lines[0][1].strip() or _is_title(lines[0][1])):
        lines.pop(0)
    drawing = textwrap.dedent("\n".join(line.rstrip() for _, line in lines)).split("\n")
    signs = {}
    for row, (number, _) in enumerate(lines):
        for column, sign in enumerate(drawing[row]):
            if sign not in "#. " and not sign.isalpha():
                raise InputError(
                    f"{path}, line {number}: {sign!r} is not a wall (#), floor (. or space) "
                    "or letter"
                )
            if sign != "#":
                signs[row, column] = sign
    counts = Counter(signs.values())
    if counts["S"] > 1:
        raise InputError(f"{path} marks {counts['S']} starts (S), but can have only one")
    cells = {
        cell: sign if sign.isalpha() and counts[sign] == 1 else "r{}c{}".format(*cell)
        for cell, sign in signs.items()
    }
    resources: dict[str, list[str]] = {}
    for cell, sign in signs.items():
        if sign.isalpha() and sign != "S":
            resources.setdefault(sign, []).append(cells[cell])
    return lattice(cells, path.name, "S" if counts["S"] else None, resources)


def _is_title(line: str) -> bool:
    """A line of words above the drawing, perhaps written as a comment."""
    return bool(_WORD.search(line)) and not re.search(r"#|\.\.", line.lstrip("# "))
