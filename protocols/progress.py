"""Progress bars."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int, label: str, unit: str, shown: bool = True) -> Any:
    """Make a bar on standard error. It stays out of logs and pipes, and vanishes when done."""
    return tqdm(
        total=total,
        desc=label,
        unit=f" {unit}",
        file=sys.stderr,
        leave=False,
        disable=None if shown else True,
    )
