"""The models, described without importing them."""

from importlib import import_module
from typing import TYPE_CHECKING

from environment_bridge.errors import unknown_name

if TYPE_CHECKING:
    from protocols.navigator import Navigator

MODELS = {"endotaxis": "Climbs a virtual odour spread by a learned map (Zhang et al. 2022)"}


def check_model(model: str) -> None:
    """Refuse a name that is not a model's."""
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)


def find_navigator(model: str) -> "Navigator":
    """Return what `navigate` needs to know of a model."""
    check_model(model)
    return import_module(f"protocols.{model}._navigator").NAVIGATOR
