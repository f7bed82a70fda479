"""The spiking planner in a maze, where it can see one move ahead."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from environment_bridge import Environment, World
from environment_bridge.backends import view
from models_brian.spiking_planner import SpikingPlannerAgent, SpikingPlannerParameters
from protocols.frame.preparation import Setup

#: Table 1. The paper names no distribution. We draw the range that spans decades by its log.
RANGES: dict[str, tuple] = {
    "stdp_rate": (0.1, 1.0),
    "stdp_threshold": (0.1, 1.0),
    "goal_rate": (0.001, 1.0, "log"),
    "temperature": (0.01, 0.1),
    "noise": (0.01, 0.1),
    "entropy_threshold": (0.3, 1.0),
    "entropy_decrease": (0.01, 0.2),
}


class SpikingPlannerSetup(Setup):
    """Prepares the spiking planner for a world. Nothing is worked out from the world's graph."""

    def choose(
        self, world: World, given: Mapping[str, Any]
    ) -> tuple[SpikingPlannerParameters, list[str]]:
        """Keep the published values, and note that the model looks only one move ahead."""
        note = "The spiking planner looks one move ahead, and has no signal for a distant goal."
        return self.defaults.replace(**given), [note]

    def presets(self, world: Environment, given: Mapping[str, Any]) -> dict[str, Any]:
        """As in the paper's task, every action has an outcome, or it could not predict a miss."""
        return {} if world.gives_feedback else {"null_outcome": True}

    def rules(self, params: SpikingPlannerParameters) -> list[str]:
        """Name the rules that run in Python, outside the circuit, with these parameters."""
        choice = (
            "It plans until a sweep predicts the goal, or else explores, as in the paper's Alg. 1"
            if params.arbitration
            else "It carries out its first plan"
        )
        return [choice, "Each move is replayed to the network, to be learned"]

    def disclaimer(self, task: str, moves: int) -> str:
        """Mark any task whose trials take several moves."""
        return "it plans one step, and leaves longer sequences to future work" if moves > 1 else ""

    def ranges(self, world: World) -> Mapping[str, tuple]:
        """Give the ranges for a fit, which are those of the paper's Table 1."""
        return RANGES

    def goal_signal(self, agent: SpikingPlannerAgent, goal: int) -> np.ndarray:
        """Give zeros: the model has no signal that spreads from a goal."""
        return np.zeros(agent.sizes.states)

    def activity(self, agent: SpikingPlannerAgent) -> np.ndarray:
        """Copy each associative neuron's number of spikes in the last sweep."""
        return view(agent.circuit.associative, "spikes").copy()


SETUP = SpikingPlannerSetup(SpikingPlannerAgent)
