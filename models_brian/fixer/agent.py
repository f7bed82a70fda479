"""One animal of the fixer model in a world: each state is a cue, and each action a behaviour."""

import numpy as np

from environment_bridge.backends import view
from environment_bridge.contract import Observation, Preferences, Probe, Transition
from models_brian.agent import CircuitAgent
from models_brian.fixer.brain import NEGATIVE_FIXER, POSITIVE_FIXER, Brain
from models_brian.fixer.circuit import MAX_DRAWS, FixerCircuit
from models_brian.fixer.parameters import FixerParameters

_CERTAIN = 1e9  # an innate weight that fires its unit at any threshold
_REST = 3  # ticks between trials, as in the paper's T-maze


class FixerAgent(CircuitAgent[FixerParameters, FixerCircuit]):
    """An agent that learns habits: reward makes the last changes of its synapses permanent.

    Make one with `FixerAgent(world.sizes, params, seed=1)`. Each state of the world is a stimulus,
    and each action has a unit. Nothing in the circuit stands for a goal: it only tastes reward.

    Each action also has an innate stimulus, which fires its unit when the experimenter makes that
    move for the agent.
    """

    name = "fixer"
    circuit_class = FixerCircuit
    parameters_class = FixerParameters
    max_states = 4096
    plastic = ("plastic",)
    patience = 3
    _has_a_unit_per_action = True

    def _build(self) -> FixerCircuit:
        states, actions, _ = self.sizes
        behaviours = [*(f"action {k}" for k in range(actions)), POSITIVE_FIXER]
        cues = [f"state {k}" for k in range(states)]
        weights = np.hstack([np.ones((actions + 1, states)), _CERTAIN * np.eye(actions + 1)])
        weights[actions, :states] = 0
        stimuli = [*cues, *(f"force {k}" for k in range(actions)), "food"]
        if self.params.punishable:  # as in the Skinner box, where the light excites and inhibits
            stimuli += [*cues, "punishment"]
            behaviours.append(NEGATIVE_FIXER)
            weights = np.hstack([weights, -weights[:, :states]])  # each cue's inhibitory twin
            weights = np.pad(weights, (0, 1))  # a row for the fixer, and a column for punishment
            weights[-1, -1] = _CERTAIN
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
        """Start a trial with three ticks of rest, in which recent changes of synapses decay."""
        self._has_a_goal = goal is not None
        for _ in range(_REST):
            self._tick([])

    def act(self, observation: Observation, probe: Probe) -> int | None:
        """Show the state's stimulus, and return the first action whose unit the drive fires."""
        offered = np.zeros(len(self.circuit.brain.behaviours), dtype=bool)
        offered[list(observation.actions)] = True
        chosen = np.flatnonzero(self._tick(self._cue(observation), offered) & offered)
        return int(chosen[0]) if len(chosen) else None

    def feedback(self, transition: Transition) -> None:
        """Fire the unit of a move that was made for the agent, and taste any reward."""
        if transition.forced:
            self._tick([*self._cue(transition.before), self.sizes.states + transition.action])
        if transition.reward > 0:
            self._tick([])
            self._tick([self.sizes.states + self.sizes.actions])

    def punish(self) -> None:
        """If it is `punishable`, fire the negative fixer, as a reward fires the positive one."""
        if self.params.punishable:
            self._tick([])
            self._tick([len(self.circuit.brain.stimuli) - 1])

    def preferences(self, observation: Observation, probe: Probe) -> Preferences | None:
        """Give the input that the state's stimulus sends to the unit of each action on offer.

        No tick passes, so nothing is learned and nothing decays. Without a goal nothing rewards the
        agent, and the result is `None`.
        """
        if not self._has_a_goal:  # then nothing rewards it
            return None
        self._present(self._cue(observation), None)
        view(self.circuit.animals, "waiting")[:] = 0
        self.simulation.step(1)
        units = self.circuit.units
        inputs = view(units, "from_innate") + view(units, "from_plastic")
        return inputs[list(observation.actions)]

    def _cue(self, observation: Observation) -> list[int]:
        """Number a state's stimulus, and its inhibitory twin if it has one."""
        states, actions, _ = self.sizes
        twin = states + actions + 1 + observation.state
        return [observation.state, twin] if self.params.punishable else [observation.state]

    def _present(self, stimuli: list[int], offered: np.ndarray | None) -> None:
        inputs = np.zeros(len(self.circuit.brain.stimuli))
        inputs[stimuli] = 1
        self.circuit.present(inputs, offered, self.learning)

    def _tick(self, stimuli: list[int], offered: np.ndarray | None = None) -> np.ndarray:
        self._present(stimuli, offered)
        self.simulation.step(MAX_DRAWS, until=self.circuit.done)
        return self.circuit.fired[0]
