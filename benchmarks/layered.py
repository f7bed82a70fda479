"""A network of 13 shunting layers and 26 projections gated by an oscillator, and its world."""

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


class LayeredLoop:
    """Each layer excites the next and inhibits the fifth after it.

    As in GOLSA, layers of equal size are joined one to one, and each unit of a larger layer is
    joined to one unit of a smaller. With `dense`, every projection is all-to-all.
    """

    def __init__(self, dense: bool = False) -> None:
        rng, clock = np.random.default_rng(0), Clock(DT, name="layered")
        self.layers = [
            NeuronGroup(size, LAYER, method="euler", clock=clock, name=f"layer_{number}")
            for number, size in enumerate(SIZES)
        ]
        oscillator = NeuronGroup(1, "phase : 1 (shared)", clock=clock, name="oscillator")
        oscillator.run_regularly("phase = cos(t / (3*ms))", name="oscillate")
        self.network = Network(self.layers, oscillator)
        for number, source in enumerate(self.layers):
            for kind, reach in [("near", 1), ("far", 5)]:
                target = self.layers[(number + reach) % len(SIZES)]
                model = PROJECTION.format(kind)
                synapses = Synapses(source, target, model, clock=clock, name=f"{kind}_{number}")
                if dense:
                    pre, post = np.indices((len(source), len(target))).reshape(2, -1)
                else:
                    units = np.arange(max(len(source), len(target)))
                    pre, post = units % len(source), units % len(target)
                synapses.connect(i=pre, j=post)
                synapses.w = rng.random(len(pre)) * 4 * len(target) / len(pre)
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
