"""A Brian2 network that is prepared once and then advanced window by window."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import Group, Network, Quantity, get_device, second
from brian2.core.namespace import get_local_namespace
from brian2.core.variables import ArrayVariable
from brian2.devices.device import RuntimeDevice
from brian2.synapses.synapses import SynapticPathway

from environment_bridge.backends.choice import choose_backend
from environment_bridge.backends.cpp.engine import CppEngine
from environment_bridge.backends.engine import SAME_TIME, Engine
from environment_bridge.backends.inspection import count_as_used
from environment_bridge.backends.runtime import RuntimeEngine
from environment_bridge.backends.watch import Watch, size_watch
from environment_bridge.errors import BackendError, InputError, unknown_name


def view(group: Group, name: str) -> np.ndarray:
    """Return a variable's storage as a NumPy array, in base units, to read and write.

    `group.v` works too, on every backend. A view that is kept skips Brian2's unit checks, which
    take longer than a short window. A view of synapses ends with the next `connect`.
    """
    if not isinstance(group.variables.get(name), ArrayVariable):
        stored = [key for key, var in group.variables.items() if isinstance(var, ArrayVariable)]
        raise unknown_name(f"variable of {group.name}", name, (k for k in stored if k[0] != "_"))
    return group.variables[name].get_value()


class Simulation:
    """Advance an ordinary Brian2 `Network` in windows, with Python in between.

    The network's groups, synapses and monitors stay usable as they are. Consecutive windows
    give the result of one long `Network.run`.

    Parameters
    ----------
    network
        Built on Brian2's default (runtime) device.
    backend
        `auto`, `cpp`, `cython` or `numpy`.
    seed
        Starts the network's own stream of random numbers. `None` takes a fresh one.
    namespace
        Constants that the equations use. As in `Network.run`, the default is the caller's.
    """

    def __init__(
        self,
        network: Network,
        backend: str = "auto",
        seed: int | None = None,
        namespace: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(get_device(), RuntimeDevice):
            raise BackendError(
                "build the network on Brian2's default device: the cpp backend replaces "
                "set_device('cpp_standalone')"
            )
        count_as_used(network)
        self.network = network
        self.backend = choose_backend(backend)
        self.namespace = dict(get_local_namespace(level=1) if namespace is None else namespace)
        self._engine: Engine = (
            CppEngine(network) if self.backend == "cpp" else RuntimeEngine(network, self.backend)
        )
        self._members: set[Any] | None = None
        self.seed(seed)

    def seed(self, seed: int | None) -> None:
        """Restart the network's random numbers."""
        self._engine.seed(np.random.SeedSequence(seed))

    def run(self, duration: Quantity, until: np.ndarray | None = None) -> None:
        """Advance by `duration`. See `step` for `until`."""
        if getattr(duration, "dim", None) is not second.dim or not 0 <= float(duration) < math.inf:
            raise InputError(f"a window lasts a finite time of zero or more, not {duration!r}")
        self._follow_changes()
        self._advance(float(duration), until)

    def step(self, steps: int = 1, until: np.ndarray | None = None) -> None:
        """Advance by `steps` steps of the network's fastest clock.

        `until` is the `view` of a real-valued variable with one element. The window ends early,
        after the step that leaves it non-zero.
        """
        if not 0 <= steps < math.inf:
            raise InputError(f"a window has zero or more steps, not {steps!r}")
        self._follow_changes()
        self._advance(steps * self._dt, until)

    def prepare(self) -> None:
        """Generate and load the network's code.

        The first window does this, and so does the first after a change of structure. Call it
        yourself only after changing a namespace or calling `run_regularly` on a running group.
        """
        self._members = None
        objects = self.network.sorted_objects
        if not objects:
            raise InputError("the network is empty")
        self._engine.load(self.namespace)
        self._dt_views = [clock.variables["dt"].get_value() for clock in self._engine.clocks]
        self._dt = min(clock.dt_ for clock in self._engine.clocks)
        busy = {task.owner for task in self._engine.tasks}
        switches = [obj for obj in objects if obj in busy or not obj.active]
        self._loaded = [obj.active for obj in switches]
        signs = [sign for obj in objects for sign in _signs_of_change(obj)]
        signs += [(obj, "_active") for obj in switches]
        # These are read before every window, and plain dictionaries are the quickest to read.
        self._holders = [vars(holder) for holder, _ in signs]
        self._attributes = [name for _, name in signs]
        self._select()
        self._members = set(self.network.objects)

    def _select(self) -> None:
        self._engine.select([task for task in self._engine.tasks if task.owner.active])
        self._known = self._fingerprint()

    def _fingerprint(self) -> list[Any]:
        """All that the loaded code takes for granted. The objects' `active` flags come last."""
        return [
            *map(np.ndarray.item, self._dt_views),
            *map(operator.getitem, self._holders, self._attributes),
        ]

    def _follow_changes(self) -> None:
        if self._members != self.network.objects:
            self.prepare()
        elif (now := self._fingerprint()) != self._known:
            first_flag = len(now) - len(self._loaded)
            woken = any(
                on and not was for on, was in zip(now[first_flag:], self._loaded, strict=True)
            )
            if woken or now[:first_flag] != self._known[:first_flag]:
                self.prepare()
            else:
                self._select()

    def _advance(self, duration: float, until: np.ndarray | None) -> None:
        if until is not None and (until.dtype != np.float64 or until.shape != (1,)):
            raise InputError("`until` must view a real-valued variable with one element")
        end = self.network.t_ + duration
        steps = round(end / self._dt)
        if abs(end / self._dt - steps) < SAME_TIME:
            end = steps * self._dt  # or rounding errors would add up over millions of windows
        self._engine.advance(end, until)


def _signs_of_change(obj: Any) -> list[tuple[Any, str]]:
    """Attributes that change when the loaded code of `obj` goes out of date."""
    if isinstance(obj, SynapticPathway):
        return [(Watch.on(obj.variables["delay"]), "accesses")]
    return [(watch, "resizes")] if (watch := size_watch(obj)) else []
