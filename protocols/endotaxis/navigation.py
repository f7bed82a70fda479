"""Endotaxis, Fig. 5: navigation on a ring, a tree and the Tower of Hanoi.

Zhang et al. (2022), section 5. The paper defines the range by half of the routes being shortest
(`half_range`), and its program by half of the pairs allowing no error (`strict_range`).
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis import Claim, Result
from analysis.figures.endotaxis import navigation_figure
from analysis.markov import RouteChain
from analysis.routes import by_distance, half_range, length_quantiles, strict_range
from environment_bridge import make_world
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters
from models_brian.parameters import Parameters, parameter
from protocols.endotaxis._setup import PUBLISHED
from protocols.endotaxis._shared import BYPASSED, GRAPHS, expected_routes, give_perfect_knowledge
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol

NOISES = [0.005, 0.01, 0.02, 0.05, 0.1]
SHOWN_GOAL = {"ring": 25, "tree": 116, "hanoi": "CCCC"}
AUTHORS_RANGE = {"ring": 9.32, "tree": 8.74, "hanoi": 7.78}
SPEED_UP = {"ring": 40, "tree": 100, "hanoi": 10}


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    subjects: int = parameter(20, "Agents per graph", "ours", at_least=1)
    explore: int = parameter(10_000, "Length of the random walk", "paper", unit="moves", at_least=0)


class Learned(NamedTuple):
    signals: np.ndarray
    map_is_exact: bool


Run = Experiment[EndotaxisAgent, Settings]


def one_subject(experiment: Run, task: tuple[str, int]) -> Learned:
    name, seed = task
    world = make_world(name).with_landmarks()
    agent, loop = experiment.subject(world, seed, **PUBLISHED[name])
    loop.explore(experiment.settings.explore)
    exact = np.array_equal(agent.circuit.map_to_map.matrix, world.adjacency)
    return Learned(agent.goal_signals(), exact)


def one_graph(experiment: Run, task: tuple[str, list[Learned]]) -> Result:
    graph, subjects = task
    world, params = make_world(GRAPHS[graph]).with_landmarks(), experiment.params
    chains = {
        noise: [RouteChain(world.adjacency, s.signals, noise, params.noise_law) for s in subjects]
        for noise in sorted({*NOISES, params.noise})
    }
    agent, _ = experiment.subject(world, experiment.seed, **PUBLISHED[world.name])
    give_perfect_knowledge(agent, world)
    oracle = expected_routes(agent, world)
    agents = {"random walk": [RouteChain(world.adjacency)], "learned": chains[params.noise]}

    def lengths(label: str, groups: dict) -> pd.DataFrame:
        return pd.concat(
            length_quantiles(
                np.array([chain.distance for chain in group]),
                np.array([chain.expected_moves for chain in group]),
            ).assign(graph=graph, **{label: value})
            for value, group in groups.items()
        )

    ranges = pd.DataFrame(
        (graph, subject, noise, strict_range(chain), half_range(chain))
        for noise, group in chains.items()
        for subject, chain in enumerate(group)
    ).set_axis(["graph", "subject", "noise", "strict_range", "half_range"], axis=1)
    by_noise, by_agent = lengths("noise", chains), lengths("agent", agents | {"oracle": [oracle]})
    mean = ranges.groupby("noise")[["strict_range", "half_range"]].mean()
    median = by_agent.pivot(index="distance", columns="agent", values="median")
    speed_up = median["random walk"] / median["learned"]
    signal = subjects[0].signals[world.state_of(SHOWN_GOAL[graph])]
    return Result(
        metrics={
            **mean.loc[params.noise],
            "oracle_range": strict_range(oracle),
            "range_by_noise": mean.strict_range.to_dict(),
            "speed_up_at_5": speed_up[5],
            "speed_up_at_diameter": speed_up.iloc[-1],
            "share_exact_maps": np.mean([subject.map_is_exact for subject in subjects]),
        },
        tables={"ranges": ranges, "lengths_by_noise": by_noise, "lengths_by_agent": by_agent},
        figures={
            f"figure_5_{graph}": navigation_figure(
                world.name, world.positions, world.adjacency, signal, by_noise, by_agent
            )
        },
    )


def navigation(experiment: Run) -> Result:
    seeds, names = experiment.seeds(experiment.settings.subjects), [*GRAPHS.values(), "hanoi:3"]
    everyone = iter(experiment.map(one_subject, product(names, seeds)))
    learned = {name: [next(everyone) for _ in seeds] for name in names}
    results = experiment.map(one_graph, [(g, learned[name]) for g, name in GRAPHS.items()])
    found = {graph: result.metrics for graph, result in zip(GRAPHS, results, strict=True)}

    three_disks, params = make_world("hanoi:3").adjacency, experiment.params
    chains = [
        RouteChain(three_disks, s.signals, params.noise, params.noise_law)
        for s in learned["hanoi:3"]
    ]
    solved = np.mean([by_distance(c.distance, c.p_shortest).mean()[7] for c in chains])

    return Result(
        metrics={f"{name}_{graph}": found[graph][name] for name in found["ring"] for graph in found}
        | {"share_shortest_three_disks": solved},
        parameters={
            name: {graph: PUBLISHED[world][name] for graph, world in GRAPHS.items()}
            for name in ("gain", "threshold")
            if name not in experiment.given
        },
        claims=claims(found, solved),
        tables={name: pd.concat(r.tables[name] for r in results) for name in results[0].tables},
        figures={name: figure for result in results for name, figure in result.figures.items()},
    )


def claims(found: dict[str, dict], solved: float) -> list[Claim]:
    """Strict ranges vary by 0.11 (SD) between walks. A number that is "about" may be rounded."""
    each = []
    for graph, m in found.items():
        strict, factor, label = m["strict_range"], SPEED_UP[graph], graph.capitalize()
        each += [
            Claim.near(f"{label}: share of exact maps", m["share_exact_maps"], 1),
            Claim.near(
                f"{label}: strict range", strict, AUTHORS_RANGE[graph], 0.4, "authors' program"
            ),
            Claim.near(
                f"{label}: navigation is perfect over about 9 links",
                strict,
                9,
                within=0.5,
                note="The range does depend on the graph: here it is nearer 8."
                * (graph == "hanoi"),
            ),
            Claim.near(
                f"{label}: links of range that an oracle adds", m["oracle_range"] - strict, 1, 0.5
            ),
        ]
        each += [
            Claim.bounded(
                f"{label}: speed-up over a random walk, {where}",
                m[metric],
                expected=factor,
                low=factor / 2,
                high=factor * 2,
                note="The paper gives one factor for all distances. Half or twice that counts.",
            )
            for where, metric in [
                ("5 links away", "speed_up_at_5"),
                ("farthest", "speed_up_at_diameter"),
            ]
        ]
    ring = found["ring"]
    return [
        *each,
        Claim.near("Ring: strict range at noise 0.005", ring["range_by_noise"][0.005], 10, 0.5),
        Claim.near("Ring: strict range at noise 0.1", ring["range_by_noise"][0.1], 5, 0.5),
        Claim.near(
            "Ring: the range is about 9 as the text defines it",
            ring["half_range"],
            9,
            within=0.5,
            note="The paper's numbers are strict ranges. Its own definition gives longer ones.",
        ),
        Claim.bounded(
            "Three disks are solved perfectly: share of shortest routes over 7 moves",
            solved,
            low=0.999,
            expected=1,
            note="Nearly: errors remain possible at the longest distance.",
        ),
    ]


PROTOCOL = Protocol(
    name="endotaxis.navigation",
    script=navigation,
    agent=EndotaxisAgent,
    params=EndotaxisParameters(),
    settings=Settings(),
    quick={"subjects": 2},
    bypasses=BYPASSED,
)

if __name__ == "__main__":
    PROTOCOL.main()
