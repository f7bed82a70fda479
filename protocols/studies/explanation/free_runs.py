"""Let a fitted model choose for itself, in the situations that a real subject met."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.explanation.baselines import Uniform
from analysis.explanation.choices import HISTORY, NOTHING
from analysis.explanation.read_out import ReadOut
from environment_bridge import Observation, World
from environment_bridge.worlds.answers import AnswerWorld
from protocols.studies.explanation.candidates import Candidate, Goal
from protocols.studies.explanation.recordings import Setting, Subject, Trip, choices_of, staged
from protocols.studies.explanation.replay import Follower, replay
from protocols.studies.explanation.scoring import Case


@dataclass(frozen=True)
class FreeRun:
    """A simulated subject, and the values that it was made with."""

    subject: Subject
    truth: Mapping[str, float]


def typical(by_fold: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Take the median of the folds' fitted values, which is one of them."""
    return {name: sorted(each[name] for each in by_fold)[len(by_fold) // 2] for name in by_fold[0]}


def read_out_values(candidate: Candidate, read_out: ReadOut) -> dict[str, float]:
    weights = zip(candidate.signals, read_out.weights.tolist(), strict=True)
    return {f"weight of {signal}": weight for signal, weight in weights} | {"lapse": read_out.lapse}


class _ModelPlayer:
    def __init__(self, follower: Follower, read_out: ReadOut) -> None:
        self.world, self._follower, self._read_out = follower.world, follower, read_out
        self.begin, self.seek, self.move = follower.begin, follower.seek, follower.move

    def probabilities(self, seen: Observation, history: Sequence[int]) -> np.ndarray:
        signals = self._follower.signals(seen)[None, : len(seen.actions)]
        return self._read_out.probabilities(signals, np.ones(signals.shape[:2], dtype=bool))[0]


class _BaselinePlayer:
    def __init__(self, setting: Setting, baseline: Uniform) -> None:
        self.world, self._setting, self._baseline, self._life = setting.world, setting, baseline, -1

    def begin(self, trip: Trip) -> None:
        if trip.life != self._life:
            self._life = trip.life
            self._baseline.forget()

    def seek(self, goal: Goal) -> None:
        """A baseline knows no goals."""

    def probabilities(self, seen: Observation, history: Sequence[int]) -> np.ndarray:
        return self._baseline.play(seen.state, self._setting.options(self.world, seen), history)

    def move(self, seen: Observation, action: int) -> None:
        self.world.move(action)
        if isinstance(self.world, AnswerWorld):
            self._baseline.learn(seen.state, action, self.world.is_correct)


Player = _ModelPlayer | _BaselinePlayer


def run_free(setting: Setting, job: tuple[Candidate | str, Case]) -> FreeRun:
    """Fit a candidate or a named baseline to all of a subject's choices, and simulate its twin."""
    maker, (subject, seed, fitted) = job
    choices, _ = choices_of(setting, subject)
    # The twin's noise is its own: one that shared it with a replay would be too easy to explain.
    own_seed, *_ = np.random.SeedSequence(seed, spawn_key=(7,)).generate_state(1).tolist()
    player: Player
    if isinstance(maker, str):
        baseline, truth = setting.baselines[maker](choices), {}
        baseline.fit(np.ones(len(choices), dtype=bool))
        player = _BaselinePlayer(setting, baseline)
    else:
        values = typical(fitted.get(maker.name, [{}]))
        signals = replay(maker, subject, values, seed).signals
        read_out = ReadOut.fit(signals, choices.offered, choices.chosen)
        player = _ModelPlayer(Follower(maker, values, own_seed), read_out)
        truth = values | read_out_values(maker, read_out)
    rng = np.random.default_rng(own_seed)
    if not setting.is_table:
        return FreeRun(
            Subject(subject.name, list(_walk(player, setting, subject.trips, rng))), truth
        )
    trips = list(_answer(player, subject.trips, rng))
    labels = subject.labels[: len(trips)].assign(correct=[trip.is_correct for trip in trips])
    return FreeRun(replace(subject, trips=trips, labels=labels), truth)


def _choose(player: Player, seen: Observation, history: Sequence[int], draw: float) -> int:
    if len(seen.actions) == 1:
        return seen.actions[0]
    passed = np.cumsum(player.probabilities(seen, history))[:-1] <= draw
    return seen.actions[int(passed.sum())]


def _walk(
    player: Player, setting: Setting, real: Sequence[Trip], rng: np.random.Generator
) -> Iterator[Trip]:
    """Make as many moves as the subject did, with its goals and in its mazes.

    The twin is put down where the subject was, unless that came in by an exit: then it walks on.
    Its own bouts end as it leaves.
    """
    world, trips = player.world, list[Trip]()
    actions: list[int] = []
    goals: list[Goal] = []
    for theirs in real:
        here, walks_on = world.state, bool(trips) and theirs.start in setting.outside
        with staged(world, theirs._replace(start=here) if walks_on else theirs):
            is_new = not walks_on or theirs.links != trips[-1].links
            for goal, draw in zip(theirs.goals, rng.random(len(theirs.goals)), strict=True):
                if is_new or world.state in setting.outside:
                    actions, goals, history, is_new = [], [], (NOTHING,) * HISTORY, False
                    trips.append(Trip(world.state, actions, goals, len(trips), links=theirs.links))
                    player.begin(trips[-1]._replace(goals=[goal]))
                if not (seen := world.observe()).actions:
                    break
                player.seek(goal)
                actions.append(_choose(player, seen, history, draw))
                goals.append(goal)
                history = (seen.state, *history[:-1])
                player.move(seen, actions[-1])
    yield from trips


def _answer(player: Player, real: Sequence[Trip], rng: np.random.Generator) -> Iterator[Trip]:
    """Show the subject's stimuli in their order, with the feedback that its block gave."""
    world = player.world
    assert isinstance(world, AnswerWorld)
    chances = _chances_of_reward(real, world, rng)
    for theirs in real:
        with staged(world, theirs):
            player.begin(theirs)
            action = _choose(player, seen := world.observe(), (), rng.random())
            world.is_correct = bool(rng.random() < chances[theirs.unit, theirs.start][action])
            player.move(seen, action)
        yield theirs._replace(actions=[action], is_correct=world.is_correct)


def _chances_of_reward(
    trips: Sequence[Trip], world: World, rng: np.random.Generator
) -> dict[tuple[int, int], np.ndarray]:
    """How often each response to a stimulus was correct in a block. If none was, an untried is."""
    tried: Any = defaultdict(lambda: np.zeros((2, world.sizes.actions)))
    for trip in trips:
        tried[trip.unit, trip.start][:, trip.actions[0]] += [trip.is_correct, 1]
    chances = {}
    for key, (correct, tries) in tried.items():
        chances[key] = correct / tries.clip(1)
        if not correct.any() and not tries.all():
            chances[key][rng.choice(np.flatnonzero(tries == 0))] = 1
    return chances
