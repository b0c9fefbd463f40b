"""A text file as rows of cells, whichever separator it uses."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass, field, replace

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.cell_ranges import CellRange, letter
from lifecube.inputs.tabular.cells import is_number, is_value

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
_MAX_LINE = 1_000_000
_LARGE_TEXT = 2_000_000
_SAMPLE_WIDTH = 1000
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

    `separator` is empty for a workbook. Where it is spaces, `source` has the file's lines. Where a cell holds a line
    break, `sheet_rows` has the rows' numbers in a spreadsheet. `uncomputed` and `shows_percent` are as in a `Sheet`.
    """

    name: str
    cells: list[list[str]]
    lines: list[int]
    separator: str = ""
    source: tuple[str, ...] = ()
    sheet_rows: list[int] = field(default_factory=list)
    sheet: str = ""
    uncomputed: dict[tuple[int, int], str] = field(default_factory=dict)
    shows_percent: bool = True

    def within(self, area: CellRange) -> Rows:
        """Only the cells of a range. Where spaces part the cells, all columns stay."""
        columns = slice(None) if self.source else slice(area.columns.start, area.columns.stop)
        numbers = self.sheet_rows or self.lines
        kept = [n for n, row in enumerate(self.cells) if numbers[n] in area.rows and "".join(row[columns]).strip()]
        return replace(
            self,
            cells=[self.cells[n][columns] for n in kept],
            lines=[self.lines[n] for n in kept],
            sheet_rows=[numbers[n] for n in kept],
            uncomputed={
                (line, column): fault
                for (line, column), fault in self.uncomputed.items()
                if line in area.rows and column in area.columns
            },
        )

    def formula_error(self, line: int, column: int) -> str:
        return (
            f"In {self.name}, cell {letter(column)}{line} holds {self.uncomputed[line, column]}. Open the workbook in "
            "Excel or LibreOffice, recalculate it and save it."
        )

    def spans(self, row: int, separator: str) -> list[tuple[int, int, str]]:
        """Where each cell of a row starts and ends in its line, and its text, if `separator` is taken to part them."""
        line = self.source[self.lines[row] - 1].expandtabs()
        return [(*match.span(), match[0].strip('"')) for match in _SPACED_CELL[separator].finditer(line)]


def split_rows(text: str, name: str, heading: str = "", any_shape: bool = False) -> Rows:
    """The rows of the text file `name`. A `heading` that the file must have shows which separator sets it apart.

    A large file that does not start like a table is refused before it is split, unless `any_shape` is set.
    """
    if text.count("\n") > MAX_ROWS:
        raise LifecubeError(f"{name} has more than {MAX_ROWS:,} lines, which is the limit.")
    lines = text.split("\n")
    if max(map(len, lines)) > _MAX_LINE:
        raise LifecubeError(f"{name} has a line of more than {_MAX_LINE:,} characters, which is the limit.")
    if declared := re.fullmatch(r'"?sep=([^\w\s"]|\t)"?[,; ]*', lines[0], re.IGNORECASE):  # As Excel reads it.
        lines[0], separator = "", declared[1]
    else:
        sample = [line[:_SAMPLE_WIDTH] for line in lines[: 5 * SAMPLE_ROWS] if line.strip()][:SAMPLE_ROWS]
        marks = [mark for mark in "\t;|," if heading and any(_has_cell(line, mark, heading) for line in sample)]
        separator = max(marks or _SEPARATORS, key=lambda candidate: _SEPARATORS[candidate] * _score(sample, candidate))
        if len(text) > _LARGE_TEXT and not any_shape and not _is_tabular(sample, separator):
            raise LifecubeError(f"{name} holds no table of numbers in its first {SAMPLE_ROWS} lines.")
    try:
        cells, numbers = _split(lines, separator)
    except csv.Error as error:
        raise LifecubeError(f"{name} cannot be read as a table ({error}).") from error
    kept = [index for index, row in enumerate(cells) if row and (row[0].strip() or "".join(row).strip())]
    if max(map(len, cells), default=0) > MAX_COLUMNS:
        raise LifecubeError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
    source = tuple(lines) if separator in _SPACED_CELL else ()
    sheet_rows = [index + 1 for index in kept] if len(cells) < len(lines) else []
    return Rows(name, [cells[n] for n in kept], [numbers[n] for n in kept], separator, source, sheet_rows)


def _is_tabular(sample: list[str], separator: str) -> bool:
    """Whether a fair share of the lines have numbers, and the same count of cells. Lines that were cut may vary."""
    rows = zip(sample, _split(sample, separator)[0], strict=False)
    widths = Counter(
        len(row) if len(line) < _SAMPLE_WIDTH else 0
        for line, row in rows
        if any(is_number(cell.strip()) for cell in row[:50]) and (len(line) < _SAMPLE_WIDTH or len(row) > 10)
    )
    return 4 * max(widths.values(), default=0) >= len(sample) > 0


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
