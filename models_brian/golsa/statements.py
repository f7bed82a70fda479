"""GOLSA's traces and learning rules as Brian2 statements, for the variants that are written so.

They compute what the differential equations in `equations` do. A circuit runs them in their place
if it changes one of them, adds one of their kind, or reads a trace. A new variant needs none.
"""

import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from brian2 import second

from environment_bridge.errors import InputError
from models_brian.circuit import AS_RELEASED, Circuit
from models_brian.golsa.equations import GolsaEquations
from models_brian.golsa.rows import Layer, Link

#: The attribute that holds each trace's differential equation, by the name that a `Layer` gives.
TRACES = {"state_trace": "state_eligibility", "gradient_trace": "gradient_eligibility"}
_READS_A_TRACE = re.compile(r"\b(r|r_pre|r_post|[A-Z]_eligible)\b")


class GolsaStatements(Circuit):
    """A rule runs on the synapses of the source units that meet its condition."""

    state_trace = """
    r = clip(r + dt / second * (int(a >= 0.6) - int(a < 0.6) * (1 - r)), 0, 0.99)   # Eq. S5
    """
    gradient_trace = """
    r = clip(r - dt / second * (1 - r) * int(a < gradient_active), 0, 0.99)         # Eq. S5
    r = clip(r + dt / second * 5 * int(a >= gradient_active and gradient_learns), 0, 0.99)
    """

    A_condition = "r > 0.7"
    A_rule = "w += dt * rate * clip(int(a_post > 0.6) - w, 0, inf)                  # Eq. S6"
    G_condition = "gradient_learns and a > gradient_active"
    G_rule = "w += dt * rate * clip(int(r_post > gradient_eligible) - w, 0, inf)    # Eq. S7"
    M_condition = "learn and a > 0.42"
    M_rule = "w += dt * rate * clip(int(a_post > 0.15) - w, 0, inf)                 # Eq. S8"
    D_condition = "a_dot < -0.4 / second and a > 0.01"
    D_rule = "w += dt * rate * clip(int(here_post >= 0.7) - w, 0, inf)              # Eq. S9"


def _texts(kind: type) -> dict[str, str]:
    return {k: v for k, v in vars(kind).items() if isinstance(v, str) and not k.startswith("_")}


_STATEMENTS = _texts(GolsaStatements)
_EQUATIONS = {
    name: text
    for name, text in _texts(GolsaEquations).items()
    if name.endswith(("_learning", "_eligibility")) or name == "trace_limits"
}


def are_needed(circuit: Any, layers: Mapping[str, Layer], links: Sequence[Link]) -> bool:
    """Is this circuit written for the statements? Refuse one that is written for both forms."""
    rules = sorted({link.learns for link in links if link.learns})
    traces = sorted({layer.trace for layer in layers.values() if layer.trace} - TRACES.keys())
    own_equations = [x for x in rules if f"{x}_learning" not in _EQUATIONS]
    statements = _changed(circuit, _STATEMENTS)
    statements += [f"{x}_rule" for x in own_equations if not hasattr(circuit, f"{x}_learning")]
    statements += [x for x in traces if "dr/dt" not in getattr(circuit, x)]
    equations = _changed(circuit, _EQUATIONS) + [x for x in traces if x not in statements]
    equations += [f"{x}_learning" for x in own_equations if f"{x}_rule" not in statements]
    if statements and equations:
        raise InputError(
            f"{type(circuit).__name__} has the statement {statements[0]} and the differential "
            f"equation {equations[0]}: write all its traces and learning rules in one form"
        )
    if statements or equations:
        return bool(statements)
    # The statements update a trace before the layers, so other code finds it a step ahead.
    code = [*_own_texts(type(circuit)), *(x.term for x in links)]
    code += [layer.resets for layer in layers.values()]
    return AS_RELEASED.get() or any(map(_READS_A_TRACE.search, code))


def _changed(circuit: Any, usual: Mapping[str, str]) -> list[str]:
    return [name for name, text in usual.items() if getattr(circuit, name) != text]


def _own_texts(kind: type) -> Iterator[str]:
    """Give the texts of a variant's classes, with those inside their methods."""
    for each in kind.__mro__:
        if not each.__module__.startswith("models_brian."):
            yield from _texts(each).values()
            for method in filter(inspect.isfunction, vars(each).values()):
                yield from (x for x in method.__code__.co_consts if isinstance(x, str))


def events_of(circuit: Any, source: str, links: Sequence[Link]) -> dict[str, str]:
    """Give a layer an event for each rule that runs on its outgoing synapses."""
    rules = {link.learns for link in links if link.source == source and link.learns}
    return {
        f"{rule}_eligible": f"learning > 0 and ({getattr(circuit, f'{rule}_condition')})"
        for rule in sorted(rules)
    }


def pathway_of(circuit: Any, rule: str) -> dict[str, Any]:
    """Give the options of the `Synapses` that run a rule at its event."""
    code = getattr(circuit, f"{rule}_rule")
    return {"on_pre": code, "on_event": f"{rule}_eligible", "delay": 0 * second}


def with_numbers(goal: Layer, params: Any) -> Layer:
    """Give the drive module's goal layer with its values written in, as a released digest has."""
    if not AS_RELEASED.get():
        return goal
    values = {"decay": params.goal_decay, "bias": params.goal_bias, "noise": params.goal_noise}
    return replace(goal, tau=params.goal_tau * second, **values)
