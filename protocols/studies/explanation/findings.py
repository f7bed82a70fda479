"""Turn the subjects' held-out predictions into the tables, figures and verdict of `explain`."""

from collections.abc import Mapping, Sequence

import pandas as pd

from analysis import Result
from analysis.explanation import summaries
from analysis.figures import explanation as figures
from environment_bridge.worlds.answers import AnswerWorld
from protocols.studies.explanation.candidates import Candidate
from protocols.studies.explanation.choice_table import choice_table, with_plain_labels
from protocols.studies.explanation.free_runs import read_out_values
from protocols.studies.explanation.recordings import Setting
from protocols.studies.explanation.scoring import Scored
from protocols.studies.explanation.tuning import Tuning
from protocols.studies.explanation.used_values import differences_of


def as_result(
    setting: Setting,
    candidates: Sequence[Candidate],
    tuning: Tuning,
    scored: Sequence[Scored],
    absent: Mapping[str, str],
) -> Result:
    """A model that fails on one subject gets no score: the others alone would flatter it."""
    reasons = dict(absent)
    for each in scored:
        for name, failure in each.failures.items():
            reasons.setdefault(name, f"it failed on {each.case.subject.name}: {failure}")
    whole = [each for each in candidates if each.name not in reasons]
    kinds = {each.name: "circuit" if each.model.neural else "yardstick" for each in whole}
    kinds |= dict.fromkeys(setting.baselines, "baseline")

    names = [each.case.subject.name for each in scored]
    by_subject = pd.DataFrame([each.bits for each in scored], names)[list(kinds)]
    gains = pd.DataFrame(
        [
            (subject, model.name, baseline, gain)
            for subject, each in zip(names, scored, strict=True)
            for model in whole
            for baseline, gain in (each.predictions[model.name].gains or {}).items()
        ],
        columns=["subject", "model", "added_to", "gain"],
    )
    choices = choice_table(setting, candidates, scored)
    tables = {
        "bits": summaries.bits_table(by_subject, kinds),
        "gains": summaries.gains_table(gains),
        "subjects": with_plain_labels(by_subject.rename_axis("subject").reset_index()),
        "parameters": with_plain_labels(_parameters(whole, scored)),
        "choices": choices,
    }
    result = Result(name="explain", title=f"Choices explained in {setting.name}", tables=tables)
    result.metrics = {
        "choices": len(choices),
        "subjects": len(scored),
        "bits": by_subject.mean().to_dict() | dict.fromkeys(reasons),
        "gains": {
            model: dict(zip(rows.added_to, rows.gain, strict=True))
            for model, rows in tables["gains"].groupby("model", sort=False)
        },
    }
    if tuning.ranges:
        tables["fitted"] = summaries.fitted_table(tables["parameters"], tuning.ranges)
        result.metrics["fitted"] = {
            model: dict(zip(rows.parameter, rows["median"], strict=True))
            for model, rows in tables["fitted"].groupby("model", sort=False)
        }
    result.figures["bits"] = figures.bits_figure(by_subject, kinds, gains)
    _add_where_and_when(result, setting, kinds)
    result.notes = summaries.verdict(tables["bits"], tables["gains"], len(scored))
    result.notes += [f"{name} has no score: {reason}." for name, reason in reasons.items()]
    result.notes += [note for each in whole for note in _notes_on(each, setting, tuning)]
    return result


def _add_where_and_when(result: Result, setting: Setting, kinds: Mapping[str, str]) -> None:
    tables, world, choices = result.tables, setting.world, result.tables["choices"]
    saved = summaries.bits_saved(choices, [name for name in kinds if name != "uniform"])
    neural = {name: kind == "circuit" for name, kind in kinds.items()}
    tenth = (10 * (choices.choice - 1) // choices.groupby("subject").choice.transform("size")) + 1
    ways = {"tenth": tenth.rename("tenth")}
    ways |= {
        name: choices[name] for name in ("presentation", "set_size", "node") if name in choices
    }
    if setting.family:
        del ways["node"]
    for name, groups in ways.items():
        tables[f"by_{name}"] = summaries.mean_by(saved, groups, choices.subject)
    curves = {name: tables[f"by_{name}"] for name in ways if name != "node"}
    result.figures["when"] = figures.when_figure(curves, neural)
    if "node" in ways:
        by_state = tables["by_node"].assign(node=tables["by_node"].node.map(world.state_of))
        result.figures["where"] = figures.where_figure(world.positions, world.adjacency, by_state)
    timed = [name for name in kinds if f"{name}.cycles" in choices]
    if timed and "rt" in choices and choices.rt.notna().any():
        tables["reaction_times"], agreement = summaries.reaction_times(choices, timed)
        tables["cycles_and_times"] = agreement
        result.figures["reaction_times"] = figures.times_figure(choices, timed)


def _parameters(candidates: Sequence[Candidate], scored: Sequence[Scored]) -> pd.DataFrame:
    """Give all that was fitted, for each subject and fold."""
    rows = []
    for each in scored:
        for model in candidates:
            for fold, read_out in enumerate(each.predictions[model.name].read_outs):
                fitted = each.case.fitted.get(model.name)
                values = dict(fitted[fold] if fitted else {}) | read_out_values(model, read_out)
                rows += [(model.name, each.case.subject.name, fold + 1, *x) for x in values.items()]
    return pd.DataFrame(rows, columns=["model", "subject", "fold", "parameter", "value"])


def _notes_on(candidate: Candidate, setting: Setting, tuning: Tuning) -> list[str]:
    name, notes = candidate.name, list(candidate.model.notes)
    if not candidate.is_graded:
        notes.append(
            f"{name} has no `preferences` to go with its `act`, so it is scored by its own choice "
            "and a lapse rate."
        )
    if isinstance(candidate.world, AnswerWorld) and candidate.world.a_place_per_response:
        notes.append(f"{name} chooses by probing, so each response is shown to it as a place.")
    if candidate.model.neural and setting.possible_goals is not None:
        signals = ", ".join(candidate.signals) or "none, since there is no goal to seek"
        notes.append(f"The signals of {name} that the read-out weighs: {signals}.")
    notes += differences_of(candidate, tuning)
    if name in tuning.ranges:
        notes.append(
            f"Fitted in {name}: {', '.join(tuning.ranges[name])}, by {tuning.budget(name)} "
            f"evaluations on the training folds of each subject's first {tuning.first:,} choices."
        )
    return notes
