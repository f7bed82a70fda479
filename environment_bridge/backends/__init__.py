"""Run a Brian2 network window by window, on `numpy`, `cython` or generated C++.

Every use of Brian2's internals lives in this subpackage.
"""

from environment_bridge.backends.choice import BACKENDS, choose_backend
from environment_bridge.backends.projection import Projection
from environment_bridge.backends.simulation import Simulation, view

__all__ = ["BACKENDS", "Projection", "Simulation", "choose_backend", "view"]
