"""Hold the `cpp_live` device to the tests that come with the installed Brian2.

Every test that simulates, and passes on Brian2's numpy target, must pass on the device or be
listed in `exceptions.toml`. The device goes first, and the numpy target then tries whatever did
not pass. The libraries are built unoptimised, which is several times quicker, and are kept.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from importlib.metadata import version
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import pytest

from tests.quick_builds import quick_build_flags

HERE = Path(__file__).parent
BRIAN = Path(find_spec("brian2").origin).parent
BUILD = HERE.parents[1] / "build" / f"conformance-{sys.implementation.cache_tag}"
LEAST_SHARE = 0.98


def run_suite(device, scratch, arguments, **settings):
    """Return each test's outcome, and the facts that `plugin` has noted of it."""
    results = scratch / f"{device}.json"
    settings |= {"CONFORMANCE_DEVICE": device, "CONFORMANCE_RESULTS": results}
    settings |= {"CONFORMANCE_ONE_IN": arguments.one_in, "PYTHONPATH": HERE.parents[1]}
    settings |= {"MPLBACKEND": "Agg", "PYTEST_ADDOPTS": ""}
    line = [sys.executable, "-m", "pytest", BRIAN / "tests", "-c", BRIAN / "tests" / "pytest.ini"]
    line += ["--confcutdir", BRIAN, "-m", "not standalone_only", "-k", arguments.only]
    line += ["-p", "tests.conformance.plugin", "-p", "no:cacheprovider", "--numprocesses", "2"]
    line += ["--dist", "worksteal", "--show-capture", "no"]
    line += ["--quiet", "--disable-warnings", "--tb", "no" if device == "runtime" else "short"]
    environment = os.environ | {name: str(value) for name, value in settings.items()}
    done = subprocess.run(line, cwd=scratch, env=environment, stderr=subprocess.PIPE, text=True)
    if done.returncode not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"{done.stderr}\nBrian2's tests did not run to their end on {device}")
    return json.loads(results.read_text("utf-8"))


def judge(results, is_whole):
    """Print the counts and every test that did not pass. Is all as the manual says?"""
    known = tomllib.loads((HERE / "exceptions.toml").read_text("utf-8"))
    missed = {
        name: each["outcome"] for name, each in results.items() if each["outcome"] != "passed"
    }
    passed = [each["facts"] for name, each in results.items() if name not in missed]
    fallbacks = [[fact for fact in facts if "falls back" in fact] for facts in passed]
    print(
        f"\nBrian2 {version('brian2')}: {len(passed)} of {len(results)} tests pass on cpp_live. "
        f"Of those, {sum('on cpp' in facts for facts in passed)} reach the C++ library, and "
        f"{sum(map(bool, fallbacks))} run an object as Brian2's own code."
    )
    for reason, tests in Counter(chain.from_iterable(fallbacks)).most_common():
        print(f"  in {tests}, it {reason}")
    for name, outcome in missed.items():
        print(f"  {outcome}: {name}: {known.get(name, 'NOT A KNOWN EXCEPTION')}")
    is_enough = len(passed) >= (LEAST_SHARE * len(results) if is_whole else 1)
    return is_enough and missed.keys() <= known.keys() and "crashed" not in missed.values()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--one-in", type=int, default=1, metavar="N", help="run a fixed sample")
    parser.add_argument("--only", default="", metavar="WORDS", help="as pytest's -k")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        building = {"GOALCIRCUITS_CACHE": BUILD, "GOALCIRCUITS_CXXFLAGS": quick_build_flags(BUILD)}
        ours = run_suite("cpp_live", scratch, arguments, **building)
        doubtful = [name for name, each in ours.items() if each["outcome"] != "passed"]
        (chosen := scratch / "chosen.json").write_text(json.dumps(doubtful), "utf-8")
        theirs = {}
        if doubtful:
            theirs = run_suite("runtime", scratch, arguments, CONFORMANCE_CHOSEN=chosen)
    results = {
        name: ours[name]
        for name, each in (ours | theirs).items()
        if each["outcome"] == "passed" and "simulates" in each["facts"]
    }
    return 0 if judge(results, arguments.one_in == 1 and not arguments.only) else 1


if __name__ == "__main__":
    sys.exit(main())
