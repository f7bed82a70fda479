"""The trials of `golsa.drives`, and what is measured in each."""

from collections.abc import Mapping

import numpy as np

from environment_bridge import ClosedLoop
from environment_bridge.backends import view
from models_brian.golsa import GolsaAgent
from protocols.golsa._shared import Trial, run_trial

REWARDS = {"reward 1": [1], "reward 2": [5]}
GOAL_UNITS = [0, 4]  #: the unit of each reward's state
SHOWN = ["current_state", "drives", "goal"]
QUICKLY = 30  #: seconds: the length of the trial of Fig. S16 in the authors' program
RISING = 150  #: seconds: the length of our trial for Fig. S17
_WINNING = 0.5  # a unit of `goal` or `current_state` above this has won its layer
_ACTIVE = 0.05  # of a drive, whose greatest activity is 0.3


def start(agent: GolsaAgent, loop: ClosedLoop, need: float) -> None:
    """Begin a trial in state 4, with both needs at one level."""
    loop.place(4)
    view(agent.circuit.needs, "a")[:] = need


def both_high(agent: GolsaAgent, loop: ClosedLoop, record: bool = False) -> Trial:
    """Run the trial of Fig. S16."""
    start(agent, loop, need=1)
    return run_trial(agent, loop, 2 * QUICKLY, SHOWN if record else [])


def both_rising(agent: GolsaAgent, loop: ClosedLoop) -> dict[str, np.ndarray]:
    """Run the trial of Fig. S17. Sample `SHOWN` and the `seconds` at each move and whole second.

    A goal holds until the next move, so none is missed. Monitors would be much slower,
    because the network is prepared anew when one is added.
    """
    start(agent, loop, need=0)
    samples: dict[str, list] = {name: [] for name in ["seconds", *SHOWN]}
    while agent.steps < round(RISING / agent.params.dt):
        loop.step()
        samples["seconds"].append(agent.steps * agent.params.dt)
        for layer in SHOWN:
            samples[layer].append(view(agent.circuit.layers[layer], "a").copy())
    return {name: np.array(values) for name, values in samples.items()}


def seconds_to_both(trial: Trial, dt: float) -> float:
    """Give the time at which the agent has been to both rewards."""
    if not {1, 5} <= set(trial.route):
        return np.inf
    return dt * max(trial.move_steps[trial.route.index(state) - 1] for state in (1, 5))


def first_goal_is_wanted(samples: Mapping[str, np.ndarray]) -> float:
    """Is the first goal the reward of an active drive? NaN if no goal arises."""
    winners = np.argwhere(samples["goal"] > _WINNING)
    if not len(winners):
        return np.nan
    step, unit = winners[0]
    wanted = np.compress(samples["drives"][step] > _ACTIVE, GOAL_UNITS)
    return float(unit in wanted)


def seconds_to_relief(samples: Mapping[str, np.ndarray]) -> float:
    """Time the first pursuit: from an active drive's goal, elsewhere, until that drive is silent.

    The time is infinite if the drive never falls silent. It is NaN if no pursuit begins while
    there is still time to end it quickly.
    """
    seconds, state, drives, goal = (samples[name] for name in ["seconds", *SHOWN])
    pursues = (drives > _ACTIVE) & (goal[:, GOAL_UNITS] > _WINNING)
    pursues &= state[:, GOAL_UNITS] < _WINNING
    onsets = np.argwhere(pursues[seconds <= RISING - QUICKLY])
    if not len(onsets):
        return np.nan
    step, drive = onsets[0]
    silent = np.flatnonzero(drives[step:, drive] == 0)
    return seconds[step + silent[0]] - seconds[step] if len(silent) else np.inf
