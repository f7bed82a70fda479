"""Brian2's two runtime targets, prepared once and stepped by a small loop."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from brian2 import Clock, CythonCodeObject, Network, NumpyCodeObject

from environment_bridge.backends.engine import SAME_TIME, Engine, GeneratingDevice, Task

#: Where Cython code keeps random numbers that it has drawn but not yet used.
_RANDOM_BUFFERS = ("rand_buffer", "rand_buffer_index", "randn_buffer", "randn_buffer_index")


class _Hand:
    """The position of one clock within a window."""

    def __init__(self, clock: Clock) -> None:
        self._timestep = clock.variables["timestep"].get_value()
        self._t = clock.variables["t"].get_value()
        self.dt: float = clock.dt_

    def wind(self, start: float, end: float) -> None:
        self.last = math.ceil(end / self.dt - SAME_TIME)
        self.move_to(math.ceil(start / self.dt - SAME_TIME))

    def move_to(self, step: int) -> None:
        self._timestep[0] = self.step = step
        self._t[0] = self.t = step * self.dt


class RuntimeEngine(Engine):
    """The `numpy` and `cython` backends."""

    def __init__(self, network: Network, name: str) -> None:
        super().__init__(network)
        self.name = name
        self._device = GeneratingDevice(NumpyCodeObject if name == "numpy" else CythonCodeObject)

    def seed(self, seed: np.random.SeedSequence) -> None:
        super().seed(seed)
        self._device.rand_buffer_index[:] = self._device.randn_buffer_index[:] = 0

    def load(self, namespace: Mapping[str, Any]) -> None:
        self._generate(self._device, namespace)
        self._hands = [_Hand(clock) for clock in self.clocks]
        for code in (task.code for task in self.tasks if task.code):
            for name in _RANDOM_BUFFERS:  # Brian2 would share them between all networks
                if f"_{name}" in code.namespace:
                    code.namespace[f"_{name}"] = getattr(self._device, name)

    def select(self, tasks: Sequence[Task]) -> None:
        self._plan: list[tuple[_Hand, Callable[[], None]]] = [
            (
                self._hands[self.clocks.index(task.owner.clock)],
                task.code or partial(self._call, task.owner),
            )
            for task in tasks
        ]

    def advance(self, end: float, until: np.ndarray | None) -> None:
        for hand in self._hands:
            hand.wind(self.network.t_, end)
        with self._python_window():
            while running := [hand for hand in self._hands if hand.step < hand.last]:
                self.network.t_ = now = min(hand.t for hand in running)
                tolerance = SAME_TIME * min(hand.dt for hand in running)
                due = [hand for hand in running if hand.t - now < tolerance]
                for hand, run in self._plan:
                    if hand in due:
                        run()
                for hand in due:
                    hand.move_to(hand.step + 1)
                if self._stop_requested() or (until is not None and until[0]):
                    end = min(end, *(hand.t for hand in self._hands))
                    break
        self.network.t_ = end
