"""Find a model by its name, its class, or `MODULE:CLASS`."""

import filecmp
import inspect
import sys
from collections.abc import Iterable, Mapping
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from environment_bridge import Agent, InputError
from environment_bridge.arguments import expect, wrong_type
from environment_bridge.errors import unknown_name
from models_brian.agent import refuse_misnamed
from models_brian.circuit import Circuit
from protocols.frame.models import Model
from protocols.frame.preparation import Setup
from protocols.frame.published import MODELS, find_setup

ENTRY_POINTS = "goalcircuits.models"

#: How a user names a model.
ModelName = str | type[Agent] | Model


def find_model(
    model: ModelName, lesions: Iterable[str] = (), others: Mapping[str, type[Agent]] | None = None
) -> Model:
    """Look a model up. `others` are further names that the caller knows."""
    if isinstance(model, Model):
        return model.lesioned(lesions)
    if isinstance(model, Agent):
        advice = f"Pass its class, {type(model).__name__}: each subject is built anew"
        raise wrong_type("model", model, "a name or a class", advice)
    expect("model", model, str | type, "a name such as 'endotaxis', or a subclass of Agent")
    if isinstance(model, str):
        name, found = _load(model, others or {})
    else:
        name, found = model.__name__, model
    _check(found, model if isinstance(model, str) else name)
    family = family_of(found)
    return Model(name, found, _setup_of(found, family), family).lesioned(lesions)


def family_of(agent_class: type) -> str | None:
    """Name the published model that a class is, or derives from."""
    homes = {f"models_brian.{name}.agent": name for name in MODELS}
    return next((homes[k.__module__] for k in agent_class.__mro__ if k.__module__ in homes), None)


def installed_models() -> dict[str, EntryPoint]:
    """The models that other packages offer."""
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}


def _load(model: str, others: Mapping[str, type[Agent]]) -> tuple[str, Any]:
    if model in MODELS:
        return model, find_setup(model).agent_class
    if model in others:
        return model, others[model]
    if ":" in model:
        module, _, name = model.rpartition(":")
        # A console command does not look in the present folder by itself.
        folder, module = Path(module).parent.resolve(), Path(module).name.removesuffix(".py")
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        reference = f"{module}:{name}"
    elif model in (installed := installed_models()):
        name, reference, folder = model, installed[model].value, None
    else:
        raise unknown_name("model", model, [*MODELS, *others, *installed, "MODULE:CLASS"])
    try:
        found = EntryPoint("", reference, ENTRY_POINTS).load()
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"cannot load the model {model}: {kind}{error}") from error
    if folder and (meant := folder / f"{module}.py").is_file():
        loaded = getattr(sys.modules[module], "__file__", None)
        if loaded is None or not filecmp.cmp(meant, loaded, shallow=False):
            raise InputError(f"{meant} is hidden by another module named {module}: rename it")
    return name, found


def _check(found: Any, name: str) -> None:
    if inspect.isclass(found) and issubclass(found, Circuit):
        raise InputError(f"{name} is a circuit: name an agent class that has it as `circuit_class`")
    if not (inspect.isclass(found) and issubclass(found, Agent)):
        raise InputError(f"{name} is not a subclass of environment_bridge.Agent")
    if inspect.isabstract(found):
        raise InputError(f"{name} lacks the methods {', '.join(sorted(found.__abstractmethods__))}")
    arguments = ["sizes", "params"] if hasattr(found, "parameters_class") else ["sizes"]
    try:
        inspect.signature(found).bind(*arguments, backend="", seed=0)
    except TypeError as error:
        raise InputError(
            f"{name} must take ({', '.join(arguments)}, *, backend, seed): {error}"
        ) from error


def _setup_of(agent_class: Any, family: str | None) -> Setup:
    if not hasattr(agent_class, "setup_class"):
        refuse_misnamed(agent_class, "setup_class", Setup)
        return (type(find_setup(family)) if family else Setup)(agent_class)
    if not (inspect.isclass(kind := agent_class.setup_class) and issubclass(kind, Setup)):
        raise InputError(f"{agent_class.__name__}.setup_class must be a subclass of Setup")
    return kind(agent_class)
