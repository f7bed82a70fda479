"""The animals of an experiment."""

from functools import lru_cache
from uuid import UUID

from models_brian.fixer import Brain, FixerParameters, Population
from protocols import Experiment


def naive_animals(
    experiment: Experiment, brain: Brain, size: int, params: FixerParameters | None = None
) -> Population:
    """Give naive animals, by default with the experiment's parameters. A network is built once."""
    animals = _built(experiment.series or experiment.identity, brain, size, experiment.backend)
    animals.reset(params or experiment.params, experiment.seed)
    return animals


@lru_cache(maxsize=3)
def _built(owner: UUID, brain: Brain, size: int, backend: str) -> Population:
    return Population(brain, size=size, backend=backend)
