"""GOLSA, Figs S22, S23 and S26: a plan stored while standing still, then run.

Zarr and Brown, "Planning". The weights are preset. A Python `network_operation` switches the
queue to loading at 4 seconds, and to executing at 20.
"""

import numpy as np

from analysis import Claim, Result
from analysis.figures.golsa import activity_figure, cycle_figure
from models_brian.golsa import QUEUE, GolsaAgent
from models_brian.golsa.tables import QUEUE_CYCLE
from models_brian.parameters import Parameters
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.golsa._shared import (
    activity_claim,
    give_trained_weights,
    paper_grid,
    route_claim,
    run_trial,
    timing_claim,
)

LOADING = [
    "simulated_state",
    "next_desired_state",
    "desired_transition",
    "queue_input",
    "queue_store",
]
RUNNING = ["current_state", "simulated_state", "queue_store", "queue_output", "action_output"]


def queue(experiment: Experiment[GolsaAgent, Parameters]) -> Result:
    world = paper_grid()
    agent, loop = experiment.subject(world, experiment.seed)
    give_trained_weights(agent, world)
    trials = []
    for start, goal in [(1, 6), (5, 2), (2, 5)]:
        loop.place(start, goal)
        trials.append(run_trial(agent, loop, seconds=40, record=[*LOADING, *RUNNING]))
    trial = trials[0]

    loaded = max(1, round(agent.params.execute_at / agent.params.dt))
    store = trial.activity["queue_store"][:loaded][-1]
    units = [unit for unit in np.argsort(-store) if store[unit] > 0.01]
    stored = store[units].tolist()
    loading = {layer: trial.activity[layer][:loaded] for layer in LOADING}
    return Result(
        metrics={
            "route": trial.route,
            "stored": stored,
            "stored_transitions": [f"{unit // 6 + 1}→{unit % 6 + 1}" for unit in units],
            "move_steps": trial.move_steps,
        },
        claims=[
            Claim.near(
                "Moves made while the plan is stored", sum(s < loaded for s in trial.move_steps), 0
            ),
            activity_claim("The stored strengths", stored, [0.897, 0.642, 0.359, 0.204]),
            Claim.near(
                "Transitions in the stored plan",
                len(stored),
                3,
                note="A fourth, from the goal to itself, is stored too. It has no action.",
            ),
            route_claim(trial.route, [1, 3, 4, 6]),
            timing_claim(trial.move_steps, [478, 541, 604]),
            route_claim(trials[1].route, [5, 3, 4, 2], "authors' program"),
            route_claim(trials[2].route, [2, 4, 3, 5], "authors' program"),
        ],
        tables={"moves": trial.moves()},
        arrays=trial.activity,
        figures={
            "figure_S22": cycle_figure({name: w.holds for name, w in QUEUE_CYCLE.items()}),
            "figure_S23": activity_figure("Fig. S23. Loading the queue.", loading, LOADING),
            "figure_S26": activity_figure(
                "Fig. S26. Loading the plan, and running it.", trial.activity, RUNNING
            ),
        },
    )


PROTOCOL = Protocol(
    name="golsa.queue",
    script=queue,
    agent=GolsaAgent,
    params=QUEUE,
    settings=Parameters(),
    quick={},
    fixes=("drives", "queue"),
)

if __name__ == "__main__":
    PROTOCOL.main()
