"""Write the one translation unit that holds a network's kernels and the scheduler."""

import re
from collections.abc import Sequence
from pathlib import Path

from brian2.codegen.generators.cpp_generator import CPPCodeGenerator

from environment_bridge.backends.cpp.kernels import Kernel

_HEADERS = ("maths.h", "random.h", "arithmetic.h", "containers.h", "loops.h", "scheduler.h")
_AUTOMATIC_FUNCTION_NAME = re.compile(r"(_timedarray|_binomial)(?:_\d+)?")


def library_source(bodies: Sequence[str], draws_from_numpy: bool) -> str:
    """Join the kernels, which the library then knows by their place in `bodies`."""
    source = Kernel.templater.env.get_template("library.cpp").render(
        support_code=CPPCodeGenerator.universal_support_code,
        headers=[Path(__file__).with_name(name).read_text("utf-8") for name in _HEADERS],
        bodies=bodies,
        draws_from_numpy=draws_from_numpy,
    )
    numbers: dict[str, int] = {}
    return _AUTOMATIC_FUNCTION_NAME.sub(
        lambda match: f"{match[1]}_{numbers.setdefault(match[0], len(numbers))}", source
    )
