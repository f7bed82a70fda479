"""The two calculations that keep the fits quick: fading memories, and Newton's method."""

from collections.abc import Callable

import numpy as np
import scipy  # loads its parts when they are first used

#: Gives the loss at some values, and a function for its slope and its curvature there.
Objective = Callable[[np.ndarray], tuple[float, Callable[[], tuple[np.ndarray, np.ndarray]]]]

_MOST_STEPS, _MOST_HALVINGS = 60, 12
_NO_BOUND = 100.0


class Memories:
    """One memory for each key, such as a stimulus, which changes each time that its key comes up.

    Attributes:
        gaps: For each row, the number of rows until its key comes again.
    """

    def __init__(self, keys: np.ndarray) -> None:
        self._order = np.argsort(keys, kind="stable")
        self._back = np.argsort(self._order)
        self._goes_on = np.append(np.diff(keys[self._order]) == 0, False)
        self.gaps = (np.diff(self._order, append=0) * self._goes_on)[self._back]

    def before(self, keep: np.ndarray | float, add: np.ndarray) -> np.ndarray:
        """Give the memory before each row (last axis). From 0, a row makes it keep * x + add."""
        keeps, adds = (
            each[..., self._order] * self._goes_on for each in np.broadcast_arrays(keep, add)
        )
        # x[t + 1] - keep[t] * x[t] = add[t] is a system of equations with two bands.
        bands = np.ones((2, keeps.size), order="F")
        bands[1] = -keeps.ravel()
        found, _ = scipy.linalg.lapack.dtbtrs(bands, np.roll(adds.ravel(), 1), uplo="L", diag="U")
        return found.reshape(keeps.shape)[..., self._back]


def descend(
    objective: Objective, start: np.ndarray, enough: float, signed: int
) -> tuple[np.ndarray, float, np.ndarray]:
    """Take Newton's steps until one gains less than `enough`. Give values, loss and curvature.

    Only the first so many values are `signed`. The others stay at zero or above.
    """
    values = start
    lowest = np.where(np.arange(len(start)) < signed, -_NO_BOUND, 0)
    loss, derivatives = objective(values)
    for _ in range(_MOST_STEPS):
        slope, curvature = derivatives()
        target = values - np.linalg.solve(curvature, slope)
        if (target < lowest).any():
            root = np.linalg.cholesky(curvature).T
            target = lowest + scipy.optimize.nnls(root, root @ (target - lowest), maxiter=10_000)[0]
        for _ in range(_MOST_HALVINGS):
            found, derivatives = objective(target)
            if found < loss:
                break
            target = (values + target) / 2
        else:
            break
        values, gained, loss = target, loss - found, found
        if gained < enough:
            break
    return values, loss, curvature


def softmax(drive: np.ndarray, offered: np.ndarray, axis: int = 1) -> np.ndarray:
    drive = np.where(offered, drive, -np.inf)
    odds = np.exp(drive - drive.max(axis=axis, keepdims=True))
    return odds / odds.sum(axis=axis, keepdims=True)
