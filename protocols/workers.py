"""The one way of running independent work: in series, in local processes, or on a Dask cluster."""

import contextlib
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from environment_bridge import GoalCircuitsError, InputError
from models_brian.parameters import check_counts

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = threading.RLock()


class WorkerDiedError(GoalCircuitsError):
    """A piece of work ended its worker's process, also when it was tried again on its own."""


class Workers:
    """`jobs` local processes, or those of the Dask `scheduler`. Use it in a `with` block.

    They start when they are first needed, and stay until the end of the block, so that each builds
    a network once. A single job is done in this process, unless it is to be `isolated`.
    """

    def __init__(self, jobs: int = 1, scheduler: str | None = None, isolated: bool = False) -> None:
        check_counts(1, jobs=jobs)
        if scheduler is not None and jobs > 1:
            raise InputError("give either jobs or a scheduler: a cluster has its own workers")
        self._jobs, self._scheduler, self._isolated = jobs, scheduler, isolated
        self._executor: Executor | None = None
        self._deaths: tuple[type[Exception], ...] = (BrokenProcessPool,)
        self._backlog = 2 * jobs
        self._resources = contextlib.ExitStack()

    def __reduce__(self) -> tuple[Any, ...]:
        """Work that has been sent to a worker does its own parts in series."""
        return Workers, ()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def map(
        self,
        function: Callable[[Item], Outcome],
        items: Sequence[Item],
        on_done: Callable[[], object],
    ) -> list[Outcome]:
        """Return `function(item)` for each item, in order."""
        workers = self if len(items) > 1 else Workers()
        outcomes = {}
        for number, outcome in workers.as_completed(function, enumerate(items)):
            if isinstance(outcome, WorkerDiedError):
                raise outcome
            outcomes[number] = outcome
            on_done()
        return [outcomes[number] for number in range(len(items))]

    def as_completed(
        self, function: Callable[[Item], Outcome], items: Iterable[tuple[int, Item]]
    ) -> Iterator[tuple[int, Outcome | WorkerDiedError]]:
        """Give each numbered item's outcome as soon as it is there. Only a few wait at a time.

        When a worker dies, it is not known whose fault that was. So what was under way is done
        again one item at a time, and only an item that kills a worker again is given up.
        """
        if self._jobs == 1 and self._scheduler is None and not self._isolated:
            yield from ((number, _alone(function, item)) for number, item in items)
            return
        waiting = iter(items)
        suspects: list[tuple[int, Item]] = []
        running: dict[Future[Outcome], tuple[int, Item]] = {}
        while True:
            if not suspects:
                for each in islice(waiting, max(0, self._backlog - len(running))):
                    running[self._submit(function, each[1])] = each
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                each = running.pop(future)
                if self._died(future):
                    suspects.append(each)
                else:
                    yield each[0], future.result()
            if suspects and not running:
                for number, item in suspects:
                    yield number, self._on_its_own(function, item)
                suspects.clear()

    def _on_its_own(
        self, function: Callable[[Item], Outcome], item: Item
    ) -> Outcome | WorkerDiedError:
        future = self._submit(function, item)
        if self._died(future):
            return WorkerDiedError("its worker process died twice. It may have run out of memory")
        return future.result()

    def _died(self, future: "Future[Any]") -> bool:
        if future.cancelled():
            raise GoalCircuitsError(f"the scheduler at {self._scheduler} has gone away")
        return isinstance(future.exception(), self._deaths)

    def _submit(self, function: Callable[[Any], Outcome], item: Any) -> "Future[Outcome]":
        if self._executor is not None:
            with contextlib.suppress(BrokenProcessPool):
                return self._executor.submit(_alone, function, item)
            self._stop()
        self._executor = self._start_pool() if self._scheduler is None else self._connect()
        return self._executor.submit(_alone, function, item)

    def _start_pool(self) -> Executor:
        context = get_context("spawn")
        lifeline, held = context.Pipe(duplex=False)
        pool = self._resources.enter_context(
            ProcessPoolExecutor(self._jobs, context, _tie_to_parent, (lifeline,))
        )
        self._resources.enter_context(lifeline)
        self._resources.enter_context(held)  # closed first, which ends the workers at once
        if any(start.exception() for start in [pool.submit(int) for _ in range(self._jobs)]):
            raise GoalCircuitsError(
                'the workers do not start. A script needs an `if __name__ == "__main__":` guard'
            )
        return pool

    def _connect(self) -> Executor:
        try:
            from distributed import Client, KilledWorker
        except ImportError as error:
            raise GoalCircuitsError(
                "a scheduler needs Dask: pip install 'goalcircuits[cluster]'"
            ) from error
        try:
            client = Client(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise GoalCircuitsError(
                f"no Dask scheduler answers at {self._scheduler}: {error}"
            ) from error
        self._resources.enter_context(client)
        if not (workers := len(client.nthreads())):
            logging.getLogger("goalcircuits").info("The cluster has no workers yet. Waiting.")
        self._deaths, self._backlog = (KilledWorker,), max(256, 4 * workers)
        return client.get_executor(pure=False)

    def _stop(self) -> None:
        self._executor = None
        self._resources.close()


def _alone(function: Callable[[Item], Outcome], item: Item) -> Outcome:
    """Brian2 is not safe in threads, and how BLAS rounds depends on its number of threads."""
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return function(item)


def _tie_to_parent(lifeline: Connection) -> None:
    """End this worker as soon as its parent lets go or dies. The parent deals with Ctrl-C."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
