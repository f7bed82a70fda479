"""The spiking planner in plain NumPy: a baseline for speed, and a check on the circuit."""

from itertools import count

import numpy as np

from environment_bridge import Agent, Observation, Probe, Sizes, Transition
from models_brian.spiking_planner import Decision, SpikingPlannerParameters


class LeanPlanner(Agent):
    """Weights are stored by source, so that a spike reads one contiguous row."""

    def __init__(self, sizes: Sizes, seed: int) -> None:
        self.sizes, self.rng = sizes, np.random.default_rng(seed)
        self.p = p = SpikingPlannerParameters()
        self.inputs = self.rng.uniform(-0.05, 0.05, (sum(sizes), p.neurons))
        self.recurrent = self.rng.uniform(-0.05, 0.05, (p.neurons, p.neurons))
        np.fill_diagonal(self.recurrent, 0)
        self.outputs = self.inputs.T.copy()
        self.goals = np.zeros((sizes.resources, p.neurons))
        self.habits = np.zeros((sizes.states, sizes.resources, sizes.actions))

    def begin(self, observation: Observation, goal: int | None) -> None:
        self.goal = goal or 0

    def act(self, observation: Observation, probe: Probe) -> int:
        p, (states, actions, _) = self.p, self.sizes
        entropies = []
        for cycle in count():
            winners, entropy = self._sweep([-1, *[observation.state] * 5, *[-1] * 11], learn=False)
            entropies.append(entropy)
            self.decision = Decision(cycle + 1, True, entropies[0])
            if entropy > p.entropy_threshold - cycle * p.entropy_decrease:
                break
            drive = self.outputs[winners] + self.rng.normal(0, p.noise, (15, len(self.inputs)))
            fired = (drive / p.temperature + self.rng.gumbel(size=drive.shape)).argmax(axis=1)
            tie_break = self.rng.random(len(self.inputs))
            votes = np.bincount(fired, minlength=len(self.inputs)) + tie_break
            if votes[states + actions :].argmax() == self.goal:
                self.decision = self.decision._replace(explored=False)
                return int(votes[states : states + actions].argmax())
            self._reinforce(self.goal, winners, -1)
        habit = self.habits[observation.state, self.goal] / p.exploration_temperature
        return int((habit + self.rng.gumbel(size=actions)).argmax())

    def feedback(self, transition: Transition) -> None:
        p, (states, actions, _) = self.p, self.sizes
        state, action = transition.before.state, transition.action
        outcome, _ = transition.after.resources[0]
        events = [-1, *[state] * 5, *[states + action] * 5, *[states + actions + outcome] * 6]
        winners, _ = self._sweep(events, learn=True)
        for winner, event in zip(winners, events[1:16], strict=True):
            self._stdp(self.outputs[:, event], winner, p.output_rate, p.output_threshold)
        self._reinforce(outcome, winners, 1)
        habit = self.habits[state, self.goal]
        rate = p.hit_rate if outcome == self.goal else -p.miss_rate
        habit[action] += rate * (1 - abs(habit[action]) / 1.5)

    def _sweep(self, events: list[int], learn: bool) -> tuple[list[int], float]:
        p, rng = self.p, self.rng
        sought = np.eye(len(self.goals))[self.goal]
        goals = (sought + rng.normal(0, p.noise, (17, len(self.goals)))).clip(0)
        background = goals @ self.goals + rng.normal(0, p.noise, (17, p.neurons))
        trace, winners = np.zeros(p.neurons), [0]
        for u, event, draw in zip(background, events, rng.random(17), strict=True):
            u += self.recurrent[winners[-1]] - trace
            if event >= 0:
                u += self.inputs[event]
            u[0] = -10
            np.exp((u - u.max()) / p.temperature, out=u)
            cumulative = u.cumsum()
            winner = int(cumulative.searchsorted(draw * cumulative[-1]))
            if learn:
                self._stdp(self.inputs[:, winner], event, p.stdp_rate, p.stdp_threshold)
                self._stdp(self.recurrent[:, winner], winners[-1], p.stdp_rate, p.stdp_threshold)
                self.recurrent[winner, winner] = 0
            trace *= 0.9
            trace[winner] += 1
            winners.append(winner)
        if learn:
            return winners[2:17], np.nan
        rates = background[1:16]
        smooth = (rates / rates.sum(axis=1, keepdims=True) + 1e-4) / (1 + 1e-4 * p.neurons)
        return winners[2:17], -(smooth * np.log(smooth)).sum() / 15 / np.log(p.neurons)

    @staticmethod
    def _stdp(incoming: np.ndarray, cause: int, rate: float, threshold: float) -> None:
        if cause >= 0:
            incoming[cause] += rate * np.exp(-incoming[cause])
        np.maximum(incoming - rate * threshold, -1, out=incoming)

    def _reinforce(self, goal: int, winners: list[int], sign: int) -> None:
        weights = self.goals[goal]
        spikes = np.bincount(winners, minlength=len(weights))
        weights += self.p.goal_rate * sign * spikes * (1 - np.abs(weights) / 0.5)
