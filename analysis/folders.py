"""Result folders: written whole or not at all, and read back with one call."""

import contextlib
import dataclasses
import json
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.claims import Claim
from analysis.figures.style import render_both
from analysis.report import report_html
from analysis.results import FORMAT_VERSION, Result, ResultError

# A spreadsheet would take these for a formula, a number or a date. An apostrophe keeps them text.
_NOT_PLAIN_TEXT = re.compile(
    r"\s*([-+=@'\d]|[.,]\d|(true|false|inf|infinity|nan)\s*$)|[\t\r]|$", flags=re.IGNORECASE
)
# So would a program that takes a line end within a cell for the end of its row.
_FORMULA_IN_A_LINE = re.compile(r"(?<=[\r\n])(?='*[ \t]*[-+=@])")


def check_destination(folder: str | os.PathLike[str]) -> None:
    """Refuse a folder that holds anything or cannot be made. Call this before a long run."""
    folder = Path(folder).resolve()
    with writing(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise ResultError(f"{folder} already exists and is not an empty folder: name a new one")
        existing = next(parent for parent in folder.parents if parent.exists())
        tempfile.TemporaryDirectory(dir=existing).cleanup()


def save_result(result: Result, folder: str | os.PathLike[str]) -> Path:
    """Write a result into a new or empty folder, and return the path of its report."""
    check_destination(folder)
    target = Path(folder).resolve()
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial-") as scratch:
            _write(result, Path(scratch, "result"))
            Path(scratch, "result").rename(target)
    return Path(folder, "report.html")


def save_into(result: Result, folder: Path) -> Path:
    """Put a sweep's result beside its points. Each file is whole, and `summary.json` comes last."""
    with writing(folder), tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
        _write(result, Path(scratch, "result"))
        for file in sorted(
            Path(scratch, "result").iterdir(), key=lambda f: f.name == "summary.json"
        ):
            file.replace(folder / file.name)
    return folder / "report.html"


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Report a full disk, or any other fault of the file system, in one line."""
    try:
        yield
    except OSError as error:
        raise ResultError(f"cannot write {folder}: {error.strerror}") from error


def _write(result: Result, folder: Path) -> dict[tuple[str, str], bytes]:
    """Write one result and its parts. Return their PNG figures, by result and name."""
    folder.mkdir()
    pictures: dict[tuple[str, str], bytes] = {}
    for part in result.parts:
        pictures |= _write(part, folder / part.name)
    for name, table in result.tables.items():
        _write_table(table, folder / f"{name}.csv")
    if result.arrays:
        arrays: dict[str, Any] = result.arrays
        np.savez_compressed(folder / "arrays.npz", **arrays)
    for name, figure in result.figures.items():
        pictures[result.name, name], svg = (
            (figure, None) if isinstance(figure, bytes) else render_both(figure)
        )
        (folder / f"{name}.png").write_bytes(pictures[result.name, name])
        if svg is not None:
            (folder / f"{name}.svg").write_bytes(svg)
    (folder / "summary.json").write_text(summary_json(result), encoding="utf-8")
    (folder / "report.html").write_text(report_html(result, pictures), encoding="utf-8")
    return pictures


def summary_json(result: Result) -> str:
    """Return the text of `summary.json`."""
    return json.dumps(result.summary(), indent=2, allow_nan=False) + "\n"


def _write_table(table: pd.DataFrame, path: Path) -> None:
    cells = _map_text(table, _as_text)
    text = cells.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # a cell with one is quoted only if the rows end with one too
        text = cells.to_csv(index=False, lineterminator="\r\n")
    path.write_bytes(text.encode())


def _map_text(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """Change the cells of the columns that may hold text. Those of numbers can be millions."""
    changed = table.copy(deep=False)
    for place, kind in enumerate(table.dtypes):
        if kind.kind not in "biuf":
            changed.isetitem(place, table.iloc[:, place].map(change))
    return changed


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return "'" * bool(_NOT_PLAIN_TEXT.match(cell)) + _FORMULA_IN_A_LINE.sub("'", cell)


def _from_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(?<=[\r\n])'(?='*[ \t]*[-+=@])", "", cell.removeprefix("'"))


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder of this or any earlier format, with its tables and arrays."""
    folder = Path(folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        if summary["format_version"] <= FORMAT_VERSION:
            return _read(folder, summary)
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise ResultError(f"{folder} is not a result folder, or is damaged: {error}") from error
    raise ResultError(
        f"{folder} has format_version {summary['format_version']}, and this release reads up "
        f"to {FORMAT_VERSION}: upgrade goalcircuits"
    )


def _read(folder: Path, summary: dict[str, Any]) -> Result:
    kept = ("name", "title", "backend", "seed", "quick", "versions", "notes")
    result = Result(**{key: summary[key] for key in kept})
    parts = [name for name in summary["metrics"] if (folder / name / "summary.json").exists()]
    result.parts = [load_result(folder / name) for name in parts]
    result.metrics = {k: v for k, v in summary["metrics"].items() if k not in parts}
    result.parameters = {k: v for k, v in summary["parameters"].items() if k not in parts}
    result.equations = {k: v for k, v in summary.get("equations", {}).items() if k not in parts}
    result.claims = [
        Claim(**{field.name: claim[field.name] for field in dataclasses.fields(Claim)})
        for claim in summary["claims"]
        if claim["protocol"] == result.name
    ]
    for path in sorted(folder.glob("*.csv")):
        table = pd.read_csv(path, keep_default_na=False, na_values="", low_memory=False)
        result.tables[path.stem] = _map_text(table, _from_text)
    if (folder / "arrays.npz").exists():
        with np.load(folder / "arrays.npz", allow_pickle=False) as arrays:
            result.arrays = dict(arrays)
    result.figures = {path.stem: path.read_bytes() for path in sorted(folder.glob("*.png"))}
    return result
