"""The model-by-task table of a comparison."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

_RESAMPLES = 2000


def bootstrap_interval(values: np.ndarray, seed: int) -> tuple[float, float]:
    """Give the 95% percentile interval of the mean."""
    means = np.random.default_rng(seed).choice(values, (_RESAMPLES, len(values))).mean(axis=1)
    low, high = np.quantile(means, [0.025, 0.975])
    return float(low), float(high)


def scorecard(
    trials: pd.DataFrame,
    neural: Mapping[str, bool],
    tasks: Mapping[str, str],
    reasons: Mapping[tuple[str, str], str],
    seed: int,
) -> pd.DataFrame:
    """Give a row per model and task: the mean `score` over subjects, or the `reason` for none."""
    tests = trials[trials.test.astype(bool)]
    each = tests.success.astype(float).groupby([tests.model, tests.task, tests.subject]).mean()
    rows = []
    for model, is_neural in neural.items():
        for task, description in tasks.items():
            score = low = high = math.nan
            if (model, task) not in reasons:
                scores = each[model, task].to_numpy()
                score, (low, high) = scores.mean(), bootstrap_interval(scores, seed)
            row = {
                "model": model,
                "neural": is_neural,
                "task": task,
                "score": score,
                "low": low,
                "high": high,
            }
            rows.append(
                row | {"reason": reasons.get((model, task), ""), "description": description}
            )
    return pd.DataFrame(rows)


def as_text(card: pd.DataFrame) -> list[str]:
    """Lay a scorecard out for a terminal."""
    tasks, width = list(card.task.unique()), card.model.str.len().max() + 2
    heads = [[*task.split("_", 1), ""][:2] for task in tasks]
    lines = [" " * width + "".join(f"{head[row]:>10}" for head in heads) for row in (0, 1)]
    for (model, neural), rows in card.groupby(["model", "neural"], sort=False):
        cells = "".join(f"{'-':>10}" if math.isnan(s) else f"{s:10.2f}" for s in rows.score)
        lines.append(f"{model + ' *' * (not neural):<{width}}{cells}")
    return [*lines, "* not neural", *(f"- {note}" for note in reasons_for_gaps(card))]


def reasons_for_gaps(card: pd.DataFrame) -> list[str]:
    """Say once why cells are empty."""
    notes = []
    for reason, rows in card[card.score.isna()].groupby("reason", sort=False):
        models = list(rows.model.unique())
        who = "" if len(models) == card.model.nunique() else f" for {', '.join(models)}"
        notes.append(f"{', '.join(rows.task.unique())}{who}: {reason}.")
    return notes
