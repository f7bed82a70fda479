"""The errors that a user can cause, and can mend from the message alone."""

from collections.abc import Iterable
from difflib import get_close_matches


class GoalCircuitsError(Exception):
    """Base of every error that is reported in one line, without a traceback."""


class InputError(GoalCircuitsError, ValueError):
    """A file, name or value given by the user cannot be used."""


class BackendError(GoalCircuitsError, RuntimeError):
    """A backend cannot build or run a network."""


class DivergenceError(GoalCircuitsError, ArithmeticError):
    """A circuit's activity or weights grow without bound."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Make the error for a name that is not among `known`, suggesting the nearest."""
    known = list(known)
    message = f"unknown {kind} {name!r}."
    if nearest := get_close_matches(name, known, n=1):
        message += f" Did you mean {nearest[0]!r}?"
    if known:
        shown = known if len(known) <= 24 else [*known[:5], "…", known[-1]]
        message += f" Choose from: {', '.join(shown)}"
    return InputError(message)
