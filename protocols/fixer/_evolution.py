"""Selection among ten animals, in many independent runs at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models_brian.fixer import Population

ANIMALS = 10


class Evolution(NamedTuple):
    """What became of each run."""

    generations: np.ndarray  #: until an animal was perfect, or infinity
    fitness: np.ndarray  #: of the best animal, by generation and run, and held once it is perfect
    winners: np.ndarray  #: the genome of the perfect animal, or else of the last best one


def evolve(
    animals: Population,
    genomes: np.ndarray,
    live: Callable[[], np.ndarray],
    mutate: Callable[[np.ndarray], None],
    perfect: int,
    limit: int,
) -> Evolution:
    """Let the best genome replace the worst, and mutate all. What is learned is not inherited.

    `genomes` has a brain matrix for each run and animal. `live` gives each animal's fitness.
    """
    runs, history = np.arange(len(genomes)), []
    generations, winners = np.full(len(runs), np.inf), genomes[:, 0].copy()
    for generation in range(1, limit + 1):
        animals.inherit(genomes.reshape(animals.size, *genomes.shape[2:]))
        fitness = live().reshape(len(runs), ANIMALS)
        best = genomes[runs, fitness.argmax(axis=1)]
        going = np.isinf(generations)
        winners[going] = best[going]
        history.append(np.where(going, fitness.max(axis=1), perfect))
        generations[going & (history[-1] >= perfect)] = generation
        if np.isfinite(generations).all():
            break
        genomes[runs, fitness.argmin(axis=1)] = best
        mutate(genomes)
    return Evolution(generations, np.array(history), winners)


def one_weight_per_unit(genomes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Give the index of one random weight in each row."""
    units = genomes.shape[:-1]
    return (*np.indices(units), rng.integers(genomes.shape[-1], size=units))
