"""Who takes part: our models, the yardsticks, and the user's own."""

import inspect
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np

from environment_bridge import Agent, InputError, World
from environment_bridge.errors import unknown_name
from models_brian.agent import CircuitAgent
from models_brian.parameters import Parameters
from protocols.catalogue import MODELS, find_navigator
from protocols.comparison.yardsticks import YARDSTICKS, Optimal
from protocols.navigator import Navigator
from protocols.reuse import naive_agent

ENTRY_POINTS = "goalcircuits.models"


@dataclass(frozen=True)
class Entrant:
    """A kind of agent, with the parameters that the user has `given` it."""

    name: str
    agent_class: Any
    navigator: Navigator | None = None
    given: Mapping[str, Any] = field(default_factory=dict)

    @property
    def neural(self) -> bool:
        return self.agent_class not in YARDSTICKS.values()

    def parameters(self, world: World) -> Parameters | None:
        """Choose by the world alone, and never by the task."""
        if self.navigator:
            return self.navigator.choose_for_tasks(world, self.given)
        kind = getattr(self.agent_class, "parameters_class", None)
        return kind and kind().replace(**self.given)

    def new_agent(self, world: World, params: Any, backend: str, seed: int, run: UUID) -> Agent:
        """Give a naive agent. Within a `run`, a circuit is built once and then reset."""
        agent: Any
        if issubclass(self.agent_class, CircuitAgent):
            agent = naive_agent(self.agent_class, world.sizes, params, backend, seed, run)
        else:
            agent = self.agent_class(
                world.sizes, *[params] if params else [], backend=backend, seed=seed
            )
        if self.navigator:
            self.navigator.prepare(agent, world)
        if isinstance(agent, Optimal):
            agent.world = world
        if hasattr(agent, "simulation"):
            agent.simulation.step(0)  # compile now, so that it is not timed
        return agent

    def goal_signal(self, agent: Any, goal: int) -> np.ndarray | None:
        if self.navigator:
            return self.navigator.goal_signal(agent, goal)
        return np.asarray(agent.goal_signal(goal), float) if hasattr(agent, "goal_signal") else None

    def activity(self, agent: Any) -> np.ndarray | None:
        if self.navigator:
            return self.navigator.activity(agent)
        return np.array(agent.activity(), float) if hasattr(agent, "activity") else None


def find_entrants(
    models: Iterable[str | type[Agent]], parameters: Mapping[str, Any]
) -> list[Entrant]:
    """Look models up, add the yardsticks, and share out parameters named `model.parameter`."""
    entrants: dict[str, Entrant] = {}
    for entrant in map(_find, [*models, *YARDSTICKS]):
        if entrants.setdefault(entrant.name, entrant).agent_class is not entrant.agent_class:
            raise InputError(f"two different models are both called {entrant.name}")
    known = {
        f"{name}.{parameter}": (name, parameter)
        for name, entrant in entrants.items()
        for parameter in getattr(entrant.agent_class, "parameters_class", Parameters).specs()
    }
    for key, value in parameters.items():
        if key not in known:
            raise unknown_name("parameter (write MODEL.NAME)", key, known)
        name, parameter = known[key]
        entrants[name] = replace(entrants[name], given={**entrants[name].given, parameter: value})
    for entrant in entrants.values():
        if entrant.given:
            entrant.agent_class.parameters_class().replace(**entrant.given)
    return sorted(entrants.values(), key=lambda entrant: not entrant.neural)


def installed_models() -> dict[str, EntryPoint]:
    """The models that other packages offer."""
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}


def _find(model: str | type[Agent]) -> Entrant:
    if not isinstance(model, str):
        return Entrant(getattr(model, "__name__", str(model)), _checked(model, str(model)))
    if model in MODELS:
        return Entrant(model, (navigator := find_navigator(model)).agent_class, navigator)
    if model in YARDSTICKS:
        return Entrant(model, YARDSTICKS[model])
    if ":" in model:
        name, point = model.rpartition(":")[2], EntryPoint("", model, ENTRY_POINTS)
        if str(Path.cwd()) not in sys.path:  # a console command does not look there by itself
            sys.path.append(str(Path.cwd()))
    elif model in (installed := installed_models()):
        name, point = model, installed[model]
    else:
        raise unknown_name("model", model, [*MODELS, *YARDSTICKS, *installed, "MODULE:CLASS"])
    try:
        found = point.load()
    except Exception as error:
        raise InputError(
            f"cannot load the model {model}: {type(error).__name__}: {error}"
        ) from error
    return Entrant(name, _checked(found, model))


def _checked(found: Any, name: str) -> type[Agent]:
    if not (inspect.isclass(found) and issubclass(found, Agent)):
        raise InputError(f"{name} is not a subclass of environment_bridge.Agent")
    if inspect.isabstract(found):
        raise InputError(f"{name} lacks the methods {', '.join(sorted(found.__abstractmethods__))}")
    arguments = ["sizes", *["params"] * hasattr(found, "parameters_class")]
    try:
        inspect.signature(found).bind(*arguments, backend="", seed=0)
    except TypeError as error:
        raise InputError(
            f"{name} must take ({', '.join(arguments)}, *, backend, seed): {error}"
        ) from error
    return found
