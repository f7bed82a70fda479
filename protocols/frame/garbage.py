"""Have Python look for garbage less often, in processes that are ours alone."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Brian2, SymPy and Matplotlib make a million objects that stay. At Python's usual 700, going over
# them again and again takes a quarter of a short command.
_NEW_OBJECTS_PER_COLLECTION = 100_000


def collect_rarely() -> None:
    """From now on, and not at all as the process ends."""
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """For a command, which a user's program may also call as a function."""
    usual = gc.get_threshold()
    collect_rarely()
    try:
        yield
    finally:
        gc.set_threshold(*usual)
