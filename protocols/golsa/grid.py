"""GOLSA, Figs S3 to S6, S11 and S12: the trained network crosses the grid.

Zarr and Brown, "Model Operation". The weights are preset, and the agent goes from state 1 to 6.
"""

import numpy as np

from analysis import Claim, Result
from analysis.figures.golsa import activity_figure, gradient_figure
from models_brian.golsa import GolsaAgent, GolsaParameters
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

FIGURES = {
    "S3": ["current_state", "adjacent_states", "goal_gradient", "next_desired_state"],
    "S6": ["current_state", "next_desired_state", "desired_transition", "action_output"],
    "S11": ["current_state", "previous_state_1", "previous_state_2", "observed_transition"],
    "S12": ["action_output", "body", "previous_action"],
}
CAPTIONS = {
    "S3": "Choosing the next state.",
    "S6": "Choosing the action.",
    "S11": "Keeping track of the last transition.",
    "S12": "Keeping track of the last action.",
}


def grid(experiment: Experiment[GolsaAgent, Parameters]) -> Result:
    world = paper_grid()
    agent, loop = experiment.subject(world, experiment.seed)
    give_trained_weights(agent, world)
    loop.place(1, goal=6)
    layers = ["goal", *(layer for figure in FIGURES.values() for layer in figure)]
    trial = run_trial(agent, loop, seconds=25, record=layers)

    activity = trial.activity
    gradient = activity["goal_gradient"][round(2.2 / agent.params.dt)]  # after 44 steps
    settled = {
        layer: values[-round(3 / agent.params.dt) :].mean(axis=0)
        for layer, values in activity.items()
    }
    adjacent = np.sort(settled["adjacent_states"])
    levels = {
        "current_state": settled["current_state"].max(),
        "goal": settled["goal"].max(),
        "adjacent_own": adjacent[-1],
        "adjacent_neighbour": adjacent[-2],
    }
    last_transition = int(settled["observed_transition"].argmax()) + 1
    figures = {
        f"figure_{number}": activity_figure(f"Fig. {number}. {CAPTIONS[number]}", activity, names)
        for number, names in FIGURES.items()
    }
    return Result(
        metrics={
            "route": trial.route,
            "move_steps": trial.move_steps,
            "gradient": gradient,
            "settled": levels,
        },
        claims=[
            route_claim(trial.route, [1, 3, 4, 6]),
            timing_claim(trial.move_steps, [102, 228, 354]),
            Claim.near("The gradient peaks at state", int(gradient.argmax()) + 1, 6),
            Claim.bounded(
                "State 4 is a little above state 5, by", gradient[3] - gradient[4], 0.001, 0.1
            ),
            activity_claim("The gradient", gradient, [0.298, 0.357, 0.520, 0.618, 0.580, 0.848]),
            activity_claim("Settled activities", list(levels.values()), [0.8, 0.909, 0.615, 0.444]),
            Claim.near("The last observed transition, from 4 to 6, is unit", last_transition, 24),
        ],
        tables={"moves": trial.moves()},
        arrays=activity,
        figures={
            **figures,
            "figure_S4": gradient_figure(activity["goal_gradient"], agent.params.dt),
        },
    )


PROTOCOL = Protocol(
    name="golsa.grid",
    script=grid,
    agent=GolsaAgent,
    params=GolsaParameters(adjacent_noise=0.01),
    settings=Parameters(),
    quick={},
    fixes=("drives", "queue"),
)

if __name__ == "__main__":
    PROTOCOL.main()
