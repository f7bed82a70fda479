"""Spiking planner, Figs 4 and 5: accuracy and reaction time in the visuomotor task.

Basanisi et al., section 2.1. The paper compares these with 14 humans, whose data we do not have.
With `--set data=FILE`, your own participants are drawn beside the model.
"""

from dataclasses import dataclass

import pandas as pd

from analysis import Claim, Result
from analysis.choices import accuracy, agreement, annotate, answered, reaction_time
from analysis.claims import Source
from analysis.figures.spiking_planner import visuomotor_figure
from environment_bridge import read_trials
from models_brian.parameters import parameter
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.spiking_planner._shared import Participants, run_group

PROGRAM: Source = "authors' program"
FIRST_CORRECT = {"S1": 2, "S2": 4, "S3": 5}  # the presentation, for an ideal participant


@dataclass(frozen=True, kw_only=True)
class Settings(Participants):
    data: str = parameter("", "Your participants' trials, as a CSV file", "ours")


def describe_data(settings: Settings) -> list[str]:
    return [read_trials(settings.data).summary] if settings.data else []


def visuomotor(experiment: Experiment[SpikingPlannerAgent, Settings]) -> Result:
    data, notes = None, []
    if experiment.settings.data:
        recorded = read_trials(experiment.settings.data)
        table, changes = answered(pd.DataFrame(recorded))
        data, notes = annotate(table), [recorded.summary, *changes]
    trials = run_group(experiment, ["positive"])
    as_printed = run_group(experiment, ["positive"], refractory=False, start_neuron=False)

    correct, cycles = accuracy(trials)["mean"], reaction_time(trials)["mean"]
    cycles = cycles.reindex(range(1, 16))
    ideal = trials.assign(correct=trials.presentation >= trials.label.map(FIRST_CORRECT))
    late = trials.presentation > 15
    m = {
        "final_accuracy": trials.correct[late].mean(),
        "cycles_by_step": cycles.tolist(),
        "cycles_steps_2_to_5": cycles.loc[2:5].mean(),
        "cycles_steps_8_to_15": cycles.loc[8:15].mean(),
        "first_entropy": trials.entropy[trials.presentation == 1].mean(),
        "late_entropy": trials.entropy[late].mean(),
        "r_with_ideal": agreement(trials, ideal)["accuracy_r"],
        "error_from_ideal": agreement(trials, ideal)["accuracy_error"],
        "accuracy_without_unstated": as_printed.correct[late].mean(),
    }
    notes += ["Not checked: the paper's mean r of 0.72 with humans, whose data we do not have."]
    return Result(
        metrics=m | ({} if data is None else agreement(trials, data)),
        # The bounds allow for a group of 20: about 2.5 standard errors.
        claims=[
            Claim.bounded(
                "Accuracy at presentations 16 to 20", m["final_accuracy"], 0.98, expected=1
            ),
            Claim.near("S1 at presentation 2", correct["S1", 2], 0.99, 0.1, PROGRAM),
            Claim.near("S2 at presentation 4", correct["S2", 4], 0.84, 0.25, PROGRAM),
            Claim.near("S3 at presentation 5", correct["S3", 5], 0.30, 0.26, PROGRAM),
            Claim.near("S3 at presentation 6", correct["S3", 6], 0.83, 0.22, PROGRAM),
            Claim.near("Mean r with an ideal participant", m["r_with_ideal"], 0.97, 0.02, PROGRAM),
            Claim.near("Inverted U: cycles at step 1", cycles[1], 1.15, 0.3, PROGRAM),
            Claim.near("Inverted U: at steps 2 to 5", m["cycles_steps_2_to_5"], 6.72, 0.2, PROGRAM),
            Claim.near("Inverted U: at steps 8 to 15", m["cycles_steps_8_to_15"], 1, 0.05, PROGRAM),
            Claim.near("Entropy at first", m["first_entropy"], 0.791, 0.01, PROGRAM),
            Claim.near("Entropy at the end", m["late_entropy"], 0.066, 0.01, PROGRAM),
            Claim.bounded(
                "Final accuracy without the mechanisms that the paper omits",
                m["accuracy_without_unstated"],
                low=0.98,
                expected=1,
                note="It needs a refractory trace and a start neuron. The paper has neither.",
            ),
        ],
        notes=notes,
        tables={
            "trials": trials,
            "accuracy": accuracy(trials).reset_index(),
            "reaction_time": reaction_time(trials).reset_index(),
        },
        figures={"figures_4_5": visuomotor_figure(trials, data)},
    )


PROTOCOL = Protocol(
    name="spiking_planner.visuomotor",
    script=visuomotor,
    agent=SpikingPlannerAgent,
    params=SpikingPlannerParameters(),
    settings=Settings(),
    quick={"subjects": 5},
    reads=describe_data,
)

if __name__ == "__main__":
    PROTOCOL.main()
