"""Have Brian2's standalone generator write kernels that take their data at run time.

A kernel finds every array, size and constant in a numbered slot. The source therefore depends
on the equations and the kinds of connectivity, and not on names, sizes or parameter values.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import (
    EventMonitor,
    Function,
    NumpyCodeObject,
    PopulationRateMonitor,
    StateMonitor,
    Synapses,
    get_device,
    prefs,
)
from brian2.codegen.codeobject import create_runner_codeobj
from brian2.codegen.generators.cpp_generator import CPPCodeGenerator, c_data_type
from brian2.core.variables import ArrayVariable, Constant, DynamicArrayVariable
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject
from brian2.synapses.synapses import SynapticPathway

from environment_bridge.backends.cpp.functions import with_numbers_outside
from environment_bridge.backends.cpp.queues import prepare_brians_queue
from environment_bridge.backends.cpp.sums import layout_of, vanishes_with_weight
from environment_bridge.backends.generation import (
    GeneratingDevice,
    Task,
    generating_with,
    unchecked_indices,
)
from environment_bridge.backends.maximum import NumpyMaximum
from environment_bridge.backends.watch import unwatched

_SUPPORTED_TEMPLATES = {
    *("stateupdate", "threshold", "reset", "spikegenerator"),
    *("synapses", "synapses_push_spikes", "summed_variable", "maximum"),
    *("statemonitor", "spikemonitor", "ratemonitor"),
}
_HEADERS = ("random.h", "arithmetic.h", "containers.h", "scheduler.h")
_THREADS = "devices.cpp_standalone.openmp_threads"
_MONITORS = (StateMonitor, EventMonitor, PopulationRateMonitor)
_AUTOMATIC_FUNCTION_NAME = re.compile(r"(_timedarray|_binomial)(?:_\d+)?")


class _Generator(CPPCodeGenerator):
    universal_support_code = ""  # written once for the whole library

    def translate_to_read_arrays(self, read: Any, write: Any, indices: Any) -> list[str]:
        return self._checking_bounds(super().translate_to_read_arrays(read, write, indices))

    def translate_to_write_arrays(self, write: Iterable[str]) -> list[str]:
        """Report a projection's weight as it leaves zero, and then write as usual."""
        lines = []
        for name in sorted(write):
            if (slot := get_device().weight_slot(self.variables[name])) is not None:
                index = self.variable_indices[name]
                stored = f"{self.get_array_name(self.variables[name])}[{index}]"
                lines.append(f"if ({name} != 0 && {stored} == 0) _s.weights[{slot}].add({index});")
        return self._checking_bounds(lines + super().translate_to_write_arrays(write))

    def _checking_bounds(self, lines: list[str]) -> list[str]:
        for name in unchecked_indices(self.variables, self.variable_indices):
            array, index = self.get_array_name(self.variables[name]), self.variable_indices[name]
            checked = f"{array}[live::within({index}, _num{name})]"
            lines = [line.replace(f"{array}[{index}]", checked) for line in lines]
        return lines


class Kernel(CPPStandaloneCodeObject):
    """The C++ of one code object. The library runs it. Python can only run its twin in NumPy."""

    templater = CPPStandaloneCodeObject.templater.derive(__package__)
    generator_class = _Generator
    abstract_code: dict[Any, str]
    keywords: dict[str, Any]

    def run_block(self, block: str) -> Any:
        if block == "run":
            return self._twin()()
        if block == "before_run" and self.template_name == "synapses_push_spikes":
            prepare_brians_queue(self.owner)
        if block == "after_run" and self.template_name == "threshold":
            unwatched(self.keywords["eventspace_variable"])[-1] = 0
        return None

    def _twin(self) -> Any:
        """As for `StateMonitor.record_single_timestep`."""
        variables = _Variables(self.variables)
        variables.indices = self.variable_indices
        with generating_with(GeneratingDevice(NumpyCodeObject)):
            return create_runner_codeobj(
                self.owner,
                self.abstract_code,
                self.template_name,
                run_namespace={},
                check_units=False,
                needed_variables=list(variables),
                additional_variables=variables,
                template_kwds=self.keywords,
                codeobj_class=NumpyMaximum if self.template_name == "maximum" else None,
            )


class _Variables(dict[str, Any]):
    indices: Any


class KernelDevice(GeneratingDevice):
    """Collects a network's kernels, and the Python objects behind their slots."""

    def __init__(self) -> None:
        super().__init__(Kernel)
        self.slots: list[np.ndarray] = []
        self.constants: dict[tuple[Kernel, str], np.ndarray] = {}
        self.pathways: dict[SynapticPathway, int] = {}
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

    def code_object(self, **arguments: Any) -> Kernel:
        owner, template, variables = (arguments[k] for k in ("owner", "template_name", "variables"))
        if template not in _SUPPORTED_TEMPLATES:
            raise NotImplementedError(f"it has no {template!r} code")
        if external := [key for key, value in arguments["compiler_kwds"].items() if value]:
            raise NotImplementedError(f"a function needs external {' and '.join(external)}")
        for name, variable in variables.items():
            if isinstance(variable, Function):
                variables[name] = with_numbers_outside(name, variable, owner, Kernel)
            elif _is_recording(variable) and not self._records(template, owner, variable):
                raise NotImplementedError(f"it reads what {variable.owner.name!r} records")
        given = dict(arguments.pop("template_kwds") or {})
        keywords = dict(given)
        if template in ("summed_variable", "maximum"):
            keywords["is_maximum"] = template == "maximum"
            keywords |= self._plan_sum(owner, arguments["abstract_code"][None], keywords)
        elif template == "stateupdate" and isinstance(owner, Synapses):
            keywords["layout"] = layout_of(owner)
            keywords["weight_slot"] = self.weight_slot(getattr(owner, "_weight", None))
            variables["_row_length"] = Constant("_row_length", len(owner.target))
        with _without_openmp():
            kernel = super().code_object(template_kwds=keywords, **arguments)
        kernel.abstract_code, kernel.keywords = arguments["abstract_code"], given
        return kernel

    @staticmethod
    def _records(template: str, owner: Any, variable: ArrayVariable) -> bool:
        return template.endswith("monitor") and variable.owner.name == owner.name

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

    def library_source(self, tasks: Sequence[Task], draws_from_numpy: bool) -> str:
        """Write the one translation unit that holds all kernels, and fill `slots`."""
        bodies = []
        for task in tasks:
            kernel: Any = task.code
            lines = list(self._declare(kernel))
            if isinstance(task.owner, SynapticPathway):
                number = self.pathways.setdefault(task.owner, len(self.pathways))
                lines.append(f"live::Queue& _spikes = _s.queues[{number}];")
            bodies.append(kernel.code.kernel.replace("%DECLARATIONS%", "\n    ".join(lines)))
        source = Kernel.templater.env.get_template("library.cpp").render(
            support_code=CPPCodeGenerator.universal_support_code,
            headers=[Path(__file__).with_name(name).read_text("utf-8") for name in _HEADERS],
            bodies=bodies,
            draws_from_numpy=draws_from_numpy,
        )
        numbers: dict[str, int] = {}
        return _AUTOMATIC_FUNCTION_NAME.sub(
            lambda match: f"{match[1]}_{numbers.setdefault(match[0], len(numbers))}", source
        )

    def _declare(self, kernel: Kernel) -> Iterable[str]:
        """Declare, as local names, all that Brian2's code expects to find as globals."""
        lines: dict[str, str] = {}
        for name, variable in kernel.variables.items():
            if isinstance(variable, Constant):
                value = self.constants[kernel, name] = np.array([variable.value], variable.dtype)
                slot, kind = self._bind(value), c_data_type(variable.dtype)
                lines[name] = f"const {kind} {name} = *({kind}*)_s.slots[{slot}];"
            elif isinstance(variable, ArrayVariable):
                lines |= self._declare_array(name, variable)
            elif isinstance(variable, Function):
                tables = variable.implementations[Kernel].get_namespace(kernel.owner) or {}
                for key, table in tables.items():
                    lines[key] = _pointer(key, table.dtype, self._bind(np.ascontiguousarray(table)))
        return lines.values()

    def _declare_array(self, name: str, variable: ArrayVariable) -> dict[str, str]:
        array = self.get_array_name(variable)
        if _is_recording(variable):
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


def _is_recording(variable: Any) -> bool:
    return isinstance(variable, DynamicArrayVariable) and isinstance(variable.owner, _MONITORS)


@contextmanager
def _without_openmp() -> Iterator[None]:
    """The preference is for Brian2's standalone mode, but the templates are the same."""
    threads, prefs.prefs[_THREADS] = prefs[_THREADS], 0
    try:
        yield
    finally:
        prefs.prefs[_THREADS] = threads
