"""Which backend runs."""

import logging
from functools import cache

from environment_bridge.backends.cpp.compiler import NO_COMPILER, find_compiler
from environment_bridge.errors import BackendError, unknown_name

BACKENDS = ("cpp", "cython", "numpy")


def choose_backend(name: str = "auto") -> str:
    """Check a backend's name. `auto` gives `cpp`, or `numpy` where there is no compiler."""
    if name != "auto" and name not in BACKENDS:
        raise unknown_name("backend", name, ("auto", *BACKENDS))
    if name == "numpy" or find_compiler():
        return "cpp" if name == "auto" else name
    if name != "auto":
        raise BackendError(f"the {name} backend cannot run: {NO_COMPILER}")
    _announce_fallback()
    return "numpy"


@cache
def _announce_fallback() -> None:
    logging.getLogger("goalcircuits").warning(
        "No C++ compiler was found, so the much slower numpy backend is used."
    )
