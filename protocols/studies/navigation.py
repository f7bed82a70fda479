"""Put any model into any world: let it learn, then score the routes that it walks."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from analysis import Result
from analysis.figures.navigation import navigation_figure
from analysis.markov import distances
from analysis.routes import map_errors, route_metrics
from environment_bridge import ClosedLoop, GymWorld, InputError, Route, World, make_world, read_walk
from environment_bridge.backends import choose_backend
from environment_bridge.files.sources import Source
from environment_bridge.worlds.environment import Node
from models_brian.parameters import check_counts
from models_brian.storage import check_can_write
from protocols.frame.inputs import File, announce, check_experience, usable_part, what_was_read
from protocols.frame.lookup import ModelName, find_model
from protocols.frame.models import digest_of
from protocols.frame.progress import progress_bar
from protocols.frame.routes import walk_routes


def navigate(
    model: ModelName,
    world: Any,
    *,
    explore: int | None = None,
    walk: Any = None,
    start: Node | None = None,
    goal: Node | None = None,
    pairs: int | None = None,
    repeats: int = 1,
    max_moves: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    lesions: Iterable[str] = (),
    load: File | None = None,
    save: File | None = None,
    overwrite: bool = False,
    backend: str = "auto",
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Train a model, with every node as a goal of its own, and walk routes with learning off.

    The model is a name, an agent class or `MODULE:CLASS`, and `lesions` name its projections.
    The world is whatever `make_world` takes, and the walk whatever `read_walk` takes or gives.
    The agent learns from a random walk of `explore` moves, or from the recorded `walk`. Given
    neither, a new agent explores long enough to cover most worlds, and a loaded one not at all.
    Routes run between all ordered pairs of nodes, unless narrowed by `start`, `goal` or a
    random sample of `pairs`. Each is walked `repeats` times, for at most `max_moves` moves.
    """
    model = find_model(model, lesions)
    setup, backend = model.setup, choose_backend(backend)
    for method in [name for name, file in [("save", save), ("load", load)] if file is not None]:
        if not hasattr(model.agent_class, method):
            raise InputError(f"{model.name} cannot {method}: derive it from CircuitAgent")
    check_counts(0, seed=seed)
    check_counts(1, pairs=pairs, repeats=repeats, max_moves=max_moves)
    check_experience(explore, walk)
    if save is not None:
        check_can_write(Path(save), overwrite)
    world = make_world(world)
    if isinstance(world, GymWorld) and not world.deterministic:
        raise InputError(f"moves have random outcomes in {world.name}, so only compare takes it")
    walks = [] if walk is None else [read_walk(walk, world)]
    bouts: list[list[Node]] = [bout for each in walks for bout in each]
    read, (world, part) = what_was_read(world, *walks), usable_part(world, start, goal, walks)
    model.check_size(world.sizes)
    world = world.with_landmarks()
    announce(read := read + part, progress)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(3,)))
    chosen, notes = _choose_pairs(world, start, goal, pairs, rng)

    if load is None:
        params, choices = model.choose(world, parameters or {})
        agent = model.build(world.sizes, params, backend, seed)
        setup.prepare(agent, world)
        notes += choices
    else:
        agent = model.agent_class.load(load, world.nodes, backend=backend, seed=seed)
        agent.configure(params := agent.params.replace(**parameters or {}))
        model = model.lesioned(set(agent.circuit.lesions) - params.lesions())
        model.apply_lesions(agent)
    equations = digest_of(agent)
    if explore is None and not bouts and not load and (bouts := setup.default_walk(world)):
        notes.append("The agent is led once along each link, in each direction.")
    if explore is None:
        explore = 0 if bouts or load else max(10_000, 30 * int(world.adjacency.sum()))

    loop = ClosedLoop(world, agent, seed)
    total = explore + sum(len(bout) - 1 for bout in bouts)
    with progress_bar(total, "Learning", "moves", progress) as bar:
        loop.on_move = lambda _: bar.update()
        for bout in bouts:
            loop.replay(bout)
        _explore(loop, explore, rng)
    if save is not None:
        # A user's class may have a `save` of its own, which knows no `overwrite`.
        agent.save(save, world.nodes, **{"overwrite": True} if overwrite else {})

    agent.learning, loop.on_move = False, None
    routes, walked = walk_routes(loop, np.repeat(chosen, repeats, axis=0), max_moves, progress)
    learned = setup.learned_map(agent)
    metrics = route_metrics(routes) | {
        "chance_share_shortest": routes.chance_shortest.mean(),
        "routes": len(routes),
        **({} if learned is None else map_errors(learned, world.adjacency)),
        **setup.metrics(agent, world),
    }
    if start is not None and goal is not None:
        metrics["route"] = list(walked[0].nodes)

    shown = int(routes.distance.idxmax())
    target, route = world.state_of(routes.goal[shown]), walked[shown].nodes
    signal = model.goal_signal(agent, target)
    signal = np.zeros(len(world.nodes)) if signal is None else signal
    states = [world.state_of(node) for node in route]
    labels = {states[0]: f"start {route[0]}", target: f"goal {routes.goal[shown]}"}
    figure = navigation_figure(
        world.positions, world.adjacency, signal, states, target, labels, routes
    )
    return Result(
        name=f"navigate.{model.name}",
        title=f"{model.name} in {world.name}",
        backend=backend,
        seed=seed,
        equations={model.name: equations} if equations else {},
        parameters=params.as_dict()
        | ({"lesions": model.lesions} if model.lesions else {})
        | {
            "world": world.name,
            "explore": explore,
            "walk": Source.of(walk) if walks else None,
            "load": load,
        }
        | {
            "start": start,
            "goal": goal,
            "pairs": pairs,
            "repeats": repeats,
            "max_moves": max_moves,
        },
        metrics=metrics,
        notes=model.notes
        + notes
        + _unseen(world, bouts if walks else [], routes)
        + _failures(routes, walked)
        + read,
        tables={
            "routes": routes,
            "goal_signal": pd.DataFrame({"node": world.nodes, "signal": signal}),
        },
        arrays={"adjacency": world.adjacency, "positions": world.positions}
        | ({} if learned is None else {"learned_map": learned}),
        figures={"maze": figure},
    )


def _choose_pairs(
    world: World, start: Node | None, goal: Node | None, size: int | None, rng: np.random.Generator
) -> tuple[np.ndarray, list[str]]:
    """Return the (start, goal) states to test, and a note on those that cannot be."""
    states = np.arange(len(world.nodes))
    starts, goals = (states if n is None else states[[world.state_of(n)]] for n in (start, goal))
    distance = distances(world.adjacency, goals)[:, starts].T
    possible = np.flatnonzero(np.isfinite(distance) & (distance > 0))
    if not len(possible):
        if distance.size == 1 and distance.item() == 0:
            raise InputError(f"the start and the goal are the same node, {start}")
        source, target = ("any other node" if n is None else f"node {n}" for n in (start, goal))
        raise InputError(f"{target} cannot be reached from {source} in {world.name}")
    if size is not None and size < len(possible):
        possible = possible[np.sort(rng.choice(len(possible), size, replace=False))]
    rows, columns = np.divmod(possible, len(goals))
    pairs = np.column_stack([starts[rows], goals[columns]])
    unreachable = int(np.isinf(distance).sum())
    return pairs, [f"{unreachable} pairs have no route, and are left out."] * bool(unreachable)


def _explore(loop: ClosedLoop, moves: int, rng: np.random.Generator) -> None:
    """Walk at random. Where one-way links can strand the agent, restart it now and then."""
    world = loop.world
    can_strand = world.directed and not nx.is_strongly_connected(world.graph)
    start = world.start
    while moves:
        loop.place(start)
        moves -= len(loop.explore(min(moves, 2 * len(world.nodes)) if can_strand else moves)) - 1
        start = world.nodes[rng.integers(len(world.nodes))]


def _unseen(world: World, bouts: list[list[Node]], routes: pd.DataFrame) -> list[str]:
    if not bouts:
        return []
    seen = {node for bout in bouts for node in bout}
    note = f"The walk visits {len(seen)} of {len(world.nodes)} nodes."
    if unknown := sum(goal not in seen for goal in routes.goal):
        note += f" It never reaches the goal of {unknown} of the {len(routes)} routes."
    return [note]


def _failures(routes: pd.DataFrame, walked: list[Route]) -> list[str]:
    """Name each way in which routes failed, with an example."""
    notes = []
    for outcome, count in Counter(routes.outcome[routes.outcome != "reached"]).items():
        first = int((routes.outcome == outcome).idxmax())
        nodes = walked[first].nodes
        where = sorted(set(map(str, nodes[-12:]))) if outcome == "trapped" else [str(nodes[-1])]
        notes.append(
            f"The agent {'was trapped' if outcome == 'trapped' else outcome} on {count} of "
            f"{len(routes)} routes: from {nodes[0]} to {routes.goal[first]}, it ended at "
            f"node {', '.join(where)} after {len(nodes) - 1} moves."
        )
    return notes
