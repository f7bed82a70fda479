"""Frozen, checked parameter sets that know what each value means and where it comes from."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self

from environment_bridge.errors import InputError, unknown_name

__all__ = ["Parameters", "parameter"]

Origin = Literal["paper", "authors' program", "ours"]
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Spec:
    """What is known about one parameter. Its type is that of its default."""

    default: Any
    meaning: str
    origin: Origin
    symbol: str | None = None  #: its name in the circuit's equations
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    structural: bool = False  #: it shapes the circuit, so changing it takes a new agent

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return " or ".join(self.choices) or "text"
        bounds = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        limits = " and ".join(f"{w} {bound:g}" for w, bound in bounds.items() if bound is not None)
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} {limits}".strip()

    def check(self, name: str, given: Any) -> Any:
        """Return the value in its proper type. Text, as typed on a command line, is converted."""
        try:
            return self._convert(given)
        except (KeyError, ValueError, OverflowError):
            raise InputError(f"{name} must be {self.allowed}, not {given!r}") from None

    def _convert(self, value: Any) -> Any:
        if isinstance(self.default, bool):
            return _TRUTH[str(value).strip().lower()]
        if isinstance(self.default, str):
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                raise ValueError
            return value
        if isinstance(value, bool) or not isinstance(value, Real | str):
            raise ValueError
        number = float(value)
        if (
            not math.isfinite(number)
            or (isinstance(self.default, Integral) and not number.is_integer())
            or (self.above is not None and number <= self.above)
            or (self.at_least is not None and number < self.at_least)
            or (self.at_most is not None and number > self.at_most)
        ):
            raise ValueError
        return type(self.default)(number)


def check_counts(least: int, **counts: int | None) -> None:
    """Refuse any of these arguments that is given, but is not a whole number from `least` up."""
    for name, count in counts.items():
        if count is not None:
            Spec(0, name, "ours", at_least=least).check(name, count)


def parameter(default: Any, meaning: str, origin: Origin, **details: Any) -> Any:
    """Declare a field of a `Parameters` dataclass. The `details` are those of `Spec`."""
    spec = Spec(default, meaning, origin, **details)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Base of each model's parameters. A bad value is refused where it is given."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """Describe every parameter."""
        return {field.name: field.metadata["spec"] for field in dataclasses.fields(cls)}

    def replace(self, /, **changes: Any) -> Self:
        """Return a copy with some values changed."""
        for name in changes:
            if name not in self.specs():
                raise unknown_name("parameter", name, self.specs())
        return dataclasses.replace(self, **changes)

    def as_dict(self) -> dict[str, Any]:
        """Return the values by name."""
        return dataclasses.asdict(self)

    def structure(self) -> tuple[tuple[str, Any], ...]:
        """Return the names and values of the parameters that shape the circuit."""
        return tuple((n, getattr(self, n)) for n, spec in self.specs().items() if spec.structural)

    def describe(self) -> dict[str, str]:
        """Give each parameter's value, meaning, range and origin in one line."""
        return {
            name: f"{f'{json.dumps(getattr(self, name))} {spec.unit}'.strip()}. {spec.meaning} "
            f"[{spec.allowed}; {spec.origin}]"
            for name, spec in self.specs().items()
        }

    def symbols(self) -> Mapping[str, Any]:
        """Return the values that the equations use, by their names there."""
        specs = self.specs().items()
        return {spec.symbol: getattr(self, name) for name, spec in specs if spec.symbol}
