"""The wiring of Endotaxis (Fig. 1B).

The map settles in K steps of one time constant each. Everything else follows a slower clock,
`beat`, which ticks once per node, on the last of those steps.
"""

from brian2 import Clock, NeuronGroup, linked_var, ms

from environment_bridge.backends import Projection
from environment_bridge.backends.lesions import transmits
from models_brian.endotaxis.equations import TAU, EndotaxisEquations
from models_brian.parameters import Parameters

_ON_THE_BEAT = "t_in_timesteps % K == 0"


class EndotaxisCircuit(EndotaxisEquations):
    """The Brian2 network of Endotaxis, which an agent holds as `agent.circuit`.

    Its populations are the attributes `point`, `map`, `resource`, `goal`, `neglect` and
    `chemotaxis`. The projections `map_to_map` and `map_to_goal` learn. A variant is a subclass that
    replaces an equation, such as `map_cells`. `print(agent.circuit)` shows them all.
    """

    goal_to_chemotaxis: Projection
    neglect_to_chemotaxis: Projection

    def build(self) -> None:
        """Make a point and a map cell per node, a goal cell per resource, and the read-out."""
        self.clock = Clock(TAU, name="fast")
        self.beat = Clock(TAU, name="beat")  # `configure` slows it down
        self._add_map(self.sizes.states)
        self._add_goals(max(self.sizes.resources, 1))
        self._add_read_out()

    def _add_map(self, states: int) -> None:
        self.point = self.add_population("point", states, self.point_cells, clock=self.beat)
        self.point.run_regularly(self.habituation_rule, when="end", name="habituate")
        self.point.h = 1
        events = {"was_active": f"plastic and {_ON_THE_BEAT} and ({self.was_active})"}
        self.map = self.add_population("map", states, self.map_cells, events=events)
        self.map.u = linked_var(self.point, "u")
        self.map.run_regularly(self.remember, clock=self.beat, when="end", name="remember")
        self.map_to_map = self.add_projection(
            "map_to_map",
            self.map,
            self.map,
            self.map_synapses,
            {"condition": "i != j"},
            weight="M",
            on_pre=self.map_rule,
            on_post=self.reverse_map_rule,
            on_event="was_active",
            delay={"pre": 0 * ms, "post": 0 * ms},
        )

    def _add_goals(self, goals: int) -> None:
        # `order` makes one beat carry the settled map through to the read-out.
        events = {"taught": f"plastic and ({self.is_taught})"}
        self.resource = self.add_population("resource", goals, "amount : 1", clock=self.beat)
        self.goal = self.add_population(
            "goal", goals, self.goal_cells, events=events, clock=self.beat, order=2
        )
        self.map_to_goal = self.add_projection(
            "map_to_goal",
            self.map,
            self.goal,
            self.goal_synapses,
            weight="G",
            on_post=self.goal_rule,
            on_event="taught",
            delay={"post": 0 * ms},
        )
        self._fixed(self.resource, self.goal, self.resource_input, j="i")

    def _add_read_out(self) -> None:
        beat = self.beat
        self.neglect = self.add_population("neglect", 1, self.neglect_cell, clock=beat, order=2)
        self.chemotaxis = self.add_population(
            "chemotaxis", 1, self.chemotaxis_cell, clock=beat, order=4
        )
        self.chemotaxis.run_regularly(self.read_out, when="after_groups", name="sense")
        self._fixed(self.map, self.neglect, self.neglect_input)
        self._fixed(self.goal, self.chemotaxis, self.pass_odor)
        self._fixed(self.neglect, self.chemotaxis, self.pass_neglect)

    def _fixed(
        self, source: NeuronGroup, target: NeuronGroup, summed: str, **wiring: str
    ) -> Projection:
        """Make synapses of strength 1 that do not learn."""
        name = f"{source.name}_to_{target.name}"
        return self.add_projection(name, source, target, f"w : 1\n{summed}", wiring, w=1)

    @property
    def has_plain_switch(self) -> bool:
        """Whether the goal and neglect cells reach the chemotaxis cell as published, and intact."""
        texts = ("chemotaxis_cell", "pass_odor", "pass_neglect", "read_out")
        return (
            all(getattr(self, name) == getattr(EndotaxisEquations, name) for name in texts)
            and transmits(self.goal_to_chemotaxis)
            and transmits(self.neglect_to_chemotaxis)
        )

    def configure(self, params: Parameters) -> None:
        """Apply new parameters, and make the slow clock tick once per `relaxation_steps`."""
        super().configure(params)
        steps = params.symbols()["K"]
        if round(self.beat.dt / TAU) != steps:
            # Start one step after a beat, so that each window of K steps ends on the next.
            self.network.t_ = float(TAU)
            self.beat.dt = steps * TAU
            self.beat.set_interval(0 * ms, 0 * ms)
