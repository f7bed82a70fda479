"""The papers' experiments, navigation in any world, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from protocols.navigation import navigate

__all__ = ["navigate"]

_HOMES = {"navigate": "navigation"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `goalcircuits --help` does not wait for Brian2."""
    if name not in _HOMES:
        raise AttributeError(f"module 'protocols' has no attribute {name!r}")
    return getattr(import_module(f"protocols.{_HOMES[name]}"), name)
