"""Score every candidate and baseline on one subject. This is the work that a worker is handed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.explanation.choices import Choices
from analysis.explanation.held_out import Judge, Prediction
from environment_bridge import DivergenceError
from protocols.studies.explanation.candidates import Candidate
from protocols.studies.explanation.recordings import Record, Setting, choices_of
from protocols.studies.explanation.replay import Replay, replay

#: The fitted values of each model that has any, for each fold.
Fitted = Mapping[str, Sequence[Mapping[str, Any]]]


class Case(NamedTuple):
    """A subject, the seed of the circuits' noise, and the parameters that were fitted to it."""

    subject: Record
    seed: int
    fitted: Fitted


@dataclass
class Scored:
    """All that is found for one subject."""

    case: Case
    choices: Choices
    places: pd.DataFrame  #: the `trip` and `move` of each choice
    fold: np.ndarray
    predictions: dict[str, Prediction]
    replays: dict[str, Replay] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def bits(self) -> dict[str, float]:
        """The held-out bits per choice of each model and baseline."""
        return {
            name: float(self.choices.bits(each.probabilities).mean())
            for name, each in self.predictions.items()
        }


def score(
    setting: Setting, candidates: Sequence[Candidate], folds: int, with_gains: bool, case: Case
) -> Scored:
    """A choice's signals come from the replay with the parameters that were fitted without it."""
    choices, places = choices_of(setting, case.subject)
    judge = Judge(choices, folds, setting.baselines)
    scored = Scored(case, choices, places, judge.fold, judge.baselines)
    for candidate in candidates:
        keys = [tuple(values.items()) for values in case.fitted.get(candidate.name, [{}] * folds)]
        try:
            replays = {k: replay(candidate, case.subject, dict(k), case.seed) for k in set(keys)}
        except DivergenceError as error:
            scored.failures[candidate.name] = str(error)
            continue
        by_fold = [replays[key] for key in keys]
        signals = [each.signals for each in by_fold]
        scored.predictions[candidate.name] = judge.predict(signals, with_gains)
        internals = {
            name: judge.stitch([each.internals[name] for each in by_fold])
            for name in by_fold[0].internals
            if len({each.internals[name].shape for each in by_fold}) == 1
        }
        scored.replays[candidate.name] = Replay(judge.stitch(signals), internals)
    return scored
