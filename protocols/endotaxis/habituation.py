"""Endotaxis, Fig. 10: navigation with habituating point cells.

Zhang et al. (2022), supplement A.6. Habituation makes a choice depend on the path so far, so
every route is walked. The learning rules and the noise law are those of the authors' program
for this figure.
"""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pandas as pd

from analysis import Claim, Result
from analysis.figures.endotaxis import habituation_figure
from analysis.markov import distances
from analysis.routes import is_shortest, length_quantiles, route_metrics, signal_range
from environment_bridge import make_world
from environment_bridge.backends import view
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters
from models_brian.parameters import Parameters, parameter
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol

NOISES = [0.001, 0.003, 0.01, 0.03]


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    subjects: int = parameter(1, "Agents per condition", "paper", at_least=1)
    explore: int = parameter(30_000, "Length of the random walk", "paper", unit="moves", at_least=0)
    pairs: int = parameter(16_002, "Routes per agent", "paper", at_least=1, at_most=16_002)


Run = Experiment[EndotaxisAgent, Settings]


def usual_sensitivity(adjacency: np.ndarray, params: EndotaxisParameters) -> np.ndarray:
    """The mean sensitivity of each point cell during a random walk. Every route starts with it."""
    here = adjacency.sum(axis=0) / adjacency.sum()
    habituates, recovers = np.exp(-params.habituation), np.exp(-1 / params.recovery)
    return (1 - here) * (1 - recovers) / (1 - here * habituates - (1 - here) * recovers)


def one_subject(experiment: Run, task: tuple[bool, float, int]) -> tuple[pd.DataFrame, bool]:
    habituates, noise, seed = task
    world = make_world("tree:6").with_landmarks()
    agent, loop = experiment.subject(world, seed, noise=noise)
    if not habituates:
        agent.configure(agent.params.replace(habituation=0))
    loop.explore(experiment.settings.explore)
    agent.learning = False

    usual, distance = usual_sensitivity(world.adjacency, agent.params), distances(world.adjacency)
    pairs = np.random.default_rng(seed).permutation(list(permutations(range(127), 2)))
    rows = []
    for start, goal in pairs[: experiment.settings.pairs].tolist():
        view(agent.circuit.point, "h")[:] = usual
        route = loop.seek(start, goal)
        rows.append((start, goal, int(distance[goal, start]), route.moves, route.outcome))
    routes = pd.DataFrame(rows, columns=["start", "goal", "distance", "moves", "outcome"])
    exact = np.array_equal(agent.circuit.map_to_map.matrix, world.adjacency)
    return routes.assign(habituates=habituates, noise=noise, seed=seed), exact


def habituation(experiment: Run) -> Result:
    tasks = product([True, False], NOISES, experiment.seeds(experiment.settings.subjects))
    walked, exact = zip(*experiment.map(one_subject, tasks), strict=True)
    routes = pd.concat(walked)
    lengths, found = [], {}
    for (habituates, noise), group in routes.groupby(["habituates", "noise"]):
        quantiles = length_quantiles(group.distance, group.moves)
        lengths.append(quantiles.assign(habituates=habituates, noise=noise))
        half = signal_range(group.distance, is_shortest(group))
        found[habituates, noise] = route_metrics(group) | {"half_range": half}
    tired, fresh = found[True, 0.01], found[False, 0.01]
    return Result(
        metrics={f"{name}_with": value for name, value in tired.items()}
        | {f"{name}_without": value for name, value in fresh.items()},
        claims=[
            Claim.near("Share of exact maps", sum(exact) / len(exact), 1),
            Claim.near(
                "Range with habituation (half of routes shortest)", tired["half_range"], 10, 1
            ),
            Claim.near("Range without it", fresh["half_range"], 10, 1),
            Claim.near(
                "Shortest routes with it", tired["share_shortest"], 0.673, 0.04, "authors' program"
            ),
            Claim.near(
                "Shortest routes without it",
                fresh["share_shortest"],
                0.77,
                0.04,
                "authors' program",
            ),
            Claim.bounded(
                "Performance is affected only slightly: factor on the excess moves",
                tired["mean_excess_steps"] / max(fresh["mean_excess_steps"], 1e-9),
                high=1.5,
                expected=1,
                note="The range hardly changes, but the routes beyond it grow much longer.",
            ),
        ],
        notes=["Metrics and claims are at noise 0.01."],
        tables={"routes": routes, "lengths": pd.concat(lengths)},
        figures={"figure_10": habituation_figure(pd.concat(lengths))},
    )


PROTOCOL = Protocol(
    name="endotaxis.habituation",
    script=habituation,
    agent=EndotaxisAgent,
    params=EndotaxisParameters(
        goal_rate=1, habituation=1.2, symmetric=True, goal_rule="clipped", noise_law="ramp"
    ),
    settings=Settings(),
    quick={"pairs": 400},
    varies=("noise",),
)

if __name__ == "__main__":
    PROTOCOL.main()
