"""Find out which format a world is in, and hand it to that format's reader."""

import math
import re
from numbers import Real
from pathlib import Path

import networkx as nx
import numpy as np

from environment_bridge.arguments import expect
from environment_bridge.errors import InputError, unknown_name
from environment_bridge.files.mazes import edges, graphs
from environment_bridge.files.mazes.arrays import check_shape, load_array
from environment_bridge.files.mazes.blocks import find_block
from environment_bridge.files.mazes.drawn.cells import legend_of
from environment_bridge.files.mazes.drawn.drawings import find_drawing, read_drawing, read_moving_ai
from environment_bridge.files.mazes.drawn.nodes_and_lines import read_nodes_and_lines
from environment_bridge.files.mazes.drawn.pictures import is_picture, read_picture
from environment_bridge.files.mazes.drawn.thin_walls import read_thin_walls
from environment_bridge.files.mazes.finding import KNOWN_FORMATS, check_size, unrecognised
from environment_bridge.files.mazes.matrices import read_matrix, read_numbers
from environment_bridge.files.mazes.neighbours import MOST_NEIGHBOURS, read_neighbours
from environment_bridge.files.mazes.notations import as_plain_rows
from environment_bridge.files.opening.sources import Source, read_text
from environment_bridge.files.opening.tables import Text, as_csv, number_in, parse_table, text_of
from environment_bridge.files.opening.workbooks import is_workbook
from environment_bridge.worlds.ready_made.mazes import MAX_NODES
from environment_bridge.worlds.world import World

#: Those that can be taken for one another.
FORMATS = ("edges", "matrix", "grid", "drawing", "neighbours")
_JSON_DOT_OR_PAJEK = re.compile(
    r'\s*(\{\s*"|\[\s*[\[{"\d]|(strict\s+)?(di)?graph\b[^\n]*\{|\*vertices)', flags=re.IGNORECASE
)


def read_world(source: Source) -> World:
    """Read a world from a file or a Python object."""
    if (stated := source.options.get("format")) not in (None, *FORMATS):
        raise unknown_name("format", str(stated), FORMATS)
    size = source.options.get("cell_size", 1)
    expect("cell_size", size, Real, "a number of pixels")
    if not 1 <= float(size) < math.inf:
        raise InputError(f"a cell has one pixel or more, not {size!r}")
    world = _from_file(source) if source.content is None else _from_object(source)
    if source.options.get("directed") and not world.directed:
        raise InputError(f"only a table can be read as directed, and {source} is {world.origin}")
    return world


def _from_file(source: Source) -> World:
    start = source.head()
    if is_picture(start):
        return read_picture(source)
    if is_workbook(source):
        return _from_table(text_of(source))
    if (array := load_array(source, start)) is not None:
        return _from_array(source, array)
    text, suffix = Text(source, read_text(source, KNOWN_FORMATS)), Path(source).suffix.lower()
    if suffix in (".graphml", ".xml") or re.match(r"\s*<(\?xml|graphml|!--)", text.content):
        return graphs.read_graphml(text)
    if suffix == ".gml" or graphs.is_gml(text):
        return graphs.read_gml(text)
    if _JSON_DOT_OR_PAJEK.match(text.content):
        raise unrecognised(source, "it looks like JSON, DOT or Pajek")
    return read_moving_ai(text) or _drawn_with_lines(text) or _from_table(text, suffix == ".maze")


def _drawn_with_lines(text: Text) -> World | None:
    return read_thin_walls(text) or read_nodes_and_lines(text)


def _from_object(source: Source) -> World:
    content = source.content
    if isinstance(content, nx.Graph):
        return graphs.read_networkx(source, content)
    if hasattr(content, "tocoo"):  # one of SciPy's sparse matrices
        check_shape(source, content.shape)
        stated = source.options.get("format", "matrix")
        return _from_array(Source.of(source, format=stated), content.toarray())
    if isinstance(content, np.ndarray):
        return _from_array(source, np.asarray(content))
    if isinstance(content, list | tuple) and content and all(isinstance(x, str) for x in content):
        text = Text(source, "\n".join(content))
        return _drawn_with_lines(text) or _from_table(text, is_drawn=True)
    return _from_table(text_of(source))


def _from_array(source: Source, array: np.ndarray) -> World:
    check_shape(source, array.shape)
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biufUSO":
        raise unrecognised(source, f"it is an array of {array.dtype} with the shape {array.shape}")
    if array.dtype.kind in "USO":
        cells = array.astype(str) if array.dtype.kind == "S" else array
        return _from_table(as_csv(source, cells.tolist()))
    numbers = array.view(np.uint8) if array.dtype == bool else array
    may_list = array.shape[1] <= MOST_NEIGHBOURS and len(array) <= MAX_NODES and array.dtype != bool
    if may_list and (world := read_neighbours(source, array.tolist())):
        return world
    if source.options.get("format") != "edges" and (world := read_numbers(source, numbers)):
        return world
    check_size(source, 0, array.size // 6)
    return edges.read_edges(parse_table(as_csv(source, array.tolist()), edges.COLUMNS, ()), [])


def _from_table(text: Text, is_drawn: bool = False) -> World:
    source, stated = text.source, text.source.options.get("format")
    # Signs that the user explains are drawn, unless they are the numbers of an array.
    explains_signs = any(math.isnan(number_in(sign)) for sign in legend_of(source))
    is_drawn = is_drawn or explains_signs or stated == "drawing"
    if stated in (None, "drawing") and (drawing := find_drawing(text, is_drawn)):
        return read_drawing(source, drawing)
    text, notices = as_plain_rows(text)
    table = parse_table(text, edges.COLUMNS, edges.COLUMNS if stated in (None, "edges") else ())
    may_list = table.header is None and len(table.rows) <= MAX_NODES + 1
    if may_list and (world := read_neighbours(source, [row.cells for row in table.rows])):
        return world
    if table.header is None and stated != "edges" and (block := find_block(table)):
        if block.is_named and stated != "grid":
            return read_matrix(source, block.values, block.names)
        if world := read_numbers(source, block.values, block.names):
            return world
    return edges.read_edges(table, notices)
