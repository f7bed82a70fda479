"""Lead a model through what a subject did, and read its signals before each choice."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from environment_bridge import Agent, DivergenceError, InputError, Observation, Transition
from environment_bridge.worlds.answers import AnswerWorld
from protocols.studies.explanation.candidates import RECORDED, Candidate, Goal
from protocols.studies.explanation.recordings import Subject, Trip, staged


class Follower:
    """A candidate's agents, one for each goal, that all go wherever the subject goes."""

    def __init__(self, candidate: Candidate, fitted: Mapping[str, Any], seed: int) -> None:
        self.candidate, self.world = candidate, candidate.world
        self._params, self._seed = candidate.parameters(fitted), seed
        self._shape = self.world.sizes.actions, len(candidate.signals)
        self._life: int | None = None
        self._lives = 0
        self._agents: dict[Goal, Agent] = {}
        self._views: dict[str, np.ndarray] = {}
        self._recorded_goal: Goal = None

    def begin(self, trip: Trip) -> None:
        """Start a trip from where the world now is. A new life takes naive agents."""
        if trip.life != self._life:
            self._life, self._lives = trip.life, self._lives + 1
            seed = int(np.random.SeedSequence([self._seed, self._lives]).generate_state(1)[0])
            for goal in self.candidate.seekers:
                agent = self._agents[goal] = self.candidate.new_agent(goal, self._params, seed)
                for name, values in self.candidate.views(agent).items():
                    self._views[self._label(name, goal)] = values
        self._aim(trip.goals[0] if trip.goals else None)

    def seek(self, recorded_goal: Goal) -> None:
        """Follow a change of the recorded goal."""
        if recorded_goal != self._recorded_goal:
            self._aim(recorded_goal)

    def signals(self, seen: Observation) -> np.ndarray:
        """Give each signal (columns) for each option (rows). One that is not on offer gets 0."""
        signals, column = np.zeros(self._shape), 0
        for seeker, agent in self._agents.items():
            offered = self.candidate.read(agent, self._goal_of(seeker), seen, self.world.probe)
            for goal in self.candidate.seekers[seeker]:
                is_unknown = goal == RECORDED and self._recorded_goal is None
                if not is_unknown and (values := offered.get(self._goal_of(goal))) is not None:
                    if not hasattr(values, "__len__") or len(values) != len(seen.actions):
                        raise InputError(
                            f"{self.candidate.name}.preferences must give one number for each of "
                            f"the {len(seen.actions)} actions on offer, not {values!r}"
                        )
                    signals[: len(seen.actions), column] = values
                column += 1
        return signals

    def internals(self) -> dict[str, Any]:
        """Give what the agents report of their last reading, and the recorded variables."""
        found: dict[str, Any] = {name: values.astype("f4") for name, values in self._views.items()}
        for goal, agent in self._agents.items():
            found |= {self._label(name, goal): x for name, x in agent.deliberation.items()}
        return found

    def move(self, seen: Observation, action: int) -> None:
        """Take the subject's action, and let every agent learn from it."""
        self.world.move(action)
        after = self.world.observe()
        is_wrong = isinstance(self.world, AnswerWorld) and not self.world.is_correct
        amounts: dict[Goal, float] = dict(after.resources)
        for seeker, agent in self._agents.items():
            reward = amounts.get(self._goal_of(seeker), 0.0)
            agent.feedback(Transition(seen, action, after, reward, True))
            if is_wrong:
                agent.punish()

    def _aim(self, recorded_goal: Goal) -> None:
        self._recorded_goal = recorded_goal
        for seeker, agent in self._agents.items():
            agent.begin(self.world.observe(), self._goal_of(seeker))

    def _goal_of(self, seeker: Goal) -> Goal:
        return self._recorded_goal if seeker == RECORDED else seeker

    def _label(self, name: str, goal: Goal) -> str:
        is_alone = len(self.candidate.seekers) == 1
        return name if is_alone else f"{name}.{self.candidate.goal_name(goal)}"


@dataclass(frozen=True)
class Replay:
    """Each array has a row per choice."""

    signals: np.ndarray  #: by choice, option and signal
    internals: dict[str, np.ndarray]


def replay(candidate: Candidate, subject: Subject, fitted: Mapping[str, Any], seed: int) -> Replay:
    """Each row is read before its choice is made, so it depends on earlier choices alone."""
    follower, world = Follower(candidate, fitted, seed), candidate.world
    signals, internals = [], defaultdict(list)
    for trip in subject.trips:
        with staged(world, trip):
            follower.begin(trip)
            for action, goal in zip(trip.actions, trip.goals, strict=True):
                follower.seek(goal)
                if len((seen := world.observe()).actions) > 1:
                    signals.append(follower.signals(seen))
                    for name, value in follower.internals().items():
                        internals[name].append(value)
                follower.move(seen, action)
    if not np.isfinite(found := np.array(signals)).all():
        raise DivergenceError(f"the preferences of {candidate.name} are not all finite")
    whole = {name: np.array(rows) for name, rows in internals.items() if len(rows) == len(found)}
    return Replay(found, whole)
