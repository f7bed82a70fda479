"""What can be known about a summed variable that makes its loop faster."""

from typing import Any

import numpy as np
from brian2 import NeuronGroup, Synapses
from brian2.parsing.sympytools import str_to_sympy

from environment_bridge.backends.inspection import statements_of
from environment_bridge.backends.watch import unwatched


def synaptic_cells(synapses: Synapses) -> tuple[np.ndarray, np.ndarray]:
    """Return the source and the target of each synapse."""
    variables = synapses.variables
    return unwatched(variables["_synaptic_pre"]), unwatched(variables["_synaptic_post"])


def layout_of(synapses: Synapses) -> str:
    """Name the pattern of the synapses, if it spares looking up their cells."""
    if isinstance(synapses.source, NeuronGroup) and isinstance(synapses.target, NeuronGroup):
        cells, width = synaptic_cells(synapses), len(synapses.target)
        each = np.arange(len(cells[0]))
        if len(each) == len(synapses.source) * width:
            if np.array_equal(cells, np.divmod(each, width)):
                return "all-to-all"
        elif len(each) == width and np.array_equal(cells[1], each):
            return "one-to-one" if np.array_equal(cells[0], each) else "one-per-target"
    return "any"


def vanishes_with_weight(synapses: Any, code: str) -> bool:
    """Is this a projection, with a summed term that is zero wherever its weight is?"""
    weight = getattr(synapses, "_weight", None)
    if weight is None or weight.scalar:
        return False
    try:
        term = str_to_sympy(statements_of(code)[0].expression)
    except (SyntaxError, TypeError):  # not every expression has a symbolic form
        return False
    return bool(term.subs(str_to_sympy(weight.name), 0) == 0)
