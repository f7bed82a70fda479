"""The spiking planner's network (Fig. 3).

Time comes in sweeps, each one planning cycle or one pass of learning. `s` counts a sweep's steps:

    s          -1      0      1-5       6-10     11-15      16    | 17, 18
    driven by  start   -      stimulus  action   outcome  outcome | exploration only

Input units fire one step before the step that they drive, and the output answers one step after.
While planning, only the stimulus is given.
"""

from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup, linked_var, ms

from environment_bridge.backends import Projection
from environment_bridge.contract import Sizes
from models_brian.circuit import Circuit
from models_brian.spiking_planner.parameters import SpikingPlannerParameters

FIRST_STEP, SWEEP_STEPS, COUNTED_STEPS = -1, 18, 15
EXPLORATION_STEP = 17
START_NEURON = 0

SWEEP = """
s : 1 (shared)
teaching : 1 (shared)           # 1 in a learning sweep
"""
SIGNALS = ("s", "teaching")  # which every layer reads

# Exactly one spike per step, drawn from the softmax of Eq. 6. Subtracting the highest potential
# keeps exp from overflowing. Each neuron then runs an exponential race at its rate, which it
# wins with probability rate / total.
SOFTMAX = """
u : 1                           # the potential, over the temperature: Eq. 3
rate : 1                        # Eq. 5
speed : 1
drive : 1                       # what the last step's spikes have delivered
top : 1 (linked)
fastest : 1 (linked)
spikes : 1                      # in the counted steps of this sweep
fired : boolean
fired_before : boolean
"""
RACE = """
rate = exp(u - top)
draw = rand()
contends = rate > 1e-12         # the others are spared the logarithm
speed = int(contends) * (rate / -log(draw))
"""
INHIBITION = """
top : 1
fastest : 1
total : 1                       # the common inhibition of Eq. 7 is log(total) + top
"""

ASSOCIATIVE = """
trace : 1                       # refractoriness, which the paper leaves out
tau : 1 (shared)
nu : 1 (shared)
has_trace : boolean (shared)
has_start : boolean (shared)
"""
ASSOCIATE = f"""
trace = (0.9 * trace + int(fired)) * int(has_trace and s > 0)
is_start = has_start and i == {START_NEURON}
noisy = drive - trace + nu * randn()                            # Eq. 4
u = (int(not is_start) * noisy - 10 * int(is_start)) / tau
"""
ASSOCIATIVE_FIRES = f"""
(s == -1 and has_start and i == {START_NEURON})
or (s >= 1 - int(has_start) and s <= 15 + int(has_start) and speed == fastest)
"""
ENTROPY = """
p = (rate_pre / total_post + 1e-4) / (1 + 1e-4 * N_pre) : 1     # smoothed, as the authors do
entropy_post = -p * log(p) * int(measuring_post) : 1 (summed)   # Eq. 10
"""
UNCERTAINTY = """
entropy : 1
H : 1
measuring : boolean (shared)
size : 1 (shared)
"""
AVERAGE_ENTROPY = f"H = H * int(s >= 0) + entropy / log(size) / {COUNTED_STEPS}"  # Eq. 11

INPUT = """
first : 1                       # the steps in which the unit fires
last : 1
fired : boolean
fired_before : boolean
"""
INPUT_FIRES = "s >= first and s <= last"

OUTPUT = """
first : 1 (linked)              # while learning, it repeats the input two steps later
last : 1 (linked)
tau : 1 (shared)
nu : 1 (shared)
"""
OUTPUT_FIRES = """
s >= 2 and s <= 16
and ((teaching == 0 and speed == fastest) or (teaching > 0 and s >= first + 2 and s <= last + 2))
"""

STDP = """
w : 1
{zeta} : 1 (shared)
{c} : 1 (shared)
silenced : boolean (shared)
"""
TRANSMIT = "drive_post += w * int(not silenced)"
POTENTIATE = "w = clip(w + {zeta} * (exp(-w) * int(fired_before_pre) - {c}), -1, inf)"  # Eq. 8

GOAL = """
pursued : boolean
m : 1                           # Eq. 9: -1 after a plan that missed, +1 for the outcome obtained
a : 1
nu : 1 (shared)
"""
REINFORCED = "(m < 0 and s == -1) or (m > 0 and s == 16)"
REINFORCE = "w += eta * m_pre * spikes_post * (1 - abs(w) / 0.5)"  # Eq. 9

EXPLORATION = """
offered : boolean
m : 1                           # the signed learning rate of the action just taken
tau_explore : 1 (shared)
"""
SHUN = "w += m_post * int(present_pre) * (1 - abs(w) / 1.5)"  # Eq. 9


class SpikingPlannerCircuit(Circuit):
    """The input and output layers have a unit per state, then per action, then per resource."""

    associative_inhibition: NeuronGroup

    def __init__(self, sizes: Sizes, params: SpikingPlannerParameters) -> None:
        self.clock = Clock(1 * ms, name="planner")
        goals = max(sizes.resources + params.null_outcome, 1)
        self.sweep = self._cells("sweep", 1, SWEEP)
        self.sweep.run_regularly("s += 1", when="after_end", name="sweep_on")
        self._add_world_model(sizes.states + sizes.actions + goals, params.neurons)
        self._add_goals(goals)
        self._add_exploration(sizes.states * goals, sizes.actions)
        self._assemble()

    def _add_world_model(self, events: int, neurons: int) -> None:
        self.input = self._layer("input", events, INPUT, INPUT_FIRES, reset="fired = True")
        self.input.run_regularly("fired_before = fired; fired = False", name="input_remembers")
        self.associative, pool = self._softmax_layer(
            "associative",
            neurons,
            ASSOCIATIVE,
            ASSOCIATE,
            ASSOCIATIVE_FIRES,
            counted="s >= 1 and s <= 15",
            learns="s >= 0",
            pool=UNCERTAINTY,
        )
        self.output, _ = self._softmax_layer(
            "output", events, OUTPUT, "u = (drive + nu * randn()) / tau", OUTPUT_FIRES
        )
        for edge in ("first", "last"):
            setattr(self.output, edge, linked_var(self.input, edge))

        pool.size = neurons
        pool.run_regularly("measuring = teaching == 0 and s >= 1 and s <= 15", name="measure")
        pool.run_regularly(AVERAGE_ENTROPY, when="end", name="average_entropy")
        self._connect("entropy", self.associative, pool, ENTROPY)
        self.input_to_associative = self._stdp(self.input, self.associative, "zeta", "c")
        self.associative_to_associative = self._stdp(
            self.associative, self.associative, "zeta", "c", condition="i != j"
        )
        self.associative_to_output = self._stdp(self.associative, self.output, "zeta_out", "c_out")

    def _add_goals(self, goals: int) -> None:
        self.goal = self._layer("goal", goals, GOAL, "a > 0", events={"reinforced": REINFORCED})
        self.goal.run_regularly("a = clip(int(pursued) + nu * randn(), 0, inf)", name="pursue")
        self.goal_to_associative = self._plastic(
            "goal_to_associative",
            self.goal,
            self.associative,
            "w : 1\neta : 1 (shared)",
            on_pre={"pre": "drive_post += w * a_pre", "learn": REINFORCE},
            on_event={"pre": "spike", "learn": "reinforced"},
        )

    def _add_exploration(self, contexts: int, actions: int) -> None:
        self.context = self._layer(
            "context", contexts, "present : boolean", f"present and s == {EXPLORATION_STEP}"
        )
        self.exploration, _ = self._softmax_layer(
            "exploration",
            actions,
            EXPLORATION,
            "u = drive / tau_explore - 1e12 * int(not offered)",
            f"(s == {EXPLORATION_STEP + 1} and speed == fastest) or (s == 0 and m != 0)",
            learns="s == 0",
        )
        self.context_to_exploration = self._plastic(
            "context_to_exploration",
            self.context,
            self.exploration,
            "w : 1",
            on_pre={"pre": "drive_post += w"},
            on_post={"learn": SHUN},
            on_event={"pre": "spike", "learn": "learning"},
        )

    def _layer(
        self, name: str, size: int, model: str, fires: str, reset: str = "", **options: Any
    ) -> NeuronGroup:
        options |= {"threshold": " ".join(fires.split()), "reset": reset}
        return self._cells(name, size, model, (self.sweep, SIGNALS), **options)

    def _softmax_layer(
        self,
        name: str,
        size: int,
        model: str,
        potential: str,
        fires: str,
        counted: str = "True",
        learns: str = "True",
        pool: str = "",
    ) -> tuple[NeuronGroup, NeuronGroup]:
        """Make a winner-take-all layer, and the inhibitory cell that normalises it.

        A spike in a learning sweep is also a `learning` event, in the steps where `learns` holds.
        """
        events = {"learning": f"teaching > 0 and {learns} and ({' '.join(fires.split())})"}
        reset = f"fired = True\nspikes += int({counted})"
        layer = self._layer(name, size, SOFTMAX + model, fires, reset, events=events)
        inhibition = self._cells(f"{name}_inhibition", 1, INHIBITION + pool, (self.sweep, SIGNALS))
        layer.top, layer.fastest = (linked_var(inhibition, x) for x in ("top", "fastest"))

        layer.run_regularly(
            f"{potential}\ndrive = 0\nfired_before = fired and s >= 0\nfired = False",
            name=f"{name}_sums",
        )
        top = self._connect(
            f"{name}_top", layer, inhibition, "top_post = u_pre : 1 (maximum)", floor=-np.inf
        )
        layer.run_regularly(RACE, when="groups", order=-3, name=f"{name}_races")
        model = "fastest_post = speed_pre : 1 (maximum)\ntotal_post = rate_pre : 1 (summed)"
        race = self._connect(f"{name}_race", layer, inhibition, model)
        top.summed_updaters["top_post"].order = -4
        for updater in race.summed_updaters.values():
            updater.order = -2
        layer.run_regularly("spikes *= int(s != -1)", when="end", name=f"{name}_restarts")
        return layer, inhibition

    def _stdp(
        self, source: NeuronGroup, target: NeuronGroup, zeta: str, c: str, **wiring: str
    ) -> Projection:
        return self._plastic(
            f"{source.name}_to_{target.name}",
            source,
            target,
            STDP.format(zeta=zeta, c=c),
            wiring,
            on_pre={"pre": TRANSMIT},
            on_post={"learn": POTENTIATE.format(zeta=zeta, c=c)},
            on_event={"pre": "spike", "learn": "learning"},
        )

    def _plastic(self, *wired: Any, **pathways: Any) -> Projection:
        delays = dict.fromkeys(pathways["on_event"], 0 * ms)
        projection = self._connect(*wired, delay=delays, **pathways)
        projection.learn.order = -2  # a weight changes before it carries the same step's spike
        return projection
