"""Turn a model's signals into probabilities, by a softmax with a lapse rate.

    P(option) = lapse / options + (1 - lapse) * softmax(sum of weight * signal)

No weight is negative, so a model gains nothing from a subject that does the opposite.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # loads its parts when they are first used

_RIDGE = 1e-3  # nats per squared weight. It keeps a weight finite when a signal is never wrong
_FIRST_WEIGHT, _FIRST_LAPSE = 0.5, 0.1


@dataclass(frozen=True)
class ReadOut:
    """`signals` have the axes choice, option and signal. `offered` has the first two."""

    weights: np.ndarray
    lapse: float

    def probabilities(self, signals: np.ndarray, offered: np.ndarray) -> np.ndarray:
        drive = np.where(offered, signals @ self.weights, -np.inf)
        odds = np.exp(drive - drive.max(axis=1, keepdims=True))
        softmax = odds / odds.sum(axis=1, keepdims=True)
        return (1 - self.lapse) * softmax + self.lapse * offered / offered.sum(axis=1)[:, None]

    @classmethod
    def fit(cls, signals: np.ndarray, offered: np.ndarray, chosen: np.ndarray) -> "ReadOut":
        """Maximise the likelihood. The lapse rate is at least that of half a choice."""
        count, _, kinds = signals.shape
        if not count:
            return cls(np.zeros(kinds), 1.0)
        # Only the differences from the chosen option matter. Time is the last axis, for speed.
        ahead = (signals - signals[np.arange(count), chosen][:, None]) * offered[:, :, None]
        scale = np.sqrt((ahead**2).mean(axis=(0, 1)))
        varies = scale > 1e-12 * np.abs(signals).max(axis=(0, 1))
        ahead = np.ascontiguousarray((ahead[:, :, varies] / scale[varies]).T)
        barred, even = np.where(offered.T, 0, -np.inf), 1 / offered.sum(axis=1)

        def loss_and_slope(values: np.ndarray) -> tuple[float, np.ndarray]:
            weights, lapse = values[:-1], values[-1]
            drive = np.tensordot(weights, ahead, 1) + barred
            top = drive.max(axis=0)
            odds = np.exp(drive - top)
            total = odds.sum(axis=0)
            softmax = np.exp(-top) / total  # of the chosen option, whose drive is 0
            likelihood = (1 - lapse) * softmax + lapse * even
            by_weight = np.tensordot(ahead, odds * ((1 - lapse) * softmax / likelihood / total), 2)
            by_lapse = ((softmax - even) / likelihood).sum()
            loss = _RIDGE * weights @ weights - np.log(likelihood).sum()
            return loss / count, np.append(by_weight + 2 * _RIDGE * weights, by_lapse) / count

        least = 0.5 / (count + 1)
        found = scipy.optimize.minimize(
            loss_and_slope,
            [*[_FIRST_WEIGHT] * len(ahead), max(_FIRST_LAPSE, least)],
            jac=True,
            method="L-BFGS-B",
            bounds=[*[(0, None)] * len(ahead), (least, 1 - least)],
            options={"ftol": 1e-8},
        ).x
        weights = np.zeros(kinds)
        weights[varies] = found[:-1] / scale[varies]
        return cls(weights, float(found[-1]))
