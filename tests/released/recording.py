"""What a release promises to keep: its surface, and what its models compute without noise.

This uses released names only. To record a release, run it with that release on `PYTHONPATH`, and
give it the release's commit as an argument. Each release has a folder of that name.
"""

import ast
import contextlib
import inspect
import io
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

from environment_bridge import ClosedLoop, DetourMaze, VisuomotorTask, geometry_of, make_world
from environment_bridge.backends import view
from models_brian.columnar import ColumnarAgent, ColumnarParameters
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters
from models_brian.fixer import FixerAgent, FixerParameters
from models_brian.golsa import DRIVES, QUEUE, GolsaAgent, GolsaParameters
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters

HERE = Path(__file__).parent
RELEASES = ("a2d2e0f", "f2d9f6d")
MODELS = ("endotaxis", "golsa", "spiking_planner", "columnar", "fixer")
PUBLIC_MODULES = [
    *("analysis", "analysis.figures", "environment_bridge", "environment_bridge.backends"),
    *("goalcircuits", "models_brian.parameters", "protocols", "protocols.fixer.skinner_box"),
    *(f"models_brian.{model}" for model in MODELS),
]
OUR_PACKAGES = ("analysis", "environment_bridge", "models_brian", "protocols")
COMMANDS = ("list", "show", "navigate", "run", "reproduce", "compare", "explain", "sweep", "fit")


def arguments_of(function):
    """Give each argument's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def flags_of(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        import_module("protocols.cli").main([command, "--help"])
    return sorted(set(re.findall(r"--[a-z-]+[a-z]", text.getvalue().split("\n\n")[0])))


def public_names():
    """Map `module:name.member` to its arguments, or to `None` if it is not called."""
    names = {}
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing, key = getattr(module, name), f"{module.__name__}:{name}"
            names[key] = None
            if callable(thing) and getattr(thing, "__module__", "").startswith(OUR_PACKAGES):
                names[f"{thing.__module__}:{name}"] = None
                with contextlib.suppress(ValueError):  # an exception has no signature
                    names[key] = arguments_of(thing)
            for base in getattr(thing, "__mro__", ()):
                for member in vars(base) if base.__module__.startswith(OUR_PACKAGES) else ():
                    if not member.startswith("_"):
                        value = getattr(thing, member)
                        called = inspect.isfunction(value) or inspect.ismethod(value)
                        names[f"{key}.{member}"] = arguments_of(value) if called else None
    return names


def names_in_the_papers_scripts():
    """The manual invites users to copy these scripts, so all that they import must stay."""
    folder = Path(import_module("protocols").__file__).parent
    return {
        f"{node.module}:{alias.name}": None
        for model in MODELS
        for script in sorted((folder / model).glob("[a-z]*.py"))
        for node in ast.walk(ast.parse(script.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(OUR_PACKAGES)
        for alias in node.names
    }


def endotaxis(**changes):
    world = make_world("ring:7").with_landmarks()
    params = EndotaxisParameters(noise=0, symmetric=True, forgetting=0.05, habituation=0.1)
    agent = EndotaxisAgent(world.sizes, params.replace(**changes), seed=0)
    ClosedLoop(world, agent, seed=0).explore(60)
    return agent


def golsa(params=None, **changes):
    world = make_world("grid:2x3").with_landmarks()
    params = (params or GolsaParameters()).replace(adjacent_noise=0, phase_locked=True, **changes)
    agent = GolsaAgent(world.sizes, params, seed=0)
    loop = ClosedLoop(world, agent)
    loop.replay([0, 1, 2, 5, 4, 1, 0])
    agent.learning = False
    loop.seek(0, 5, max_moves=2)
    agent.simulation.step(17)
    return agent


def spiking_planner():
    """So cold a softmax always picks the highest potential."""
    task = VisuomotorTask(seed=0)
    params = SpikingPlannerParameters(neurons=40, noise=0, temperature=1e-6)
    agent = SpikingPlannerAgent(task.sizes, params, seed=0)
    loop = ClosedLoop(task, agent)
    loop.place(goal="positive")
    for trial in range(6):
        loop.step(trial % 5)
    return agent


def columnar(**changes):
    maze = DetourMaze()
    params = ColumnarParameters(noise=0, epsilon=0, place_cells=200, c1_pool=23, c2_pool=10)
    agent = ColumnarAgent(maze.sizes, params.replace(**changes), seed=0)
    agent.geometry = geometry_of(maze)
    loop = ClosedLoop(maze, agent)
    for path in maze.paths.values():
        loop.replay(path, goal="food")
    loop.place("start", "food")
    agent.wait(300)
    return agent


def fixer(**changes):
    world = make_world("tmaze:4")
    params = FixerParameters(drive_low=70, drive_high=70, **changes)
    loop = ClosedLoop(world, agent := FixerAgent(world.sizes, params, seed=0))
    for last in ("LRRL", "LRRR", "LRRL"):
        loop.replay(["start", "L", "LR", "LRR", last], goal="food")
    loop.place("start", "food")
    loop.step()
    return agent


#: Each run, and the variables of its cells that are compared beside its learned weights.
RUNS = {
    "endotaxis": (endotaxis, "v h r"),
    "endotaxis silenced": (lambda: endotaxis(silence_map=True), "v h r"),
    "golsa": (golsa, "a r"),
    "golsa silenced": (lambda: golsa(silence_gradient=True), "a r"),
    "golsa queue": (lambda: golsa(QUEUE), "a r"),
    "spiking_planner": (spiking_planner, "spikes drive trace"),
    "columnar": (columnar, "s p v q d"),
    "columnar silenced": (lambda: columnar(silence_links=True), "s p v q d"),
    "fixer": (fixer, "from_plastic fired"),
    "fixer silenced": (lambda: fixer(silence_plastic=True), "from_plastic fired"),
}


def measure(run):
    start, variables = RUNS[run]
    agent = start()
    found = {name: agent.circuit.projections[name].matrix for name in agent.plastic}
    for name, cells in agent.circuit.populations.items():
        for variable in sorted(set(variables.split()) & cells.equations.names):
            if "linked" not in cells.equations[variable].flags:
                found[f"{name}.{variable}"] = view(cells, variable).astype(float)
    return found


def circuits():
    sizes = make_world("grid:2x3").with_landmarks().sizes
    kinds = [EndotaxisAgent, GolsaAgent, SpikingPlannerAgent, ColumnarAgent, FixerAgent]
    agents = {kind.name: kind(sizes, backend="numpy") for kind in kinds}
    agents["golsa modules"] = GolsaAgent(sizes, DRIVES.replace(queue=True), backend="numpy")
    return {name: agent.circuit for name, agent in agents.items()}


def attributes_of(circuit):
    """Give the circuit's attributes, each with the variables of its own that it has."""
    attributes = {name: [] for name in dir(circuit) if not name.startswith("_")}
    for name, part in (circuit.populations | circuit.projections).items():
        attributes[name] = sorted(k for k, eq in part.equations.items() if "linked" not in eq.flags)
    return attributes


def one_entry_per_line(entries):
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    (folder := HERE / sys.argv[1]).mkdir(exist_ok=True)
    records = {
        "names": names_in_the_papers_scripts() | public_names(),
        "flags": {command: flags_of(command) for command in COMMANDS},
        "circuits": {name: attributes_of(circuit) for name, circuit in circuits().items()},
    }
    for name, entries in records.items():
        (folder / f"{name}.json").write_text(one_entry_per_line(entries), "utf-8")
    arrays = {f"{run}: {name}": value for run in RUNS for name, value in measure(run).items()}
    np.savez_compressed(folder / "noise_free.npz", **arrays)
