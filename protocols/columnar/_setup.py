"""Place fields, pools and planning time for the columnar network in any world."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.markov import distances
from environment_bridge import Observation, World, geometry_of
from environment_bridge.backends import view
from environment_bridge.worlds.environment import Node
from models_brian.columnar import ColumnarAgent, ColumnarParameters
from protocols.columnar._shared import pools_for, rates_by_state
from protocols.frame.preparation import Setup
from protocols.frame.walks import tour

_PER_RELAY, _TO_SETTLE = 25, 100  # ms. A relay is two units, each with a time constant of 10 ms


class ColumnarSetup(Setup):
    derived = ("place_cells", "c1_pool", "c2_pool", "planning_time")
    handed = ("Place fields, laid along the true links", "A turn signal at junctions and corners")

    def choose(
        self, world: World, given: Mapping[str, Any]
    ) -> tuple[ColumnarParameters, list[str]]:
        distance = distances(world.adjacency)
        wait = _TO_SETTLE + _PER_RELAY * int(distance[np.isfinite(distance)].max())
        chosen = {
            k: v for k, v in (pools_for(world) | {"planning_time": wait}).items() if k not in given
        }
        turns = (
            "junctions and corners"
            if world.has_positions
            else "junctions only, for want of positions"
        )
        notes = [self.describe_choice(chosen), f"The turn signal is 1 at {turns}."]
        return self.defaults.replace(**chosen, **given), notes

    def choose_for_tasks(self, world: World, given: Mapping[str, Any]) -> ColumnarParameters:
        """Let the network alone choose. Only the doors of Tolman's maze call for our rules."""
        alone = {"no_u_turn": False, "no_retry": False, "epsilon": 0}
        return self.choose(world, alone | dict(given))[0]

    def prepare(self, agent: ColumnarAgent, world: World) -> None:
        agent.geometry = geometry_of(world)

    def rules(self, params: ColumnarParameters) -> list[str]:
        applies = {
            "It takes the action whose d unit is the most active": True,
            "It makes no U-turn unless it must, and probes for that": params.no_u_turn,
            "It does not retry a blocked move at once": params.no_retry,
            "In training, a share of its choices are random": params.epsilon > 0,
        }
        return [rule for rule in applies if applies[rule]]

    def lesions_for_control(self, learned: tuple[str, ...]) -> tuple[str, ...]:
        """Spare the columns' tuning to places. Without it, every visit would recruit new ones."""
        return tuple(name for name in learned if name not in ("place_to_s1", "s1_to_s2"))

    def default_walk(self, world: World) -> list[list[Node]]:
        return tour(world)

    def goal_signal(self, agent: ColumnarAgent, goal: int) -> np.ndarray:
        agent.begin(Observation(goal, (), ()), goal)
        agent.wait(agent.params.planning_time)
        return np.nan_to_num(rates_by_state(agent, "v"))

    def activity(self, agent: ColumnarAgent) -> np.ndarray:
        return view(agent.circuit.c1, "p").copy()

    def learned_map(self, agent: ColumnarAgent) -> np.ndarray:
        places, actions = agent.column_places(), agent.sizes.actions
        weights, learned = agent.circuit.d1_to_p1.matrix, np.zeros((agent.sizes.states,) * 2)
        to, minicolumn = np.nonzero(weights)
        learned[places[to], places[minicolumn // actions]] = weights[to, minicolumn]
        return learned

    def metrics(self, agent: ColumnarAgent, world: World) -> dict[str, Any]:
        return dict(zip(("c1_columns", "c2_columns"), agent.columns, strict=True))


SETUP = ColumnarSetup(ColumnarAgent)
