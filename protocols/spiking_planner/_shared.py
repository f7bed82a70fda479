"""One simulated participant in the visuomotor task."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.choices import annotate
from environment_bridge import ClosedLoop, VisuomotorTask
from models_brian.parameters import Parameters, parameter
from models_brian.spiking_planner import SpikingPlannerAgent
from protocols import Experiment

PRESENTATIONS = 20  # of each colour, per goal


@dataclass(frozen=True, kw_only=True)
class Participants(Parameters):
    subjects: int = parameter(20, "Simulated participants", "paper", at_least=1)


def play(
    agent: SpikingPlannerAgent, loop: ClosedLoop, goals: list[str]
) -> Iterator[dict[str, Any]]:
    """Pursue each goal in turn, and give one row per trial. Correct means positive feedback."""
    for goal in goals:
        loop.place(goal=goal)
        for _ in range(PRESENTATIONS * agent.sizes.states):
            trial = loop.step()
            assert trial is not None
            yield {
                "stimulus": trial.before.state + 1,
                "action": trial.action + 1,
                "correct": trial.after.resources[0][0] == 0,
                "rt": agent.decision.cycles,
                "explored": agent.decision.explored,
                "entropy": agent.decision.entropy,
            }


def one_participant(experiment: Experiment, task: tuple[int, list[str], dict]) -> list[dict]:
    seed, goals, changes = task
    return list(play(*experiment.subject(VisuomotorTask(seed=seed), seed, **changes), goals))


def trial_table(participants: list[list[dict]]) -> pd.DataFrame:
    """Put participants' rows into one annotated table."""
    return annotate(
        pd.DataFrame(
            {"participant": participant, "trial": trial, **row}
            for participant, rows in enumerate(participants, 1)
            for trial, row in enumerate(rows, 1)
        )
    )


def run_group(experiment: Experiment, goals: list[str], **changes: Any) -> pd.DataFrame:
    """Run all participants, and return their annotated trials."""
    tasks = [(seed, goals, changes) for seed in experiment.seeds(experiment.settings.subjects)]
    return trial_table(experiment.map(one_participant, tasks))
