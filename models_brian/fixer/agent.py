"""One animal of the fixer model in a world: each state is a cue, and each action a behaviour."""

import numpy as np

from environment_bridge.backends import view
from environment_bridge.contract import Observation, Probe, Transition
from models_brian.agent import CircuitAgent
from models_brian.fixer.brain import POSITIVE_FIXER, Brain
from models_brian.fixer.circuit import MAX_DRAWS, FixerCircuit
from models_brian.fixer.parameters import FixerParameters

_CERTAIN = 1e9  # an innate weight that fires its unit at any threshold
_REST = 3  # ticks between trials, as in the paper's T-maze


class FixerAgent(CircuitAgent[FixerParameters, FixerCircuit]):
    """Learns habits as in the T-maze. Nothing in it stands for a goal: it only tastes reward.

    Each action also has an innate stimulus, by which a forced move fires its unit.
    """

    name = "fixer"
    circuit_class = FixerCircuit
    parameters_class = FixerParameters
    max_states = 4096
    plastic = ("plastic",)
    patience = 3

    def _build(self) -> FixerCircuit:
        states, actions, _ = self.sizes
        behaviours = [*(f"action {k}" for k in range(actions)), POSITIVE_FIXER]
        cues = [f"state {k}" for k in range(states)]
        weights = np.hstack([np.ones((actions + 1, states)), _CERTAIN * np.eye(actions + 1)])
        weights[actions, :states] = 0
        stimuli = [*cues, *(f"force {k}" for k in range(actions)), "food"]
        brain = Brain(behaviours, stimuli, weights, plastic=cues)
        return self.circuit_class(brain, 1, self.params)

    def _forget(self) -> None:
        self.circuit.be_born(self.circuit.brain.weights)

    def _stored(self) -> dict[str, np.ndarray]:
        stored = super()._stored() | {"baseline": self.circuit.read("baseline")[0]}
        del stored["plastic.baseline"]  # the same values, which the format keeps as a matrix
        return stored

    def _restore(self, stored: dict[str, np.ndarray]) -> None:
        super()._restore(stored)
        view(self.circuit.plastic, "baseline")[:] = stored["baseline"][self.circuit.brain.plastic]

    def begin(self, observation: Observation, goal: int | None) -> None:
        for _ in range(_REST):
            self._tick([])

    def act(self, observation: Observation, probe: Probe) -> int | None:
        offered = np.zeros(self.sizes.actions + 1, dtype=bool)
        offered[list(observation.actions)] = True
        chosen = np.flatnonzero(self._tick([observation.state], offered) & offered)
        return int(chosen[0]) if len(chosen) else None

    def feedback(self, transition: Transition) -> None:
        if transition.forced:
            self._tick([transition.before.state, self.sizes.states + transition.action])
        if transition.reward > 0:
            self._tick([])
            self._tick([self.sizes.states + self.sizes.actions])

    def _tick(self, stimuli: list[int], offered: np.ndarray | None = None) -> np.ndarray:
        inputs = np.zeros(len(self.circuit.brain.stimuli))
        inputs[stimuli] = 1
        self.circuit.present(inputs, offered, self.learning)
        self.simulation.step(MAX_DRAWS, until=self.circuit.done)
        return self.circuit.fired[0]
