"""Spikes in transit. Brian2's queues hold them between runs, and the library's while it runs."""

from itertools import chain
from typing import Any

import numpy as np
from brian2.synapses.synapses import SynapticPathway

from environment_bridge.backends.watch import unwatched

_MANY_SYNAPSES = 10**6


def prepare_brians_queue(pathway: SynapticPathway) -> None:
    """Have Brian2 check a pathway, and move its spikes to a new time step.

    That doubles the memory for its wiring, so a large one is left out if it would do nothing.
    """
    if len(pathway.synapses) < _MANY_SYNAPSES or not is_immediate(pathway):
        pathway.initialise_queue()


def is_immediate(pathway: SynapticPathway) -> bool:
    """Does every spike arrive in its own step, with none still in transit?"""
    return not (unwatched(pathway.variables["delay"]).any() or any(pathway.queue._full_state()[1]))


class Queue:
    """The queue of one pathway, by its `number` in the library."""

    def __init__(self, library: Any, state: int, number: int, pathway: SynapticPathway) -> None:
        self._library, self._address, self._pathway = library, (state, number), pathway
        sources, cells = unwatched(pathway.synapse_sources), pathway.source
        delays = unwatched(pathway.variables["delay"])[: max(len(sources), 1)]
        if (delays == delays[:1]).all():
            delays = delays[:1] if len(delays) else np.zeros(1)
        steps = (delays.astype(float) / cells.clock.dt_ + 0.5).astype(np.int32)
        wiring = cells.start, cells.stop, sources.ctypes.data, len(sources)
        if not library.live_wire_queue(state, number, *wiring, steps.ctypes.data, len(steps)):
            raise MemoryError(f"the spike queue of {pathway.name} does not fit into the memory")
        #: Without delays, a spike arrives in its own step, and none is left when that ends.
        self.may_hold_spikes = bool(steps.any()) or any(pathway.queue._full_state()[1])

    def take_over(self) -> None:
        """Copy Brian2's queue into the library."""
        now, slots = self._pathway.queue._full_state()
        slots = slots[now:] + slots[:now]
        counts = np.array([len(slot) for slot in slots], dtype=np.int32)
        synapses = np.fromiter(chain.from_iterable(slots), dtype=np.int32)
        if synapses.max(initial=-1) >= len(self._pathway.synapses):
            raise IndexError(
                f"{self._pathway.name} has spikes in transit on synapses that it lacks"
            )
        filled = counts.ctypes.data, len(counts), synapses.ctypes.data
        self._library.live_fill_queue(*self._address, *filled)

    def hand_back(self) -> None:
        """Copy the library's queue into Brian2's."""
        counts = np.empty(self._library.live_read_queue(*self._address, None, None), dtype=np.int32)
        self._library.live_read_queue(*self._address, counts.ctypes.data, None)
        synapses = np.empty(counts.sum(), dtype=np.int32)
        self._library.live_read_queue(*self._address, None, synapses.ctypes.data)
        listed, ends = synapses.tolist(), np.cumsum(counts).tolist()
        slots = [listed[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        self._pathway.queue._restore_from_full_state((0, slots))
