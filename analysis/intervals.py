"""95% intervals of a mean over subjects or mazes."""

import math

import numpy as np
import scipy  # loads its parts when they are first used

RESAMPLES = 2000


def bootstrap_interval(values: np.ndarray, seed: int) -> tuple[float, float]:
    """Give the percentile interval of the mean. It stays within the range of the values."""
    means = np.random.default_rng(seed).choice(values, (RESAMPLES, len(values))).mean(axis=1)
    low, high = np.quantile(means, [0.025, 0.975])
    return float(low), float(high)


def paired_interval(differences: np.ndarray) -> tuple[float, float, float]:
    """Give the mean of paired differences, and Student's interval. One pair gives no interval."""
    count = len(differences)
    mean = float(np.mean(differences)) if count else math.nan
    if count < 2:
        return mean, math.nan, math.nan
    half = scipy.special.stdtrit(count - 1, 0.975) * np.std(differences, ddof=1) / math.sqrt(count)
    return mean, mean - float(half), mean + float(half)
