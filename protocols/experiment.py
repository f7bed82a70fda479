"""The frame of a protocol: what it declares, and what it is handed when it runs."""

import dataclasses
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar
from uuid import UUID, uuid4

import numpy as np

from analysis import Result
from environment_bridge import ClosedLoop, Environment, InputError
from environment_bridge.backends import choose_backend
from environment_bridge.errors import unknown_name
from models_brian.agent import CircuitAgent
from models_brian.parameters import Parameters, Spec, check_counts
from protocols.progress import progress_bar
from protocols.reuse import naive_agent
from protocols.workers import Item, Outcome, Workers

A = TypeVar("A", bound=CircuitAgent[Any, Any])
S = TypeVar("S", bound=Parameters)


@dataclass(frozen=True, kw_only=True)
class Experiment(Generic[A, S]):
    """One run of a protocol, with the user's changes applied."""

    name: str
    agent_class: type[A]
    params: Any  #: the model's parameters
    settings: S  #: the protocol's own, such as the number of subjects
    given: Mapping[str, Any]  #: those of the model's parameters that the user has set
    backend: str
    seed: int
    workers: Workers
    progress: bool
    series: UUID | None = None  #: shared by the runs of a sweep
    identity: UUID = field(default_factory=uuid4)

    def seeds(self, count: int) -> list[int]:
        """One seed per subject, whatever the number of subjects and processes."""
        return subject_seeds(self.seed, count)

    def subject(self, world: Environment, seed: int, **changes: Any) -> tuple[A, ClosedLoop]:
        """Put a naive agent into `world`, with `changes` to what the user has not set.

        The circuit is built once and reset for each subject, so use one subject at a time.
        """
        self.agent_class.check_size(world.sizes)
        params = self.params.replace(**changes | dict(self.given))
        agent = naive_agent(
            self.agent_class, world.sizes, params, self.backend, seed, self.identity, self.series
        )
        return agent, ClosedLoop(world, agent, seed)

    def map(self, work: Callable[[Any, Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """Return `work(experiment, item)` for each item. `work` must be a module's own function."""
        items = list(items)
        with progress_bar(len(items), self.name, "runs", self.progress) as bar:
            return self.workers.map(partial(work, self), items, bar.update)


def subject_seeds(seed: int, count: int) -> list[int]:
    """One seed per subject. Each depends on the run's seed and its own number alone."""
    return [int(child.generate_state(1)[0]) for child in np.random.SeedSequence(seed).spawn(count)]


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """An experiment of a paper. Its title is the first line of its script's docstring."""

    name: str
    script: Callable[[Experiment[Any, Any]], Result]
    agent: type[CircuitAgent[Any, Any]]
    params: Parameters  #: the model's parameters in this experiment
    settings: Parameters
    quick: Mapping[str, Any]  #: smaller settings, for `--quick`
    varies: tuple[str, ...] = ()  #: the model's parameters that the script sets itself
    fixes: tuple[str, ...] = ()  #: and those that it depends on as they are

    @property
    def specs(self) -> dict[str, Spec]:
        """The type and range of the model's parameters, and of the settings."""
        return self.params.specs() | self.settings.specs()

    @property
    def adjustable(self) -> dict[str, str]:
        """Describe everything that a user may set."""
        described = self.settings.describe() | self.params.describe()
        return {
            name: text for name, text in described.items() if name not in self.varies + self.fixes
        }

    def check_names(self, names: Iterable[str]) -> None:
        """Refuse a name that a user may not set."""
        for name in names:
            if name in self.varies:
                raise InputError(f"{self.name} varies {name} itself, so it cannot be set")
            if name in self.fixes:
                raise InputError(f"{self.name} depends on its value of {name}, so it cannot be set")
            if name not in self.adjustable:
                raise unknown_name(f"parameter of {self.name}", name, self.adjustable)

    def run(
        self,
        *,
        quick: bool = False,
        subjects: int | None = None,
        parameters: Mapping[str, Any] | None = None,
        backend: str = "auto",
        seed: int = 0,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = False,
        _series: UUID | None = None,
    ) -> Result:
        """Run the script. `parameters` may name the model's parameters and the settings."""
        check_counts(0, seed=seed)
        changes = dict(parameters or {}) | ({} if subjects is None else {"subjects": subjects})
        self.check_names(changes)
        given = {name: value for name, value in changes.items() if name in self.params.specs()}
        own = {name: value for name, value in changes.items() if name not in given}
        experiment: Experiment[Any, Any] = Experiment(
            name=self.name,
            agent_class=self.agent,
            params=self.params.replace(**given),
            settings=self.settings.replace(**{**(self.quick if quick else {}), **own}),
            given=given,
            backend=choose_backend(backend),
            seed=seed,
            workers=Workers(jobs, scheduler),
            series=_series,
            progress=progress,
        )
        with experiment.workers:
            found = self.script(experiment)
        used = experiment.params.as_dict() | dict.fromkeys(self.varies, "varied")
        return dataclasses.replace(
            found,
            name=self.name,
            title=(sys.modules[self.script.__module__].__doc__ or self.name)
            .split("\n")[0]
            .rstrip("."),
            backend=experiment.backend,
            seed=seed,
            quick=quick,
            parameters=used | experiment.settings.as_dict() | found.parameters,
            notes=self._caveats(quick, changes) + found.notes,
        )

    def _caveats(self, quick: bool, changes: Mapping[str, Any]) -> list[str]:
        def listed(values: Mapping[str, Any]) -> str:
            return ", ".join(f"{name} = {value}" for name, value in values.items())

        notes = []
        if quick:
            smaller = listed({k: v for k, v in self.quick.items() if k not in changes})
            notes.append(
                f"A quick run ({smaller}). The tolerances are for the full size."
                if smaller
                else "A quick run, which for this protocol is the same as a full one."
            )
        if changes:
            notes.append(f"Changed: {listed(changes)}. The claims are for the published values.")
        return notes

    def main(self) -> None:
        """Run as a script, with the options of `goalcircuits run`."""
        from protocols.cli import main

        sys.exit(main(["run", self.name, *sys.argv[1:]], protocol=self))
