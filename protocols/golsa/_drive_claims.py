"""The claims of `golsa.drives`. The paper shows one agent, so each share and bound is ours."""

import pandas as pd

from analysis import Claim
from protocols.golsa._drive_trials import QUICKLY
from protocols.golsa._shared import LEFT_OPEN, label_of


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """Average each measure over the agents that have it, with a row for each condition."""
    relief = trials.seconds_to_relief
    measures = {
        "both_rewards": trials.seconds_to_both <= 2 * QUICKLY,
        "both_quickly": trials.seconds_to_both <= QUICKLY,
        "first_goal_is_wanted": trials.first_goal_is_wanted,
        "pursues": relief.notna(),
        "relieved_quickly": (relief <= QUICKLY).astype(float).where(relief.notna()),
        "mean_drive": trials.mean_drive,
    }
    return pd.DataFrame(measures).groupby(trials.condition).mean()


def learning_claims(
    subjects: pd.DataFrame, printed: pd.DataFrame, exploration: float
) -> list[Claim]:
    """Claim what the exploratory trial teaches. `subjects` have the program's values."""
    mean, both, program = printed.mean(), (printed == 2).mean(), subjects.mean()
    longer = f"trial = {exploration:g} s"

    def note(unforced: float) -> str:
        return (
            "The paper gives no length. This is after the 100 seconds of the authors' program, "
            f"about seven moves. Without Python's forced moves: {unforced:.2f}."
        )

    return [
        Claim.bounded(
            "Section Goal Learning: one trial teaches both rewards. Share of agents",
            both.rewards_learned,
            low=0.5,
            note=note(both.unforced_rewards_learned),
        ).left_open({longer: both.final_rewards_learned}),
        Claim.bounded(
            "Section Goal Learning: one trial teaches the layout. Share of the grid's moves",
            mean.share_of_moves_learned,
            low=0.9,
            note=note(mean.unforced_share_of_moves_learned),
        ).left_open({longer: mean.final_share_of_moves_learned}),
        Claim.near(
            "The median goal weight after 100 seconds",
            subjects.goal_weight.median(),
            0.984,
            within=0.001,
            source="authors' program",
            note="Of each agent's greatest, among those that Python's forced moves have brought to "
            f"a reward. Rewards learned per agent: {program.rewards_learned:.2f}, or "
            f"{program.unforced_rewards_learned:.2f} without those moves.",
        ),
        Claim.bounded(
            "Goal weights for states without the reward, in all agents after exploring",
            subjects.final_false_goal_weights.sum(),
            high=0,
            source="ours",
        ),
    ]


def pursuit_claims(summary: pd.DataFrame) -> list[Claim]:
    """Claim Figs S16 and S17, with learned weights and the printed values."""
    printed = summary.loc["printed"]
    learned, lesioned = summary.loc["learned"], summary.loc["learned_without_D"]

    def otherwise(shares: pd.Series) -> dict[str, float]:
        return {label_of(LEFT_OPEN): shares.printed_otherwise}

    def note(shares: pd.Series) -> str:
        return (
            f"Without Python's forced moves: {shares.printed_unforced:.2f}. With the values of "
            f"the authors' program: {shares.learned:.2f}, or {shares.learned_without_D:.2f} with "
            "D lesioned."
        )

    return [
        Claim.bounded(
            f"Fig. S16: share of agents that reach both rewards within {2 * QUICKLY} seconds",
            printed.both_rewards,
            low=0.9,
            note=note(summary.both_rewards),
        ).left_open(otherwise(summary.both_rewards)),
        Claim.bounded(
            f"Fig. S16: share that do so quickly, within {QUICKLY} seconds",
            printed.both_quickly,
            low=0.9,
            note="The goal layer can latch onto the drive just satisfied, until the next move. "
            f"{note(summary.both_quickly)}",
        ).left_open(otherwise(summary.both_quickly)),
        Claim.bounded(
            "Fig. S17: no goal until a drive sets one. Share of first goals that a drive wants",
            printed.first_goal_is_wanted,
            low=0.9,
            note="Without a bias, the faintest drive sets a goal. In the program, noise does. "
            f"{note(summary.first_goal_is_wanted)}",
        ).left_open(otherwise(summary.first_goal_is_wanted)),
        Claim.bounded(
            f"Fig. S17: share of agents that relieve a drive within {QUICKLY} seconds of its goal",
            printed.relieved_quickly,
            low=0.9,
            note=f"Among the {printed.pursues:.0%} in which a drive sets its goal in time. "
            "The desired transition can latch onto staying in place, and only a move resets it. "
            f"{note(summary.relieved_quickly)}",
        ).left_open(otherwise(summary.relieved_quickly)),
        Claim.bounded(
            "D keeps rising drives down: their mean activity, over that with D lesioned",
            learned.mean_drive / lesioned.mean_drive if lesioned.mean_drive else float("nan"),
            high=0.9,
            source="ours",
            note=f"The mean is {learned.mean_drive:.3f}. Without Python's forced moves it is "
            f"{summary.mean_drive.learned_unforced:.3f}.",
        ),
    ]
