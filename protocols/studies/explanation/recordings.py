"""What the subjects did, in one form for walks and for trials."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.explanation import baselines
from analysis.explanation.choices import HISTORY, NOTHING, Choices
from environment_bridge import Observation, World
from environment_bridge.bouts import Link
from environment_bridge.worlds.answers import AnswerWorld


class Trip(NamedTuple):
    """A bout or a trial: the subject is put down at a state, and takes some actions."""

    start: int
    actions: Sequence[int]
    goals: Sequence[int | None]  #: the resource that was sought at each action, if that is known
    unit: int  #: the number of its bout or block
    life: int = 0  #: goes up each time that the subject starts as a naive one
    is_correct: bool = False  #: of a trial
    links: Sequence[Link] | None = None  #: those that were open, if that changes


@dataclass(frozen=True)
class Subject:
    name: str
    trips: list[Trip]
    #: What the recording says of each bout or trial, for the table of choices.
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Setting:
    """What all subjects of a data set share."""

    world: World
    #: The resources that a model may be seeking. `None` if the recording says which was sought.
    possible_goals: tuple[int, ...] | None
    outside: frozenset[int] = frozenset()  #: the states beyond the exits
    responses: tuple[str, ...] = ()  #: their names, in a table of trials

    @property
    def is_table(self) -> bool:
        return isinstance(self.world, AnswerWorld)

    @property
    def baselines(self) -> Mapping[str, type[baselines.Uniform]]:
        return baselines.OF_TRIALS if self.is_table else baselines.OF_WALKS

    def options(self, world: World, observation: Observation) -> Sequence[int]:
        """Identify the options: by the place that each leads to, or as responses."""
        return observation.actions if self.is_table else list(map(world.probe, observation.actions))


def staged(world: World, trip: Trip) -> Any:
    """Put the subject at a trip's start. Within the `with` block, the trip's links are open."""
    world.state = trip.start
    if isinstance(world, AnswerWorld):
        world.is_correct = trip.is_correct
    return nullcontext() if trip.links is None else world.only_open(trip.links)


class _Step(NamedTuple):
    trip: int
    move: int
    observation: Observation
    options: Sequence[int]
    history: tuple[int, ...]


def _steps_with_a_choice(setting: Setting, trips: Sequence[Trip]) -> Generator[_Step, None, None]:
    world = setting.world
    for number, trip in enumerate(trips):
        with staged(world, trip):
            history = (NOTHING,) * HISTORY
            for move, action in enumerate(trip.actions):
                if len((seen := world.observe()).actions) > 1:
                    yield _Step(number, move, seen, setting.options(world, seen), history)
                history = (world.state, *history[:-1])
                world.move(action)


def choices_of(setting: Setting, subject: Subject) -> tuple[Choices, pd.DataFrame]:
    """Give the moves that had at least two options, and the `trip` and `move` of each."""
    trips, steps = subject.trips, list(_steps_with_a_choice(setting, subject.trips))
    width = setting.world.sizes.actions
    padded = [[*step.options, *[NOTHING] * (width - len(step.options))] for step in steps]

    def column(value: Callable[[_Step], Any]) -> np.ndarray:
        return np.array([value(step) for step in steps], dtype=int)

    choices = Choices(
        state=column(lambda step: step.observation.state),
        options=np.array(padded, dtype=int).reshape(-1, width),
        chosen=column(lambda s: s.observation.actions.index(trips[s.trip].actions[s.move])),
        history=column(lambda step: step.history).reshape(-1, HISTORY),
        unit=column(lambda step: trips[step.trip].unit),
        life=column(lambda step: trips[step.trip].life),
        rewarded=column(lambda step: trips[step.trip].is_correct),
    )
    return choices, pd.DataFrame([step[:2] for step in steps], columns=["trip", "move"])


def first_choices(setting: Setting, subject: Subject, count: int | None) -> Subject:
    """Cut a subject's recording off after so many choices."""
    if count is None:
        return subject
    with closing(_steps_with_a_choice(setting, subject.trips)) as every_step:
        steps = list(islice(every_step, count + 1))
    if len(steps) <= count:
        return subject
    number, moves = steps[count - 1].trip, steps[count - 1].move + 1
    last = subject.trips[number]
    last = last._replace(actions=last.actions[:moves], goals=last.goals[:moves])
    return replace(subject, trips=[*subject.trips[:number], last])
