"""A published statement, beside what a run measures."""

from dataclasses import dataclass
from typing import Literal, Self

Source = Literal["paper", "authors' program"]


@dataclass(frozen=True)
class Claim:
    """A claim is reproduced when `measured` lies from `low` to `high`. `None` is no bound.

    The bounds are fixed before the run. `note` explains a known difference, or the bounds.
    """

    name: str
    source: Source
    expected: float | None
    measured: float | None
    low: float | None = None
    high: float | None = None
    note: str = ""

    @classmethod
    def near(
        cls,
        name: str,
        measured: float,
        expected: float,
        within: float = 0,
        source: Source = "paper",
        note: str = "",
    ) -> Self:
        """Claim a value, give or take `within`."""
        return cls(name, source, expected, measured, expected - within, expected + within, note)

    @classmethod
    def bounded(
        cls,
        name: str,
        measured: float,
        low: float | None = None,
        high: float | None = None,
        source: Source = "paper",
        note: str = "",
        expected: float | None = None,
    ) -> Self:
        """Claim a band, a minimum or a maximum. Unless given, its middle or edge is `expected`."""
        if expected is None:
            expected = high if low is None else low if high is None else (low + high) / 2
        return cls(name, source, expected, measured, low, high, note)

    @property
    def verdict(self) -> Literal["reproduced", "differs"]:
        """What could not be measured differs."""
        holds = (
            self.measured is not None
            and (self.low is None or self.measured >= self.low)
            and (self.high is None or self.measured <= self.high)
        )
        return "reproduced" if holds else "differs"

    @property
    def accepted(self) -> str:
        """The bounds, in words."""
        if self.low is None or self.high is None:
            return f"at most {self.high:.4g}" if self.low is None else f"at least {self.low:.4g}"
        if self.low == self.high:
            return f"exactly {self.low:.4g}"
        return f"{self.low:.4g} to {self.high:.4g}"
