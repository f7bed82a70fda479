"""The control for our two rules outside the network: the same rats, without them."""

import pandas as pd

from environment_bridge import DetourMaze
from models_brian.columnar import ColumnarAgent
from protocols.columnar._shared import (
    PHASES,
    fifteen_days,
    first_probes_on_p3,
    new_rat,
    share_correct,
)
from protocols.frame.experiment import Experiment


def drop_rules(agent: ColumnarAgent) -> None:
    """Switch both rules off, even if the user has set them."""
    agent.configure(agent.params.replace(no_u_turn=False, no_retry=False))


def _one_rat(experiment: Experiment, task: tuple[int, dict]) -> pd.DataFrame:
    seed, changes = task
    settings = experiment.settings
    agent, loop = new_rat(experiment, DetourMaze(settings.scale), seed, **changes)
    drop_rules(agent)
    return pd.DataFrame(fifteen_days(loop, min(settings.block_days, settings.control_days), seed))


def shares_without_rules(experiment: Experiment, **changes: bool) -> dict[str, float]:
    """Run the first rats again. Give nothing if there is no control, as for another model."""
    settings = experiment.settings
    count = 0 if experiment.is_guest else min(settings.subjects, settings.controls)
    if not count:
        return {}
    rats = experiment.map(_one_rat, [(seed, changes) for seed in experiment.seeds(count)])
    runs = pd.concat(dict(enumerate(rats)), names=["rat", "run"]).reset_index()
    return share_correct(runs) | {
        "first probe": first_probes_on_p3(runs) / count,
        "open": (runs.choice[runs.phase == "open"] == PHASES["day 1"][1]).mean(),
        "no choice": (runs.choice[runs.phase.isin(["block A", "block B"])] == "none").mean(),
        "rats": count,
        "block days": min(settings.block_days, settings.control_days),
    }


def rules_note(control: dict[str, float], measure: str) -> str:
    """Say what one of the control's shares is."""
    if not control:
        return "Its value without the rules no_u_turn and no_retry was not measured."
    note = (
        f"Without our rules no_u_turn and no_retry it is {control[measure]:.2f} "
        f"(rats: {control['rats']}, days with block A: {control['block days']})."
    )
    if measure in ("day 1", "open") or not control["no choice"]:
        return note
    return f"{note} {control['no choice']:.0%} of their runs with a block enter neither P2 nor P3."
