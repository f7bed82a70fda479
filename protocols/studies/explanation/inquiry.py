"""Spread the fitting, the scoring and the free runs of one `explain` over the workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from protocols.frame.journal import Journal
from protocols.frame.progress import progress_bar
from protocols.frame.workers.pool import WorkerDiedError, Workers
from protocols.studies.explanation.candidates import Candidate
from protocols.studies.explanation.free_runs import FreeRun, run_free
from protocols.studies.explanation.recordings import Record, Setting
from protocols.studies.explanation.scoring import Case, Scored, score
from protocols.studies.explanation.tuning import Tuning, tune


@dataclass
class Inquiry:
    """Each finished fit goes into the `journal`, under a number that a second run gives it too."""

    setting: Setting
    candidates: Sequence[Candidate]
    folds: int
    tuning: Tuning
    workers: Workers
    journal: Journal
    progress: bool
    _fits: int = 0

    def score(
        self, subjects: Sequence[Record], seeds: Sequence[int], with_gains: bool = True
    ) -> list[Scored]:
        """Fit what is to be fitted, and give the held-out predictions for each subject."""
        work = partial(score, self.setting, self.candidates, self.folds, with_gains)
        return self._map(work, self._fit(subjects, seeds), "Scoring")

    def run_free(self, names: Sequence[str], scored: Sequence[Scored]) -> dict[str, list[FreeRun]]:
        """Simulate a twin of each subject with each of these candidates and baselines."""
        by_name = {candidate.name: candidate for candidate in self.candidates}
        jobs = [(by_name.get(name, name), each.case) for name in names for each in scored]
        runs = iter(self._map(partial(run_free, self.setting), jobs, "Running free"))
        return {name: [next(runs) for _ in scored] for name in names}

    def _fit(self, subjects: Sequence[Record], seeds: Sequence[int]) -> list[Case]:
        tuned = [each for each in self.candidates if each.name in self.tuning.ranges]
        jobs = [(each, *pair) for pair in zip(subjects, seeds, strict=True) for each in tuned]
        numbered = dict(enumerate(jobs, self._fits))
        self._fits += len(jobs)
        to_do = [(n, job) for n, job in numbered.items() if n not in self.journal.points]
        work = partial(tune, self.setting, self.tuning, self.folds)
        with progress_bar(len(to_do), "Fitting", "subjects", self.progress and bool(to_do)) as bar:
            for number, by_fold in self.workers.as_completed(work, to_do):
                if isinstance(by_fold, WorkerDiedError):
                    raise by_fold
                candidate, subject, _ = numbered[number]
                names = {"model": candidate.name, "subject": subject.name}
                self.journal.add({"point": number, **names, "folds": by_fold})
                bar.update()
        found = (self.journal.points[number]["folds"] for number in numbered)
        return [
            Case(subject, seed, {each.name: next(found) for each in tuned})
            for subject, seed in zip(subjects, seeds, strict=True)
        ]

    def _map(self, work: Callable[[Any], Any], items: Sequence[Any], label: str) -> list[Any]:
        with progress_bar(len(items), label, "subjects", self.progress) as bar:
            return self.workers.map(work, items, bar.update)
