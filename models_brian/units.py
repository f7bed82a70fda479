"""Take a Brian2 quantity where a parameter has a unit. Parameters keep plain numbers."""

import math
import re
from typing import Any

import numpy as np

#: Those units of ours, and of common use, that Brian2 spells otherwise.
_SPELLINGS = {"s": "second", "rad": "radian", "V": "volt", "A": "amp", "S": "siemens", "F": "farad"}
_FACTORS = r"(1|[A-Za-z]+)(\s*[*/]\s*[A-Za-z]+)*"


def has_a_unit(value: Any) -> bool:
    """Is this a Brian2 quantity, or text such as `20*ms`, as typed on a command line?"""
    if isinstance(value, str):
        return _written(value) is not None
    return hasattr(value, "dim") and hasattr(value, "in_unit")


def in_unit(value: Any, unit: str) -> float:
    """Give a quantity as a number of `unit`. Raise `ValueError` if it is of another dimension."""
    from brian2 import have_same_dimensions  # here, so that `list` does not wait for Brian2

    quantity, wanted = _written(value) if isinstance(value, str) else value, _unit(unit or "1")
    if wanted is None or not have_same_dimensions(quantity, wanted) or np.ndim(quantity):
        raise ValueError
    number = float(quantity / wanted)
    return float(f"{number:.13g}") if math.isfinite(number) else number  # 50 * ms is 50 exactly


def _written(text: str) -> Any:
    number = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
    parts = re.fullmatch(rf"({number})\s*\*?\s*(?=[A-Za-z])({_FACTORS})", text.strip())
    unit = parts and _unit(parts[2])
    return None if parts is None or unit is None else float(parts[1]) * unit


def _unit(name: str) -> Any:
    """Look a unit up, such as `ms` or `1/s`. One that Brian2 lacks, such as `moves`, is `None`."""
    from brian2.core.namespace import DEFAULT_UNITS

    known = {**DEFAULT_UNITS, "1": 1, "radian": 1}
    if not re.fullmatch(_FACTORS, name):
        return None
    unit = 1
    for operator, factor in re.findall(r"([*/]?)\s*(\w+)", name):
        if (found := known.get(_SPELLINGS.get(factor, factor))) is None:
            return None
        unit = unit / found if operator == "/" else unit * found
    return unit
