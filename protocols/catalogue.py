"""The models and their protocols, described without importing them."""

import ast
from importlib import import_module
from importlib.resources import files
from typing import TYPE_CHECKING

from environment_bridge.errors import unknown_name

if TYPE_CHECKING:
    from protocols.experiment import Protocol
    from protocols.navigator import Navigator

MODELS = {
    "endotaxis": "Climbs a virtual odour spread by a learned map (Zhang et al. 2022)",
    "golsa": "Alternates acting on a goal gradient with learning it (Zarr and Brown)",
    "spiking_planner": "Plans one step ahead by sampling a spiking world model (Basanisi et al.)",
    "columnar": "Diffuses a goal signal through cortical columns (Martinet et al. 2011)",
    "fixer": "Fixes the synapses that were active before a reward (Clymer and Namjoshi 2023)",
}


def _package_of(model: str) -> str:
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)
    return f"protocols.{model}"


def protocols_of(model: str) -> dict[str, str]:
    """Give the title of each of a model's protocols, in the order of its paper."""
    package, titles = _package_of(model), {}
    for script in import_module(package).SCRIPTS:
        source = files(package).joinpath(f"{script}.py").read_text(encoding="utf-8")
        titles[f"{model}.{script}"] = str(ast.get_docstring(ast.parse(source))).split(".\n")[0]
    return titles


def all_protocols() -> dict[str, str]:
    """Give the title of every protocol."""
    return {name: title for model in MODELS for name, title in protocols_of(model).items()}


def find_protocol(name: str) -> "Protocol":
    """Return a protocol by its name, such as `endotaxis.homing`."""
    if name not in (known := all_protocols()):
        raise unknown_name("protocol", name, known)
    return import_module(f"protocols.{name}").PROTOCOL


def find_navigator(model: str) -> "Navigator":
    """Return what `navigate` needs to know of a model."""
    return import_module(f"{_package_of(model)}._navigator").NAVIGATOR
