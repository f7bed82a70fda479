"""Endotaxis: climb a virtual odour that a learned map spreads around each goal.

Zhang, Rosenberg, Perona and Meister, "Endotaxis: A neuromorphic algorithm for mapping,
goal-learning, navigation, and patrolling", eLife reviewed preprint (bioRxiv, October 2022).
Equation and algorithm numbers are that version's, unless they are marked "eLife". Those are of the
version of record, eLife 84141.
"""

from models_brian.endotaxis.agent import EndotaxisAgent
from models_brian.endotaxis.circuit import EndotaxisCircuit
from models_brian.endotaxis.parameters import EndotaxisParameters

__all__ = ["EndotaxisAgent", "EndotaxisCircuit", "EndotaxisParameters"]
