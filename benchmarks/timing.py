"""How the benchmarks measure and report."""

from collections.abc import Callable
from statistics import median
from time import perf_counter


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the median wall time of `work`."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return median(times)


def report(label: str, value: float, unit: str) -> None:
    """Print one measurement."""
    print(f"  {label:<58}{value:>12,.2f} {unit}", flush=True)


def report_ratio(baseline: float, ours: float, target: float | None) -> None:
    """Print the speed-up, beside its target if it has one."""
    ratio = baseline / ours
    verdict = f" (target {target:g}: {'met' if ratio >= target else 'MISSED'})" if target else ""
    report("ratio", ratio, f"x{verdict}")
