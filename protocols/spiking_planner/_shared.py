"""One simulated participant in the visuomotor task."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.choices import annotate
from environment_bridge import Agent, ClosedLoop, InputError, VisuomotorTask
from models_brian.parameters import Parameters, parameter
from protocols.frame.experiment import Experiment

PRESENTATIONS = 20  # of each colour, per goal


@dataclass(frozen=True, kw_only=True)
class Participants(Parameters):
    subjects: int = parameter(20, "Simulated participants", "paper", at_least=1)


def play(agent: Agent, loop: ClosedLoop, goals: list[str]) -> Iterator[dict[str, Any]]:
    """Pursue each goal in turn, and give one row per trial. Correct means positive feedback."""
    for goal in goals:
        loop.place(goal=goal)
        for _ in range(PRESENTATIONS * loop.world.sizes.states):
            if not (
                trial := next(filter(None, (loop.step() for _ in range(agent.patience))), None)
            ):
                raise InputError(f"{type(agent).__name__} does not respond to a stimulus")
            decision = getattr(agent, "decision", None)
            yield {
                "stimulus": trial.before.state + 1,
                "action": trial.action + 1,
                "correct": trial.after.resources[0][0] == 0,
                "rt": getattr(decision, "cycles", math.nan),
                "explored": getattr(decision, "explored", False),
                "entropy": getattr(decision, "entropy", math.nan),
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
