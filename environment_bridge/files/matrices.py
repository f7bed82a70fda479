"""Adjacency matrices, with or without the names of their rows and columns."""

import logging
import math

import networkx as nx
import numpy as np

from environment_bridge.files.tables import Row, Table

_TITLE_ROWS = 10


def read_matrix(table: Table, directed: bool) -> nx.Graph | None:
    """Return the links from rows to columns, or `None` if the table is not a matrix."""
    if table.header is not None or not (found := _labelled(table) or _bare(table)):
        return None
    names, rows = found
    weights = np.zeros((len(names), len(names)))
    for number, (row, cells) in enumerate(rows):
        if len(cells) != len(names):
            raise table.error(row, f"{len(cells)} entries, but the matrix has {len(names)} rows")
        for column, cell in enumerate(cells):
            weights[number, column] = weight = _number(cell or "0")
            if not 0 <= weight < math.inf:
                raise table.error(row, f"an entry must be a number of zero or more, not {cell!r}")
        if weights[number, number]:
            raise table.error(row, f"node {names[number]} is linked to itself")
    links, log = weights > 0, logging.getLogger("goalcircuits")
    if not directed and np.triu(links).any() and np.tril(links).any():
        for source, target in np.argwhere(links & ~links.T)[:1]:
            raise table.error(
                rows[source][0],
                f"a link leads from {names[source]} to {names[target]} but not back. "
                "Pass --directed if links are one-way",
            )
    if len(np.unique(weights[links])) > 1:
        log.warning(f"The weights in {table.path} are not used: every link counts as one move.")
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from((names[source], names[target]) for source, target in np.argwhere(links))
    return graph


Found = tuple[list[str], list[tuple[Row, list[str]]]]


def _labelled(table: Table) -> Found | None:
    """Find a row that names the rows below it, in any order. Empty entries are 0."""
    for top, header in enumerate(table.rows[:_TITLE_ROWS]):
        body = table.rows[top + 1 :]
        names, columns = [row.cells[0] for row in body], header.cells[-len(body) :]
        if len(body) < 2 or len(header.cells) - len(body) not in (0, 1):
            continue
        widest = max(len(row.cells) for row in body)
        could_be_links = header.cells[0] != "" and (len(body) == 2 or widest <= 2)
        if could_be_links:
            continue
        folded = {column.casefold(): column for column in columns}
        meant = [name if name in columns else folded.get(name.casefold()) for name in names]
        if header.cells[0] == "" and len(body) / 2 < len({*meant} - {None}) < len(body):
            odd = next(r for k, r in enumerate(body) if meant[k] in (None, *meant[:k]))
            raise table.error(odd, f"no column of the matrix is left for the row {odd.cells[0]!r}")
        if len({*meant} - {None}) == len(body):
            order = [columns.index(str(name)) for name in meant]
            padded = [row.cells[1:] + [""] * (len(body) + 1 - len(row.cells)) for row in body]
            return names, [
                (row, [cells[k] for k in order] + cells[len(body) :])
                for row, cells in zip(body, padded, strict=True)
            ]
    return None


def _bare(table: Table) -> Found | None:
    """Find a square of numbers at the end of the table, with names above, beside or nowhere."""
    width = len(table.rows[-1].cells)
    for skipped in (0, 1):
        size = width - skipped
        above, body = table.rows[:-size], table.rows[-size:]
        if size < 3 or len(body) < size or len(above) > _TITLE_ROWS:
            continue
        rows = [(row, row.cells[skipped:]) for row in body]
        names = [row.cells[0] for row in body] if skipped else [str(k) for k in range(size)]
        if above and not skipped and len(set(above[-1].cells)) == len(above[-1].cells) == size:
            above, names = above[:-1], above[-1].cells
        values = [[_number(cell) for cell in cells] for _, cells in rows]
        empty_diagonal = all(each[k : k + 1] == [0] for k, each in enumerate(values))
        only_titles = all(math.isnan(_number(row.cells[-1])) for row in above)
        if empty_diagonal and only_titles and len(set(names)) == size:
            return names, rows
    # A matrix with a mistake in it must not pass for an edge list.
    binary = np.mean([_number(cell) in (0, 1) for row in table.rows for cell in row.cells])
    if (width > 2 and binary == 1) or (width == len(table.rows) > 3 and binary > 0.75):
        return [str(k) for k in range(len(table.rows))], [(row, row.cells) for row in table.rows]
    return None


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
