"""Have Brian2's standalone generator write kernels that take their data at run time.

A kernel finds every array, size and constant in a numbered slot. The source therefore depends
on the equations and the kinds of connectivity, and not on names, sizes or parameter values.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import brian2
import numpy as np
from brian2 import EventMonitor, Function, PopulationRateMonitor, StateMonitor, get_device
from brian2.codegen.generators.cpp_generator import CPPCodeGenerator, c_data_type
from brian2.core.variables import ArrayVariable, Constant, DynamicArrayVariable
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject

from environment_bridge.backends.cpp.sums import layout_of, vanishes_with_weight
from environment_bridge.backends.engine import GeneratingDevice
from environment_bridge.backends.watch import unwatched

_SUPPORTED_TEMPLATES = {
    *("stateupdate", "threshold", "reset", "spikegenerator"),
    *("synapses", "synapses_push_spikes", "summed_variable", "maximum"),
    *("statemonitor", "spikemonitor", "ratemonitor"),
}
_MONITORS = (StateMonitor, EventMonitor, PopulationRateMonitor)
_AUTOMATIC_FUNCTION_NAME = re.compile(r"(_timedarray|_binomial)(?:_\d+)?")


class _Generator(CPPCodeGenerator):
    universal_support_code = ""  # written once for the whole library

    def translate_to_write_arrays(self, write: Iterable[str]) -> list[str]:
        """Report a projection's weight as it leaves zero, and then write as usual."""
        lines = []
        for name in sorted(write):
            if (slot := get_device().weight_slot(self.variables[name])) is not None:
                index = self.variable_indices[name]
                stored = f"{self.get_array_name(self.variables[name])}[{index}]"
                lines.append(f"if ({name} != 0 && {stored} == 0) _s.weights[{slot}].add({index});")
        return lines + super().translate_to_write_arrays(write)


class _Kernel(CPPStandaloneCodeObject):
    templater = CPPStandaloneCodeObject.templater.derive(__package__)
    generator_class = _Generator

    def run_block(self, block: str) -> None:
        """Do nothing: the library runs kernels, and the engine prepares their queues."""


class LiveDevice(GeneratingDevice):
    """Collects a network's kernels, and the Python objects behind their slots.

    `queues` numbers the synaptic pathways by their id. It outlives the device, so that spikes
    in transit survive when the network is prepared again.
    """

    def __init__(self, queues: dict[Hashable, int]) -> None:
        super().__init__(_Kernel)
        self.queues = queues
        self.slots: list[np.ndarray] = []
        self.recordings: dict[DynamicArrayVariable, int] = {}
        self.weights: dict[ArrayVariable, int] = {}
        self._array_names: dict[ArrayVariable, str] = {}

    def get_array_name(self, var: ArrayVariable, access_data: bool = True) -> str:
        name = self._array_names.setdefault(var, f"_array{len(self._array_names)}_{var.name}")
        return name if access_data else f"_dynamic{name}"

    def weight_slot(self, variable: Any) -> int | None:
        """Number the variable if it is the weight of a `Projection`."""
        is_array = isinstance(variable, DynamicArrayVariable) and not variable.scalar
        if is_array and getattr(variable.owner, "_weight", None) is variable:
            return self.weights.setdefault(variable, len(self.weights))
        return None

    def code_object(self, *, owner: Any, template_name: str, **arguments: Any) -> _Kernel:
        if template_name not in _SUPPORTED_TEMPLATES:
            raise NotImplementedError(f"Brian2's {template_name!r} code is not supported")
        if external := [key for key, value in arguments["compiler_kwds"].items() if value]:
            raise NotImplementedError(f"a function needs external {' and '.join(external)}")
        keywords = dict(arguments.pop("template_kwds") or {})
        if template_name in ("synapses", "synapses_push_spikes"):
            pathway = keywords.get("pathway", owner)
            keywords["queue_slot"] = self.queues.setdefault(pathway.id, len(self.queues))
        elif template_name in ("summed_variable", "maximum"):
            keywords["is_maximum"] = template_name == "maximum"
            keywords |= self._plan_sum(owner, arguments["abstract_code"][None], keywords)
        return super().code_object(
            owner=owner, template_name=template_name, template_kwds=keywords, **arguments
        )

    def _plan_sum(self, synapses: Any, statement: str, given: dict[str, Any]) -> dict[str, Any]:
        """Choose among the loops of the `summed_variable` template."""
        side = given["_index_var"].name.removeprefix("_synaptic_")
        layout = layout_of(synapses) if side == "post" else "any"
        skips = layout in ("all-to-all", "any") and vanishes_with_weight(synapses, statement)
        if given["is_maximum"] and synapses.variables["_floor"].value < 0:
            skips = False  # a zero term could be the largest
        return {
            "side": side,
            "layout": layout,
            "weight_name": synapses._weight.name if skips else None,
            "weight_slot": self.weight_slot(synapses._weight) if skips else None,
            "overwritten_slot": self.weight_slot(given["_target_var"]),
        }

    def library_source(self, kernels: Sequence[_Kernel]) -> str:
        """Write the one translation unit that holds all kernels, and fill `slots`."""
        bodies = [
            kernel.code.kernel.replace("%DECLARATIONS%", "\n    ".join(self._declare(kernel)))
            for kernel in kernels
        ]
        source = _Kernel.templater.env.get_template("library.cpp").render(
            spike_queue=_spike_queue_source(),
            support_code=CPPCodeGenerator.universal_support_code,
            live=Path(__file__).with_name("live.h").read_text(encoding="utf-8"),
            bodies=bodies,
        )
        numbers: dict[str, int] = {}
        return _AUTOMATIC_FUNCTION_NAME.sub(
            lambda match: f"{match[1]}_{numbers.setdefault(match[0], len(numbers))}", source
        )

    def _declare(self, kernel: _Kernel) -> Iterable[str]:
        """Declare, as local names, all that Brian2's code expects to find as globals."""
        lines: dict[str, str] = {}
        for name, variable in kernel.variables.items():
            if isinstance(variable, Constant):
                slot = self._bind(np.array([variable.value], dtype=variable.dtype))
                kind = c_data_type(variable.dtype)
                lines[name] = f"const {kind} {name} = *({kind}*)_s.slots[{slot}];"
            elif isinstance(variable, ArrayVariable):
                lines |= self._declare_array(name, variable)
            elif isinstance(variable, Function):
                tables = variable.implementations[_Kernel].get_namespace(kernel.owner) or {}
                for key, table in tables.items():
                    lines[key] = _pointer(key, table.dtype, self._bind(np.ascontiguousarray(table)))
        return lines.values()

    def _declare_array(self, name: str, variable: ArrayVariable) -> dict[str, str]:
        array = self.get_array_name(variable)
        if isinstance(variable, DynamicArrayVariable) and isinstance(variable.owner, _MONITORS):
            slot = self.recordings.setdefault(variable, len(self.recordings))
            kind = c_data_type(variable.dtype)
            return {
                array: f"{kind}* const {array} = nullptr; "
                f"live::Recording<{kind}> _dynamic{array}{{_s.recordings[{slot}]}};"
            }
        slot = self._bind(unwatched(variable))
        return {
            array: _pointer(array, variable.dtype, slot),
            f"_num{name}": f"const size_t _num{name} = _s.sizes[{slot}];",
        }

    def _bind(self, array: np.ndarray) -> int:
        self.slots.append(array)
        return len(self.slots) - 1


def _pointer(name: str, dtype: Any, slot: int) -> str:
    kind = c_data_type(dtype)
    return f"{kind}* const {name} = ({kind}*)_s.slots[{slot}];"


def _spike_queue_source() -> str:
    """Brian2's integer helpers and its spike queue, whose file was renamed in version 2.10."""
    folder = Path(brian2.__file__).parent / "synapses"
    path = next(p for p in (folder / "spikequeue.h", folder / "cspikequeue.cpp") if p.exists())
    queue = re.sub(r'#include\s*"stdint_compat.h"', "", path.read_text(encoding="utf-8"))
    return (folder / "stdint_compat.h").read_text(encoding="utf-8") + "\n" + queue
