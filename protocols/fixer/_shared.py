"""What the experiments share: their animals, and the credit for their constants."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from uuid import UUID

from models_brian.fixer import Brain, FixerAgent, FixerParameters, Population
from models_brian.parameters import Origin
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol

#: The experiments drive the circuit tick by tick, through a `Population`.
BYPASSED = "the methods of the agent class, and runs its circuit alone"


@dataclass(frozen=True, kw_only=True)
class CreditedProtocol(Protocol):
    """An experiment with constants of its own, whose origin need not be that of the T-maze's."""

    origins: Mapping[str, Origin]  #: of the values in `params`, where that differs

    @property
    def adjustable(self) -> dict[str, str]:
        described = super().adjustable
        for name in self.origins.keys() & described.keys():
            meaning_and_range, _, _ = described[name].rpartition("; ")
            described[name] = f"{meaning_and_range}; {self.origins[name]}]"
        return described


def naive_animals(
    experiment: Experiment, brain: Brain, size: int, params: FixerParameters | None = None
) -> Population:
    """Give naive animals, by default with the experiment's parameters. A network is built once."""
    owner, structure = experiment.series or experiment.identity, experiment.params.structure()
    kind: Any = experiment.agent_class
    animals = _built(owner, kind, structure, brain, size, experiment.backend)
    animals.reset(params or experiment.params, experiment.seed)
    animals.circuit.heal()
    animals.circuit.lesion(*experiment.lesions)
    return animals


@lru_cache(maxsize=3)
def _built(
    owner: UUID, kind: type[FixerAgent], structure: tuple, brain: Brain, size: int, backend: str
) -> Population:
    params = kind.parameters_class(**dict(structure))
    return Population(brain, params, size, backend=backend, circuit_class=kind.circuit_class)
