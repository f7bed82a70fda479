"""Endotaxis, Fig. 9: forgetting a link.

Zhang et al. (2022), supplement A.5 and Algorithm 4.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from analysis import Claim, Result
from analysis.figures.endotaxis import history_figures
from analysis.histories import History
from environment_bridge import World
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters
from models_brian.parameters import Parameters, parameter
from protocols.endotaxis._shared import record_exploration
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol

EVENTS = {200: "link 4–11 opens", 400: "and closes"}


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    subjects: int = parameter(100, "Agents, each with a walk of its own", "ours", at_least=1)


def one_subject(
    experiment: Experiment[EndotaxisAgent, Settings], seed: int
) -> tuple[History, dict]:
    world = World(nx.cycle_graph(14), resources={"food": [4]})
    agent, loop = experiment.subject(world, seed)
    events = {200: lambda: world.open_link(4, 11), 400: lambda: world.close_link(4, 11)}
    history = record_exploration(agent, loop, 999, events)
    link = history.maps[:, 4, 11]  # from node 11 to node 4
    departures = np.count_nonzero(history.walk[399:-1] == 11)
    was_learned = link[399] > 0 and departures > 0
    faded = np.flatnonzero(link[399:] < 0.1)
    return history, {
        "link_after_one_crossing": link[history.first_crossing([(11, 4)])]
        if was_learned
        else np.nan,
        "factor_per_departure": (link[-1] / link[399]) ** (1 / departures)
        if was_learned
        else np.nan,
        "moves_to_forget": (faded[0] if len(faded) else np.inf) if link[399] > 0 else np.nan,
        "lost_link": link[-1],
        "intact_links": history.maps[-1][world.adjacency == 1].mean(),
    }


def forgetting(experiment: Experiment[EndotaxisAgent, Settings]) -> Result:
    histories, rows = zip(
        *experiment.map(one_subject, experiment.seeds(experiment.settings.subjects)), strict=True
    )
    subjects, shown = pd.DataFrame(rows), histories[0]
    mean = subjects.mean()
    mean["moves_to_forget"] = subjects.moves_to_forget.quantile(interpolation="nearest")
    changes = {
        "First move from 11 to 4": shown.around(shown.first_crossing([(11, 4)])),
        "After the link has closed": (399, 999),
    }
    links = {"11 to 4 (lost)": (11, 4), "5 to 4 (intact)": (5, 4)}
    return Result(
        metrics=dict(mean),
        claims=[
            Claim.bounded(
                "Fig. 9E: forgetting takes several hundred moves: until the link is below a tenth",
                mean.moves_to_forget,
                low=200,
                high=600,
            ),
            # Three standard errors of the authors' means over 20 walks, with SDs 0.028 and 0.02.
            Claim.near(
                "The lost link at move 999", mean.lost_link, 0.026, 0.019, "authors' program"
            ),
            Claim.near(
                "Intact links at move 999", mean.intact_links, 0.91, 0.013, "authors' program"
            ),
        ],
        notes=[
            "Metrics are means over the agents, but the time to forget is the median over those "
            "that learned the link. The figures show the first agent."
        ],
        tables={"subjects": subjects.rename_axis("subject").reset_index()},
        arrays=shown._asdict(),
        figures=history_figures("9", shown, EVENTS, [20, 199, 399, 999], changes, links),
    )


PROTOCOL = Protocol(
    name="endotaxis.forgetting",
    script=forgetting,
    agent=EndotaxisAgent,
    params=EndotaxisParameters(goal_rate=1, forgetting=0.1),
    settings=Settings(),
    quick={"subjects": 3},
)

if __name__ == "__main__":
    PROTOCOL.main()
