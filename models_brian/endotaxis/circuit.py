"""The Endotaxis circuit (Fig. 1B).

The paper solves the map's steady state (Eq. 5). Here the map gets there through its synapses,
in K steps of one time constant each. Everything else follows a slower clock, the beat, which
ticks on the last of those steps.
"""

from brian2 import Clock, NeuronGroup, linked_var, ms

from environment_bridge.backends import Projection
from environment_bridge.contract import Sizes
from models_brian.circuit import Circuit
from models_brian.parameters import Parameters

TAU = 1 * ms

POINT_CELLS = """
u = h * int(i == location) : 1          # Eq. 3, with the sensitivity of Alg. 3
h : 1
location : integer (shared)
arrived : boolean (shared)              # false while a neighbour is only being probed
beta : 1 (shared)
tau_h : 1 (shared)
"""
HABITUATION = """
h *= exp(-beta * int(arrived and i == location))        # Alg. 3
h += (1 - h) * (1 - exp(-1 / tau_h)) * int(arrived)
"""

MAP_CELLS = """
dv/dt = drift / tau : 1
drift = gamma * (u + recurrent) - v : 1     # zero where Eq. 4 holds
u : 1 (linked)
recurrent : 1
v_before : 1                                # at the previous node: v(t - 1) of Alg. 2
arrived : boolean (shared)
plastic : boolean (shared)
gamma : 1 (shared)
theta : 1 (shared)
K : integer (shared)

# The last two drifts show whether the map settles. They act on nothing.
dlast_drift/dt = (drift - last_drift) / tau : 1
dearlier_drift/dt = (last_drift - earlier_drift) / tau : 1
"""
WAS_ACTIVE = "plastic and t_in_timesteps % K == 0 and v_before > theta"  # on the beat
REMEMBER = "v_before = int(arrived) * v + int(not arrived) * v_before"

MAP_SYNAPSES = """
M : 1
recurrent_post = efficacy * M * v_pre : 1 (summed)      # Eq. 4
efficacy : 1 (shared)
symmetric : boolean (shared)
delta : 1 (shared)
"""
LINK_FORWARD = """
follows = v_post > theta_post
M = int(follows) + int(not follows) * M * exp(-delta)   # Alg. 2, and Alg. 4 if delta > 0
"""
LINK_BACKWARD = """
follows = symmetric and v_pre > theta_pre               # section 7
M = int(follows) + int(not follows) * M
"""

GOAL_CELLS = """
r : 1                           # the goal signal
F : 1                           # the input from the resource cell
plastic : boolean (shared)
delta : 1 (shared)
"""
IS_TAUGHT = "plastic and (F > 0 or delta > 0)"

GOAL_SYNAPSES = """
G : 1
r_post = G * v_pre : 1 (summed)                         # Eq. 6
alpha : 1 (shared)
signed_rule : boolean (shared)
G_min : 1 (shared)
"""
TAG_GOAL = """
D = F_post - r_post
learns = F_post > 0 and (D > 0 or signed_rule)
G = clip(G + alpha * D * v_pre * int(learns), G_min, inf)       # Alg. 2
G *= exp(-delta_post * v_pre * int(not learns))                 # Alg. 4
"""

NEGLECT_CELL = """
p : 1                           # the patrol signal of Alg. 3
w_Z : 1 (shared)
"""

CHEMOTAXIS = """
odor : 1                        # the goal signal that the mode switch lets through
neglect : 1                     # the patrol signal, if it lets that through
sensed : 1
mode : integer (shared)         # the number of a goal cell, or -1 to patrol
epsilon : 1 (shared)
"""
PASS_ODOR = "odor_post = w * r_pre * int(i == mode_post)"
PASS_NEGLECT = "neglect_post = w * p_pre * int(mode_post < 0)"
SENSE = "sensed = odor + neglect + epsilon * (rand() - 0.5)"  # Eq. 13


class EndotaxisCircuit(Circuit):
    """Point, map, resource and goal cells, the neglect cell, and the mode switch."""

    def __init__(self, sizes: Sizes) -> None:
        n, n_goals = sizes.states, max(sizes.resources, 1)
        self.clock = fast = Clock(TAU, name="fast")
        self.beat = beat = Clock(TAU, name="beat")

        # `order` makes one beat carry the settled map through to the read-out.
        self.point = NeuronGroup(n, POINT_CELLS, clock=beat, name="point")
        self.map = NeuronGroup(
            n,
            MAP_CELLS,
            events={"was_active": WAS_ACTIVE},
            method="euler",
            namespace={"tau": TAU},
            clock=fast,
            name="map",
        )
        self.resource = NeuronGroup(n_goals, "amount : 1", clock=beat, name="resource")
        self.goal = NeuronGroup(
            n_goals, GOAL_CELLS, events={"taught": IS_TAUGHT}, clock=beat, order=2, name="goal"
        )
        self.neglect = NeuronGroup(1, NEGLECT_CELL, clock=beat, order=2, name="neglect")
        self.chemotaxis = NeuronGroup(1, CHEMOTAXIS, clock=beat, order=4, name="chemotaxis")

        self.map.u = linked_var(self.point, "u")
        self.map_to_map = Projection(
            self.map,
            self.map,
            MAP_SYNAPSES,
            weight="M",
            on_pre=LINK_FORWARD,
            on_post=LINK_BACKWARD,
            on_event="was_active",
            delay={"pre": 0 * ms, "post": 0 * ms},
            clock=fast,
            name="map_to_map",
        )
        self.map_to_map.connect("i != j")
        self.map_to_goal = Projection(
            self.map,
            self.goal,
            GOAL_SYNAPSES,
            weight="G",
            on_post=TAG_GOAL,
            on_event="taught",
            delay={"post": 0 * ms},
            clock=beat,
            name="map_to_goal",
        )
        self.map_to_goal.connect()
        self.resource_to_goal = self._fixed(
            self.resource, self.goal, "F_post = w * amount_pre", j="i"
        )
        self.map_to_neglect = self._fixed(self.map, self.neglect, "p_post = w * w_Z_post * v_pre")
        self.goal_to_chemotaxis = self._fixed(self.goal, self.chemotaxis, PASS_ODOR)
        self.neglect_to_chemotaxis = self._fixed(self.neglect, self.chemotaxis, PASS_NEGLECT)

        self.chemotaxis.run_regularly(SENSE, when="after_groups", name="sense")
        self.point.run_regularly(HABITUATION, when="end", name="habituate")
        self.map.run_regularly(REMEMBER, clock=beat, when="end", name="remember")
        self._assemble()

    def configure(self, params: Parameters) -> None:
        super().configure(params)
        steps = params.symbols()["K"]
        if round(self.beat.dt / TAU) != steps:
            # Start one step after a beat, so that each window of K steps ends on the next.
            self.network.t_ = float(TAU)
            self.beat.dt = steps * TAU
            self.beat.set_interval(0 * ms, 0 * ms)

    def _fixed(
        self, source: NeuronGroup, target: NeuronGroup, summed: str, **wiring: str
    ) -> Projection:
        """Make synapses of strength 1 that do not learn."""
        name, model = f"{source.name}_to_{target.name}", f"w : 1\n{summed} : 1 (summed)"
        projection = self._connect(name, source, target, model, wiring)
        projection.matrix = 1
        return projection
