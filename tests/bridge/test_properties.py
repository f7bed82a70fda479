"""Whatever is written, however it is saved, is read back. The examples are the same in each run."""

import csv
import io
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from environment_bridge import InputError, World, make_world, read_trials, read_walk
from goalcircuits.commands import _parameters

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
NAMES = ["entrée", "007", "7", "Küche", "left arm", "a,b", "x;y", "0", "1", "<b>x</b>", "é"]
saving = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "end": st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
        "sign": st.sampled_from(",;\t"),
        "pad": st.sampled_from(["", " "]),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "header": st.sampled_from(["plain", "reversed", "titled", "absent"]),
    }
)


@st.composite
def graphs(draw):
    """A connected graph: a tree, and some more links."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=3, max_size=8, unique=True))
    graph = nx.Graph((names[draw(st.integers(0, k - 1))], names[k]) for k in range(1, len(names)))
    pairs = st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True)
    graph.add_edges_from(draw(st.lists(pairs, max_size=5)))
    return graph


@contextmanager
def saved(content, name="file.csv"):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        yield Path(folder, name)


def table(header, rows, how):
    rows = [[str(cell) for cell in row] for row in rows]
    if header and how["header"] != "absent":
        rows = [list(map(how["case"], header)), *rows]
        rows = [row[::-1] for row in rows] if how["header"] == "reversed" else rows
    text = io.StringIO()
    for row in [["Session of May"]] * (how["header"] == "titled") + rows:
        quoting = csv.QUOTE_ALL if {",", ";"} & {*"".join(row)} else csv.QUOTE_MINIMAL
        writer = csv.writer(text, delimiter=how["sign"], lineterminator=how["end"], quoting=quoting)
        writer.writerow([cell + how["pad"] for cell in row])
    return saved(text.getvalue().encode(how["encoding"]))


def links(graph):
    return {frozenset(map(str, link)) for link in graph.edges}


@seeded
@given(graphs(), saving)
def test_an_edge_list(graph, how):
    with table(["source", "target"], graph.edges, how) as path:
        assert links(make_world(path).graph) == links(graph)


@seeded
@given(graphs(), saving, st.sampled_from(["both", "columns", "rows", "none"]), st.booleans())
def test_an_adjacency_matrix(graph, how, named, decimal):
    graph = (
        nx.relabel_nodes(graph, {name: k for k, name in enumerate(graph)})
        if named == "none"
        else graph
    )
    zeros = {",": ".0", ";": ",0", "\t": ",0"}[how["sign"]] * decimal
    rows = [[f"{int(graph.has_edge(a, b))}{zeros}" for b in graph] for a in graph]
    if named in ("both", "columns"):
        rows = [list(graph), *rows]
    if named in ("both", "rows"):
        names = [""] * (named == "both") + list(graph)
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    with table(None, rows, how) as path:
        assert links(make_world(path).graph) == links(graph)


@seeded
@given(graphs(), saving, st.lists(st.integers(0, 9), min_size=1, max_size=12))
def test_a_walk(graph, how, turns):
    walk = [next(iter(graph))]
    for turn in turns:
        walk.append(list(graph[walk[-1]])[turn % len(graph[walk[-1]])])
    rows = [[node] if how["header"] == "absent" else [1, node] for node in walk]
    with table(["bout", "node"], rows, how) as path:
        assert read_walk(path, World(graph)) == [walk]


@seeded
@given(
    st.lists(st.tuples(st.sampled_from(NAMES), st.booleans(), st.floats(0, 9)), min_size=1), saving
)
def test_a_trial_table(trials, how):
    point = "," if how["sign"] == ";" else "."
    rows = [
        [name, trial, "red", 2, int(correct), repr(rt).replace(".", point)]
        for trial, (name, correct, rt) in enumerate(trials)
    ]
    with table(["participant", "trial", "stimulus", "action", "correct", "rt"], rows, how) as path:
        assert [(t["participant"], t["correct"], t["rt"]) for t in read_trials(path)] == trials


@seeded
@given(st.lists(st.text("#.", min_size=4, max_size=4), max_size=4), saving)
def test_a_drawn_maze(rows, how):
    rows = ["######", "#SG..#", *(f"#{row}#" for row in rows), "######"]
    end = how["end"].replace("\n\n", "\n")
    with saved(end.join(row + how["pad"] for row in rows).encode(how["encoding"]), "m.txt") as path:
        world = make_world(path)
    floor = np.array([list(row) for row in rows]) != "#"
    assert len(world.nodes) == floor.sum()
    beside = (floor[1:] & floor[:-1]).sum() + (floor[:, 1:] & floor[:, :-1]).sum()
    assert world.graph.number_of_edges() == beside


@seeded
@given(st.floats(0, 9), saving)
def test_settings(gain, how):
    text = how["end"].join(
        ["# réglages", "[parameters]", f"gain{how['pad']}= {gain!r}", "fixer.increase = 9"]
    )
    with saved(text.encode(how["encoding"]), "s.toml") as path:
        assert _parameters(str(path), []) == {"gain": gain, "fixer.increase": 9}


@seeded
@given(
    st.binary(max_size=60) | st.text('01a,;"#. \t\n', max_size=40).map(str.encode),
    st.sampled_from(["a.csv", "a.txt", "a.xml"]),
)
def test_any_bytes_are_read_or_refused_by_file_name(content, name):
    ring = make_world("ring:3")
    with saved(content, name) as path:
        for read in (make_world, read_trials, lambda path: read_walk(path, ring)):
            try:
                assert read(path)
            except InputError as error:
                assert name in str(error)


@seeded
@given(
    graphs(),
    st.lists(
        st.tuples(st.sampled_from(["open", "close", "block"]), st.integers(0, 7), st.integers(0, 7))
    ),
)
def test_a_world_s_moves_follow_its_changes(graph, changes):
    world, nodes = World(graph), list(graph)
    state = dict.fromkeys(links(graph), "open")
    for change, a, b in changes:
        link = nodes[a % len(nodes)], nodes[b % len(nodes)]
        with suppress(InputError):
            getattr(world, f"{change}_link")(*link)
            state[frozenset(link)] = change
    assert links(world.graph) == {link for link, now in state.items() if now == "open"}
    for node in nodes:
        world.place(node)
        ahead = [world.nodes[world.probe(action)] for action in world.observe().actions]
        here = {next(iter(link - {node})): now for link, now in state.items() if node in link}
        expected = [
            other if now == "open" else node for other, now in here.items() if now != "close"
        ]
        assert sorted(ahead) == sorted(expected)
