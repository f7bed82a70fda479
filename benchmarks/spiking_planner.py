"""The spiking planner: one participant of 120 trials, from naive.

The baselines are the faster of our runtime backends, and a lean NumPy version of the model.
"""

from itertools import count

from benchmarks.lean_planner import LeanPlanner
from benchmarks.timing import Workload, measure_in_turns, report_backends, report_ratio
from environment_bridge import Agent, ClosedLoop, VisuomotorTask
from environment_bridge.backends import BACKENDS
from models_brian.spiking_planner import SpikingPlannerAgent


def participate(agent: Agent, seed: int) -> int:
    loop = ClosedLoop(VisuomotorTask(seed=seed), agent)
    for goal in VisuomotorTask.resources:
        loop.place(goal=goal)
        for _ in range(60):
            loop.step()
    return 1


def circuit(backend: str) -> Workload:
    agent, seeds = SpikingPlannerAgent(VisuomotorTask().sizes, backend=backend), count()

    def participant() -> int:
        seed = next(seeds)
        agent.reset(seed=seed)
        return participate(agent, seed)

    return participant


def lean() -> Workload:
    sizes, seeds = VisuomotorTask().sizes, count()

    def participant() -> int:
        seed = next(seeds)
        return participate(LeanPlanner(sizes, seed), seed)

    return participant


def main() -> None:
    workloads = {backend: circuit(backend) for backend in BACKENDS}
    times = measure_in_turns(workloads | {"lean NumPy": lean()}, turns=7)
    report_backends(times, "ms", target=5)
    report_ratio(times["lean NumPy"], times["cpp"], target=1, label="ratio to lean NumPy")
