"""What the studies of a release find, on a small scale, and with which parameters.

This uses released names only. Record it as `recording.py` is recorded.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import goalcircuits as gc
from tests.protocols.simulated import learner, seeker
from tests.released.recording import HERE, MODELS, one_entry_per_line

GRID = gc.make_world("grid:3x3").with_resources({"food": [8], "water": [2]})

#: The values of that release, where a set-up has been corrected since. A user can still set them.
THEN = {"endotaxis": {"noise": 0.01}, "golsa": {"next_bias": -0.01, "first_need": 0}}
KINDS = {"endotaxis": gc.EndotaxisParameters, "golsa": gc.GolsaParameters}


def as_then(model):
    return {k: v for k, v in THEN.get(model, {}).items() if k in KINDS[model].specs()}


def all_as_then(models):
    return {f"{model}.{k}": v for model in models for k, v in as_then(model).items()}


class OwnChoices(gc.EndotaxisSetup):
    """Overrides each method by which a set-up of this release chooses parameters."""

    def choose(self, world, given):
        return super().choose(world, {"goal_rate": 0.5, **given})

    def choose_for_tasks(self, world, given):
        return super().choose_for_tasks(world, {"noise": 0.002, **given})

    def choose_for_walks(self, world, given):
        return super().choose_for_walks(world, {"recovery": 7, **given})

    def choose_for_trials(self, world, given):
        return super().choose_for_trials(world, {"forgetting": 0.2, **given})


class Chosen(gc.EndotaxisAgent):
    setup_class = OwnChoices


@dataclass(frozen=True, kw_only=True)
class NoSettings(gc.Parameters):
    pass


def seekers():
    return [seeker(GRID, ["food", "water"] * 6, seed) for seed in range(2)]


def guest(model):
    def script(experiment):
        _, loop = experiment.subject(GRID, 1)
        loop.replay([0, 1, 2, 5, 8, 7, 4, 1, 0], "food")
        loop.agent.learning = False
        route = loop.seek(1, "food", 10)
        used = experiment.parameters_in(GRID).as_dict()
        return gc.Result(metrics={"route": list(route.nodes)}, parameters=used)

    host = gc.FixerAgent if model != "fixer" else gc.EndotaxisAgent
    return gc.Protocol(
        name="mine.guest",
        script=script,
        agent=host,
        params=host.parameters_class(),
        settings=NoSettings(),
        quick={},
        any_model=True,
    ).run(model=model, parameters=as_then(model))


def fit_in(folder):
    return gc.explain(
        seekers(), GRID, "endotaxis", fit="habituation", evaluations=7, folds=2, out=folder
    )


STUDIES = {
    "compare yardsticks": lambda: gc.compare([], None, "mazes:4x4", subjects=3, explore=200),
    "compare circuits": lambda: gc.compare(
        MODELS,
        "latent_learning,detour,homing",
        "arena",
        subjects=1,
        explore=150,
        parameters=all_as_then(MODELS),
    ),
    "compare behind doors": lambda: gc.compare(
        "endotaxis,spiking_planner,fixer",
        "stimulus_response",
        subjects=2,
        parameters=all_as_then(["endotaxis"]),
    ),
    "compare episodes": lambda: gc.compare([], "episodes,homing", "gym:FrozenLake-v1", subjects=2),
    "compare own set-up": lambda: gc.compare([Chosen], "latent_learning", subjects=2),
    "explain walks": lambda: gc.explain(
        seekers(), GRID, [Chosen, *MODELS[1:]], first=400, parameters=all_as_then(["golsa"])
    ),
    "explain walks without goals": lambda: gc.explain(
        [each.drop(columns="goal") for each in seekers()], GRID, [Chosen], simulate=True
    ),
    "explain trials": lambda: gc.explain(
        learner(6, seed=0), models=[Chosen, *MODELS], parameters=all_as_then(MODELS)
    ),
    "explain trials, running free": lambda: gc.explain(learner(6, 0), models=[], simulate=True),
    "show": lambda: gc.show(GRID, pd.concat(seekers(), keys=["a", "b"], names=["rat", None])),
    **{
        f"navigate {model}": lambda model=model: gc.navigate(model, "grid:2x3", explore=60)
        for model in MODELS
    },
    **{f"guest {model}": lambda model=model: guest(model) for model in MODELS},
}


def measure(study):
    """Give every metric and parameter by its path, and the sum of each column of some tables."""
    result = STUDIES[study]()
    found = dict(_flat("", {key: result.summary()[key] for key in ("metrics", "parameters")}))
    for name in {"scorecard", "trials", "subjects", "walk"} & result.tables.keys():
        numbers = result.tables[name].select_dtypes(["number", "bool"]).astype(float)
        found |= {f"{name}.{column}": float(np.nansum(x)) for column, x in numbers.items()}
    found.pop(".parameters.walk", None)  # the name of an object, which depends on pandas
    return found


def _flat(path, value):
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(f"{path}.{key}", entry)
    else:
        yield path, value


if __name__ == "__main__":
    folder = HERE / sys.argv[1]
    records = {study: measure(study) for study in STUDIES}
    (folder / "studies.json").write_text(one_entry_per_line(records), "utf-8")
    fit_in(fit := Path(folder, "explain-fit"))
    for file in fit.iterdir():
        if file.name not in ("sweep.json", "points.jsonl", "summary.json", "bits.csv"):
            file.unlink()
