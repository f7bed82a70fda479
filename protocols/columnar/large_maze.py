"""Columnar network: the detour maze at four times the size, with and without C2.

Martinet et al. (2011). Without C2 the goal signal meets the noise after 22 relays, so the result
depends on the maze's resolution. In ours, P1 is 20 relays from the first junction, P2 is 36 and
P3 is 52.
"""

import pandas as pd

from analysis import Claim, Result
from analysis.figures.columnar import detour_figure
from environment_bridge import DetourMaze
from models_brian.columnar import ColumnarAgent, ColumnarParameters
from protocols.columnar._shared import PHASES, Rats, first_probes_on_p3, run_group, share_correct
from protocols.frame.experiment import Experiment
from protocols.frame.protocol import Protocol

NAMES = {"day 1": "p1", "block A": "p2", "block B": "p3"}


def large_maze(experiment: Experiment[ColumnarAgent, Rats]) -> Result:
    maze = DetourMaze(experiment.settings.scale)
    m: dict[str, float] = {}
    tables, figures = [], {}
    for group, c2 in [("with", True), ("without", False)]:
        runs, occupancy = run_group(experiment, c2=c2)
        m |= {f"{NAMES[phase]}_{group}_c2": share for phase, share in share_correct(runs).items()}
        m[f"first_probe_{group}_c2"] = first_probes_on_p3(runs)
        tables.append(runs.assign(group=f"{group} C2"))
        title = f"{maze.name}, {group} C2"
        figures[f"{group}_c2"] = detour_figure(
            title, maze.positions, maze.adjacency, runs, occupancy
        )
    return Result(
        metrics=m,
        claims=[
            *(
                Claim.bounded(
                    f"{phase.title()}, with C2: rats prefer {right}",
                    m[f"{NAMES[phase]}_with_c2"],
                    low=0.88,
                )
                for phase, (_, right) in PHASES.items()
            ),
            Claim.bounded("Without C2, they still prefer P1 on day 1", m["p1_without_c2"], low=0.5),
            Claim.bounded(
                "But make more errors: the fall in that share",
                m["p1_with_c2"] - m["p1_without_c2"],
                low=0.05,
                note="At our resolution, P1's signal stays just above the noise.",
            ),
            Claim.near("They have no preference with block A", m["p2_without_c2"], 0.5, within=0.1),
            Claim.bounded("They are impaired with block B", m["p3_without_c2"], high=0.7),
        ],
        tables={"runs": pd.concat(tables)},
        figures=dict(figures),
    )


PROTOCOL = Protocol(
    name="columnar.large_maze",
    script=large_maze,
    agent=ColumnarAgent,
    params=ColumnarParameters(),
    settings=Rats(scale=4),
    quick={"subjects": 6, "block_days": 1},
    varies=("c2",),
)

if __name__ == "__main__":
    PROTOCOL.main()
