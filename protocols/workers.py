"""Do independent pieces of work, in series or in several processes, with the same results."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing import get_context
from typing import TypeVar

from threadpoolctl import threadpool_limits

from environment_bridge import GoalCircuitsError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def work_through(
    function: Callable[[Item], Outcome], items: Sequence[Item], jobs: int
) -> Iterator[Outcome]:
    """Give `function(item)` for each item, in order."""
    work = partial(_on_one_thread, function)
    if min(jobs, len(items)) <= 1:
        yield from map(work, items)
        return
    with ProcessPoolExecutor(min(jobs, len(items)), get_context("spawn"), _end_on_ctrl_c) as pool:
        try:
            yield from pool.map(work, items)
        except BrokenProcessPool as error:
            raise GoalCircuitsError(
                "a worker process died. It may have run out of memory, or the script lacks "
                'an `if __name__ == "__main__":` guard'
            ) from error
        finally:
            pool.shutdown(cancel_futures=True)


def _on_one_thread(function: Callable[[Item], Outcome], item: Item) -> Outcome:
    with threadpool_limits(1):  # how BLAS rounds depends on its number of threads
        return function(item)


def _end_on_ctrl_c() -> None:
    """End a worker at once and quietly. The main process reports the interruption."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
