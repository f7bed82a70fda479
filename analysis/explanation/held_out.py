"""Predict each fold of a subject's choices from what was fitted to the other folds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.explanation.baselines import Baseline
from analysis.explanation.biases import biases
from analysis.explanation.choices import Choices, deal_folds
from analysis.explanation.mixture import Mixture, averaged
from analysis.explanation.read_out import ReadOut, contrasts

_INNER_FOLDS = 4


@dataclass(frozen=True)
class Account:
    """What a model or a baseline makes of all choices. Each list has an entry for each fold."""

    probabilities: Sequence[np.ndarray]
    signals: Sequence[np.ndarray] = ()
    read_outs: Sequence[ReadOut] = ()
    values: Sequence[Mapping[str, float]] = ()  #: a baseline's fitted parameters
    size: int = 0  #: the number of free parameters


class Judge:
    """Holds one subject's folds, and scores any account on choices that it was not fitted to."""

    def __init__(self, choices: Choices, folds: int) -> None:
        self.choices, self._offered = choices, choices.offered
        self.fold = deal_folds(choices.unit, folds)
        self._tests = [self.fold == fold for fold in range(folds)]
        self._biases = biases(choices)

    def of_baseline(self, kind: type[Baseline]) -> Account:
        baseline, probabilities, values = kind(self.choices), [], []
        for test in self._tests:
            probabilities.append(self._out_of_sample(baseline, ~test))
            values.append(baseline.values)
        signals = [] if baseline.signals is None else [baseline.signals] * len(values)
        return Account(probabilities, signals, values=values, size=baseline.size)

    def of_signals(self, signals: Sequence[np.ndarray]) -> Account:
        """Fit the read-out of a model, given its signals under the parameters of each fold."""
        offered, read_outs, probabilities = self._offered, [], []
        for test, own in zip(self._tests, signals, strict=True):
            read_outs.append(ReadOut.fit(own, offered, self.choices.chosen, ~test))
            probabilities.append(read_outs[-1].probabilities(own, offered))
        return Account(probabilities, signals, read_outs, size=1 + signals[0].shape[2])

    def held_out(self, by_fold: Sequence[np.ndarray]) -> np.ndarray:
        """Take each choice's row from the array of the fold in which it was held out."""
        whole = np.empty_like(by_fold[0])
        for test, rows in zip(self._tests, by_fold, strict=True):
            whole[test] = rows[test]
        return whole

    def bits(self, by_fold: Sequence[np.ndarray]) -> float:
        return float(self.choices.bits(self.held_out(by_fold)).mean())

    def gains(
        self, rivals: Sequence[Account], added: Mapping[str, Account]
    ) -> tuple[float, dict[str, float]]:
        """Give the bits of the rivals and the biases together, and those that each model saves.

        In each fold, the rival that Akaike's criterion prefers on the training choices leads, and
        the plain signals correct it. A model adds its signals, and leads if it is better still.
        """
        alone, joined = [], {name: list[np.ndarray]() for name in added}
        for fold, test in enumerate(self._tests):
            leader = min(rivals, key=partial(self._criterion, fold))
            evidence = (x for each in rivals for x in self._evidence(each, fold))
            plain = np.concatenate([self._biases, *evidence], axis=2)
            mixture = Mixture(self.choices, ~test, leader.probabilities[fold], plain)
            alone.append(mixture.fit.probabilities)
            for name, account in added.items():
                fits = mixture.with_added(np.concatenate([*self._evidence(account, fold)], axis=2))
                if self._criterion(fold, account) < self._criterion(fold, leader):
                    fits.append(
                        Mixture(self.choices, ~test, account.probabilities[fold], plain).fit
                    )
                joined[name].append(averaged(mixture.fit, fits))
        bits = self.bits(alone)
        return bits, {name: bits - self.bits(each) for name, each in joined.items()}

    def likeness(self, one: Account, other: Account) -> float:
        """Correlate two accounts' held-out probabilities, less those of a guess."""
        even = self.choices.guess
        a, b = ((self.held_out(each.probabilities) - even).ravel() for each in (one, other))
        return float(a @ b / size) if (size := np.sqrt((a @ a) * (b @ b))) > 1e-12 else 0.0

    def _criterion(self, fold: int, account: Account) -> float:
        bits = self.choices.bits(account.probabilities[fold])[~self._tests[fold]].sum()
        return bits * np.log(2) + account.size

    def _evidence(self, account: Account, fold: int) -> Iterator[np.ndarray]:
        """An account speaks by its probabilities, its signals, and the option that each favours."""
        yield np.log(np.where(self._offered, account.probabilities[fold], 1))[:, :, None]
        if account.signals:
            yield (above := contrasts(account.signals[fold], self._offered))
            yield above >= (1 - 1e-9) * above.max(axis=1, keepdims=True)

    def _out_of_sample(self, baseline: Baseline, training: np.ndarray) -> np.ndarray:
        """Predict the held-out choices from the `training` ones, and those from one another.

        A baseline that had counted a training choice would look too good there, and crowd out
        whatever is added to it.
        """
        probabilities, inner = baseline.fit(training), np.full(len(training), -1)
        inner[training] = deal_folds(self.choices.unit[training], _INNER_FOLDS)
        for fold in range(_INNER_FOLDS) if baseline.sees_later_bouts else ():
            left_out = inner == fold
            probabilities[left_out] = baseline.fit(training & ~left_out)[left_out]
        return probabilities
