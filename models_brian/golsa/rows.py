"""The columns of the three tables in `tables`. In place of a number, text names a parameter."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from brian2 import Quantity


@dataclass(frozen=True)
class Window:
    """An oscillator's signal is in a range, ends included. As text, this is a Brian2 condition."""

    signal: str
    low: float
    high: float
    direction: Literal["any", "rising", "falling"] = "any"

    def __str__(self) -> str:
        signal, sign = self.signal, {"rising": ">=", "falling": "<="}.get(self.direction)
        slope = f" and {signal}_slope {sign} 0" if sign else ""
        return f"{signal} >= {self.low} and {signal} <= {self.high}{slope}"

    def holds(self, value: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Evaluate the condition, for drawing it."""
        sign = {"any": 0, "rising": 1, "falling": -1}[self.direction]
        return (value >= self.low) & (value <= self.high) & (sign * slope >= 0)


@dataclass(frozen=True)
class Layer:
    """Rate units, one for each of the world's states, transitions, actions or drives."""

    units: Literal["states", "transitions", "actions", "drives"]
    equation: str  #: the attribute of the circuit that holds its `da/dt`
    tau: Quantity | str
    decay: float | str
    resets: str = ""  #: a Brian2 expression that is added to J
    bias: float | str = 0
    noise: float | str = 0  #: sigma
    trace: str = ""  #: `state_trace`, `gradient_trace`, or an attribute that holds a `dr/dt`


@dataclass(frozen=True)
class Link:
    """A projection, named `SOURCE_to_TARGET`. Its target gets the sum of `term` over synapses."""

    source: str
    target: str
    term: str  #: a Brian2 expression
    w: float | str = 1  #: of a projection that learns, the first weight between like units
    others: float | str | None = None  #: the weight from every other unit, whose sum is `pooled`
    #: From each unit to its like, or from a state to each transition that leaves or enters it.
    wiring: Literal["like", "leaving", "entering"] = "like"
    #: With `X`, it is all to all, and learns by the `dw/dt` in the circuit's `X_learning`.
    learns: str = ""
    rate: float | str = 0  #: of learning, per second
    #: If set, it does not excite its target. The target's other synapses read it by this name.
    read_as: str = ""
