"""The one reader of users' tabular files: CSV, TSV, text columns and xlsx, as people save them.

    table = read_table(files.read(name, key), name, key)
    column = table.find("rate", "yield")       # A position, or None
    table.texts(0), table.numbers(column), table.lines
    raise table.error(row, "the rate is too high.")

It knows nothing of what the columns mean. Dates and maturities stay text, and Excel's dates become ISO text.
"""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choosing import choose
from lifecube.inputs.tabular.layout import find_layout
from lifecube.inputs.tabular.rows import SAMPLE_ROWS, Rows, split_rows
from lifecube.inputs.tabular.text import decode
from lifecube.inputs.tabular.workbook import is_workbook, read_sheets

_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_SHOWS_THOUSANDS = re.compile(r",|\.\d{3}\.")


class UnclearNumber(LifecubeError):
    """Nothing in the file shows whether a number such as 1,234 has decimals or thousands."""


@dataclass(frozen=True)
class Table:
    """The body of a file. Columns and rows are counted from 0.

    headings: one for each column, empty where the file has none.
    captions: what further rows of headings say about each column, such as its unit or its group.
    remarks: the titles above the table and the notes below it.
    lines: the line of the file, or the row of the sheet, that each row came from.
    """

    name: str
    key: str | None
    headings: list[str]
    captions: list[str]
    rows: list[list[str]]
    lines: list[int]
    remarks: list[str] = dataclasses.field(default_factory=list)
    separator: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> int | None:
        """The first column with one of these headings, whatever its case, accents, punctuation or bracketed unit."""
        for texts in (self.headings, [re.sub(r"[(\[].*[)\]]", "", text) for text in self.headings], self.captions):
            spelled = ["".join(cells.words(text)) for text in texts]
            for name in ("".join(cells.words(name)) for name in names):
                if name and name in spelled:
                    return spelled.index(name)
        return None

    def label(self, column: int) -> str:
        """What to call a column in a message: its heading, with its caption where two are alike, or its position."""
        heading, caption = self.headings[column], self.captions[column]
        if heading and self.headings.count(heading) == 1:
            return heading
        label, position = f"{caption} {heading}".strip(), f"column {column + 1}"
        if label and list(zip(self.headings, self.captions, strict=True)).count((heading, caption)) > 1:
            return f"{label} ({position})"
        return label or position

    def scale(self, column: int) -> int | None:
        """The power of ten that a column's headings state, as 2 for "(%)" and 3 for "per mille", or None."""
        return cells.stated_scale(self.headings[column]) or cells.stated_scale(self.captions[column])

    def texts(self, column: int) -> list[str]:
        """A column's cells, trimmed. A blank one is empty."""
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    def numbers(self, column: int, scale: int = 0, decimal: str = "", strict: bool = True) -> NDArray[np.float64]:
        """A column's numbers, with NaN for a blank or a mark such as "n/a".

        A % or ‰ in a cell is applied, and a number without one is divided by 10^scale. The file shows its own
        decimal mark, or else `decimal` names it. A cell that is not a number is an error, or NaN if not `strict`.
        """
        texts = self.texts(column)
        distinct = list(dict.fromkeys(texts))
        decimal = decimal or self._decimal_mark(column, texts, distinct)
        if decimal == "." and not scale and not _NOT_PLAIN.search("".join(distinct)):
            with contextlib.suppress(ValueError):
                plain = np.array([float(text or "nan") for text in texts])
                if not np.isinf(plain).any():
                    return plain
        values = {text: cells.parse(text, decimal, scale) for text in distinct}
        for text, value in values.items():
            if strict and value is None and text.casefold() not in cells.MISSING:
                raise self.error(texts.index(text), f"{shown(text)} under {self.label(column)} is not a number.")
        return np.array([values[text] for text in texts], dtype=np.float64)

    def take(self, rows: Iterable[int]) -> Table:
        """The table with only these rows."""
        rows = list(rows)
        return dataclasses.replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def without_labelled_ends(self, column: int) -> Table:
        """The table less the rows at its top and bottom that have words, such as "UFR" or "Total", in `column`."""
        kept = [row for row, text in enumerate(self.texts(column)) if not cells.is_label(text)]
        return self.take(range(kept[0], kept[-1] + 1)) if kept else self

    def error(self, row: int, problem: str) -> LifecubeError:
        """An error that names the file and the line of a row."""
        return LifecubeError(f"{self.name}, {self.place(row)}: {problem}", self.key)

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def _decimal_mark(self, column: int, texts: list[str], distinct: list[str]) -> str:
        unclear = next(filter(cells.reads_either_way, (text for text in distinct if "." in text or "," in text)), "")
        if not unclear:
            return "."
        mark = "," if "," in unclear else "."
        if mark == "." and self.separator == "," and not _SHOWS_THOUSANDS.search(" ".join(distinct)):
            return "."
        others = (cell.strip() for row in self.rows[:SAMPLE_ROWS] for cell in row)
        for witnesses in (distinct, others):
            marks = set(map(cells.decimal_mark, witnesses)) - {""}
            if len(marks) == 1:
                return marks.pop()
            if marks:
                break
        else:
            # A point is a decimal point, unless the separator or the numbers themselves hint at thousands.
            round_numbers = all(text.endswith("00") for text in distinct if "." in text)
            hundreds = any(len(text) == 3 and text.isdigit() for text in distinct)
            if mark == "." and self.separator != ";" and not round_numbers and not hundreds:
                return "."
        whole = unclear.replace(mark, "")
        advice = f"Write {whole} for thousands, or {unclear.replace(mark, '.')}0 for decimals"
        problem = f"{unclear} under {self.label(column)} could have decimals or thousands. {advice}."
        raise UnclearNumber(str(self.error(texts.index(unclear), problem)), self.key)


def read_table(
    data: bytes, name: str, key: str | None = None, sheet: str | float | None = None, sheet_key: str | None = None
) -> Table:
    """The table in the file `name`, which the spec gave under `key`.

    `sheet` is a title or a position from 1. It is needed where several sheets hold numbers, and `sheet_key` is the key
    that the user gives it under, if there is one.
    """
    return table_of(read_rows(data, name, key, sheet, sheet_key), key)


def read_rows(
    data: bytes,
    name: str,
    key: str | None = None,
    sheet: str | float | None = None,
    sheet_key: str | None = None,
    heading: str = "",
) -> Rows:
    """Every row of the file, for a format that has a layout of its own."""
    with _blamed_on(key):
        if not is_workbook(data):
            return split_rows(decode(data, name), name, heading)
        sheets = read_sheets(data, name)
        if sheet is not None:
            return list(sheets.values())[choose(sheet, list(sheets), sheet_key or "sheet", f"the sheets of {name}")]
        titles = [title for title, rows in sheets.items() if _holds_a_table(rows)]
        if not titles:
            raise LifecubeError(f"{name} holds no table of numbers.")
        if len(titles) > 1:
            advice = f"Choose one with {sheet_key}" if sheet_key else "Save the one that you want as a file of its own"
            raise LifecubeError(f"{name} has several sheets: {', '.join(titles)}. {advice}.", sheet_key)
        return sheets[titles[0]]


def table_of(rows: Rows, key: str | None = None) -> Table:
    """The table among these rows."""
    with _blamed_on(key):
        found = find_layout(rows)
    return Table(
        rows.name, key, found.headings, found.captions, found.cells, found.lines, found.remarks, rows.separator
    )


def _holds_a_table(rows: Rows) -> bool:
    """Whether a sheet is more than a cover or notes, which have a number here and there."""
    counts = [sum(map(cells.is_value, row[:50])) for row in rows.cells[:SAMPLE_ROWS]]
    return max(counts, default=0) > 1 or 2 * sum(counts) >= len(counts) > 0


@contextlib.contextmanager
def _blamed_on(key: str | None) -> Iterator[None]:
    try:
        yield
    except LifecubeError as error:
        error.key = error.key or key
        raise
