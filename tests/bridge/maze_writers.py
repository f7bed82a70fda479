"""Write a maze as other programs do. Where there is a library for a format, it does the writing.

A writer takes a path without an ending, and gives the file or object to read. R, MATLAB, Gephi and
yEd are not run: their writers here imitate the layout of those programs' files.
"""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from PIL import Image


def random_maze(seed):
    """Give a spanning tree of a grid's cells, with a few loops."""
    rng = np.random.default_rng(seed)
    grid = nx.grid_2d_graph(*rng.integers(3, 8, 2))
    nx.set_edge_attributes(grid, {link: rng.random() for link in grid.edges}, "weight")
    maze = nx.Graph()
    maze.add_nodes_from(grid)
    maze.add_edges_from(nx.minimum_spanning_tree(grid).edges)
    maze.add_edges_from(link for link in grid.edges if rng.random() < 0.1)
    return maze


def walls_of(maze):
    """Give the maze with walls as wide as its corridors: 1 is wall."""
    walls = np.ones(2 * np.array(max(maze)) + 3, dtype=int)
    for a, b in maze.edges:
        walls[2 * a[0] + 1, 2 * a[1] + 1] = walls[2 * b[0] + 1, 2 * b[1] + 1] = 0
        walls[a[0] + b[0] + 1, a[1] + b[1] + 1] = 0
    return walls


def saved(ending, write):
    def writer(thing, stem):
        write(thing, path := stem.with_suffix(ending))
        return path

    return writer


def text(ending, compose):
    return saved(ending, lambda thing, path: path.write_text(compose(thing), encoding="utf-8"))


def drawn(walls, wall="#", floor=".", between=""):
    return "".join(between.join([floor, wall][x] for x in row) + "\n" for row in walls)


def picture(walls, size, mode="L"):
    pixels = np.kron(1 - walls, np.full((size, size), 255)).astype(np.uint8)
    return Image.fromarray(pixels).convert(mode)


def as_r(rows, headings, sign):
    """`write.csv` has an empty heading above the row names, and `write.table` has none."""

    def quoted(cells):
        return sign.join(f'"{x}"' if isinstance(x, str) else str(x) for x in cells) + "\n"

    body = (quoted([str(k + 1), *row]) for k, row in enumerate(rows))
    return quoted([""] * (sign == ",") + list(headings)) + "".join(body)


def r_matrix(values, sign):
    return as_r(values.tolist(), [f"V{k + 1}" for k in range(values.shape[1])], sign)


ARRAYS = {
    "array": lambda x, _: x,
    "booleans": lambda x, _: x.astype(bool),
    "lists": lambda x, _: x.tolist(),
    "DataFrame": lambda x, _: pd.DataFrame(x),
    "npy": saved(".npy", lambda x, path: np.save(path, x.astype(float))),
    "npz": saved(".npz", lambda x, path: np.savez_compressed(path, maze=x)),
    "mat": saved(".mat", lambda x, path: scipy.io.savemat(path, {"n": 3, "maze": x})),
    "savetxt": saved(".txt", lambda x, path: np.savetxt(path, x)),
    "savetxt %d": saved(".txt", lambda x, path: np.savetxt(path, x, fmt="%d", header="maze 1")),
    "writematrix": saved(".csv", lambda x, path: np.savetxt(path, x, fmt="%d", delimiter=",")),
    "to_csv": saved(".csv", lambda x, path: pd.DataFrame(x).to_csv(path)),
    "to_csv, no index": saved(".csv", lambda x, path: pd.DataFrame(x).to_csv(path, index=False)),
    "to_csv, booleans": saved(".csv", lambda x, path: pd.DataFrame(x > 0).to_csv(path)),
    "to_excel": saved(".xlsx", lambda x, path: pd.DataFrame(x).to_excel(path)),
    "write.csv": text(".csv", lambda x: r_matrix(x, ",")),
    "write.table": text(".txt", lambda x: r_matrix(x, " ")),
}

#: These take `walls_of` a maze.
GRIDS = {
    **ARRAYS,
    **{f"{name}, 0 as wall": lambda x, stem, w=w: w(1 - x, stem) for name, w in ARRAYS.items()},
    "png": saved(".png", lambda x, path: picture(x, 1).save(path)),
    "png, large": saved(".png", lambda x, path: picture(x, 12, "RGBA").save(path)),
    "png, rescaled": saved(
        ".png",
        lambda x, path: picture(x, 1).resize([round(7.4 * n) for n in x.shape[::-1]], 0).save(path),
    ),
    "jpeg": saved(".jpg", lambda x, path: picture(x, 10, "RGB").save(path)),
    "bmp": saved(".bmp", lambda x, path: picture(x, 3, "1").save(path)),
    "tiff": saved(".tif", lambda x, path: picture(x, 5).save(path)),
    "#.": text(".txt", drawn),
    "# and spaces": text(".txt", lambda x: drawn(x, "#", " ")),
    "X.": text(".txt", lambda x: drawn(x, "X")),
    "X and spaces": text(".txt", lambda x: drawn(x, "X", " ")),
    "*o": text(".maze", lambda x: drawn(x, "*", "o")),
    "10": text(".txt", lambda x: drawn(x, "1", "0")),
    "blocks": text(".txt", lambda x: drawn(x, "██", "  ")),
    "spaced": text(".txt", lambda x: drawn(x, between=" ")),
    "legend": text(".txt", lambda x: f"Maze 1\n{drawn(x, '.', '#')}\n. = wall, # = floor\n"),
    "cells": text(".csv", lambda x: drawn(x, "#", "", ",")),
    "tabs": text(".tsv", lambda x: drawn(x, "X", ".", "\t")),
    "sheet of signs": saved(
        ".xlsx",
        lambda x, path: pd.DataFrame(np.where(x, "x", "")).to_excel(
            path, index=False, header=False
        ),
    ),
    "sheet of ones": text(".csv", lambda x: drawn(x, "1", "", ";")),
    "MovingAI": text(
        ".map", lambda x: "type octile\nheight {}\nwidth {}\nmap\n".format(*x.shape) + drawn(x, "@")
    ),
}


def with_posts(walls, post="+", dash="-", bar="|", width=2):
    def sign(row, column):
        if row % 2 == 0 and column % 2 == 0:
            return post
        shown = (dash if row % 2 == 0 else bar) if walls[row, column] else " "
        return shown * (width if column % 2 else 1)

    rows, columns = walls.shape
    return "".join("".join(sign(r, c) for c in range(columns)) + "\n" for r in range(rows))


def thin_picture(walls):
    rows, columns = (np.where(np.arange(n) % 2, 14, 2) for n in walls.shape)
    return picture(walls.repeat(rows, axis=0).repeat(columns, axis=1), 1)


#: These take `walls_of` a maze too, but give back the maze itself.
THIN_WALLS = {
    "+--+": text(".txt", with_posts),
    "+-+": text(".txt", lambda x: with_posts(x, width=1)),
    "micromouse": text(".txt", lambda x: "/* a contest */\n" + with_posts(x, "o", width=3)),
    "boxes": text(".txt", lambda x: with_posts(x, "┼", "─", "│", 3)),
    "png": saved(".png", lambda x, path: thin_picture(x).save(path)),
}


def weighted(graph, **attributes):
    graph = graph.copy()
    for _, _, data in graph.edges(data=True):
        data.update(weight=1.5, **attributes)
    return graph


def in_igraph(graph):
    names = [str(node) for node in graph]
    numbered = nx.convert_node_labels_to_integers(graph)
    return igraph.Graph(len(names), list(numbered.edges), vertex_attrs={"name": names})


def graphml(graph, keys, node, edge=""):
    ids = {name: k for k, name in enumerate(graph)}
    return (
        '<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        f'xmlns:y="http://www.yworks.com/xml/graphml">{keys}'
        + "".join(node.format(id=k, name=name) for name, k in ids.items())
        + "".join(edge.format(ids[a], ids[b]) for a, b in graph.edges)
        + "</graph></graphml>"
    )


def as_yed(graph):
    return graphml(
        graph,
        '<key for="node" id="d6" yfiles.type="nodegraphics"/>'
        '<key for="edge" id="d9" yfiles.type="edgegraphics"/><graph edgedefault="directed">'
        '<node id="n999" yfiles.foldertype="group"/>',
        '<node id="n{id}"><data key="d6"><y:ShapeNode><y:Geometry height="30" width="30" x="0" '
        'y="{id}"/><y:NodeLabel>{name}</y:NodeLabel></y:ShapeNode></data></node>',
        '<edge source="n{}" target="n{}"><data key="d9"><y:PolyLineEdge><y:Arrows source="none" '
        'target="none"/></y:PolyLineEdge></data></edge>',
    )


def as_gephi(graph):
    return graphml(
        graph,
        '<key attr.name="label" attr.type="string" for="node" id="label"/>'
        '<graph edgedefault="undirected">',
        '<node id="{id}"><data key="label">{name}</data></node>',
        '<edge source="{}" target="{}"/>',
    )


def links_of(graph):
    return [list(link) for link in graph.edges]


#: These take any graph, and keep its names.
GRAPHS = {
    "graph": lambda x, _: x,
    "multigraph": lambda x, _: nx.MultiGraph([*x.edges, *x.edges]),
    "list of links": lambda x, _: list(x.edges),
    "array of links": lambda x, _: np.array(x.edges),
    "DataFrame of links": lambda x, _: nx.to_pandas_edgelist(x),
    "DataFrame of a matrix": lambda x, _: nx.to_pandas_adjacency(x),
    "write_edgelist": saved(".edgelist", nx.write_edgelist),
    "attributes": saved(".txt", lambda x, path: nx.write_edgelist(weighted(x, kind="door"), path)),
    "weighted": saved(".txt", lambda x, path: nx.write_weighted_edgelist(weighted(x), path)),
    "pandas links": saved(".csv", lambda x, path: nx.to_pandas_edgelist(x).to_csv(path)),
    "pandas pairs": saved(".csv", lambda x, path: pd.DataFrame(x.edges).to_csv(path)),
    "pandas matrix": saved(".csv", lambda x, path: nx.to_pandas_adjacency(x).to_csv(path)),
    "pandas stack": saved(".csv", lambda x, path: nx.to_pandas_adjacency(x).stack().to_csv(path)),
    "sheet of links": saved(".xlsx", lambda x, path: nx.to_pandas_edgelist(x).to_excel(path)),
    "sheet of a matrix": saved(".xlsx", lambda x, path: nx.to_pandas_adjacency(x).to_excel(path)),
    "arrows": text(".txt", lambda x: "".join(f"{a} -> {b}\n" for a, b in x.edges)),
    "write.csv": text(".csv", lambda x: as_r(links_of(x), ["V1", "V2"], ",")),
    "write.table": text(".txt", lambda x: as_r(links_of(x), ["V1", "V2"], " ")),
    "write.table, from": text(".txt", lambda x: as_r(links_of(x), ["from", "to"], " ")),
    "writetable": text(
        ".csv", lambda x: "EndNodes_1,EndNodes_2\n" + "".join(f"{a},{b}\n" for a, b in x.edges)
    ),
    "GraphML": saved(".graphml", nx.write_graphml),
    "GML": saved(".gml", nx.write_gml),
    "igraph GraphML": saved(".graphml", lambda x, path: in_igraph(x).write_graphml(str(path))),
    "igraph GML": saved(".gml", lambda x, path: in_igraph(x).write_gml(str(path))),
    "igraph ncol": saved(".ncol", lambda x, path: in_igraph(x).write_ncol(str(path), "name", None)),
    "yEd": text(".graphml", as_yed),
    "Gephi": text(".graphml", as_gephi),
}

#: These take a graph whose nodes count from 0, and may count from 1 themselves.
NUMBERED = {
    **{
        name: lambda x, stem, w=w: w(nx.to_numpy_array(x, dtype=int), stem)
        for name, w in ARRAYS.items()
    },
    "sparse": lambda x, _: nx.to_scipy_sparse_array(x),
    "sparse mat": saved(
        ".mat",
        lambda x, path: scipy.io.savemat(
            path, {"A": scipy.sparse.csc_matrix(nx.to_numpy_array(x))}
        ),
    ),
    "savetxt of links": saved(".txt", lambda x, path: np.savetxt(path, x.edges)),
    "npy of links": saved(".npy", lambda x, path: np.save(path, x.edges)),
}
