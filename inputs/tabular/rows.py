"""A text file as rows of cells, whichever separator it uses."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.cells import is_number, is_value

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
SAMPLE_ROWS = 400  # Enough to see past any titles, and few enough to cost nothing in a long file.

SPACES = " "
WIDE_SPACES = "  "
# A comma or a space can also stand inside a number or a name, so the others win a near tie.
_SEPARATORS = {"\t": 1.3, ";": 1.3, "|": 1.3, ",": 1.02, WIDE_SPACES: 1.01, SPACES: 1.0}
# A space that does not break is inside a number where it stands before a group of three digits.
_WORD = r"(?:\S|(?<=\d)[\xa0\u202f](?=\d{3}(?!\d)))+"
_SPACED_CELL = {
    SPACES: re.compile(rf'"[^"]*"|(?:# +)?{_WORD}(?:[ \xa0\u202f][%‰](?!\S))?'),
    WIDE_SPACES: re.compile(r"\S+(?:[ \xa0\u202f]\S+)*"),
}
_BADLY_CUT = re.compile(r"[,;|\t]|  |^\d+ \d")  # A cell that still holds another separator.


@dataclass(frozen=True)
class Rows:
    """The rows of a file or a sheet that are not empty, and the line of each. Cells may have spaces around them.

    `separator` is empty for a workbook. Where it is spaces, `source` has the file's lines.
    """

    name: str
    cells: list[list[str]]
    lines: list[int]
    separator: str = ""
    source: tuple[str, ...] = ()

    def spans(self, row: int, separator: str) -> list[tuple[int, int, str]]:
        """Where each cell of a row starts and ends in its line, and its text, if `separator` is taken to part them."""
        line = self.source[self.lines[row] - 1].expandtabs()
        return [(*match.span(), match[0].strip('"')) for match in _SPACED_CELL[separator].finditer(line)]


def split_rows(text: str, name: str, heading: str = "") -> Rows:
    """The rows of the text file `name`. A `heading` that the file must have shows which separator sets it apart."""
    if text.count("\n") > MAX_ROWS:
        raise LifecubeError(f"{name} has more than {MAX_ROWS:,} lines, which is the limit.")
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=([^\w\s"]|\t)"?[,; ]*', lines[0], re.IGNORECASE):  # As Excel reads it.
        lines[0], separator = "", declared[1]
    else:
        sample = [line[:1000] for line in lines[: 5 * SAMPLE_ROWS] if line.strip()][:SAMPLE_ROWS]
        marks = [mark for mark in "\t;|," if heading and any(_has_cell(line, mark, heading) for line in sample)]
        separator = max(marks or _SEPARATORS, key=lambda candidate: _SEPARATORS[candidate] * _score(sample, candidate))
    try:
        cells, numbers = _split(lines, separator)
    except csv.Error as error:
        raise LifecubeError(f"{name} cannot be read as a table ({error}).") from error
    kept = [index for index, row in enumerate(cells) if row and (row[0].strip() or "".join(row).strip())]
    if max(map(len, cells), default=0) > MAX_COLUMNS:
        raise LifecubeError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
    source = tuple(lines) if separator in _SPACED_CELL else ()
    return Rows(name, [cells[index] for index in kept], [numbers[index] for index in kept], separator, source)


def _has_cell(line: str, separator: str, text: str) -> bool:
    return separator in line and text in (cell.strip('" ').casefold() for cell in line.split(separator))


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    numbers = list(range(1, len(lines) + 1))
    if separator in _SPACED_CELL:
        pattern = _SPACED_CELL[separator]
        return [[cell.strip('"') for cell in pattern.findall(line)] for line in lines], numbers
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        # A stray quote must not swallow the lines after it.
        return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines], numbers
    if len(rows) == len(lines):
        return rows, numbers
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, numbers = [], [1]
    for row in reader:
        rows.append(row)
        numbers.append(reader.line_num + 1)
    return rows, numbers[:-1]


def _score(sample: list[str], separator: str) -> float:
    """How well a separator cuts lines into values."""
    if separator not in _SPACED_CELL and not any(separator in line for line in sample):
        return 0
    by_width: dict[int, float] = {}
    for row in _split(sample, separator)[0]:
        cells = [cell.strip() for cell in row[:12] if cell.strip()]
        if len(cells) > 1 and any(map(is_number, cells)):
            whole = sum(is_number(cell) or (is_value(cell) and not _BADLY_CUT.search(cell)) for cell in cells)
            by_width[len(row)] = by_width.get(len(row), 0) + (whole if whole > 1 else 0.01 * whole) / len(cells)
    # A row with one value, or of another width, counts for little: it is a title, or was cut in the wrong places.
    return max(by_width.values(), default=0) + 0.01 * sum(by_width.values())
