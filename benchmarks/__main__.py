"""Run every benchmark, or those named: `python -m benchmarks closed_loop`."""

import argparse
import platform
from importlib import import_module

from analysis.results import installed_versions, readable

NAMES = [
    "peers",
    "hodgkin_huxley",
    "closed_loop",
    "device",
    "first_build",
    "endotaxis",
    "golsa",
    "spiking_planner",
    "columnar",
    "sweep",
    "bridge",
    "scale",
]
ON_REQUEST = ["recovery"]  # it takes a quarter of an hour


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES + ON_REQUEST)}"
    )
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - {*NAMES, *ON_REQUEST}:
        parser.error(f"unknown benchmark {min(unknown)}")
    print(f"{platform.machine()}; {readable(installed_versions())}")
    for name in names:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{str(module.__doc__).splitlines()[0]}", flush=True)
        module.main()


if __name__ == "__main__":
    main()
