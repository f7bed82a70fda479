"""Turn what the subjects did into a comparison's tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from analysis import Result
from analysis.experience import experience_curves, experience_needed
from analysis.scorecard import differences, scorecard
from environment_bridge.bouts import Link
from protocols.studies.comparison.assignments import FAILED, Outcome
from protocols.studies.comparison.entrants import Entrant
from protocols.studies.comparison.families import Mazes
from protocols.studies.comparison.given import parameter_values, what_is_given
from protocols.studies.comparison.pictures import draw_figures
from protocols.studies.comparison.tasks import TASKS

_OF_A_SUBJECT = ["model", "task", "subject"]
_OF_A_TRIAL = ["trial", "test", "goal", "par", "moves", "outcome", "success"]

#: A model, a task, the purpose of the run, and the length of its walk.
Cell = tuple[str, str, str, int]


def as_result(
    outcomes: Sequence[Outcome],
    entrants: Sequence[Entrant],
    tasks: Sequence[str],
    mazes: Mazes,
    seed: int,
) -> Result:
    """Score the outcomes. The rows of the `subjects` table are what all the others rest on."""
    neural = {entrant.name: entrant.neural for entrant in entrants} | {"chance": False}
    gaps = _gaps(outcomes)
    counted = [o for o in outcomes if not o.reason and _cell(o) not in gaps]
    subjects = _subjects(counted, mazes)
    reasons = {cell[:2]: reason for cell, reason in gaps.items() if cell[2] == "scorecard"}
    card = scorecard(subjects, neural, {t: TASKS[t].description for t in tasks}, reasons, seed)
    subjects = subjects[subjects.model != "chance"].reset_index(drop=True)
    scored = [o for o in counted if o.purpose == "scorecard" and o.model != "chance"]
    tables = {
        "scorecard": card,
        "differences": differences(subjects),
        "subjects": subjects,
        "trials": pd.DataFrame(
            [vars(o) | trial for o in scored for trial in o.trials],
            columns=_OF_A_SUBJECT + _OF_A_TRIAL,
        ),
        "mazes": _mazes(mazes),
        "given": what_is_given(entrants, outcomes),
        "cost": _cost(scored, entrants),
    }
    scores, controls = _by_model(card, "score"), _by_model(card, "control")
    metrics = {"chance": scores.pop("chance"), "scores": scores}
    metrics["controls"] = {each.name: controls[each.name] for each in entrants if each.learned}
    if (subjects.purpose == "curve").any():
        tables["experience"] = experience_curves(subjects, seed)
        tables["criterion"] = experience_needed(subjects, seed)
        metrics["experience_needed"] = _by_model(tables["criterion"], "moves")
    return Result(
        name="compare",
        title=f"Models compared in {mazes.name}",
        seed=seed,
        parameters=_parameters(entrants, outcomes),
        metrics=metrics,
        notes=[_meaning(tasks, len(mazes.layouts)), mazes.scope, *_omissions(outcomes, gaps)],
        tables=tables,
        figures=draw_figures(scored, tables, neural, mazes),
    )


def _cell(outcome: Outcome) -> Cell:
    return outcome.model, outcome.task, outcome.purpose, outcome.explore


def _gaps(outcomes: Iterable[Outcome]) -> dict[Cell, str]:
    """Say why a cell is empty: the task suits no subject's maze, or the circuit failed in one.

    To leave out only the subjects that failed would flatter the model.
    """
    by_cell: dict[Cell, list[str]] = {}
    for outcome in outcomes:
        by_cell.setdefault(_cell(outcome), []).append(outcome.reason)
    gaps = {}
    for cell, reasons in by_cell.items():
        failures = [reason for reason in reasons if reason.startswith(FAILED)]
        if failures or all(reasons):
            gaps[cell] = (failures or reasons)[0]
    return gaps


def _omissions(outcomes: Sequence[Outcome], gaps: dict[Cell, str]) -> list[str]:
    """Name what the scorecard does not show: subjects left out, and other runs that failed."""
    left_out: dict[tuple[str, str], set[int]] = {}
    for o in outcomes:
        if o.reason and _cell(o) not in gaps and o.model != "chance":
            left_out.setdefault((o.task, o.reason), set()).add(o.subject)
    notes = [
        f"{task} leaves out {len(subjects)} of the subjects, for which it is {reason}."
        for (task, reason), subjects in left_out.items()
    ]
    notes += [
        f"A {purpose} of {model} in {task} {reason}."
        for (model, task, purpose, _), reason in gaps.items()
        if purpose != "scorecard" and reason.startswith(FAILED)
    ]
    return list(dict.fromkeys(notes))


def _meaning(tasks: Sequence[str], subjects: int) -> str:
    route = "that reach the goal" if list(tasks) == ["episodes"] else "with a shortest route"
    exception = " In episodes, any route counts." if "episodes" in tasks and len(tasks) > 1 else ""
    return f"A score is the share of test trials {route}, over {subjects} subjects.{exception}"


def _subjects(outcomes: Iterable[Outcome], mazes: Mazes) -> pd.DataFrame:
    """`sample` is what an interval is taken over: the maze, or the subject if there is but one."""
    rows = []
    for o in outcomes:
        sample = mazes.numbers[o.subject % len(mazes.numbers)] if mazes.count > 1 else o.subject
        tests = [trial["outcome"] == "reached" for trial in o.trials if trial["test"]]
        rows.append(
            vars(o) | {"sample": sample, "score": o.score, "reached": sum(tests) / len(tests)}
        )
    return pd.DataFrame(
        rows, columns=[*_OF_A_SUBJECT, "sample", "purpose", "explore", "score", "reached"]
    )


def _by_model(table: pd.DataFrame, column: str) -> dict[str, Any]:
    by_model: dict[str, dict[str, float | None]] = {}
    for model, task, value in zip(table.model, table.task, table[column], strict=True):
        by_model.setdefault(model, {})[task] = None if pd.isna(value) else value
    return by_model


def _mazes(mazes: Mazes) -> pd.DataFrame:
    def written(links: Iterable[Link | None] | None) -> str:
        return ", ".join(f"{a} to {b}" for a, b in filter(None, links or []))

    return pd.DataFrame(
        {
            "subject": subject,
            "maze": layout.maze.name,
            "start": layout.start,
            "goal": layout.goal,
            "distance": len(layout.route) - 1,
            "second_goal": layout.if_any("second_goal"),
            "block": written(layout.if_any("block")),
            "shortcut": written([layout.if_any("shortcut")]),
        }
        for subject, layout in enumerate(mazes.layouts)
    )


def _parameters(entrants: Sequence[Entrant], outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """List each value once, or by task if the worlds make it differ, or then by subject."""
    listed = {}
    for entrant in entrants:
        for name, by_task in parameter_values(entrant, outcomes).items():
            values = {task: own[0] if len(set(own)) == 1 else own for task, own in by_task.items()}
            first, *others = values.values()
            is_one = not isinstance(first, list) and all(other == first for other in others)
            listed[f"{entrant.name}.{name}"] = first if is_one else values
    return listed


def _cost(outcomes: Sequence[Outcome], entrants: Sequence[Entrant]) -> pd.DataFrame:
    rows = []
    for model in (entrant.name for entrant in entrants):
        own = [o for o in outcomes if o.model == model]
        seconds, moves = sum(o.seconds for o in own), sum(o.moves for o in own)
        sizes = {k: max((getattr(o, k) for o in own), default=0) for k in ("neurons", "synapses")}
        rows.append(
            {
                "model": model,
                **sizes,
                "ms_per_move": 1000 * seconds / max(moves, 1),
                "seconds": seconds,
            }
        )
    return pd.DataFrame(rows)
