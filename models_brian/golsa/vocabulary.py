"""The words in which `tables` describes the network. `circuit` turns them into Brian2 objects.

Wherever a number is expected, a string names a parameter. A condition is a Brian2 expression
over the nodes' signals and the parameters.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Value = float | str
Units = Literal["states", "transitions", "actions", "drives"]


@dataclass(frozen=True)
class Window:
    """A node's signal is in a range, ends included. As text, this is the Brian2 condition."""

    signal: str
    low: float | str
    high: float
    direction: Literal["any", "rising", "falling"] = "any"

    def __str__(self) -> str:
        signal, sign = self.signal, {"rising": ">=", "falling": "<="}.get(self.direction)
        slope = f" and {signal}_slope {sign} 0" if sign else ""
        return f"({signal} >= {self.low} and {signal} <= {self.high}{slope})"

    def holds(self, value: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Evaluate the condition, for drawing it."""
        sign = {"any": 0, "rising": 1, "falling": -1}[self.direction]
        return (value >= float(self.low)) & (value <= self.high) & (sign * slope >= 0)


@dataclass(frozen=True)
class Layer:
    """Rate units. Each of the `resets` inhibits while it holds: by -20, unless it has a number."""

    units: Units
    inhibition: Literal["linear", "shunting"]
    tau: float
    decay: Value
    resets: tuple[Window | tuple[Window, float], ...] = ()
    bias: Value = 0
    noise: Value = 0
    trace: str = ""  #: statements that update the eligibility trace `r`


@dataclass(frozen=True)
class Rule:
    """w grows towards 1 at `rate` while `pre` holds in the source and `post` in the synapse."""

    rate: Value
    pre: str
    post: str


@dataclass(frozen=True)
class Pattern:
    """Which units a projection joins, and how strongly."""

    wiring: Literal["one", "from", "to", "learned"]
    weight: Value
    others: Value | None = None  #: the weight between units with different numbers
    rule: Rule | None = None


@dataclass(frozen=True)
class Link:
    """A projection. Activity passes while `gate` holds, multiplied by `scale`.

    One that `modulates` does not excite its target, whose synapses read it under that name.
    """

    source: str
    target: str
    pattern: Pattern
    gate: Window | str = ""
    scale: str = ""
    modulates: str = ""


def one(weight: Value) -> Pattern:
    """One to one."""
    return Pattern("one", weight)


def wta(same: Value, others: Value) -> Pattern:
    """One weight between like-numbered units, and another between all the rest."""
    return Pattern("one", same, others)


def learned(rule: Rule, diagonal: float = 0) -> Pattern:
    """All to all and plastic, starting with weights between like-numbered units only."""
    return Pattern("learned", diagonal, rule=rule)


FROM = Pattern("from", 1)  #: from state s to every transition that leaves s
TO = Pattern("to", 1)  #: from state s to every transition that enters s
