"""Numbers and lists as a message puts them."""

from collections.abc import Iterable


def counted(number: int, thing: str, plural: str = "") -> str:
    """Write `1 node` or `1,024 nodes`."""
    return f"{number:,} {thing if number == 1 else plural or thing + 's'}"


def some(things: Iterable[object], most: int = 8) -> str:
    """List names, or the first few of many."""
    names = [str(name) for name in things]
    return ", ".join(names if len(names) <= most else [*names[: most - 1], "…", names[-1]])
