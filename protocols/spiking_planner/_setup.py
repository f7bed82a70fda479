"""The spiking planner in a maze, where it can see one move ahead."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from environment_bridge import World
from environment_bridge.backends import view
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters
from protocols.frame.preparation import Setup


class SpikingPlannerSetup(Setup):
    def choose(
        self, world: World, given: Mapping[str, Any]
    ) -> tuple[SpikingPlannerParameters, list[str]]:
        note = "The spiking planner looks one move ahead, and has no signal for a distant goal."
        return self.defaults.replace(**given), [note]

    def choose_for_tasks(self, world: World, given: Mapping[str, Any]) -> SpikingPlannerParameters:
        """As in the paper's task, every action has an outcome, or it could not predict a miss."""
        return self.choose(world, {"null_outcome": True, **given})[0]

    def rules(self, params: SpikingPlannerParameters) -> list[str]:
        return [
            "It plans until a sweep predicts the goal, or else explores, as in the paper's Alg. 1",
            "Each move is replayed to the network, to be learned",
        ]

    def goal_signal(self, agent: SpikingPlannerAgent, goal: int) -> np.ndarray:
        return np.zeros(agent.sizes.states)

    def activity(self, agent: SpikingPlannerAgent) -> np.ndarray:
        return view(agent.circuit.associative, "spikes").copy()


SETUP = SpikingPlannerSetup(SpikingPlannerAgent)
