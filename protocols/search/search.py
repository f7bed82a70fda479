"""What a sweep and a fit share: visit every point, lose none, and write the result."""

import dataclasses
import hashlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import Result
from analysis.folders import save_into
from analysis.results import plain
from environment_bridge import BackendError, GoalCircuitsError
from environment_bridge.files.tables import read_bytes
from protocols.navigation import File
from protocols.progress import progress_bar
from protocols.search.journal import open_journal
from protocols.search.space import Space, fingerprint
from protocols.workers import WorkerDiedError, Workers

#: Takes a point's values and seed, and returns its metrics. It is sent to the workers.
Measure = Callable[[dict[str, Any], int], Mapping[str, Any]]
_LONGEST_LIST = 50  # that gets columns of its own


@dataclass(frozen=True)
class Search:
    """`settings` holds all else that the metrics depend on."""

    name: str
    space: Space
    measure: Measure
    settings: Mapping[str, Any]

    @property
    def definition(self) -> dict[str, Any]:
        return plain({"name": self.name, **dataclasses.asdict(self.space), **self.settings})

    def run(
        self,
        present: Callable[[pd.DataFrame], Result],
        out: File | Callable[[str], File] | None,
        workers: Workers,
        progress: bool,
    ) -> Result:
        """Measure what `out` still lacks. `present` draws from the table of all points."""
        out = out(f"{self.name}-{fingerprint(self.definition)}") if callable(out) else out
        folder, space = None if out is None else Path(out), self.space
        with open_journal(folder, self.definition) as journal:
            if folder:
                log = logging.getLogger("goalcircuits")
                log.info(f"{folder} has {len(journal.points):,} of {space.size:,} points.")
            under_way: dict[int, dict[str, Any]] = {}
            to_do = (
                (
                    number,
                    under_way.setdefault(
                        number,
                        {"point": number, "parameters": values, "seed": space.seed_of(values)},
                    ),
                )
                for number, values in enumerate(space.points())
                if number not in journal.points
            )
            with (
                workers,
                progress_bar(
                    space.size - len(journal.points), self.name, "points", progress
                ) as bar,
            ):
                for number, found in workers.as_completed(partial(_attempt, self.measure), to_do):
                    journal.add(
                        under_way.pop(number)
                        | (_failure(found) if isinstance(found, WorkerDiedError) else found)
                    )
                    bar.update()
            result = self._result([journal.points[n] for n in range(space.size)], present)
            if folder:
                result.report = save_into(result, folder)
        return result

    def _result(
        self, points: list[dict[str, Any]], present: Callable[[pd.DataFrame], Result]
    ) -> Result:
        table = pd.DataFrame(map(_row, points))
        failed = [point for point in points if point["status"] == "failed"]
        result = present(table) if len(failed) < len(points) else Result()
        result.name, result.title = self.name, result.title or self.name
        result.backend, result.seed = self.settings["backend"], self.space.seed
        result.parameters = {
            k: v for k, v in self.definition.items() if k not in ("name", "backend", "seed")
        }
        result.metrics |= {"failed": len(failed), "points": points}
        result.tables["points"] = table
        if failed:
            result.notes.append(
                f"{len(failed):,} of {len(points):,} points failed. The first was point "
                f"{failed[0]['point']}: {failed[0]['error']}"
            )
        return result


def digest(path: File) -> str:
    """Identify a file by its content, so that a sweep does not resume on other data."""
    return hashlib.sha256(read_bytes(Path(path))).hexdigest()[:16]


def _attempt(measure: Measure, point: dict[str, Any]) -> dict[str, Any]:
    try:
        return {
            "status": "done",
            "error": "",
            "metrics": plain(measure(point["parameters"], point["seed"])),
        }
    except (BackendError, OSError):
        raise  # the machine's fault and not the point's: stop, so that it can be resumed
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> dict[str, Any]:
    kind = "" if isinstance(error, GoalCircuitsError) else f"{type(error).__name__}: "
    return {"status": "failed", "error": f"{kind}{error}", "metrics": {}}


def _row(point: Mapping[str, Any]) -> dict[str, Any]:
    row = {"point": point["point"], **point["parameters"]} | {
        k: point[k] for k in ("seed", "status", "error")
    }
    metrics = (pair for name, value in point["metrics"].items() for pair in _flat(name, value))
    return row | {f"metric.{name}" if name in row else name: value for name, value in metrics}


def _flat(name: str, value: Any) -> list[tuple[str, Any]]:
    """Give a column to each entry of a nested metric, as `name.key` or `name.1`."""
    if isinstance(value, list):
        if len(value) > _LONGEST_LIST or any(isinstance(entry, str) for entry in value):
            return [(name, " ".join(map(str, value)))]
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        return [pair for key, entry in value.items() for pair in _flat(f"{name}.{key}", entry)]
    return [(name, value)]
