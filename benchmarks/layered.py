"""A network of 13 shunting layers and 26 projections gated by an oscillator, and its world."""

from itertools import product
from typing import NamedTuple

import numpy as np
from brian2 import Clock, Network, NeuronGroup, Synapses, linked_var, ms

from environment_bridge import make_world

#: The core layers of GOLSA on its 6-state grid: states, transitions and actions.
SIZES = [6, 6, 6, 6, 6, 6, 6, 4, 36, 36, 36, 4, 4]
WINDOW = 20  # steps
DT = 0.1 * ms

LAYER = """
da/dt = (-a + (1 - a) * (stimulus + near) - a * far) / (2*ms) : 1
stimulus : 1
near : 1
far : 1
"""
PROJECTION = """
w : 1
phase : 1 (linked)
{}_post = w * a_pre * int(phase > -0.5) : 1 (summed)
"""


class Link(NamedTuple):
    """A projection between two layers, by their numbers."""

    kind: str  #: `near` excites, and `far` inhibits
    source: int
    target: int
    pre: np.ndarray
    post: np.ndarray
    weights: np.ndarray


def links(dense: bool) -> list[Link]:
    """Each layer excites the next and inhibits the fifth after it.

    As in GOLSA, layers of equal size are joined one to one, and each unit of a larger layer is
    joined to one unit of a smaller. With `dense`, every projection is all-to-all.
    """
    rng, made = np.random.default_rng(0), []
    for source, (kind, reach) in product(range(len(SIZES)), [("near", 1), ("far", 5)]):
        target = (source + reach) % len(SIZES)
        sources, targets = SIZES[source], SIZES[target]
        if dense:
            pre, post = np.indices((sources, targets)).reshape(2, -1)
        else:
            units = np.arange(max(sources, targets))
            pre, post = units % sources, units % targets
        weights = rng.random(len(pre)) * 4 * targets / len(pre)
        made.append(Link(kind, source, target, pre, post, weights))
    return made


class LayeredLoop:
    """The network in Brian2, and a world of six states."""

    def __init__(self, dense: bool = False) -> None:
        clock = Clock(DT, name="layered")
        self.layers = [
            NeuronGroup(size, LAYER, method="euler", clock=clock, name=f"layer_{number}")
            for number, size in enumerate(SIZES)
        ]
        oscillator = NeuronGroup(1, "phase : 1 (shared)", clock=clock, name="oscillator")
        oscillator.run_regularly("phase = cos(t / (3*ms))", name="oscillate")
        self.network = Network(self.layers, oscillator)
        for link in links(dense):
            ends = self.layers[link.source], self.layers[link.target]
            model, name = PROJECTION.format(link.kind), f"{link.kind}_{link.source}"
            synapses = Synapses(*ends, model, clock=clock, name=name)
            synapses.connect(i=link.pre, j=link.post)
            synapses.w = link.weights
            synapses.phase = linked_var(oscillator, "phase")
            self.network.add(synapses)
        self.world = make_world("grid:2x3")
        self.world.place(1)

    def connect_to_world(self) -> None:
        """Take the views that `exchange` uses. Standalone mode has none to give."""
        self.stimulus = self.layers[0].variables["stimulus"].get_value()
        self.output = self.layers[-1].variables["a"].get_value()

    def exchange(self) -> None:
        """Move by the most active output unit, and show the network the new state."""
        self.world.move(int(self.output.argmax()))
        self.stimulus.fill(0)
        self.stimulus[self.world.state] = 4
