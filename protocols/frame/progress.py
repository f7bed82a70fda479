"""Progress bars."""

import sys
import threading
from typing import Any

from tqdm import tqdm


class _Bar(tqdm):
    """Without tqdm's lock between processes, which a worker would leave behind as it ends."""


_Bar.set_lock(threading.RLock())


def progress_bar(total: int, label: str, unit: str, shown: bool = True) -> Any:
    """Make a bar on standard error. It stays out of logs and pipes, and vanishes when done."""
    return _Bar(
        total=total,
        desc=label,
        unit=f" {unit}",
        file=sys.stderr,
        leave=False,
        disable=None if shown else True,
    )
