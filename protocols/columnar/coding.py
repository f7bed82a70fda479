"""Columnar network: what the neurons code for.

Martinet et al. (2011), the neural analyses of the large maze. One rat goes through the protocol
without random choices. A field is where a unit's rate exceeds 0.3.
"""

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pandas as pd

from analysis import Claim, Result
from analysis.fields import chunk_agreement, field_statistics
from analysis.figures.columnar import fields_figure, planning_figure
from analysis.markov import distances
from analysis.signals import decay_per_link
from environment_bridge import DetourMaze
from environment_bridge.backends import view
from environment_bridge.worlds.place_fields import CELLS_PER_LINK, fields_between_nodes, stretches
from models_brian.columnar import ColumnarAgent, ColumnarParameters
from models_brian.parameters import Parameters, parameter
from protocols.columnar._setup import SETUP
from protocols.columnar._shared import PHASES, fifteen_days, new_rat, rates_by_state
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    scale: int = parameter(4, "Size of the maze", "paper", at_least=2, at_most=21)
    block_days: int = parameter(13, "Days with block A", "paper", at_least=1)


def measure_fields(agent: ColumnarAgent, maze: DetourMaze) -> dict[str, np.ndarray]:
    """Hold the rat at every eighth of a link, nodes first, and read its recruited cells."""
    circuit, fields, (n1, n2) = agent.circuit, fields_between_nodes(maze), agent.columns
    s1, s2 = [], []
    for rates, turn in zip_longest(fields, agent.geometry.turns, fillvalue=0):
        view(circuit.place, "r")[:], view(circuit.situation, "phi")[:] = rates, turn
        agent.wait(100)
        s1.append(circuit.c1.s[:n1].copy())
        s2.append(circuit.c2.s[:n2].copy())
    return {"place cells": fields, "s1": np.array(s1), "s2": np.array(s2)}


def coding(experiment: Experiment[ColumnarAgent, Settings]) -> Result:
    maze = DetourMaze(experiment.settings.scale)
    agent, loop = new_rat(experiment, maze, experiment.seed)
    adjacency, p1 = maze.adjacency, [maze.state_of(node) for node in maze.paths["P1"]]
    goal_signal: dict[str, np.ndarray] = {}
    at_start: dict[str, np.ndarray] = {}

    def listen_at_the_start(phase: str) -> None:
        """Keep each phase's last goal signal, and what the rat plans at the end of day 1."""
        loop.place("start", "food")
        agent.wait(3000)
        goal_signal[phase] = rates_by_state(agent, "v")
        if phase == "day 1":
            at_start.update(p=rates_by_state(agent, "p"), plan=np.array(agent.plan()))
            at_start.update(links=SETUP.learned_map(agent) > 0)

    list(fifteen_days(loop, experiment.settings.block_days, experiment.seed, listen_at_the_start))
    maze.arrange()
    fine, learned = measure_fields(agent, maze), SETUP.learned_map(agent)
    statistics = pd.DataFrame(
        {name: field_statistics(rates, 25 / CELLS_PER_LINK) for name, rates in fine.items()}
    ).T
    fields = {name: rates[: len(maze.nodes)] for name, rates in fine.items()}
    distance = distances(at_start["links"], np.array(p1[-1:]))[0]
    at_j1 = {phase: goal_signal[phase][maze.state_of("J1")] for phase in PHASES}
    ahead = at_start["p"][p1[1:7]]
    m = {
        "c1_columns": agent.columns[0],
        "c2_columns": agent.columns[1],
        "straight_stretches": stretches(maze).max() + 1,
        "chunk_agreement": chunk_agreement(fields["s2"], stretches(maze)),
        "false_links": np.count_nonzero(learned * (adjacency == 0)),
        "field_length_cm": statistics.field_length.to_dict(),
        "cells_per_place": statistics.cells_per_place.to_dict(),
        "decay_per_relay": decay_per_link(distance[p1], goal_signal["day 1"][p1]),
        "v_at_j1": at_j1,
        "p_ahead": ahead,
        "plan": [maze.nodes[state] for state in at_start["plan"]],
    }
    return Result(
        metrics=m,
        claims=[
            Claim.near(
                "C2 has one column per straight stretch: agreement", m["chunk_agreement"], 1
            ),
            Claim.near("False links in the learned map", m["false_links"], 0),
            Claim.bounded(
                "Fields grow from place cells to s1 to s2: least factor",
                _least_factor(statistics.field_length),
                1.1,
            ),
            Claim.bounded(
                "Fewer cells are active per place: least factor",
                _least_factor(statistics.cells_per_place[::-1]),
                1.1,
            ),
            Claim.near(
                "v falls exponentially with distance, per relay", m["decay_per_relay"], 0.99, 0.002
            ),
            Claim.bounded(
                "v at J1 falls from phase to phase: least factor",
                _least_factor(list(at_j1.values())[::-1]),
                1.01,
            ),
            Claim.bounded(
                "p ranks the six places ahead: least factor", _least_factor(ahead[::-1]), 1.01
            ),
        ],
        tables={"fields": statistics.rename_axis("population").reset_index()},
        arrays=fields
        | {"learned_map": learned}
        | {f"v {phase}": goal_signal[phase] for phase in PHASES},
        figures={
            "fields": fields_figure(
                maze.positions,
                adjacency,
                fields,
                maze.state_of(f"x0y{2 * experiment.settings.scale}"),
            ),
            "planning": planning_figure(
                maze.positions, learned, distance, goal_signal["day 1"], at_start["p"][p1]
            ),
        },
    )


def _least_factor(rising: object) -> float:
    """The smallest factor from one value to the next."""
    values = np.asarray(rising, dtype=float)
    return float((values[1:] / values[:-1]).min())


PROTOCOL = Protocol(
    name="columnar.coding",
    script=coding,
    agent=ColumnarAgent,
    params=ColumnarParameters(epsilon=0),
    settings=Settings(),
    quick={"block_days": 1},
)

if __name__ == "__main__":
    PROTOCOL.main()
