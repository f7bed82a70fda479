"""A Markov chain that counts as the subject goes, and so knows only the past.

It starts from a guess, and corrects that for ever narrower situations: for turning back, for each
turn among those on offer, for the last two turns, and then for the last one to six places. Each
correction sets how often an option was taken in that situation against how often the broader ones
had expected it. A situation that is new changes nothing, so the chain backs off to the turns.
"""

from collections.abc import Iterator

import numpy as np

from analysis.explanation.biases import earlier_turns, turns
from analysis.explanation.choices import Choices, numbered
from analysis.explanation.numerics import Memories

#: How many counts it takes to correct much. They are weighed by how well each has done so far.
_PSEUDOCOUNTS = np.array([0.25, 1, 4, 16, 64, 1e6])[:, None, None]


def chain_probabilities(choices: Choices) -> np.ndarray:
    offered, rows = choices.offered, np.arange(len(choices))
    taken = np.arange(offered.shape[1]) == choices.chosen[:, None]
    estimate = choices.guess
    for cases in _situations(choices):
        seen, expected = _earlier_sums(cases, np.stack([taken, estimate]))
        odds = estimate * (seen + _PSEUDOCOUNTS) / (expected + _PSEUDOCOUNTS)
        corrected = odds / odds.sum(axis=2, keepdims=True)
        fits = np.log(corrected[:, rows, choices.chosen])
        so_far = fits.cumsum(axis=1) - fits
        weights = np.exp(so_far - so_far.max(axis=0))
        estimate = (corrected * (weights / weights.sum(axis=0))[:, :, None]).sum(axis=0)
    least = 0.5 / (rows[:, None] + 2)  # half a choice of those so far may be a lapse
    return (1 - least) * estimate + least * choices.guess


def _situations(choices: Choices) -> Iterator[np.ndarray]:
    """Number each option in its situation, from the broadest situations to the narrowest."""
    kinds = turns(choices)
    yield numbered(choices.leads_back.astype(int), choices.leads_back.sum(axis=1, keepdims=True))
    yield (cases := numbered(kinds, *np.sort(kinds, axis=1).T[:, :, None]))
    for ago in (1, 2):
        yield (cases := numbered(cases, earlier_turns(choices, kinds, ago)))
    yield (cases := numbered(choices.options, choices.state[:, None]))
    for place in choices.history.T:
        yield (cases := numbered(cases, place[:, None]))


def _earlier_sums(cases: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Add up the values of the same case at earlier choices."""
    sums = Memories(cases.ravel()).before(1, values.reshape(len(values), -1)).reshape(values.shape)
    # Two options of one choice may be the same case. The second must not know of the first.
    first = (cases[:, :, None] == cases[:, None, :]).argmax(axis=2)
    return np.take_along_axis(sums, first[None], axis=2)
