"""A 13-layer, 26-projection closed loop in 20-step windows, per time step.

Stock Brian2 does one `run()` with a `network_operation`. Code generation and compiling are left
out on both sides, and both run the same exchange with the world. The two take turns, so that a
change in the machine's load reaches both.
"""

from time import process_time

import numpy as np
from brian2 import NetworkOperation, prefs

from benchmarks.layered import DT, WINDOW, LayeredLoop
from benchmarks.timing import report, report_ratio, seconds
from environment_bridge.backends import Simulation

TURNS, STOCK_WINDOWS, LIVE_WINDOWS = 25, 20, 2000


def compare(target: str, dense: bool) -> tuple[float, float]:
    """Return the median seconds per step of stock Brian2 on `target`, and of `cpp`."""
    prefs.codegen.target = "numpy"  # or `connect` compiles 26 modules of its own
    stock, live = LayeredLoop(dense), LayeredLoop(dense)
    stock.connect_to_world()
    live.connect_to_world()
    simulation = Simulation(live.network, "cpp", namespace={})

    def run_live(windows: int = LIVE_WINDOWS) -> None:
        for _ in range(windows):
            live.exchange()
            simulation.step(WINDOW)

    run_live(TURNS * STOCK_WINDOWS)
    expected = live.output.copy()
    ends: list[float] = []
    starts: list[float] = []
    live_times = []

    def exchange() -> None:
        ends.append(process_time())
        if len(ends) % STOCK_WINDOWS == 0:
            live_times.append(seconds(run_live) / LIVE_WINDOWS)
        starts.append(process_time())
        stock.exchange()

    stock.network.add(NetworkOperation(exchange, dt=WINDOW * DT))
    prefs.codegen.target = target
    stock.network.run(TURNS * STOCK_WINDOWS * WINDOW * DT, namespace={})
    np.testing.assert_allclose(stock.output, expected, atol=1e-9)
    stock_times = np.subtract(ends[1:], starts[:-1])
    return float(np.median(stock_times)) / WINDOW, float(np.median(live_times)) / WINDOW


def main() -> None:
    for wiring, goal in [("sparse", 100), ("all-to-all", None)]:
        times = {target: compare(target, wiring != "sparse") for target in ("numpy", "cython")}
        for target, (stock, _) in times.items():
            report(f"{wiring}, stock Brian2 with {target}", stock * 1e6, "µs")
        best_stock, ours = min(times.values())
        report(f"{wiring}, cpp backend", ours * 1e6, "µs")
        report_ratio(best_stock, ours, goal)
