"""Differences between groups of subjects, such as lesioned and control."""

from itertools import combinations

import numpy as np
import pandas as pd
import scipy  # loads its parts when they are first used

_LEVEL = 0.05


def contrasts_table(measures: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Give each measure (column) of one group less that of another, with Welch's 95% interval.

    `p` is corrected by Holm's method for all the rows of the table.
    """
    rows = []
    for one, other in combinations(sorted(groups.unique()), 2):
        for name, values in measures.items():
            a, b = (values[groups == group].dropna().to_numpy() for group in (one, other))
            if len(a) and len(b):
                rows.append(
                    (name, one, other, a.mean(), b.mean(), a.mean() - b.mean(), *_welch(a, b))
                )
    columns = ["measure", "group", "other", "mean", "other_mean", "difference", "low", "high", "p"]
    table = pd.DataFrame(rows, columns=columns)
    ranked = table.p.dropna().sort_values(kind="stable")
    return table.assign(p=(ranked * np.arange(len(ranked), 0, -1)).cummax().clip(upper=1))


def _welch(a: np.ndarray, b: np.ndarray) -> tuple[float, float, float]:
    if min(len(a), len(b)) < 2 or max(np.ptp(a), np.ptp(b)) < 1e-9:
        return np.nan, np.nan, np.nan
    parts = np.array([each.var(ddof=1) / len(each) for each in (a, b)])
    freedom = parts.sum() ** 2 / (parts**2 / [len(a) - 1, len(b) - 1]).sum()
    difference, error = a.mean() - b.mean(), np.sqrt(parts.sum())
    half = scipy.special.stdtrit(freedom, 1 - _LEVEL / 2) * error
    p = 2 * scipy.special.stdtr(freedom, -abs(difference) / error)
    return difference - half, difference + half, p


def in_words(contrasts: pd.DataFrame) -> list[str]:
    """Name the differences that hold after the correction."""
    return [
        f"{row.group} and {row.other} differ in {row.measure}: {row.mean:.3g} against "
        f"{row.other_mean:.3g} (p = {row.p:.2g}, corrected for {contrasts.p.count()} contrasts)."
        for row in contrasts[contrasts.p < _LEVEL].itertuples()
    ] or ["No difference between the groups is shown, which does not show that there is none."]
