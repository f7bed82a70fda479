"""The command from a warm start, and each model in a usual world and one ten times as large.

A model is taken on 50 random moves, and then walks a route of at most 10. Times are CPU times.
"""

import tempfile
from pathlib import Path

from benchmarks.timing import finish, report, start

WORLDS = {
    "endotaxis": ("grid:11x11", "grid:35x35"),
    "golsa": ("grid:5x5", "grid:16x16"),
    "spiking_planner": ("grid:5x5", "grid:16x16"),
    "columnar": ("grid:5x5", "grid:16x16"),
    "fixer": ("grid:5x5", "grid:16x16"),
}


def main() -> None:
    for line in ("--help", "list"):
        report(f"goalcircuits {line}", finish(start(line)).cpu_seconds, "s")
    with tempfile.TemporaryDirectory() as folder:
        for model, (usual, large) in WORLDS.items():
            for turn, world in enumerate([usual, usual, large]):  # the first turn compiles
                options = ["--explore", 50, "--pairs", 1, "--max-moves", 10]
                options += ["--out", Path(folder, f"{model}{turn}")]
                used = finish(start("navigate", model, world, *options))
                if turn:
                    report(f"{model} in {world}, {used.megabytes:,.0f} MB", used.cpu_seconds, "s")
