"""How well a random search has pinned each parameter down."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

_SHARE, _FEWEST = 0.01, 10


def best_sets(ranked: pd.DataFrame) -> pd.DataFrame:
    """Keep the best hundredth of the ranked sets, and at least ten."""
    return ranked.head(max(_FEWEST, round(_SHARE * len(ranked))))


def constraints(
    ranked: pd.DataFrame, ranges: Mapping[str, tuple[float, float, bool]]
) -> pd.DataFrame:
    """Describe each parameter among the best sets. A range is its low, its high and whether log.

    `spread` is their SD over that of the range. A parameter is `constrained` if they do not look
    drawn from the whole range (Kolmogorov-Smirnov, p < 0.01).
    """
    rows = []
    for name, (low, high, log) in ranges.items():
        values = best_sets(ranked)[name]
        shares = np.log(values / low) / np.log(high / low) if log else (values - low) / (high - low)
        rows.append(
            {"parameter": name}
            | dict(zip(("low", "median", "high"), values.quantile([0.05, 0.5, 0.95]), strict=True))
            | {
                "spread": shares.std() * np.sqrt(12),
                "constrained": stats.kstest(shares, "uniform").pvalue < 0.01,
            }
        )
    return pd.DataFrame(rows)
