"""What each command does with its arguments."""

import json
import tomllib
from argparse import Namespace
from collections.abc import Callable
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import protocols
from environment_bridge import DivergenceError, InputError, make_world
from environment_bridge.files.tables import read_text
from environment_bridge.worlds.catalogue import WORLDS
from protocols.catalogue import MODELS, all_protocols, find_navigator, find_protocol, protocols_of

if TYPE_CHECKING:
    from analysis import Result


def execute(arguments: Namespace) -> None:
    """Carry out a parsed command line."""
    if arguments.command == "list":
        _list(arguments)
    else:
        work: dict[str, Any] = {
            "navigate": _navigate,
            "run": _run,
            "reproduce": _reproduce,
            "compare": _compare,
        }
        _run_and_save(work[arguments.command], arguments)


def _list(arguments: Namespace) -> None:
    if arguments.name is None:
        worlds = {entry.usage: entry.description for entry in WORLDS.values()}
        worlds["FILE"] = "Your own edge list, GraphML file, or maze drawn in text"
        worlds["gym:ID"] = "A Gymnasium environment, such as gym:FrozenLake-v1,is_slippery=false"
        sections = {"models": MODELS, "worlds": worlds, "protocols": all_protocols()}
    elif "." in arguments.name:
        sections = {"parameters": find_protocol(arguments.name).adjustable}
    else:
        params = find_navigator(arguments.name).agent_class.parameters_class()
        sections = {"parameters": params.describe(), "protocols": protocols_of(arguments.name)}
    if arguments.json:
        print(json.dumps(sections, indent=2))
        return
    width = max(len(name) for entries in sections.values() for name in entries)
    for heading, entries in sections.items():
        print(heading.capitalize())
        print(*(f"  {name:<{width}}  {text}" for name, text in entries.items()), "", sep="\n")


def _navigate(arguments: Namespace, **shared: Any) -> "Result":
    passed = ("explore", "walk", "start", "goal", "pairs", "repeats", "max_moves", "load", "save")
    return protocols.navigate(
        arguments.model,
        make_world(arguments.world, directed=arguments.directed),
        **{name: getattr(arguments, name) for name in passed},
        **shared,
    )


def _compare(arguments: Namespace, **shared: Any) -> "Result":
    passed = (
        "models",
        "tasks",
        "start",
        "goal",
        "explore",
        "walk",
        "subjects",
        "quick",
        "gif",
        "jobs",
    )
    return protocols.compare(
        world=make_world(arguments.world, directed=arguments.directed),
        **{name: getattr(arguments, name) for name in passed},
        **shared,
    )


def _run(arguments: Namespace, parameters: dict[str, Any], **shared: Any) -> "Result":
    protocol = arguments.script or find_protocol(arguments.protocol)
    return protocol.run(
        parameters=parameters | ({} if arguments.walk is None else {"walk": arguments.walk}),
        quick=arguments.quick,
        subjects=arguments.subjects,
        jobs=arguments.jobs,
        **shared,
    )


def _reproduce(arguments: Namespace, **shared: Any) -> "Result":
    return protocols.reproduce(
        *arguments.models, quick=arguments.quick, jobs=arguments.jobs, **shared
    )


def _run_and_save(work: Callable[..., "Result"], arguments: Namespace) -> None:
    from analysis import ResultError, folders  # here, so that `list` does not wait for it

    parameters = _parameters(arguments.config, arguments.set)
    try:
        folders.check_destination(arguments.out or _new_folder("run"))
        result = work(
            arguments,
            parameters=parameters,
            backend=arguments.backend,
            seed=arguments.seed,
            progress=True,
        )
        # Printed first, so that a full disk does not take the numbers with it.
        print(folders.summary_json(result) if arguments.json else f"{result}\n", end="", flush=True)
        report = folders.save_result(result, arguments.out or _new_folder(result.name))
    except ResultError as error:
        raise InputError(str(error)) from error
    if not arguments.json:
        print(f"\nReport: {report}")
    if failed := [part.name for part in result.parts if "error" in part.metrics]:
        raise DivergenceError(f"the circuit diverged in {', '.join(failed)}: see {report}")


def _new_folder(name: str) -> Path:
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (Path("results", f"{stem}-{n}" if n > 1 else stem) for n in count(1))
    return next(folder for folder in folders if not folder.exists())


def _parameters(config: str | None, assignments: list[str]) -> dict[str, Any]:
    """Merge a TOML file, flat or with a `[parameters]` table, and the `--set` options."""
    values: dict[str, Any] = {}
    if config is not None:
        try:
            values = tomllib.loads(read_text(Path(config)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{config} is not valid TOML: {error}") from error
        if isinstance(values.get("parameters"), dict):
            values |= values.pop("parameters")
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}")
        values[name.strip()] = value.strip()
    return values
