"""Drive a compiled network from Python. The other side of each call is in `live.h`."""

import ctypes
import weakref
from collections.abc import Hashable, Mapping, Sequence
from ctypes import c_double, c_int32, c_int64, c_void_p
from typing import Any

import numpy as np
from brian2 import Network, SpatialNeuron, StateMonitor
from brian2.synapses.synapses import SynapticPathway

from environment_bridge.backends.cpp.compiler import load_library
from environment_bridge.backends.cpp.device import LiveDevice
from environment_bridge.backends.cpp.sums import synaptic_cells
from environment_bridge.backends.engine import Engine, Task
from environment_bridge.backends.watch import unwatched

_FINISHED, _STOPPED, _PAUSED, _OUT_OF_MEMORY = -1, -2, -3, -4

#: The result of each function, and its arguments after the state.
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "destroy": (None, []),
    "seed": (None, [c_void_p]),
    "bind": (None, [c_void_p, c_void_p, c_int32]),
    "add_clock": (None, [c_void_p, c_void_p, c_double]),
    "add_weights": (None, [c_void_p, c_void_p, c_int32]),
    "distrust_weights": (None, [c_int32]),
    "prepare_queue": (None, [*[c_int32] * 3, c_void_p, c_int32, c_void_p, c_int32, c_double]),
    "select": (None, [c_void_p, c_void_p, c_int32]),
    "start": (c_int32, [c_double, c_double, c_void_p]),
    "resume": (c_int32, []),
    "stop_after_step": (None, []),
    "time": (c_double, []),
    "recorded_bytes": (c_int64, [c_int32]),
    "collect": (None, [c_int32, c_void_p]),
}


def _open(source: str) -> ctypes.PyDLL:
    library = load_library(source)
    library.live_create.restype = c_void_p
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, f"live_{name}")
        function.restype, function.argtypes = result, [c_void_p, *arguments]
    return library


class CppEngine(Engine):
    """The `cpp` backend."""

    name = "cpp"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._state: int | None = None
        self._queues: dict[Hashable, int] = {}
        self._delayed: SynapticPathway | None = None
        self._time = network.t_

    def seed(self, seed: np.random.SeedSequence) -> None:
        super().seed(seed)
        self._seed_words = seed.generate_state(4, np.uint64)
        if self._state:
            self._library.live_seed(self._state, self._seed_words.ctypes.data)

    def load(self, namespace: Mapping[str, Any]) -> None:
        for obj in self.network.sorted_objects:
            if isinstance(obj, SpatialNeuron):
                raise self._refusal(obj, "multi-compartment neurons are not supported")
            if isinstance(obj, SynapticPathway) and any(map(len, obj.queue._full_state()[1])):
                raise self._refusal(obj, "it has spikes in transit from a run on another backend")
        device = LiveDevice(self._queues)
        self._generate(device, namespace)
        self._kernels = [task.code for task in self.tasks if task.code]
        self._library = _open(device.library_source(self._kernels))
        if self._state is None:  # one state serves every library: they all hold the same live.h
            self._state = self._library.live_create()
            weakref.finalize(self, self._library.live_destroy, self._state)
            self._library.live_seed(self._state, self._seed_words.ctypes.data)
        self._bind(device)

    def _bind(self, device: LiveDevice) -> None:
        """Point the library at Brian2's arrays. They must live as long as it does."""
        library, state = self._library, self._state
        self._slots = device.slots
        self._addresses = np.array([array.ctypes.data for array in device.slots], dtype=np.uintp)
        self._sizes = np.array([array.size for array in device.slots], dtype=np.int64)
        self._recordings = list(device.recordings)
        self._watches = [weight.device for weight in device.weights]
        library.live_bind(
            state, self._addresses.ctypes.data, self._sizes.ctypes.data, len(self._recordings)
        )
        for clock in self.clocks:
            timestep, t = (unwatched(clock.variables[name]) for name in ("timestep", "t"))
            library.live_add_clock(state, timestep.ctypes.data, t.ctypes.data, clock.dt_)
        for weight in device.weights:
            pre, post = synaptic_cells(weight.owner)
            library.live_add_weights(state, pre.ctypes.data, post.ctypes.data, len(pre))
        for owner in dict.fromkeys(task.owner for task in self.tasks):
            if isinstance(owner, SynapticPathway):
                self._prepare_queue(owner)

    def _prepare_queue(self, pathway: SynapticPathway) -> None:
        delays = unwatched(pathway.variables["delay"]).astype(np.float64)
        sources = unwatched(pathway.synapse_sources)
        if not pathway.synapses._connect_called:
            raise self._refusal(pathway, "`connect` has not been called on its synapses")
        if not (np.isfinite(delays) & (delays >= 0)).all():
            raise self._refusal(pathway, "a delay is negative or not finite")
        if delays.any():
            self._delayed = pathway
        self._library.live_prepare_queue(
            *(self._state, self._queues[pathway.id], pathway.source.start, pathway.source.stop),
            *(delays.ctypes.data, len(delays), sources.ctypes.data, len(sources)),
            pathway.source.clock.dt_,
        )

    def select(self, tasks: Sequence[Task]) -> None:
        self._selected = tasks
        self._calls_python = any(task.code is None for task in tasks)
        kernels = [self._kernels.index(task.code) if task.code else -1 for task in tasks]
        clocks = [self.clocks.index(task.owner.clock) for task in tasks]
        plan = np.array([kernels, clocks], dtype=np.int32)
        self._library.live_select(self._state, plan[0].ctypes.data, plan[1].ctypes.data, len(tasks))

    def advance(self, end: float, until: np.ndarray | None) -> None:
        if self._delayed is not None and self.network.t_ != self._time:
            raise self._refusal(
                self._delayed, "`Network.restore` and `run` do not carry its delayed spikes over"
            )
        if self._calls_python:
            with self._python_window():
                self._run_window(end, until)
        else:
            self._run_window(end, until)

    def _run_window(self, end: float, until: np.ndarray | None) -> None:
        self._report_weight_changes()
        outcome = None
        try:
            outcome = self._run_to_the_end(end, None if until is None else until.ctypes.data)
        finally:
            if outcome != _FINISHED:
                end = min(end, self._library.live_time(self._state))
            self.network.t_ = self._time = end
            self._collect_recordings()

    def _run_to_the_end(self, end: float, until: int | None) -> int:
        outcome = self._library.live_start(self._state, self.network.t_, end, until)
        while outcome not in (_FINISHED, _STOPPED):
            if outcome == _OUT_OF_MEMORY:
                raise MemoryError("the network's monitors or spike queues filled the memory")
            if outcome != _PAUSED:
                self._run_in_python(self._selected[outcome])
            outcome = self._library.live_resume(self._state)
        return outcome

    def _run_in_python(self, task: Task) -> None:
        self.network.t_ = self._library.live_time(self._state)
        self._collect_recordings()
        self._call(task.owner)
        if self._stop_requested():
            self._library.live_stop_after_step(self._state)
        self._report_weight_changes()

    def _report_weight_changes(self) -> None:
        for slot, watch in enumerate(self._watches):
            if watch.may_have_changed():
                self._library.live_distrust_weights(self._state, slot)

    def _collect_recordings(self) -> None:
        """Append what the library has recorded to the arrays of Brian2's monitors."""
        for slot, variable in enumerate(self._recordings):
            if size := self._library.live_recorded_bytes(self._state, slot):
                new = np.empty(size // np.dtype(variable.dtype).itemsize, dtype=variable.dtype)
                self._library.live_collect(self._state, slot, new.ctypes.data)
                old = len(variable.get_value())
                if variable.ndim == 2:
                    new = new.reshape(-1, variable.owner.n_indices)
                    variable.resize((old + len(new), new.shape[1]))
                else:
                    variable.resize(old + len(new))
                variable.get_value()[old:] = new
                if isinstance(variable.owner, StateMonitor):  # the kernel counted the new only
                    variable.owner.variables["N"].set_value(old + len(new))
