"""Gates that run in Python, as `network_operation`s that read the oscillators."""

from collections.abc import Callable, Mapping
from typing import Any

from brian2 import NetworkOperation, Quantity
from brian2.core.namespace import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, DEFAULT_UNITS

from environment_bridge.backends import view
from environment_bridge.errors import unknown_name

_BRIANS = {name: constant.value for name, constant in DEFAULT_CONSTANTS.items()}
_BRIANS |= DEFAULT_UNITS | DEFAULT_FUNCTIONS


class Signals:
    """The present value of all that an equation can read by name, as in `now.v`."""

    def __init__(self, circuit: Any) -> None:
        self._circuit = circuit

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        circuit = self._circuit
        signals = circuit._variables.signals
        if name in signals:
            node, variable = signals[name]
            value, dimension = view(node, variable)[0].item(), node.variables[variable].dim
            return value if dimension.is_dimensionless else Quantity(value, dim=dimension)
        if name in circuit.params.__dataclass_fields__:
            return getattr(circuit.params, name)
        others: Mapping[str, Any] = {
            **circuit._module_constants,
            **circuit.constants,
            **circuit.params.in_equations(),
            "t": circuit.clock.t[:],
            "dt": circuit.clock.dt,
        }
        if name in others or name in _BRIANS:
            return others[name] if name in others else _BRIANS[name]
        raise unknown_name("signal", name, [*signals, *others])

    __getitem__ = __getattr__


def make_gate(circuit: Any, name: str, condition: Any, order: int) -> NetworkOperation:
    """Make the operation that opens and shuts a gate, by a function of `Signals` or by text."""
    is_open, now = view(circuit.gates, name), Signals(circuit)
    holds = condition if callable(condition) else _as_function(str(condition))

    def gate() -> None:
        is_open[0] = holds(now)

    return NetworkOperation(
        gate, clock=circuit.clock, when="after_start", order=order, name=f"{name}_gate"
    )


def _as_function(condition: str) -> Callable[[Any], Any]:
    """A condition of Brian2's is an expression of Python's too."""
    code = compile(condition.strip(), "<gate>", "eval")
    return lambda now: eval(code, {}, now)
