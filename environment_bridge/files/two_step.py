"""Tables of the two-step task, with one row for each trial.

Each trial becomes a bout in the world `two_step`. Laboratories label and counterbalance their
options in many ways, so each subject's are named anew: the second states are A and B, in the order
of their labels, and the first choice is 0 if it commonly leads to A.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from environment_bridge.bouts import Bout, Walk
from environment_bridge.errors import InputError
from environment_bridge.events import EXPERIMENTER
from environment_bridge.files.behaviour import groups, rewards
from environment_bridge.files.behaviour.ordering import COLUMNS
from environment_bridge.files.behaviour.trial_rows import (
    PARTICIPANT,
    SESSIONS_AND_BLOCKS,
    TrialRows,
    with_participant,
)
from environment_bridge.files.opening.sources import Source
from environment_bridge.files.opening.tables import (
    HEADER_WITHIN,
    Row,
    find_columns,
    is_empty,
    near_twins,
    number_in,
    numbered_lines,
    parse_table,
    plain_name,
    split,
    text_of,
    without_point,
)
from environment_bridge.words import counted, some
from environment_bridge.worlds.ready_made.apparatus import SECOND_STATES


def _of_stage(stage: int, *kinds: str) -> tuple[str, ...]:
    word = ("first", "second")[stage - 1]
    forms = ("{k}{n}", "stage{n}{k}", "{k}stage{n}", "step{n}{k}", "{w}{k}", "{w}stage{k}")
    return tuple(form.format(k=kind, n=stage, w=word) for kind in kinds for form in forms)


_CHOICES = ("choice", "action", "response", "resp", "a", "c")
_ROLES = {
    "participant": PARTICIPANT,
    **SESSIONS_AND_BLOCKS,
    "trial": COLUMNS["bout"][1:],
    "choice1": _of_stage(1, *_CHOICES),
    "state2": (*_of_stage(2, "state", "s"), "finalstate", "state"),
    "common": ("common", "iscommon", "commontransition", "transition", "trans", "transitiontype"),
    "choice2": _of_stage(2, *_CHOICES),
    "reward": (*rewards.HEADINGS, "money"),
    "rt1": _of_stage(1, "rt"),
    "rt2": _of_stage(2, "rt"),
    "forced": ("forced",),
    "group": groups.HEADINGS,
}
_OWN_ROLES = {"choice1", "choice2", "state2", "common"}
_IS_COMMON = dict.fromkeys(("1", "true", "yes", "common", "c"), True)
_IS_COMMON |= dict.fromkeys(("0", "false", "no", "rare", "r", "uncommon"), False)
_LIKE_A_MISS = {"0", "9", "99", "999", "9999", "miss", "missed", "timeout", "noresponse", "late"}
_LEAST_COMMON = 0.6  # of all transitions, or the first choices are not named by where they lead


class _Trial(NamedTuple):
    """A label is empty where the subject did not get so far."""

    row: Row
    participant: str
    session: str
    number: float
    choice1: str
    state2: str
    common: bool | None
    choice2: str
    reward: float


def is_two_step(source: Source) -> bool:
    """Tell by the headings, or by the roles that the user has named."""
    if source.named_columns.keys() & _OWN_ROLES:
        return True
    lines, delimiter = numbered_lines(text_of(source))
    for number, line in lines[:HEADER_WITHIN]:
        cells = split(source, number, line.lstrip("# "), delimiter, strict=False)
        found = find_columns(cells, _ROLES).keys()
        if found >= {"choice1", "choice2"} and found & {"state2", "common"}:
            return True
    return False


def read_two_step(source: Source) -> dict[str, Walk]:
    """Give each subject's trials, by its name. That is empty if no column names subjects."""
    table = parse_table(text_of(with_participant(source)), _ROLES, ["choice1", "choice2"])
    found = [*table.columns, "state2"] if "common" in table.columns else table.columns
    if missing := [x for x in ("choice1", "state2", "choice2", "reward") if x not in found]:
        raise table.lacks(missing)
    return _Reading(table, table.columns, ("trial", "choice1", "choice2")).walks()


class _Reading(TrialRows):
    def walks(self) -> dict[str, Walk]:
        trials, group_of = self._trials()
        if not any(trial.choice2 for trial in trials):
            raise InputError(f"{self.source} has no trial with two choices and a reward")
        by_subject = defaultdict(list)
        for trial in trials:
            by_subject[trial.participant].append(trial)
        walks = {name: self._walk(self._in_order(own)) for name, own in by_subject.items()}
        self._check_transitions(walks.values())
        self._check_rewards(walks.values())
        self._check_times()
        summary = self._summary(trials, group_of)
        for name, walk in walks.items():
            walk.subject, walk.group, walk.summary = name, group_of.get(name, ""), summary
            walk.questions = self.asked
        return {name: walk for name, walk in walks.items() if walk}

    # The cells

    def _labels(self, role: str) -> list[str]:
        """Give a column that may not have gaps, if the table has it."""
        if role not in self.places:
            return [""] * len(self.rows)
        return [without_point(self.table.cell(x, self.places[role], role)) for x in self.rows]

    def _trials(self) -> tuple[list[_Trial], dict[str, str]]:
        sittings = zip(self._labels("session"), self._labels("block"), strict=True)
        sessions, numbers = [" ".join(filter(None, each)) for each in sittings], self._numbers()
        names, group_of = self._labels("participant"), {}
        if apart := self.names_in_groups(names, list(zip(sessions, numbers, strict=True))):
            names, group_of = apart, dict(zip(apart, self.cells("group"), strict=True))
        first, states = self._responses("choice1"), self._responses("state2")
        second, amounts = self._responses("choice2", states), self.amounts(self.cells("reward"))
        trials = []
        for k, row in enumerate(self.rows):
            common = self._common(row) if first[k] else None
            has_arrived = first[k] and (
                states[k] if "state2" in self.places else common is not None
            )
            is_whole = has_arrived and second[k] and not math.isnan(amounts[k])
            if is_whole and math.isinf(amounts[k]):
                cell = row.get(self.places["reward"])
                raise self.table.error(row, f"the reward must be a number, not {cell!r}")
            labels = (
                first[k] if has_arrived else "",
                states[k],
                common,
                second[k] if is_whole else "",
            )
            trials.append(_Trial(row, names[k], sessions[k], numbers[k], *labels, amounts[k]))
        return trials, group_of

    def _numbers(self) -> list[float]:
        if "trial" not in self.places:
            return list(range(1, len(self.rows) + 1))
        for row, cell in zip(self.rows, cells := self._labels("trial"), strict=True):
            if not math.isfinite(number_in(cell)):
                raise self.table.error(row, f"trial must be a number, not {cell!r}")
        return list(map(number_in, cells))

    def _responses(self, role: str, within: Sequence[str] | None = None) -> list[str]:
        """Give a column of two labels, or two `within` each state, with missed ones left empty."""
        cells = ["" if is_empty(cell) else cell for cell in self.cells(role)]
        if (codes := self.given_as_missed()) is None:
            counts: dict[str, Counter[str]] = defaultdict(Counter)
            for state, cell in zip(within or [""] * len(cells), cells, strict=True):
                if cell:
                    counts[state][cell] += 1
            codes = [code for each in counts.values() for code in _codes_among(each)]
        if met := sorted(set(codes).intersection(filter(None, cells))):
            self.notices.append(f"In {self.heading(role)}, {some(met)} is taken as missed.")
        return ["" if cell in codes else cell for cell in cells]

    def _common(self, row: Row) -> bool | None:
        cell = without_point(row.get(self.places.get("common")))
        if cell.lower() in _IS_COMMON or is_empty(cell) or number_in(cell) < 0:
            return _IS_COMMON.get(cell.lower())
        raise self.table.error(
            row,
            f"the transition must be 1 or common, or 0 or rare, not {cell!r}. If the table names "
            "the second state, leave this column out with --columns common=",
        )

    # One subject

    def _in_order(self, trials: list[_Trial]) -> list[_Trial]:
        """Sessions go by their numbers if they have any, and otherwise as they stand."""
        sessions = list(dict.fromkeys(trial.session for trial in trials))
        if all(math.isfinite(number_in(part)) for each in sessions for part in each.split()):
            sessions.sort(key=lambda each: list(map(number_in, each.split())))
        trials = sorted(trials, key=lambda trial: (sessions.index(trial.session), trial.number))
        for last, trial in pairwise(trials):
            if (last.session, last.number) == (trial.session, trial.number):
                raise self.table.error(
                    trial.row,
                    f"participant {trial.participant or 1} has a second trial {trial.number:g}. "
                    "Name the column that tells them apart, with --columns participant=NAME or "
                    "session=NAME",
                )
        return [trial for trial in trials if trial.choice1]

    def _walk(self, trials: list[_Trial]) -> Walk:
        firsts = self._numbered(trials, "choice1")
        if "state2" in self.places:
            states = self._numbered(trials, "state2")
            if self._is_crossed(trials, firsts, states):
                firsts = [1 - k for k in firsts]
        else:
            states = [k if x.common else 1 - k for k, x in zip(firsts, trials, strict=True)]
        seconds: dict[int, int] = {}  # by line
        for state in (0, 1):
            there = [x for x, k in zip(trials, states, strict=True) if k == state and x.choice2]
            numbers = self._numbered(there, "choice2")
            seconds |= {x.row.line: k for x, k in zip(there, numbers, strict=True)}
        return Walk(
            self._bout(trial, first, SECOND_STATES[state], seconds.get(trial.row.line))
            for trial, first, state in zip(trials, firsts, states, strict=True)
        )

    def _numbered(self, trials: Sequence[_Trial], role: str) -> list[int]:
        labels = [getattr(trial, role) for trial in trials]
        if len(counts := Counter(labels)) > 2:
            odd = counts.most_common()[-1][0]
            raise self.table.error(
                trials[labels.index(odd)].row,
                f"{self.heading(role)} is {odd!r}, and one subject has "
                f"{some(sorted(counts))} where the task has two. If one of them marks a missed "
                "trial, name it with --missed",
            )
        return list(map(sorted(counts).index, labels))

    def _is_crossed(self, trials: list[_Trial], firsts: list[int], states: list[int]) -> bool:
        """Does the first of the two choices commonly lead to the second of the two states?"""
        crossed = [first != state for first, state in zip(firsts, states, strict=True)]
        pairs = zip(trials, crossed, strict=True)
        told = [(x, each == x.common) for x, each in pairs if x.common is not None]
        votes = [each for _, each in told] or crossed
        is_crossed = 2 * sum(votes) > len(votes)
        for trial in (trial for trial, each in told if each != is_crossed):
            raise self.table.error(
                trial.row,
                f"{self.heading('common')} disagrees with the subject's other trials "
                f"on where {trial.choice1} commonly leads. The first choice must name the option, "
                "and not the key that was pressed, and the common transitions may not change",
            )
        return is_crossed

    def _bout(self, trial: _Trial, first: int, state: str, second: int | None) -> Bout:
        nodes = ["start", state] if second is None else ["start", state, f"{state}{second}"]
        paid = [0.0, 0.0, float(trial.reward)][: len(nodes)]
        times = [number_in(trial.row.get(self.places.get(role))) for role in ("rt1", "rt2")]
        bout = Bout(nodes, trial.session, f"{trial.number:.15g}")
        bout.goals = ["food"] * len(nodes)
        bout.details = {
            "node": nodes,
            "action": [first, second, None][: len(nodes)],
            "goal": bout.goals,
            "reward": paid,
            "forced_by": [EXPERIMENTER if self.is_forced(trial.row) else "", "", ""][: len(nodes)],
            "found": [{"food": max(each, 0.0)} for each in paid],
            "value": [{"food": 1.0}] * len(nodes),
            "rt": [x if x > 0 else math.nan for x in [*times, 0]][: len(nodes)],
        }
        return bout

    # The whole

    def _check_transitions(self, walks: Iterable[Walk]) -> None:
        if (share := share_of_common(walks)) < _LEAST_COMMON:
            raise InputError(
                f"{self.source}: only {share:.0%} of the transitions are common ones. The first "
                "choice must name the option, and not the key that was pressed, and a column of "
                "transitions must have 1 for a common one"
            )

    def _check_rewards(self, walks: Iterable[Walk]) -> None:
        if "reward" not in self.named:
            paid = [[x.details["reward"][2] for x in walk if len(x) == 3] for walk in walks]
            cells = [str(each) for own in paid for each in own]
            runs = np.split(np.arange(len(cells)), np.cumsum(list(map(len, paid)))[:-1])
            self.questions += rewards.doubts(self.heading("reward"), cells, runs)

    def _check_times(self) -> None:
        for role in ("rt1", "rt2"):
            cells = dict.fromkeys(cell for cell in self.cells(role) if not is_empty(cell))
            if unread := [cell for cell in cells if math.isnan(number_in(cell))]:
                heading = self.heading(role)
                self.notices.append(f"In {heading}, {some(unread)} is no time, and is left empty.")

    def _summary(self, trials: Sequence[_Trial], group_of: dict[str, str]) -> str:
        names = dict.fromkeys(trial.participant for trial in trials)
        who = counted(len(names), "participant")
        who += f" in {counted(len(set(group_of.values())), 'group')}" if group_of else ""
        missed = sum(not trial.choice2 for trial in trials)
        read = (
            f"Read {self.source.short} as a two-step table: {who}, "
            f"{counted(len(trials), 'trial')} ({missed:,} missed at either step); {self.left_out}."
        )
        twins = near_twins(names, "participants") + near_twins(group_of.values(), "groups")
        return " ".join([read, *self.notices, *twins])


def share_of_common(walks: Iterable[Walk]) -> float:
    """Give the share of first choices that led where they commonly do."""
    bouts = [bout for walk in walks for bout in walk]
    return float(np.mean([bout[1] == SECOND_STATES[bout.details["action"][0]] for bout in bouts]))


def _codes_among(counts: Counter[str]) -> list[str]:
    """Of more than two labels, the rarer ones mark a missed response if they look like that."""
    rarer = [label for label, _ in counts.most_common()[2:]]
    return [x for x in rarer if plain_name(x) in _LIKE_A_MISS or number_in(x) < 0]
