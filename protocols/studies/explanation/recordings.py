"""What the subjects did, in one form for walks and for trials."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.explanation import baselines
from analysis.explanation.choices import HISTORY, NOTHING, Choices
from environment_bridge import World
from environment_bridge.bouts import Link
from environment_bridge.events import EXPERIMENTER, Event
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
    is_forced: bool = False  #: of a trial
    #: All that was met and done, where the recording says more than the world would.
    events: Sequence[Event] | None = None

    @classmethod
    def of(cls, events: Sequence[Event], unit: int, links: Sequence[Link] | None = None) -> "Trip":
        actions = [each.action for each in events[:-1] if each.action is not None]
        goals = [each.goal for each in events[:-1]]
        return cls(events[0].seen.state, actions, goals, unit, links=links, events=events)

    def events_in(self, world: World) -> Sequence[Event]:
        """Give the recorded events, or else those of taking the actions in a world."""
        if self.events is not None:
            return self.events
        events, forced_by = list[Event](), EXPERIMENTER if self.is_forced else ""
        with staged(world, self):
            for action, goal in zip(self.actions, self.goals, strict=True):
                events.append(arrival(world, events, goal=goal, action=action, forced_by=forced_by))
                world.move(action)
            return [*events, arrival(world, events)]

    @property
    def identity(self) -> tuple[Any, ...]:
        """What a stored fit knows it by. The last two fields count only where they say anything."""
        return tuple(self) if self.is_forced or self.events is not None else self[:-2]


def arrival(world: World, earlier: Sequence[Event], **known: Any) -> Event:
    """Note what is met after the `earlier` events. The reward is the amount of their goal."""
    event = Event.at(world, **known)
    if not earlier or earlier[-1].goal is None:
        return event
    return event._replace(reward=dict(event.seen.resources).get(earlier[-1].goal, 0.0))


@dataclass(frozen=True)
class Record:
    """What one subject did."""

    name: str
    trips: list[Trip]
    #: What the recording says of each bout or trial, for the table of choices.
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)
    world: World | None = None  #: its own, if each subject had another


@dataclass(frozen=True)
class Setting:
    """What all subjects of a data set share."""

    world: World
    #: The resources that a model may be seeking. `None` if the recording says which was sought.
    possible_goals: tuple[int, ...] | None
    outside: frozenset[int] = frozenset()  #: the states beyond the exits
    responses: tuple[str, ...] = ()  #: their names, in a table of trials
    family: str = ""  #: if each subject had a maze of its own. `world` is then the first

    @property
    def name(self) -> str:
        return self.family or self.world.name

    @property
    def is_table(self) -> bool:
        return isinstance(self.world, AnswerWorld)

    @property
    def baselines(self) -> Mapping[str, type[baselines.Uniform]]:
        return baselines.OF_TRIALS if self.is_table else baselines.OF_WALKS

    def options(self, world: World, event: Event) -> Sequence[int]:
        """Identify the options: as responses, or by the place that each leads to.

        Actions that lead to the same place are told apart by numbers after those of the places.
        """
        if self.is_table:
            return event.seen.actions
        if len(set(event.ahead)) == len(event.ahead):
            return event.ahead
        return [len(world.nodes) + action for action in event.seen.actions]


def staged(world: World, trip: Trip) -> Any:
    """Put the subject at a trip's start. Within the `with` block, the trip's links are open."""
    world.state = trip.start
    if isinstance(world, AnswerWorld):
        world.is_correct = trip.is_correct
    return nullcontext() if trip.links is None else world.only_open(trip.links)


class _Step(NamedTuple):
    trip: int
    move: int
    event: Event
    history: tuple[int, ...]


def _steps_with_a_choice(world: World, trips: Sequence[Trip]) -> Iterator[_Step]:
    for number, trip in enumerate(trips):
        history = (NOTHING,) * HISTORY
        for move, event in enumerate(trip.events_in(world)[:-1]):
            if event.is_choice:
                yield _Step(number, move, event, history)
            history = (event.seen.state, *history[:-1])


def choices_of(setting: Setting, subject: Record) -> tuple[Choices, pd.DataFrame]:
    """Give the subject's own moves that had at least two options, and where each lies.

    That is its `trip`, and its `move` within that.
    """
    world, trips = subject.world or setting.world, subject.trips
    steps, width = list(_steps_with_a_choice(world, trips)), world.sizes.actions
    options = (setting.options(world, step.event) for step in steps)
    padded = [[*each, *[NOTHING] * (width - len(each))] for each in options]

    def column(value: Callable[[_Step], Any]) -> np.ndarray:
        return np.array([value(step) for step in steps], dtype=int)

    trip_of = column(lambda step: step.trip)
    choices = Choices(
        state=column(lambda step: step.event.seen.state),
        options=np.array(padded, dtype=int).reshape(-1, width),
        chosen=column(lambda step: step.event.seen.actions.index(step.event.action)),
        history=column(lambda step: step.history).reshape(-1, HISTORY),
        unit=column(lambda step: trips[step.trip].unit),
        life=column(lambda step: trips[step.trip].life),
        rewarded=column(lambda step: trips[step.trip].is_correct),
        forced=[
            (int(trip_of.searchsorted(k)), trip.life, trip.start, trip.actions[0], trip.is_correct)
            for k, trip in enumerate(trips)
            if trip.is_forced
        ],
    )
    return choices, pd.DataFrame([step[:2] for step in steps], columns=["trip", "move"])


def first_choices(setting: Setting, subject: Record, count: int | None) -> Record:
    """Cut a subject's recording off after so many choices."""
    if count is None:
        return subject
    steps = list(
        islice(_steps_with_a_choice(subject.world or setting.world, subject.trips), count + 1)
    )
    if len(steps) <= count:
        return subject
    number, moves = steps[count - 1].trip, steps[count - 1].move + 1
    last = subject.trips[number]
    last = last._replace(actions=last.actions[:moves], goals=last.goals[:moves])
    last = last._replace(events=last.events and last.events[: moves + 1])
    return replace(subject, trips=[*subject.trips[:number], last])
