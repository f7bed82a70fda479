"""GOLSA, Figs S16 and S17: learning and pursuing two rewards.

Zarr and Brown, "Goal Learning". Reward 1 lies in state 1, reward 2 in state 5, and the agent
starts in state 4. As in the authors' program, the two figures use preset weights, and a stuck
agent is forced to move.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis import Claim, Result
from analysis.figures.golsa import activity_figure
from environment_bridge import ClosedLoop
from environment_bridge.backends import view
from models_brian.golsa import DRIVES, GolsaAgent
from models_brian.parameters import Parameters, parameter
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.golsa._shared import (
    Trial,
    give_trained_weights,
    paper_grid,
    run_trial,
    share_learned,
)

REWARDS = {"reward 1": [1], "reward 2": [5]}
WHERE = [0, 4], [0, 1]  # the entries of D that should be learned: goal units, and drives
SHOWN = ["current_state", "drives", "goal"]


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    subjects: int = parameter(40, "Agents", "ours", at_least=1)


Run = Experiment[GolsaAgent, Settings]


def placed(experiment: Run, seed: int, trained: bool, need: float) -> tuple[GolsaAgent, ClosedLoop]:
    world = paper_grid(REWARDS)
    agent, loop = experiment.subject(world, seed)
    if trained:
        give_trained_weights(agent, world)
        goals = np.zeros((6, 2))
        goals[WHERE] = 1
        agent.circuit.drives_to_goal.matrix, agent.learning = goals, True
    loop.place(4)
    view(agent.circuit.needs, "a")[:] = need
    return agent, loop


def seconds_to_both(trial: Trial, dt: float) -> float:
    if not {1, 5} <= set(trial.route):
        return np.inf
    return dt * max(trial.move_steps[trial.route.index(state) - 1] for state in (1, 5))


def one_subject(experiment: Run, seed: int) -> dict:
    agent, loop = placed(experiment, seed, trained=False, need=1)
    run_trial(agent, loop, seconds=100)
    goals = agent.circuit.drives_to_goal.matrix
    found = {
        "rewards_learned": np.count_nonzero(goals[WHERE]),
        "goal_weight": goals[WHERE].max() or np.nan,
        "false_goal_weights": np.count_nonzero(goals) - np.count_nonzero(goals[WHERE]),
        "share_of_moves_learned": share_learned(agent, loop.world)["A"],
    }
    agent, loop = placed(experiment, seed, trained=True, need=1)
    trial = run_trial(agent, loop, seconds=60)
    return found | {
        "seconds_to_both": seconds_to_both(trial, agent.params.dt),
        "route": trial.route,
    }


def drives(experiment: Run) -> Result:
    seeds = experiment.seeds(experiment.settings.subjects)
    subjects = pd.DataFrame(experiment.map(one_subject, seeds))
    middle = int(subjects.seconds_to_both.argsort().iloc[(len(seeds) - 1) // 2])
    high = run_trial(*placed(experiment, seeds[middle], trained=True, need=1), 40, SHOWN)
    rising = run_trial(*placed(experiment, seeds[0], trained=True, need=0), 150, SHOWN)
    m = {
        "share_both_rewards": (subjects.seconds_to_both <= 60).mean(),
        "share_both_within_30_s": (subjects.seconds_to_both <= 30).mean(),
        "route": subjects.route[middle],
        "share_learning_both": (subjects.rewards_learned == 2).mean(),
        "goal_weight": subjects.goal_weight.mean(),
        "false_goal_weights": subjects.false_goal_weights.sum(),
        "share_of_moves_learned": subjects.share_of_moves_learned.mean(),
    }
    return Result(
        metrics=m,
        claims=[
            Claim.bounded(
                "Share of agents that reach both rewards in turn",
                m["share_both_rewards"],
                0.9,
                expected=1,
            ),
            Claim.bounded(
                "Share that do so quickly, within 30 seconds",
                m["share_both_within_30_s"],
                low=0.9,
                expected=1,
                note="The goal layer can latch onto the drive just satisfied, until a forced move.",
            ),
            Claim.near(
                "A goal weight after one reward", m["goal_weight"], 0.984, 0.02, "authors' program"
            ),
            Claim.near("Goal weights for states without the reward", m["false_goal_weights"], 0),
            Claim.bounded(
                "Share of agents that learn both rewards in one trial",
                m["share_learning_both"],
                low=0.5,
                expected=1,
                note="The trial holds about seven moves, which seldom pass both rewards.",
            ),
            Claim.bounded(
                "Share of the grid's moves learned in that trial",
                m["share_of_moves_learned"],
                low=0.9,
                expected=1,
                note="Seven moves can teach at most half of the 14.",
            ),
        ],
        tables={"subjects": subjects.drop(columns="route").rename_axis("subject").reset_index()},
        arrays={
            f"{name}_{layer}": t.activity[layer]
            for name, t in [("high", high), ("rising", rising)]
            for layer in SHOWN
        },
        figures={
            "figure_S16": activity_figure(
                "Fig. S16. Both drives start high. The agent with the median time is shown.",
                high.activity,
                SHOWN,
            ),
            "figure_S17": activity_figure(
                "Fig. S17. The drives start at zero, and rise at random.", rising.activity, SHOWN
            ),
        },
    )


PROTOCOL = Protocol(
    name="golsa.drives",
    script=drives,
    agent=GolsaAgent,
    params=DRIVES,
    settings=Settings(),
    quick={"subjects": 10},
    fixes=("drives", "queue"),
)

if __name__ == "__main__":
    PROTOCOL.main()
