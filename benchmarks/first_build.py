"""The first build of that network, from its equations to loadable code.

Each build runs in a new process and an empty folder. The time is the wall clock's, since stock
standalone uses every core.
"""

import os
import shlex
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import brian2

from benchmarks.layered import DT, LayeredLoop
from benchmarks.timing import report, report_ratio, seconds
from environment_bridge.backends import Simulation
from environment_bridge.backends.cpp.compiler import find_compiler


def standalone(folder: Path) -> float:
    brian2.set_device("cpp_standalone", build_on_run=False)

    def build() -> None:
        LayeredLoop().network.run(DT, namespace={})
        brian2.device.build(directory=str(folder / "standalone"), run=False)

    return seconds(build, clock=perf_counter)


def live(folder: Path) -> float:
    os.environ.update(GOALCIRCUITS_CACHE=str(folder / "cache"), CXX=f"sh {folder / 'counter'}")
    brian2.prefs.codegen.target = "numpy"
    return seconds(
        lambda: Simulation(LayeredLoop().network, "cpp", namespace={}).prepare(), clock=perf_counter
    )


def main() -> None:
    fresh_processes = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as scratch, fresh_processes as pool:
        folder = Path(scratch)
        calls = folder / "calls"
        compiler = shlex.join(find_compiler() or [])
        (folder / "counter").write_text(f'printf x >> {calls}\nexec {compiler} "$@"\n')
        stock, first = (pool.submit(build, folder).result() for build in (standalone, live))
        calls_at_first = len(calls.read_text())
        second = pool.submit(live, folder).result()
        calls_at_second = len(calls.read_text()) - calls_at_first
    report("stock standalone", stock, "s")
    report(f"cpp backend, first start (compiler calls: {calls_at_first})", first, "s")
    report_ratio(stock, first, target=4)
    report(f"cpp backend, second start (compiler calls: {calls_at_second})", second, "s")
