"""Statistical descriptions of choices, which a circuit must beat to be worth its trouble."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np

from analysis.explanation.choices import HISTORY, NOTHING, Choices
from analysis.explanation.read_out import ReadOut

_PSEUDOCOUNTS = 20


class Uniform:
    """Every option is as likely as any other.

    A baseline is made for one subject's choices. `fit` looks only at those that `training` marks,
    and gives probabilities for all. After that, `play` and `learn` let it choose for itself.
    """

    def __init__(self, choices: Choices) -> None:
        self.choices, self.offered = choices, choices.offered

    def fit(self, training: np.ndarray) -> np.ndarray:
        return self.offered / self.offered.sum(axis=1, keepdims=True)

    def play(self, state: int, options: Sequence[int], history: Sequence[int]) -> np.ndarray:
        return np.full(len(options), 1 / len(options))

    def learn(self, state: int, chosen: int, rewarded: bool) -> None:
        """Take in what came of its own choice."""

    def forget(self) -> None:
        """Start afresh, with the fitted parameters."""


class NoUTurn(Uniform):
    """One parameter: how much less, or more, likely the way back is than any other."""

    def fit(self, training: np.ndarray) -> np.ndarray:
        choices = self.choices
        signals = _back_and_onward(choices.options == choices.history[:, :1])
        self._read_out = ReadOut.fit(
            signals[training], self.offered[training], choices.chosen[training]
        )
        return self._read_out.probabilities(signals, self.offered)

    def play(self, state: int, options: Sequence[int], history: Sequence[int]) -> np.ndarray:
        signals = _back_and_onward(np.equal([options], history[0]))
        return self._read_out.probabilities(signals, np.ones((1, len(options)), dtype=bool))[0]


def _back_and_onward(leads_back: np.ndarray) -> np.ndarray:
    return np.stack([leads_back, ~leads_back], axis=2).astype(float)


class Markov(Uniform):
    """How often each option was taken after the same last six places.

    The counts of each length of history are shrunk towards the estimate from the next shorter one.
    """

    def __init__(self, choices: Choices) -> None:
        super().__init__(choices)
        self._cases = []  # for each length, a number for each history with each of its options
        places = 2 + max(choices.options.max(), choices.state.max(), choices.history.max())
        context = np.zeros(len(choices), dtype=int)
        for place in [choices.state, *choices.history.T]:
            context = _numbered(context * places + place - NOTHING)
            self._cases.append(_numbered(context[:, None] * places + choices.options - NOTHING))

    def fit(self, training: np.ndarray) -> np.ndarray:
        self._training, self._counts = training, Counter[tuple[int, ...]]()
        estimate = super().fit(training)
        for cases in self._cases:
            taken = np.bincount(self.choices.of_chosen(cases)[training], minlength=cases.max() + 1)
            estimate = _shrunk(taken[cases], estimate)
        return estimate

    def play(self, state: int, options: Sequence[int], history: Sequence[int]) -> np.ndarray:
        if not self._counts:
            choices = self.choices
            moves = np.column_stack([choices.of_chosen(choices.options), choices.state])
            for row in np.hstack([moves, choices.history])[self._training].tolist():
                self._counts.update(tuple(row[: 2 + length]) for length in range(HISTORY + 1))
        estimate = super().play(state, options, history)
        for length in range(HISTORY + 1):
            counts = [self._counts[option, state, *history[:length]] for option in options]
            estimate = _shrunk(np.array(counts), estimate)
        return estimate


def _numbered(keys: np.ndarray) -> np.ndarray:
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)


def _shrunk(counts: np.ndarray, prior: np.ndarray) -> np.ndarray:
    return (counts + _PSEUDOCOUNTS * prior) / (counts.sum(axis=-1, keepdims=True) + _PSEUDOCOUNTS)


class DeltaRule(Uniform):
    """A value for each stimulus and response moves towards each outcome, by a learning rate.

    The rate, the softmax's inverse temperature and the lapse rate are fitted on a grid.
    """

    RATES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
    READ_OUTS = tuple(
        ReadOut(np.array([weight]), lapse)
        for weight, lapse in product(
            np.geomspace(0.5, 128, 17), (0.003, 0.02, 0.05, 0.1, 0.2, 0.4, 1)
        )
    )

    def __init__(self, choices: Choices) -> None:
        super().__init__(choices)
        rates, responses = np.array(self.RATES), choices.options.shape[1]
        own = zip(choices.life, choices.state, choices.chosen, choices.rewarded, strict=True)
        trials = [(trial, False) for trial in choices.forced]
        trials += [((k, *trial), True) for k, trial in enumerate(own)]
        stimuli = 1 + max(trial[2] for trial, _ in trials)
        self._first = np.full((stimuli, responses), 1 / responses)
        self._signals, last_life = np.empty((len(rates), len(choices), responses, 1)), None
        for (k, life, state, chosen, rewarded), is_own in sorted(trials, key=lambda x: x[0][0]):
            if life != last_life:
                values, last_life = np.repeat(self._first[None], len(rates), axis=0), life
            if is_own:
                self._signals[:, k, :, 0] = values[:, state]
            values[:, state, chosen] += rates * (rewarded - values[:, state, chosen])
        self._grid = list(product(range(len(rates)), self.READ_OUTS))
        self._bits = np.array([choices.bits(self._predict(*each)) for each in self._grid], "f4")

    def _predict(self, rate: int, read_out: ReadOut) -> np.ndarray:
        return read_out.probabilities(self._signals[rate], self.offered)

    def fit(self, training: np.ndarray) -> np.ndarray:
        self._rate, self._read_out = self._grid[(self._bits @ training.astype("f4")).argmin()]
        self.forget()
        return self._predict(self._rate, self._read_out)

    def play(self, state: int, options: Sequence[int], history: Sequence[int]) -> np.ndarray:
        return self._read_out.probabilities(self._values[None, state, :, None], self.offered[:1])[0]

    def learn(self, state: int, chosen: int, rewarded: bool) -> None:
        error = rewarded - self._values[state, chosen]
        self._values[state, chosen] += self.RATES[self._rate] * error

    def forget(self) -> None:
        self._values = self._first.copy()


#: For each kind of data, from the simplest up. A model's signal is added to the last two.
OF_WALKS: dict[str, type[Uniform]] = {"uniform": Uniform, "no_u_turn": NoUTurn, "markov": Markov}
OF_TRIALS: dict[str, type[Uniform]] = {"uniform": Uniform, "delta_rule": DeltaRule}
