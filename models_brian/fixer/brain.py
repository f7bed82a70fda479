"""A brain matrix with named rows and columns."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from environment_bridge.errors import InputError, unknown_name

POSITIVE_FIXER, NEGATIVE_FIXER = "positive fixer", "negative fixer"


class Brain:
    """The matrix N of Eq. 1, with a row for each behaviour and a column for each stimulus.

    Behaviours named `POSITIVE_FIXER` and `NEGATIVE_FIXER` are the fixer neurons. Columns that
    share a name share their input, as the light's excitatory and inhibitory ones do. A stimulus
    that is named like a behaviour is internal feedback: it comes on in the tick after that fires.

    Args:
        behaviours: The name of each row.
        stimuli: The name of each column.
        weights: The matrix. 0 is no synapse, and a negative weight inhibits.
        plastic: The names of the stimuli whose synapses learn, or a matrix that is true at each
            synapse that does.
    """

    def __init__(
        self,
        behaviours: Sequence[str],
        stimuli: Sequence[str],
        weights: ArrayLike,
        plastic: Iterable[str] | np.ndarray = (),
    ) -> None:
        self.behaviours, self.stimuli = tuple(behaviours), tuple(stimuli)
        shape = len(self.behaviours), len(self.stimuli)
        if not all(shape):
            raise InputError("a brain needs at least one behaviour and one stimulus")
        for name, count in Counter(self.behaviours).items():
            if count > 1:
                raise InputError(f"the behaviour {name!r} is named twice")
        try:
            self.weights = np.array(weights, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"a brain's weights are a matrix of numbers: {error}") from error
        if isinstance(plastic, np.ndarray):
            self.plastic = plastic.astype(bool)
        else:
            self.plastic = self.columns(plastic) & np.ones(shape, dtype=bool)
        for name, matrix in [("weights", self.weights), ("plastic", self.plastic)]:
            if matrix.shape != shape:
                raise InputError(
                    f"{name} needs a row for each of {shape[0]} behaviours and a column for each "
                    f"of {shape[1]} stimuli, but has the shape {matrix.shape}"
                )
        if not np.isfinite(self.weights).all():
            raise InputError("a brain's weights must be finite")
        if not isinstance(plastic, np.ndarray):
            self.plastic &= self.weights != 0

    def rows(self, behaviours: Iterable[str]) -> np.ndarray:
        """Mark the rows of these behaviours."""
        return _marked("behaviour", behaviours, self.behaviours)

    def columns(self, stimuli: Iterable[str]) -> np.ndarray:
        """Mark the columns of these stimuli."""
        return _marked("stimulus", stimuli, self.stimuli)


def _marked(kind: str, names: Iterable[str], known: tuple[str, ...]) -> np.ndarray:
    chosen = {names} if isinstance(names, str) else set(names)
    if unknown := chosen.difference(known):
        raise unknown_name(kind, unknown.pop(), dict.fromkeys(known))
    return np.array([name in chosen for name in known])
