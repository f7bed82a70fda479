"""Who takes part: the models, with the user's parameters and lesions, and the yardsticks."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import UUID

from environment_bridge import Agent, InputError, World
from environment_bridge.errors import unknown_name
from models_brian.parameters import Parameters
from protocols.frame.lookup import ModelName, find_model
from protocols.frame.models import Model
from protocols.frame.reuse import naive_agent
from protocols.studies.comparison.yardsticks import YARDSTICKS


@dataclass(frozen=True)
class Entrant:
    """A model, with the parameters that the user has `given` it."""

    model: Model
    given: Mapping[str, Any] = field(default_factory=dict)
    learned: tuple[str, ...] = ()  #: the projections that its control lacks. None, if it has none

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def neural(self) -> bool:
        return self.model.agent_class not in YARDSTICKS.values()

    @property
    def control(self) -> "Entrant":
        """The same agent, whose learned projections do not transmit."""
        return replace(self, model=self.model.lesioned(self.learned))

    def parameters(self, world: World) -> Parameters:
        """Choose by the world alone, and never by the task."""
        return self.model.choose_for_tasks(world, self.given)

    def new_agent(self, world: World, params: Any, backend: str, seed: int, run: UUID) -> Agent:
        """Give a naive agent. Within a `run`, a circuit is built once and then reset."""
        agent = naive_agent(self.model, world.sizes, params, backend, seed, run)
        self.model.setup.prepare(agent, world)
        if hasattr(agent, "simulation"):
            agent.simulation.step(0)  # compile now, so that it is not timed
        return agent


def find_entrants(
    models: Iterable[ModelName],
    parameters: Mapping[str, Any],
    lesions: Iterable[str],
    yardsticks: Iterable[str] = YARDSTICKS,
) -> list[Entrant]:
    """Look models up, add the yardsticks, and share out what is named `MODEL.NAME`."""
    found: dict[str, Model] = {}
    for model in (find_model(each, others=YARDSTICKS) for each in [*models, *yardsticks]):
        if found.setdefault(model.name, model).agent_class is not model.agent_class:
            raise InputError(f"two different models are both called {model.name}")
    for key in lesions:
        name, _, projection = key.rpartition(".")
        if name not in found:
            circuits = (f"{name}.{projection}" for name in found if name not in YARDSTICKS)
            raise unknown_name("lesion (write MODEL.NAME)", key, circuits)
        found[name] = found[name].lesioned([projection])
    entrants = {name: Entrant(model) for name, model in found.items()}
    known = {
        f"{name}.{parameter}": (name, parameter)
        for name, model in found.items()
        for parameter in model.parameters_class.specs()
    }
    for key, value in parameters.items():
        if key not in known:
            raise unknown_name("parameter (write MODEL.NAME)", key, known)
        name, parameter = known[key]
        entrants[name] = replace(entrants[name], given={**entrants[name].given, parameter: value})
    for entrant in entrants.values():
        entrant.model.parameters_class().replace(**entrant.given)
    return sorted(entrants.values(), key=lambda entrant: not entrant.neural)
