"""Spiking planner, Fig. 8: a switch of the goal.

Basanisi et al., section 2.3. After 20 presentations of each colour, the goal becomes negative
feedback. Nothing else changes.
"""

from analysis import Claim, Result
from analysis.figures.spiking_planner import goal_switch_figure
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.spiking_planner._shared import PRESENTATIONS, Participants, run_group


def goal_switch(experiment: Experiment[SpikingPlannerAgent, Participants]) -> Result:
    trials = run_group(experiment, ["positive", "negative"])
    presentation = trials.presentation
    first = trials[presentation == 21]
    cycles = first.groupby("label").rt.mean()
    m = {
        "positive_at_switch": first.correct.mean(),
        "positive_after_switch": trials.correct[presentation.between(22, 25)].mean(),
        "cycles_at_switch": cycles.to_dict(),
        "cycles_at_22": trials.rt[presentation == 22].mean(),
        "cycles_later": trials.rt[presentation >= 25].mean(),
        "explored_at_switch": first.groupby("label").explored.mean().to_dict(),
        "planned_later": 1 - trials.explored[presentation >= 25].mean(),
        "cycles_per_participant": trials.groupby("participant").rt.sum().mean(),
    }
    return Result(
        metrics=m,
        # The bounds allow for a group of 20: about 2.5 standard errors.
        claims=[
            Claim.bounded(
                "Positive feedback at presentations 22 to 25",
                m["positive_after_switch"],
                high=0.03,
                expected=0,
            ),
            Claim.near(
                "At presentation 21", m["positive_at_switch"], 0.07, 0.09, "authors' program"
            ),
            Claim.near("Cycles for S1 at the switch", cycles["S1"], 5.9, 1.2, "authors' program"),
            Claim.bounded("S1 takes longer than S3, by cycles", cycles["S1"] - cycles["S3"], low=1),
            Claim.near(
                "The rise is transient: cycles from 25 on",
                m["cycles_later"],
                1.02,
                0.05,
                "authors' program",
            ),
            Claim.bounded(
                "Planning makes the switch: its share of the first choices",
                1 - first.explored.mean(),
                low=0.9,
                expected=1,
                note="For S1, planning usually times out, and exploration makes the first choice.",
            ),
        ],
        tables={"trials": trials},
        figures={"figure_8": goal_switch_figure(trials, PRESENTATIONS)},
    )


PROTOCOL = Protocol(
    name="spiking_planner.goal_switch",
    script=goal_switch,
    agent=SpikingPlannerAgent,
    params=SpikingPlannerParameters(),
    settings=Participants(),
    quick={"subjects": 5},
)

if __name__ == "__main__":
    PROTOCOL.main()
