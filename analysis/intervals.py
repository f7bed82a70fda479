"""95% intervals of a mean over subjects or mazes."""

import math

import numpy as np
import scipy  # loads its parts when they are first used

RESAMPLES = 2000

#: The least and the most that a value can be, if that is known.
Bounds = tuple[float, float] | None
SHARE = (0.0, 1.0)


def bounded_interval(
    values: np.ndarray, bounds: Bounds, seed: int = 0
) -> tuple[float, float, float]:
    """Give the mean and its interval, which stays within the `bounds` and always has a width.

    It is a Bayesian bootstrap in which half a further value lies at each bound. For successes and
    failures, that is Jeffreys' interval. Without bounds, it is Student's.
    """
    if bounds is None or not len(values):
        return paired_interval(values)
    mean, rng = float(np.mean(values)), np.random.default_rng(seed)
    points, counts = np.unique(values, return_counts=True)
    means = rng.dirichlet([*counts, 0.5, 0.5], RESAMPLES) @ [*points, *bounds]
    low, high = np.quantile(means, [0.025, 0.975])
    return mean, min(float(low), mean), max(float(high), mean)


def bounds_of(scores: np.ndarray) -> Bounds:
    """Take scores that span much of 0 to 1, and never leave that, as shares."""
    return SHARE if len(scores) and scores.min() >= 0 and 0.5 <= scores.max() <= 1 else None


def of_differences(bounds: Bounds) -> Bounds:
    return bounds and (bounds[0] - bounds[1], bounds[1] - bounds[0])


def paired_interval(differences: np.ndarray) -> tuple[float, float, float]:
    """Give the mean of paired differences, and Student's interval. One pair gives no interval."""
    count = len(differences)
    mean = float(np.mean(differences)) if count else math.nan
    if count < 2:
        return mean, math.nan, math.nan
    half = scipy.special.stdtrit(count - 1, 0.975) * np.std(differences, ddof=1) / math.sqrt(count)
    return mean, mean - float(half), mean + float(half)
