"""The fixer model: synapses that increase, decay, and are fixed by reward or punishment.

Clymer and Namjoshi (2023), "A computational model of behavioral adaptation to solve the credit
assignment problem". `Population` runs any `Brain`, and `FixerAgent` puts one into a world.
"""

from models_brian.fixer.agent import FixerAgent
from models_brian.fixer.brain import NEGATIVE_FIXER, POSITIVE_FIXER, Brain
from models_brian.fixer.circuit import FixerCircuit
from models_brian.fixer.parameters import FixerParameters
from models_brian.fixer.population import Population

__all__ = [
    "NEGATIVE_FIXER",
    "POSITIVE_FIXER",
    "Brain",
    "FixerAgent",
    "FixerCircuit",
    "FixerParameters",
    "Population",
]
