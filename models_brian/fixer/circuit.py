"""Threshold units, and synapses that increase, decay and are fixed (sections 2.2 and 2.3).

Animals run side by side: unit `a * len(behaviours) + k` is behaviour k of animal a, and stimuli are
numbered likewise. A tick takes one time step, except at a choice. There the background drive is
drawn again at each step until a unit fires, and only that step counts as the animal's tick.
"""

from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup, linked_var, ms

from environment_bridge.backends import Projection, view
from models_brian.circuit import Circuit
from models_brian.fixer.brain import NEGATIVE_FIXER, POSITIVE_FIXER, Brain

#: A choice is given up after so many draws of the drive.
MAX_DRAWS = 2000

ANIMAL = """
waiting : 1                     # its tick is still to come
choosing : boolean (shared)
best : 1                        # the largest input among the units on offer
ticks : 1                       # 1 in the step that is its tick
phi : 1 (shared)
inclusive : boolean (shared)
"""
ABOVE = "({v} > phi or (inclusive and {v} == phi))"
TICK = f"""
ticks = waiting * int(not choosing or {ABOVE.format(v="best")})
waiting -= ticks
"""

STIMULUS = """
external : 1
echo : 1                        # internal feedback
x : 1
tau : 1                         # ticks since it was last on
ticks : 1 (linked)
"""
AGE = """
tau += ticks * ((tau + 1) * int(x == 0) - tau)
echo *= 1 - ticks
"""

UNIT = """
o = from_innate + from_plastic + drive : 1      # Eq. 1
from_innate : 1
from_plastic : 1
drive : 1
offered : boolean               # takes part in the choice
fired : boolean                 # in this tick
positive : 1                    # spikes of the fixers in this step
negative : 1
now : 1                         # `ticks`, where synapses can read it
ticks : 1 (linked)
best : 1 (linked)
phi : 1 (shared)
inclusive : boolean (shared)
low : 1 (shared)
high : 1 (shared)
"""
DRAW = """
background = low + (high - low) * rand()
drive = background * int(offered)
positive = 0
negative = 0
"""

PLASTIC = """
w : 1
baseline : 1
from_plastic_post = w * x_pre * int(not silenced) : 1 (summed)
Delta_max : 1 (shared)
T_e : 1 (shared)
gap_share : 1 (shared)
W_max : 1 (shared)
W_grow : 1 (shared)
decay_step : 1 (shared)
decay_share : 1 (shared)
rounded : boolean (shared)
always_decays : boolean (shared)
fixes : boolean (shared)
silenced : boolean (shared)
learning : 1 (shared)
"""
# Rule 1. It acts on a weight's size, so an inhibitory synapse grows more inhibitory.
INCREASE = """
eligible = learning * clip(1 - tau_pre / T_e, 0, 1) * int(abs(w) < W_grow)             # Eq. 2
grown = clip(abs(w) + eligible * (Delta_max + gap_share * (W_max - abs(w))), 0, W_max)
whole = floor(grown + 0.5)
w += int(eligible > 0) * (sign(baseline) * (grown + int(rounded) * (whole - grown)) - w)
"""
# Rule 2
DECAY = """
decays = learning * now_post * int(always_decays or not fired_post)
excess = abs(w - baseline)
w -= sign(baseline) * decays * clip(decay_share * excess + decay_step, 0, excess)
"""
# Rule 3
FIX = """
reached = (baseline > 0 and positive_post > 0) or (baseline < 0 and negative_post > 0)
baseline += learning * int(fixes and reached) * (w - baseline)
"""


class FixerCircuit(Circuit):
    """`size` animals with the same brain. Within a tick: fire, fix, increase, decay."""

    def __init__(self, brain: Brain, size: int) -> None:
        self.brain, self.size = brain, size
        self.clock = Clock(1 * ms, name="fixer")
        rows, columns = brain.weights.shape
        self.colony = self._cells("colony", 1, "waiting : 1\ndone : 1")
        self.colony.run_regularly("done = 1 - waiting", when="after_end", name="all_done")
        self.animals = self._cells("animals", size, ANIMAL)
        self.animals.run_regularly(TICK, when="before_thresholds", name="tick")

        self.stimuli = self._cells(
            "stimuli", size * columns, STIMULUS, threshold="ticks > 0 and x > 0", reset=""
        )
        self.stimuli.run_regularly("x = external + echo", name="sense")
        self.stimuli.run_regularly(AGE, when="before_synapses", name="age")
        fires = f"ticks > 0 and {ABOVE.format(v='o')} and (o == best or not offered)"
        self.units = self._cells("units", size * rows, UNIT, threshold=fires, reset="fired = True")
        self.units.run_regularly(DRAW, name="draw")
        self.units.run_regularly("now = ticks", when="before_synapses", name="note_tick")
        for group, names in [(self.stimuli, ["ticks"]), (self.units, ["ticks", "best"])]:
            owner = np.repeat(np.arange(size), len(group) // size)
            for name in names:
                setattr(group, name, linked_var(self.animals, name, index=owner))

        self._add_pools()
        self._add_brain()
        self._assemble()
        self._inputs = view(self.stimuli, "external").reshape(size, columns)
        self._offered, self.fired = (
            view(self.units, x).reshape(size, rows) for x in ("offered", "fired")
        )
        self._waiting, self._choosing = (view(self.animals, x) for x in ("waiting", "choosing"))
        self._learning = view(self.plastic, "learning")
        self.done = view(self.colony, "done")

    def _add_pools(self) -> None:
        best = "best_post = o_pre * int(offered_pre) : 1 (maximum)"
        everyone = np.ones((1, len(self.brain.behaviours)), dtype=bool)
        self.competition = self._wire("competition", self.units, self.animals, everyone, best)
        self.competition.summed_updaters["best_post"].when = "after_groups"
        slowest = "waiting_post = waiting_pre : 1 (maximum)"
        self.roll_call = self._connect("roll_call", self.animals, self.colony, slowest)
        self.roll_call.summed_updaters["waiting_post"].when = "end"

    def _add_brain(self) -> None:
        brain, stimuli, units = self.brain, self.stimuli, self.units
        self._is_innate = (brain.weights != 0) & ~brain.plastic
        innate = "w : 1\nfrom_innate_post = w * x_pre : 1 (summed)"
        self.innate = self._wire("innate", stimuli, units, self._is_innate, innate)
        self.plastic = self._wire(
            "plastic", stimuli, units, brain.plastic, PLASTIC, on_post=INCREASE
        )
        self.plastic.run_regularly(FIX, when="synapses", order=0, name="fix")
        self.plastic.run_regularly(DECAY, when="end", name="decay")
        for name, signal in [(POSITIVE_FIXER, "positive"), (NEGATIVE_FIXER, "negative")]:
            to_all = np.tile(np.array(brain.behaviours) == name, (len(brain.behaviours), 1))
            self._wire(f"{signal}_fixer", units, units, to_all, on_pre=f"{signal}_post += 1")
        echoes = np.array(brain.stimuli)[:, None] == np.array(brain.behaviours)
        self.feedback = self._wire("feedback", units, stimuli, echoes, on_pre="echo_post = 1")

    def _wire(
        self,
        name: str,
        source: NeuronGroup,
        target: NeuronGroup,
        mask: np.ndarray,
        model: str = "",
        **options: Any,
    ) -> Projection:
        """Connect columns to rows where `mask` is true, within each animal and in reading order."""
        (rows, columns), animals = np.nonzero(mask), np.arange(self.size)[:, None]
        cells = {
            "i": (animals * mask.shape[1] + columns).ravel(),
            "j": (animals * len(mask) + rows).ravel(),
        }
        wiring: dict[str, Any] = cells if len(rows) else {"condition": False}
        return self._connect(name, source, target, model, wiring, **options)

    def be_born(self, weights: np.ndarray) -> None:
        """Give every animal these weights, or each its own, and no memory of any stimulus."""
        weights = np.broadcast_to(weights, (self.size, *self.brain.weights.shape))
        view(self.innate, "w")[:] = weights[:, self._is_innate].ravel()
        for name in ("w", "baseline"):
            view(self.plastic, name)[:] = weights[:, self.brain.plastic].ravel()
        view(self.stimuli, "echo")[:], view(self.stimuli, "tau")[:] = 0, 1e15

    def read(self, name: str) -> np.ndarray:
        """Give each animal's matrix of `w` or of `baseline`."""
        matrices = np.zeros((self.size, *self.brain.weights.shape))
        matrices[:, self._is_innate] = view(self.innate, "w").reshape(self.size, -1)
        matrices[:, self.brain.plastic] = view(self.plastic, name).reshape(self.size, -1)
        return matrices

    def present(self, inputs: np.ndarray, offered: np.ndarray | None, learning: bool) -> None:
        """Set up a tick. If behaviours are `offered`, it is a choice among them."""
        self._inputs[:], self._learning[:] = inputs, learning
        self._offered[:], self._choosing[:] = (False, False) if offered is None else (offered, True)
        self.fired[:], self._waiting[:] = False, 1
