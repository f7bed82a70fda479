"""Each model's main protocol: the share of its time that is not spent in the C++ library.

Building the network and generating its code are start-up costs, and are left out.
"""

from collections import Counter
from collections.abc import Callable
from time import process_time
from typing import Any
from unittest.mock import patch

from benchmarks.timing import report, seconds
from environment_bridge.backends.cpp import engine
from models_brian.agent import CircuitAgent
from models_brian.fixer import Population
from protocols import run

MAIN = {
    "endotaxis.navigation": 20,
    "golsa.learning": 20,
    "spiking_planner.visuomotor": 20,
    "columnar.detour": 10,
    "fixer.t_maze": 200,
}
SPENT: Counter[str] = Counter()


def timed(kind: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(*arguments: Any, **options: Any) -> Any:
        began = process_time()
        try:
            return function(*arguments, **options)
        finally:
            SPENT[kind] += process_time() - began  # type: ignore[assignment]

    return wrapper


def main() -> None:
    kind = engine.CppEngine
    bind = kind._bind

    def bind_with_a_clock(self: engine.CppEngine, *arguments: Any, **options: Any) -> None:
        bind(self, *arguments, **options)
        self._start = timed("library", self._start)

    with (
        patch.object(CircuitAgent, "__init__", timed("start", CircuitAgent.__init__)),
        patch.object(Population, "__init__", timed("start", Population.__init__)),
        patch.object(kind, "load", timed("start", kind.load)),
        patch.object(kind, "_bind", bind_with_a_clock),
        patch.object(kind, "_run_to_the_end", timed("library", kind._run_to_the_end)),
    ):
        for name, subjects in MAIN.items():
            SPENT.clear()
            total = seconds(lambda: run(name, subjects=subjects, backend="cpp")) - SPENT["start"]  # noqa: B023
            report(
                f"{name}, {total:.1f} s: bridge and Python",
                100 * (1 - SPENT["library"] / total),
                "%",
            )
