"""What the agents share: a circuit on a backend, its seeds, and saving what it has learned."""

import os
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from environment_bridge.backends import Simulation
from environment_bridge.contract import Agent, Sizes
from environment_bridge.errors import InputError
from models_brian.circuit import Circuit
from models_brian.parameters import Parameters
from models_brian.storage import SavedAgent

P = TypeVar("P", bound=Parameters)
C = TypeVar("C", bound=Circuit)


class CircuitAgent(Agent, Generic[P, C]):
    """An agent whose decisions come from a Brian2 circuit.

    Parameters
    ----------
    sizes
        The world's `sizes`.
    params
        The model's parameters. By default, the published ones.
    backend
        `auto`, `cpp`, `cython` or `numpy`.
    seed
        Fixes all of the agent's randomness. `None` takes a fresh one.
    """

    name: ClassVar[str]
    parameters_class: ClassVar[type[Any]]
    max_states: ClassVar[int]
    #: The projections that learn, and are therefore saved.
    plastic: tuple[str, ...]

    def __init__(
        self,
        sizes: Sizes,
        params: P | None = None,
        *,
        backend: str = "auto",
        seed: int | None = None,
    ) -> None:
        self.check_size(sizes)
        self.sizes = sizes
        self.params: P = params or self.parameters_class()
        self.circuit: C = self._build()
        self.simulation = Simulation(self.circuit.network, backend, namespace={})
        self.reset(seed=seed)

    @classmethod
    def check_size(cls, sizes: Sizes) -> None:
        """Refuse a world that is too large, before memory is taken."""
        if (size := max(sizes.states, sizes.resources)) > cls.max_states:
            raise InputError(
                f"{cls.name} takes worlds of up to {cls.max_states:,} nodes, not {size:,}"
            )

    @abstractmethod
    def _build(self) -> C:
        """Make the circuit for `self.sizes` and `self.params`."""

    @abstractmethod
    def _forget(self) -> None:
        """Put the circuit into the state of a naive animal."""

    def configure(self, params: P) -> None:
        """Change the parameters, and keep what has been learned."""
        for name, _ in set(params.structure()) - set(self.params.structure()):
            raise InputError(f"{name} shapes the circuit, so changing it takes a new agent")
        self.params = params
        self.circuit.configure(params)

    def reset(self, params: P | None = None, seed: int | None = None) -> None:
        """Become a new, naive subject. This is much faster than making a new agent."""
        self.configure(params or self.params)
        self.simulation.seed(seed)
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))
        self.learning = True
        self._forget()

    def save(self, path: str | os.PathLike[str], nodes: Sequence[object] = ()) -> None:
        """Write the parameters and learned weights to a new file, with the world's `nodes`."""
        names = [str(node) for node in nodes]
        SavedAgent(self.name, self.sizes, self.params.as_dict(), names, self._stored()).write(
            Path(path)
        )

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        nodes: Sequence[object] = (),
        *,
        backend: str = "auto",
        seed: int | None = None,
    ) -> Self:
        """Read a saved agent, on any backend. Given `nodes`, refuse one from another world."""
        saved = SavedAgent.read(Path(path))
        if saved.model != cls.name:
            raise InputError(f"{path} holds a {saved.model} agent, not {cls.name}")
        names = [str(node) for node in nodes]
        if names and (len(names) != saved.sizes.states or saved.nodes not in ([], names)):
            raise InputError(f"{path} was learned in a world with other nodes")
        params = cls.parameters_class().replace(**saved.parameters)
        agent = cls(saved.sizes, params, backend=backend, seed=seed)
        try:
            agent._restore(saved.weights)
        except KeyError as error:
            raise InputError(f"{path} is damaged: it lacks the array {error}") from error
        return agent

    def _stored(self) -> dict[str, np.ndarray]:
        return {name: self.circuit.projections[name].matrix for name in self.plastic}

    def _restore(self, stored: dict[str, np.ndarray]) -> None:
        for name in self.plastic:
            self.circuit.projections[name].matrix = stored[name]
