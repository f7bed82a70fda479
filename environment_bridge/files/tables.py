"""Read text and tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from environment_bridge.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;,|"
_NO_VALUE = re.compile(r"nan|#?n/a|#[a-z/0]+[!?]", flags=re.IGNORECASE)  # as in #REF!
_PLAIN = str.maketrans("\xa0０１２３４５６７８９", " 0123456789")
_HEADER_WITHIN = 10  # rows


class Row(NamedTuple):
    """The trimmed cells of one line."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """The rows under the header, and the place of each known column in it, if there is one."""

    path: Path
    rows: list[Row]
    columns: dict[str, int]
    header: Row | None = None

    def cell(self, row: Row, column: int, what: str) -> str:
        """Return a cell that must not be empty."""
        if column >= len(row.cells) or not row.cells[column]:
            raise self.error(row, f"the {what} is missing")
        if _NO_VALUE.fullmatch(row.cells[column]):
            raise self.error(row, f"the {what} is missing: the cell reads {row.cells[column]}")
        return row.cells[column]

    def error(self, row: Row, cause: object) -> InputError:
        """Make an error that names the file and the line."""
        return InputError(f"{self.path}, line {row.line}: {cause}")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or explain why not."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def read_text(path: Path) -> str:
    """Decode a file, and normalise its line ends, accents and spaces."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text, encoding = data.decode("cp1252", errors="replace"), "cp1252"
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a")).translate(_PLAIN)
    if re.search(r"[\x00-\x08\ufffd]", text):
        raise InputError(f"{path} is not text that can be read: save it as UTF-8 text or CSV")
    if encoding == "cp1252":
        logging.getLogger("goalcircuits").warning(
            f"{path} is not UTF-8, so it is read as Windows-1252. Check names with accents."
        )
    return unicodedata.normalize("NFC", text)


def parse_table(
    path: Path, text: str, names: Mapping[str, Collection[str]], required: Collection[str]
) -> Table:
    """Split text into rows, and find its header.

    `names` gives the accepted spellings of each column. The header is the first row that names
    all `required` columns, and what stands above it is a title. Lines that start with `#` are
    comments, unless they are the header.
    """
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if lines and re.fullmatch(r"sep=.", lines[0][1], flags=re.IGNORECASE):  # Excel's hint
        delimiter: str | None = lines.pop(0)[1][-1]
    else:
        delimiter = _delimiter([line for _, line in lines if not _is_comment(line)])
    rows: list[Row] = []
    header, columns = None, {}
    for number, line in lines:
        if header is None and len(rows) < _HEADER_WITHIN:
            cells = _split(path, number, line.lstrip("# "), delimiter, strict=False)
            found = _find_columns(cells, names)
            prose = _is_comment(line) and delimiter is None and len(found) < len(cells)
            if found.keys() >= set(required) and not prose:
                header, columns, rows = Row(number, cells), found, []
                continue
        if not _is_comment(line) and (cells := _split(path, number, line, delimiter)):
            rows.append(Row(number, cells))
    rows = [row for row in rows if header is None or row.cells != header.cells]  # joined files
    if not rows:
        raise InputError(f"{path} is empty: it has no rows of data")
    while header is None and not any(row.cells[0] for row in rows):  # an empty first column
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return Table(path, rows, columns, header)


def _is_comment(line: str) -> bool:
    """Does it start with `#`, but not with a name such as `#12` or a spreadsheet's error?"""
    return bool(re.match(r"\s*#(?!\d)", line)) and not _NO_VALUE.match(line.lstrip())


def _delimiter(lines: list[str]) -> str | None:
    """The sign that most lines hold, or `None` for spaces. Commas yield: they may be decimal."""
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines[:200]]
    counts = Counter(sign for line in unquoted for sign in _DELIMITERS if sign in line)
    best = max(_DELIMITERS, key=counts.__getitem__)
    return best if counts[best] * 2 > len(unquoted) else None


def _split(
    path: Path, number: int, line: str, delimiter: str | None, strict: bool = True
) -> list[str]:
    if strict and line.count('"') % 2:
        raise InputError(f"{path}, line {number}: a quotation mark is not closed")
    if delimiter is None:
        line, delimiter = re.sub(r"\s#\s.*", "", line.expandtabs(1)).strip(), " "
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from error
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_columns(cells: list[str], names: Mapping[str, Collection[str]]) -> dict[str, int]:
    plain = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
    return {
        column: plain.index(spelling)
        for column, spellings in names.items()
        for spelling in reversed(list(spellings))  # the first spelling wins
        if spelling in plain
    }
