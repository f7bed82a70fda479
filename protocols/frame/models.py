"""A model as every command sees it: one of the five, a variant of one, or a user's own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from environment_bridge import Agent, InputError, Sizes, World
from models_brian.agent import CircuitAgent
from models_brian.circuit import Circuit
from models_brian.parameters import Parameters
from protocols.frame.inputs import listed
from protocols.frame.preparation import Setup
from protocols.frame.published import find_setup

#: The five models' equations are the same in every world, so a small one shows them.
SMALL_WORLD = Sizes(states=6, actions=4, resources=6)


@dataclass(frozen=True)
class Model:
    """A kind of agent, with its set-up and the `lesions` that each of its subjects gets."""

    name: str
    agent_class: Any
    setup: Setup
    family: str | None = None  #: the published model that it is, or is a variant of
    lesions: tuple[str, ...] = ()

    @property
    def is_published(self) -> bool:
        return self.family is not None and self.agent_class is find_setup(self.family).agent_class

    @property
    def parameters_class(self) -> type[Parameters]:
        return getattr(self.agent_class, "parameters_class", Parameters)

    @property
    def published_parameters(self) -> type[Parameters]:
        """The parameters of the model that it is a variant of, or else its own."""
        return type(find_setup(self.family).defaults) if self.family else self.parameters_class

    @property
    def own_defaults(self) -> dict[str, Any]:
        """The defaults that a variant adds or changes. They count as set by the user."""
        return self.parameters_class.changed_defaults(self.published_parameters)

    @property
    def notes(self) -> list[str]:
        """Say how this differs from a published model."""
        notes = []
        if self.family and not self.is_published:
            notes.append(f"{self.name} is a variant of {self.family}.")
        if self.lesions:
            notes.append(f"Lesioned in {self.name}: {', '.join(self.lesions)}.")
        return notes

    def lesioned(self, names: Iterable[str]) -> "Model":
        """Return the model with these projections lesioned too."""
        return replace(self, lesions=tuple(sorted({*self.lesions, *listed(names)})))

    def check_size(self, sizes: Sizes) -> None:
        if issubclass(self.agent_class, CircuitAgent):
            self.agent_class.check_size(sizes)

    def choose(self, world: World, given: Mapping[str, Any]) -> tuple[Parameters, list[str]]:
        """Give the parameters for `navigate`, and notes on them."""
        return self.setup.choose(world, self.own_defaults | dict(given))

    def choose_for_tasks(self, world: World, given: Mapping[str, Any]) -> Parameters:
        return self.setup.choose_for_tasks(world, self.own_defaults | dict(given))

    def build(self, sizes: Sizes, params: Parameters, backend: str, seed: int) -> Any:
        """Make a new agent, with its lesions."""
        given = [params] if hasattr(self.agent_class, "parameters_class") else []
        agent = self.agent_class(sizes, *given, backend=backend, seed=seed)
        self.apply_lesions(agent)
        return agent

    def apply_lesions(self, agent: Agent) -> None:
        if not self.lesions:
            return
        if (circuit := Circuit.of(agent)) is None:
            raise InputError(f"{self.name} has no `simulation`, so it has no projection to lesion")
        circuit.lesion(*self.lesions)

    def specimen(self, params: Parameters, sizes: Sizes = SMALL_WORLD) -> "Specimen":
        """Build the model once, which checks its lesions, and note its equations."""
        sizes = SMALL_WORLD if self.family else sizes
        agent = self.build(sizes, params, "numpy", 0)
        learned = self.setup.lesions_for_control(_learned_projections(agent))
        return Specimen(self, params, sizes, digest_of(agent), learned)

    def goal_signal(self, agent: Any, goal: int) -> np.ndarray | None:
        if hasattr(agent, "goal_signal"):
            return np.asarray(agent.goal_signal(goal), float)
        return self.setup.goal_signal(agent, goal)

    def activity(self, agent: Any) -> np.ndarray | None:
        if hasattr(agent, "activity"):
            return np.array(agent.activity(), float)
        return self.setup.activity(agent)


@dataclass(frozen=True)
class Specimen:
    """A model's equations, as the user's own process builds them."""

    model: Model
    params: Parameters
    sizes: Sizes
    digest: str | None  #: `None` if the model has no circuit
    learned: tuple[str, ...] = ()  #: the projections that are lesioned in its control

    def difference(self) -> str | None:
        """Build the model here, and say so if that gives other equations."""
        if (
            self.digest is None
            or (here := _digest(self.model, self.params, self.sizes)) == self.digest
        ):
            return None
        return (
            f"the equations of {self.model.name} differ on a worker ({here}, and yours are "
            f"{self.digest}). A change to an installed class does not reach workers: make it in "
            "a subclass"
        )


def digest_of(agent: Agent) -> str | None:
    """Identify an agent's equations, if it has any."""
    circuit = Circuit.of(agent)
    return None if circuit is None else circuit.digest


def equations_of(specimens: Iterable[Specimen]) -> dict[str, str]:
    """Give what a result records."""
    return {each.model.name: each.digest for each in specimens if each.digest}


def _learned_projections(agent: Agent) -> tuple[str, ...]:
    """Name the projections that the agent calls `plastic`, and any other whose synapses change."""
    if (circuit := Circuit.of(agent)) is None:
        return ()
    changing = [name.partition(".")[0] for name in circuit.learned_variables]
    learned = {*getattr(agent, "plastic", ()), *changing}
    return tuple(name for name in circuit.projections if name in learned)


def _digest(model: Model, params: Parameters, sizes: Sizes) -> str | None:
    return digest_of(model.build(sizes, params, "numpy", 0))
