"""Spiking planner, Figs 6 and 7: what the network does while it plans.

Basanisi et al., section 2.2. One participant is recorded with two ordinary `SpikeMonitor`s.
"""

import numpy as np
import pandas as pd
from brian2 import SpikeMonitor

from analysis import Claim, Result
from analysis.figures.spiking_planner import raster_figure, sweeps_figure
from environment_bridge import VisuomotorTask
from models_brian.parameters import Parameters
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters
from models_brian.spiking_planner.circuit import COUNTED_STEPS, SWEEP_STEPS
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol
from protocols.spiking_planner._shared import play, trial_table

EPOCHS = {"1–3": (1, 3), "4–15": (4, 15), "16–20": (16, 20)}
OUTPUT_UNITS = ["c1", "c2", "c3", "a1", "a2", "a3", "a4", "a5", "+", "−"]


def dynamics(experiment: Experiment[SpikingPlannerAgent, Parameters]) -> Result:
    agent, loop = experiment.subject(VisuomotorTask(seed=experiment.seed), experiment.seed)
    circuit = agent.circuit
    monitors = {name: SpikeMonitor(getattr(circuit, name)) for name in ("associative", "output")}
    circuit.network.add(*monitors.values())
    rows, began = [], 0
    for row in play(agent, loop, ["positive"]):
        ended = round(circuit.network.t / circuit.clock.dt)
        rows.append(row | {"began": began, "ended": ended})
        began = ended
    trials = trial_table([rows])
    spikes = {
        name: pd.DataFrame({"step": np.rint(m.t / circuit.clock.dt).astype(int), "neuron": m.i[:]})
        for name, m in monitors.items()
    }

    def firing(layer: str, lag: int) -> dict[tuple[str, str], np.ndarray]:
        """Average the planning cycles. A sweep's first counted step is its third."""
        fired = np.zeros((began, len(getattr(circuit, layer))), dtype=bool)
        fired[spikes[layer].step, spikes[layer].neuron] = True
        return {
            (epoch, label): np.mean(
                [
                    fired[trial.began + cycle * SWEEP_STEPS + 2 + lag :][:COUNTED_STEPS]
                    for trial in chosen.itertuples()
                    for cycle in range(trial.rt)
                ],
                axis=0,
            )
            for epoch, span in EPOCHS.items()
            for label, chosen in trials[trials.presentation.between(*span)].groupby("label")
        }

    associative, output = firing("associative", lag=0), firing("output", lag=1)
    entropy = trials.groupby("presentation").entropy.mean()
    late = [share for (epoch, _), share in output.items() if epoch == "16–20"]
    m = {
        "entropy_by_presentation": entropy.tolist(),
        "late_output_certainty": np.mean([share.max(axis=1) for share in late]),
        "late_positive_prediction": np.mean(
            [share[10:, OUTPUT_UNITS.index("+")] for share in late]
        ),
    }
    learning = [(end - SWEEP_STEPS, end) for end in trials.ended[:7]]
    return Result(
        metrics=m,
        claims=[
            Claim.bounded("At first the layer fires almost evenly: entropy", entropy[1], low=0.7),
            Claim.bounded(
                "At the end it predicts positive feedback",
                m["late_positive_prediction"],
                0.9,
                expected=1,
            ),
            Claim.bounded(
                "Firing stays close to even until presentation 3: entropy",
                entropy[[2, 3]].mean(),
                low=0.5,
                note="A chain of neurons forms in one trial, not over many.",
            ),
        ],
        tables={"trials": trials, **{f"{name}_spikes": table for name, table in spikes.items()}},
        figures={
            "figure_6": sweeps_figure("Fig. 6. The associative layer while planning.", associative),
            "figure_7": sweeps_figure(
                "Fig. 7. The output: colours (c), actions (a) and feedback.", output, OUTPUT_UNITS
            ),
            "raster": raster_figure(spikes["associative"], learning),
        },
    )


PROTOCOL = Protocol(
    name="spiking_planner.dynamics",
    script=dynamics,
    agent=SpikingPlannerAgent,
    params=SpikingPlannerParameters(),
    settings=Parameters(),
    quick={},
)

if __name__ == "__main__":
    PROTOCOL.main()
