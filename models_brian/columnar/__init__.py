"""The prefrontal columnar network: a map in cortical columns, and planning by diffusion.

Martinet, Sheynikhovich, Benchenane and Arleo (2011), PLoS Computational Biology 7(5): e1002045.
Equation numbers are those of its Text S1, which leaves much open. Our choices are marked as ours.
"""

from models_brian.columnar.agent import ColumnarAgent
from models_brian.columnar.circuit import ColumnarCircuit
from models_brian.columnar.parameters import ColumnarParameters

__all__ = ["ColumnarAgent", "ColumnarCircuit", "ColumnarParameters"]
