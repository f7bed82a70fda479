"""GOLSA, Figs S7, S9 and S13: learning the grid from nothing.

Zarr and Brown, "Learning in the Core Model". The trials are those of the authors' program. The
agent learns while it acts, and is forced to move when it is stuck.
"""

from dataclasses import dataclass
from itertools import cycle, islice, permutations

import pandas as pd

from analysis import Claim, Result
from analysis.figures.golsa import weights_figure
from analysis.routes import count_false_weights, is_shortest
from models_brian.golsa import GolsaAgent, GolsaParameters
from models_brian.parameters import Parameters, parameter
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.frame.routes import walk_routes
from protocols.golsa._shared import (
    paper_grid,
    run_trial,
    share_learned,
    trained_weights,
    weights_of,
)

TRIALS = [(1, 6), (5, 2), (1, 6), (2, 5)]


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    subjects: int = parameter(20, "Agents", "ours", at_least=1)
    trials: int = parameter(20, "Trials of at most 50 seconds", "authors' program", at_least=2)


Run = Experiment[GolsaAgent, Settings]


def one_subject(experiment: Run, seed: int) -> tuple[dict, pd.DataFrame, dict]:
    world = paper_grid()
    agent, loop = experiment.subject(world, seed)
    trained, rows = trained_weights(world), []
    snapshots = {"At the start": weights_of(agent)}
    for number, (start, goal) in enumerate(islice(cycle(TRIALS), experiment.settings.trials), 1):
        loop.place(start, goal)
        if number == 1:
            run_trial(agent, loop, seconds=25)  # one forced move, and time to learn it
            snapshots["After one move"] = weights_of(agent)
        run_trial(agent, loop, seconds=50, rest=True)
        weights = weights_of(agent)
        snapshots.setdefault("After one trial", weights)
        error = sum(((weights[letter] - trained[letter]) ** 2).sum() for letter in trained)
        rows.append({"trial": number, "squared_error": error, "ends_at_goal": world.at_goal})
    snapshots["At the end"] = weights
    moves = {f"{kind}_moves": agent.moves[kind] for kind in ("own", "forced")}

    agent.learning = False
    routes, _ = walk_routes(loop, list(permutations(range(6), 2)))
    trials = pd.DataFrame(rows)
    found = {
        "false_weights": count_false_weights(weights, trained),
        "share_of_moves_learned": min(share_learned(agent, world).values()),
        "error_after_one_trial": trials.squared_error[0],
        "late_trials_at_goal": trials.ends_at_goal[len(trials) // 2 :].mean(),
        "share_shortest": is_shortest(routes).mean(),
    }
    return found | moves, trials, snapshots


def learning(experiment: Run) -> Result:
    seeds = experiment.seeds(experiment.settings.subjects)
    rows, trials, snapshots = zip(*experiment.map(one_subject, seeds), strict=True)
    subjects = pd.DataFrame(rows)
    mean, false_weights = subjects.mean(), subjects.false_weights.sum()
    return Result(
        metrics=dict(mean) | {"false_weights": false_weights},
        claims=[
            Claim.near("Weights that should not exist, in all agents", false_weights, 0),
            Claim.near(
                "Squared error of A, G and M after one trial",
                mean.error_after_one_trial,
                33.0,
                within=0.5,
                source="authors' program",
            ),
            Claim.bounded(
                "Share of late trials that end at the goal",
                mean.late_trials_at_goal,
                0.9,
                expected=1,
            ),
            Claim.bounded(
                "The final weights hold the whole grid: share of its moves",
                mean.share_of_moves_learned,
                low=0.95,
                expected=1,
                note="Once the agent can reach its goals, it rarely tries the remaining moves.",
            ),
        ],
        notes=[
            "Metrics are means, but false weights are summed. The figure shows the first agent."
        ],
        tables={
            "subjects": subjects.rename_axis("subject").reset_index(),
            "trials": pd.concat(table.assign(subject=k) for k, table in enumerate(trials)),
        },
        arrays=snapshots[0]["At the end"],
        figures={"figures_S7_S9_S13": weights_figure(snapshots[0])},
    )


PROTOCOL = Protocol(
    name="golsa.learning",
    script=learning,
    agent=GolsaAgent,
    params=GolsaParameters(),
    settings=Settings(),
    quick={"subjects": 3},
    fixes=("drives", "queue"),
)

if __name__ == "__main__":
    PROTOCOL.main()
