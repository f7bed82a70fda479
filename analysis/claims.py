"""A statement about a model, beside what a run measures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self, get_args

Source = Literal["paper", "authors' program", "ours"]
SOURCES: tuple[Source, ...] = get_args(Source)


@dataclass(frozen=True)
class Claim:
    """A claim is reproduced when `measured` lies from `low` to `high`. `None` is no bound.

    `source` says whose claim it is. The name of one from the `paper` begins with its figure or
    section. `expected` is the number that the source itself gives, or `None` if it gives none. The
    bounds are always ours, and do not depend on the run. `note` explains a known difference, the
    bounds, or how much of the result is owed to rules outside the circuit.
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
        """Claim a value that the source states, give or take `within`."""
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
        """Claim a band, a minimum or a maximum. Give `expected` only if the source states it."""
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


def tally(claims: Iterable[Claim]) -> dict[str, tuple[int, int]]:
    """Count, for each source, the claims that are reproduced and all that were checked."""
    verdicts: dict[str, list[str]] = {source: [] for source in SOURCES}
    for claim in claims:
        verdicts.setdefault(claim.source, []).append(claim.verdict)
    return {source: (own.count("reproduced"), len(own)) for source, own in verdicts.items()}


def headline(claims: Iterable[Claim]) -> str:
    """Say how many claims hold. The three sources are never added up."""
    counts = tally(claims)
    paper, program, ours = ("{} of {}".format(*counts[source]) for source in SOURCES)
    return (
        f"Reproduced: {paper} claims of the papers, {program} results of the authors' programs, "
        f"and {ours} checks of our own."
    )
