"""GOLSA learning the 6-state grid in closed loop, per time step.

The baseline is the same agent on the faster of our two runtime backends.
"""

from benchmarks.timing import Workload, measure_in_turns, report_backends
from environment_bridge import ClosedLoop
from environment_bridge.backends import BACKENDS
from models_brian.golsa import GolsaAgent
from protocols.golsa._shared import paper_grid, run_trial


def workload(backend: str) -> Workload:
    world = paper_grid()
    agent = GolsaAgent(world.sizes, backend=backend, seed=0)
    loop = ClosedLoop(world, agent, seed=0)

    def trial() -> int:
        loop.place(1, goal=6)
        run_trial(agent, loop, seconds=50)
        return agent.steps

    return trial


def main() -> None:
    times = measure_in_turns({backend: workload(backend) for backend in BACKENDS})
    report_backends(times, "µs", target=50)
