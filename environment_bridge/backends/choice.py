"""Which backend runs."""

import logging
from functools import cache

from environment_bridge.arguments import expect
from environment_bridge.backends.cpp.compiler import NO_COMPILER, compiler_works, find_compiler
from environment_bridge.errors import BackendError, unknown_name

BACKENDS = ("cpp", "cython", "numpy")


def choose_backend(name: str = "auto") -> str:
    """Check a backend's name. `auto` gives `cpp`, or `numpy` where no compiler works."""
    expect("backend", name, str, 'a name such as "auto" or "numpy"')
    if name != "auto" and name not in BACKENDS:
        raise unknown_name("backend", name, ("auto", *BACKENDS))
    if name != "auto":
        if name != "numpy" and not find_compiler():
            raise BackendError(f"the {name} backend cannot run: {NO_COMPILER}")
        return name
    if compiler_works():
        return "cpp"
    _announce_fallback()
    return "numpy"


@cache
def _announce_fallback() -> None:
    logging.getLogger("goalcircuits").warning(
        "No C++ compiler that works was found, so the much slower numpy backend is used."
    )
