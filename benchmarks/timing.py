"""How the benchmarks measure and report."""

from collections.abc import Callable
from statistics import median
from time import perf_counter

#: Does some work, and returns how many units of it, such as time steps.
Workload = Callable[[], int]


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


def compare_backends(prepare: Callable[[str], Workload], target: float, turns: int = 5) -> float:
    """Report `cpp` against the faster runtime backend, and return its seconds per unit.

    Each workload first runs once untimed, to compile. Then the backends take turns.
    """
    workloads = {backend: prepare(backend) for backend in ("numpy", "cython", "cpp")}
    times: dict[str, list[float]] = {backend: [] for backend in workloads}
    for _ in range(1 + turns):
        for backend, work in workloads.items():
            start = perf_counter()
            units = work()
            times[backend].append((perf_counter() - start) / units)
    typical = {backend: median(each[1:]) for backend, each in times.items()}
    for backend, time in typical.items():
        report(f"{backend} backend", time * 1e6, "µs")
    report_ratio(min(typical["numpy"], typical["cython"]), typical["cpp"], target)
    return typical["cpp"]
