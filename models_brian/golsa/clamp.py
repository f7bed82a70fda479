"""An intervention that is locked to the phase of an oscillator."""

import math
from collections.abc import Sequence

import numpy as np
from brian2 import NetworkOperation, NeuronGroup

from environment_bridge.backends import view
from environment_bridge.errors import InputError


def make_clamp(
    layer: NeuronGroup,
    value: float,
    phase: tuple[float, float],
    oscillator: NeuronGroup,
    units: Sequence[int] | None,
) -> NetworkOperation:
    """Make the operation behind `GolsaCircuit.clamp`."""
    activity, angle = view(layer, "a"), view(oscillator, "angle")
    chosen = np.arange(len(activity)) if units is None else np.array(units, dtype=int)
    if not ((chosen >= 0) & (chosen < len(activity))).all():
        raise InputError(f"{layer.name} has units 0 to {len(activity) - 1}, not {units}")
    if not (0 <= value < math.inf and all(0 <= edge <= 360 for edge in phase)):
        raise InputError("a clamp needs a rate of zero or more, and phases from 0 to 360")
    start, end = phase
    width = end - start if end >= start else end - start + 360

    def hold() -> None:
        if (math.degrees(angle[0]) - start) % 360 <= width:
            activity[chosen] = value

    return NetworkOperation(hold, clock=layer.clock, when="before_start", name="clamp*")
