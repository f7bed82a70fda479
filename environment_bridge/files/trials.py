"""Trial tables of a choice task."""

import math
import os
from pathlib import Path
from typing import Any

from environment_bridge.files.tables import Row, Table, parse_table, read_text

_COLUMNS = {
    "participant": ("participant", "subject", "participantid", "subjectid"),
    "trial": ("trial",),
    "stimulus": ("stimulus", "colour", "color"),
    "action": ("action", "response", "button"),
    "correct": ("correct",),
    "rt": ("rt", "reactiontime", "rts", "rtms"),
}
_TRUTH = dict.fromkeys(("1", "1.0", "1,0", "true", "yes"), True)
_TRUTH |= dict.fromkeys(("0", "0.0", "0,0", "false", "no"), False)


def read_trials(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Read the columns participant, trial, stimulus, action, correct and rt, one row per trial.

    Without a header, they stand in this order. A reaction time may be missing.
    """
    path = Path(path)
    table = parse_table(path, read_text(path), _COLUMNS, required=["stimulus"])
    if table.header and (missing := [name for name in _COLUMNS if name not in table.columns]):
        raise table.error(table.header, f"the header lacks {' and '.join(missing)}")
    columns = table.columns or {name: place for place, name in enumerate(_COLUMNS)}
    trials: dict[tuple[str, float], dict[str, Any]] = {}
    for row in table.rows:
        if len(row.cells) > len((table.header or Row(0, list(_COLUMNS))).cells):
            raise table.error(
                row, "there are more cells than columns. Is a decimal comma unquoted?"
            )
        trial: dict[str, Any] = {n: table.cell(row, columns[n], n) for n in _COLUMNS if n != "rt"}
        if trial["correct"].lower() not in _TRUTH:
            raise table.error(row, f"correct must be 0 or 1, not {trial['correct']!r}")
        rt = row.cells[columns["rt"]] if columns["rt"] < len(row.cells) else ""
        trial |= {
            "trial": _number(table, row, "trial", trial["trial"]),
            "correct": _TRUTH[trial["correct"].lower()],
            "rt": math.nan
            if rt.lower() in ("", "na", "nan", "n/a")
            else _number(table, row, "rt", rt),
        }
        if trials.setdefault((trial["participant"], trial["trial"]), trial) is not trial:
            raise table.error(
                row, f"participant {trial['participant']} has a second trial {trial['trial']:g}"
            )
    return list(trials.values())


def _number(table: Table, row: Row, what: str, text: str) -> float:
    try:
        if 0 <= (number := float(text.replace(",", "."))) < math.inf:
            return number
    except ValueError:
        pass
    raise table.error(row, f"{what} must be a number of zero or more, not {text!r}")
