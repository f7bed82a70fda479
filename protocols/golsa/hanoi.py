"""GOLSA: the Tower of Hanoi with three disks.

The supplement does not describe this run. Its constants and the numbering of the states are
from the authors' program, whose trained network moves the tower from each peg to the next.
"""

from dataclasses import dataclass

import numpy as np

from analysis import Claim, Result
from analysis.figures.golsa import hanoi_figure
from environment_bridge import make_world
from models_brian.golsa import HANOI, GolsaAgent
from models_brian.parameters import Parameters, parameter
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.golsa._shared import (
    give_trained_weights,
    route_claim,
    run_trial,
    share_learned,
    timing_claim,
)

STATES = """AAA BAA CAA BCA CBA CCA ACA ABA BBA CCB BBC ACB BCB CBC ABC ABB BAB CAC ACC BBB CBB
CAB AAB AAC BAC BCC CCC"""
NUMBER = {node: number for number, node in enumerate(STATES.split(), 1)}


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    subjects: int = parameter(4, "Agents that learn the puzzle from nothing", "ours", at_least=1)
    trials: int = parameter(40, "Their trials of 300 seconds", "authors' program", at_least=1)


Run = Experiment[GolsaAgent, Settings]


def one_learner(experiment: Run, seed: int) -> dict[str, float]:
    world = make_world("hanoi:3").with_landmarks()
    agent, loop = experiment.subject(world, seed)
    for _ in range(experiment.settings.trials):
        loop.place("AAA", goal="CCC")
        run_trial(agent, loop, seconds=300, rest=True)
    agent.learning = False
    route = loop.seek("AAA", "CCC")
    moves = route.moves if route.outcome == "reached" else np.nan
    return share_learned(agent, world) | {"moves": moves}


def hanoi(experiment: Run) -> Result:
    world = make_world("hanoi:3").with_landmarks()
    agent, loop = experiment.subject(world, experiment.seed)
    give_trained_weights(agent, world)
    solved = []
    for start, goal in [("AAA", "CCC"), ("CCC", "BBB"), ("BBB", "AAA")]:
        loop.place(start, goal)
        trial = run_trial(agent, loop, seconds=100, record=["current_state"], rest=True)
        solved.append((trial, len(trial.move_steps) if world.at_goal else np.nan))
    (first, moves), gradient = solved[0], agent.gradient(world.state_of("CCC"))
    route = [NUMBER[str(node)] for node in first.route]
    learners = experiment.map(one_learner, experiment.seeds(experiment.settings.subjects))
    states = [world.state_of(node) for node in first.route]
    return Result(
        metrics={
            "moves": moves,
            "route": route,
            "move_steps": first.move_steps,
            "moves_after_learning": [learner["moves"] for learner in learners],
            "share_learned": {m: np.mean([learner[m] for learner in learners]) for m in "AGM"},
        },
        claims=[
            Claim.near(
                "Moves per tower, over all three",
                sum(m for _, m in solved) / 3,
                7,
                source="authors' program",
            ),
            route_claim(route, [1, 3, 5, 9, 11, 15, 19, 27], "authors' program"),
            timing_claim(first.move_steps, [166, 353, 482, 606, 731, 857, 983]),
        ],
        tables={"moves": first.moves()},
        arrays={"gradient": gradient},
        figures={
            "hanoi": hanoi_figure(
                world.positions, world.adjacency, gradient, states, first.move_steps
            )
        },
    )


PROTOCOL = Protocol(
    name="golsa.hanoi",
    script=hanoi,
    agent=GolsaAgent,
    params=HANOI,
    settings=Settings(),
    quick={"subjects": 1, "trials": 10},
    fixes=("drives", "queue"),
)

if __name__ == "__main__":
    PROTOCOL.main()
