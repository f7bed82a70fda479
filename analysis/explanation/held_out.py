"""Predict each fold of a subject's choices from what was fitted to the other folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.explanation.baselines import Uniform
from analysis.explanation.choices import Choices, deal_folds
from analysis.explanation.read_out import ReadOut

_INNER_FOLDS = 4


@dataclass(frozen=True)
class Prediction:
    """What one model or baseline makes of one subject."""

    probabilities: np.ndarray  #: of each option at each choice, held out
    read_outs: Sequence[ReadOut] = ()  #: of each fold
    #: For each baseline, the bits per choice that are saved by adding this model's signals to it.
    gains: Mapping[str, float] | None = None


class Judge:
    """Holds one subject's folds and baselines, and scores any signals against them."""

    def __init__(
        self, choices: Choices, folds: int, baselines: Mapping[str, type[Uniform]]
    ) -> None:
        self.choices, self._offered = choices, choices.offered
        self.fold = deal_folds(choices.unit, folds)
        self._tests = [self.fold == fold for fold in range(folds)]
        self._fitted = {
            name: [self._out_of_sample(baseline, ~test) for test in self._tests]
            for name, baseline in ((name, kind(choices)) for name, kind in baselines.items())
        }
        self._as_signals = {
            name: [np.log(np.where(self._offered, each, 1))[:, :, None] for each in by_fold]
            for name, by_fold in list(self._fitted.items())[-2:]
        }
        # A read-out can sharpen a baseline by itself. That is not to be counted as a model's gain.
        self._alone = {name: self._bits(each) for name, each in self._as_signals.items()}

    @property
    def baselines(self) -> dict[str, Prediction]:
        return {name: Prediction(self.stitch(each)) for name, each in self._fitted.items()}

    def predict(self, signals: Sequence[np.ndarray], with_gains: bool = True) -> Prediction:
        """Score a model, given its signals under the parameters of each fold."""
        probabilities, read_outs = self._cross_validate(signals)
        gains = {}
        for name, baseline in self._as_signals.items() if with_gains else []:
            both = [np.concatenate(pair, axis=2) for pair in zip(baseline, signals, strict=True)]
            gains[name] = self._alone[name] - self._bits(both)
        return Prediction(probabilities, read_outs, gains)

    def stitch(self, by_fold: Sequence[np.ndarray]) -> np.ndarray:
        """Take each choice's row from the array of the fold in which it was held out."""
        whole = np.empty_like(by_fold[0])
        for test, rows in zip(self._tests, by_fold, strict=True):
            whole[test] = rows[test]
        return whole

    def _cross_validate(self, signals: Sequence[np.ndarray]) -> tuple[np.ndarray, list[ReadOut]]:
        offered, chosen = self._offered, self.choices.chosen
        probabilities, read_outs = np.empty(offered.shape), []
        for test, own in zip(self._tests, signals, strict=True):
            read_outs.append(ReadOut.fit(own[~test], offered[~test], chosen[~test]))
            probabilities[test] = read_outs[-1].probabilities(own[test], offered[test])
        return probabilities, read_outs

    def _bits(self, signals: Sequence[np.ndarray]) -> float:
        return float(self.choices.bits(self._cross_validate(signals)[0]).mean())

    def _out_of_sample(self, baseline: Uniform, training: np.ndarray) -> np.ndarray:
        """Predict the held-out choices from the `training` ones, and those from one another.

        A baseline that had seen a training choice would look too good there, and crowd out
        whatever is added to it.
        """
        probabilities, inner = baseline.fit(training), np.full(len(training), -1)
        inner[training] = deal_folds(self.choices.unit[training], _INNER_FOLDS)
        for fold in range(_INNER_FOLDS):
            left_out = inner == fold
            probabilities[left_out] = baseline.fit(training & ~left_out)[left_out]
        return probabilities
