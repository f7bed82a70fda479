"""What the backends share: code generation through a private device, and the schedule."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import BrianObject, BrianObjectException, Clock, Network
from brian2.codegen.codeobject import CodeObject
from brian2.devices.device import RuntimeDevice, runtime_device
from brian2.synapses.synapses import SynapticPathway

from environment_bridge.backends.maximum import WITH_MAXIMUM
from environment_bridge.backends.watch import Watch, size_watch
from environment_bridge.errors import BackendError

#: Times closer than this share of a time step count as equal, as in Brian2.
SAME_TIME = 1e-4


@dataclass(frozen=True)
class Task:
    """One entry of the schedule: generated code, or the owner's Python `run` if there is none."""

    owner: BrianObject
    code: CodeObject | None


class GeneratingDevice(RuntimeDevice):
    """Generates code of one class for arrays that stay with Brian2's runtime device."""

    def __init__(self, code_class: type[CodeObject]) -> None:
        super().__init__()
        self.arrays = runtime_device.arrays
        self.defaultclock = runtime_device.defaultclock
        self.build_options: dict[str, Any] = {}
        self._code_class = code_class

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> Any:
        if hasattr(codeobj_class, "original_generator_class"):
            raise NotImplementedError("the GSL integration methods are not supported")
        if codeobj_class in WITH_MAXIMUM.values():
            return WITH_MAXIMUM.get(self._code_class, self._code_class)
        return self._code_class


class Engine(ABC):
    """Runs the schedule of one network, with random numbers of its own."""

    name: str

    def __init__(self, network: Network) -> None:
        self.network = network
        self.tasks: list[Task] = []
        self.clocks: list[Clock] = []
        self._resizable: list[Watch] = []
        self._numpy_state: Any = None

    def seed(self, seed: np.random.SeedSequence) -> None:
        """Restart the random numbers."""
        self._numpy_state = np.random.RandomState(seed.generate_state(4)).get_state()

    @abstractmethod
    def load(self, namespace: Mapping[str, Any]) -> None:
        """Generate and load the code of every active object."""

    @abstractmethod
    def select(self, tasks: Sequence[Task]) -> None:
        """Run only these of the loaded tasks from now on."""

    @abstractmethod
    def advance(self, end: float, until: np.ndarray | None) -> None:
        """Move the network's time to `end`, or past the step that makes `until[0]` non-zero."""

    def _generate(self, device: GeneratingDevice, namespace: Mapping[str, Any]) -> None:
        """Have Brian2 check the network and write its code, and fill `tasks` and `clocks`."""
        objects = self.network.sorted_objects
        self.clocks = list(dict.fromkeys(obj.clock for obj in objects))
        for obj in objects:
            if not isinstance(obj.clock, Clock):
                raise self._refusal(obj, "only clocks with a fixed time step are supported")
        self._resizable = [watch for obj in objects if (watch := size_watch(obj))]
        for clock in self.clocks:
            clock.set_interval(self.network.t, self.network.t)
        self.network._clocks = set(self.clocks)
        with _generating_with(device, objects):
            try:
                self.network.before_run(dict(namespace))
            except BrianObjectException as error:
                culprit = next(obj for obj in objects if obj.name == error._brian_objname)
                raise self._refusal(culprit, str(error.__cause__)) from error
            self.tasks = [task for obj in objects if obj.active for task in _tasks_of(obj)]

    def _refusal(self, obj: BrianObject, reason: str) -> BackendError:
        return BackendError(
            f"the {self.name} backend cannot run {type(obj).__name__} {obj.name!r}: {reason}"
        )

    def _call(self, operation: BrianObject) -> None:
        """Run an object's Python code, which must not move the arrays under the generated code."""
        before = [watch.resizes for watch in self._resizable]
        operation.run()
        if before != [watch.resizes for watch in self._resizable]:
            raise self._refusal(
                operation, "`connect`, `set_spikes` and a first lesion work between windows only"
            )

    def _stop_requested(self) -> bool:
        """Has a network operation called `stop`? Asking withdraws the request."""
        requested = self.network._stopped or Network._globally_stopped
        self.network._stopped = Network._globally_stopped = False
        return requested

    @contextmanager
    def _python_window(self) -> Iterator[None]:
        """Enclose a window in which Python runs, and lend it NumPy's global generator.

        Brian2's runtime code draws from that generator, so it takes this network's state.
        """
        self._stop_requested()  # an old request was not meant for this window
        outer = np.random.get_state()  # noqa: NPY002
        np.random.set_state(self._numpy_state)  # noqa: NPY002
        try:
            yield
        finally:
            self._numpy_state = np.random.get_state()  # noqa: NPY002
            np.random.set_state(outer)  # noqa: NPY002


def _tasks_of(obj: BrianObject) -> list[Task]:
    if type(obj).run is not BrianObject.run:
        return [Task(obj, None)]
    # Brian2 lists weak proxies. A bound method leads to the object behind one.
    return [Task(obj, proxy.run.__self__) for proxy in obj.code_objects]


@contextmanager
def _generating_with(device: GeneratingDevice, objects: Sequence[BrianObject]) -> Iterator[None]:
    """Make `device` Brian2's active device, without the side effects of `set_device`."""
    module = sys.modules["brian2.devices.device"]
    pathways = [obj for obj in objects if isinstance(obj, SynapticPathway)]

    def switch_to(active: Any) -> None:
        module.active_device = active  # type: ignore[attr-defined]
        for pathway in pathways:  # the only code that Brian2 keeps from one run to the next
            pathway._pushspikes_codeobj = None

    previous = module.active_device
    switch_to(device)
    try:
        yield
    finally:
        switch_to(previous)
