"""The 13-layer closed loop written the common way: one `run()` per 20-step window.

Each side runs the same script on a network of its own, with `Network.run` and with Brian2's plain
`run`. The first windows, which compile, are left out.
"""

from functools import partial

import numpy as np
from brian2 import prefs, run, set_device, start_scope

import goalcircuits.device  # noqa: F401
from benchmarks.layered import DT, WINDOW, LayeredLoop
from benchmarks.timing import report, report_ratio, seconds

WINDOWS = 20
#: The device and the target of each side.
SIDES = {
    "numpy": ("runtime", "numpy"),
    "cython": ("runtime", "cython"),
    "cpp_live": ("cpp_live", "numpy"),
}


def measure(device: str, target: str, is_magic: bool) -> tuple[float, np.ndarray]:
    """Return the median seconds per window, and the output at the end."""
    set_device(device)
    start_scope()
    prefs.codegen.target = "numpy"  # or `connect` compiles 26 modules of its own
    loop = LayeredLoop()
    loop.connect_to_world()
    prefs.codegen.target = target
    run_window = partial(loop.network.run, WINDOW * DT)
    if is_magic:  # it looks for the objects among the names of its caller, as in a script
        names = {obj.name: obj for obj in loop.network.objects}
        run_window = eval("lambda: run(duration)", names | {"run": run, "duration": WINDOW * DT})

    def window() -> None:
        loop.exchange()
        run_window()

    window()
    return seconds(window, WINDOWS), loop.output.copy()


def main() -> None:
    for way in ("Network.run", "run"):
        found = {name: measure(*side, is_magic=way == "run") for name, side in SIDES.items()}
        for name, (time, output) in found.items():
            np.testing.assert_allclose(output, found["numpy"][1], atol=1e-9)
            report(f"{way}, {name}", time * 1e3, "ms")
        report_ratio(min(found["numpy"][0], found["cython"][0]), found["cpp_live"][0], 100)
    set_device("runtime")
