"""One subject's choices as arrays, and how they are dealt into folds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NOTHING = -1  #: fills the rows of `options` and `history`
HISTORY = 5  #: the earlier places that are kept with each choice
_STRETCHES_PER_FOLD = 4


@dataclass(frozen=True)
class Choices:
    """Each array has a row per choice, in the order of time."""

    state: np.ndarray  #: the place, or the stimulus
    options: np.ndarray  #: the place that each option leads to, or the number of each response
    chosen: np.ndarray  #: the column of `options` that was taken
    history: np.ndarray  #: the places before this one in the bout, the latest first
    unit: np.ndarray  #: the bout or block. A fold takes whole ones
    life: np.ndarray  #: goes up each time that learning starts afresh
    rewarded: np.ndarray  #: the response was correct
    #: Trials that teach, and are no choices: the number of the next choice, and then the life, the
    #: stimulus, the response and whether it was correct.
    forced: Sequence[tuple[int, int, int, int, bool]] = ()

    def __len__(self) -> int:
        return len(self.chosen)

    @property
    def offered(self) -> np.ndarray:
        return self.options != NOTHING

    def of_chosen(self, per_option: np.ndarray) -> np.ndarray:
        """Pick, from each row, the value of the option that was taken."""
        return per_option[np.arange(len(self)), self.chosen]

    def bits(self, probabilities: np.ndarray) -> np.ndarray:
        """Give the surprise of each choice. It is 1 for an even chance between two options."""
        return -np.log2(self.of_chosen(probabilities))


def deal_folds(units: np.ndarray, count: int) -> np.ndarray:
    """Deal bouts or blocks to the folds in turn. If they are too few, deal stretches of time."""
    names, rank = np.unique(units, return_inverse=True)
    if len(names) >= count:
        return rank % count
    stretches = min(len(units), _STRETCHES_PER_FOLD * count)
    return np.arange(len(units)) * stretches // len(units) % count
