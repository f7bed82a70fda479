"""The papers' experiments, navigation in any world, and the command line."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from protocols.comparison.battery import compare
    from protocols.experiment import Experiment, Protocol
    from protocols.navigation import navigate
    from protocols.reproduction import reproduce, run
    from protocols.search.fitting import fit
    from protocols.search.sweeping import sweep

__all__ = ["Experiment", "Protocol", "compare", "fit", "navigate", "reproduce", "run", "sweep"]

_HOMES = {
    "Experiment": "experiment",
    "Protocol": "experiment",
    "compare": "comparison.battery",
    "fit": "search.fitting",
    "navigate": "navigation",
    "reproduce": "reproduction",
    "run": "reproduction",
    "sweep": "search.sweeping",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `goalcircuits --help` does not wait for Brian2."""
    if name not in _HOMES:
        raise AttributeError(f"module 'protocols' has no attribute {name!r}")
    if (found := find_spec("analysis")) and Path(str(found.origin)).parents[1] != Path(
        __file__
    ).parents[1]:
        raise ImportError(
            f"{found.origin} hides the package `analysis` of goalcircuits, which protocols "
            "need: rename it. The models and worlds work without that package"
        )
    return getattr(import_module(f"protocols.{_HOMES[name]}"), name)
