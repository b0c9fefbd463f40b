"""A table as labelled columns of text, whatever it was read from and whatever its columns mean.

Dates and maturities stay text, and a workbook's dates are ISO text.
"""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.cell_ranges import letter
from lifecube.inputs.tabular.choices import Taken
from lifecube.inputs.tabular.layout import Layout
from lifecube.inputs.tabular.rows import SAMPLE_ROWS, Rows

_SAMPLE = 200
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_THREE_DIGITS = re.compile(r"[.,](?:[^\d\n]*\d){3}")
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
    names: all the headings above each column, where they say more than its caption and heading.
    rows_read: the rows that the table was found in, from the line `top` on.
    first_column: the sheet's column that is the table's first.
    keyed: whether the user said that the first column holds the ages, maturities or dates.
    turned_from: in a table that was turned upright, the line that each column came from. `lines` then has columns.
    shared_caption: what stood above the ages or maturities of such a table, and so speaks of every column.
    decimal_marks: that of a column whose numbers cannot run to thousands.
    words_above: the titles above the range of cells that the user chose. They are among the remarks too.
    """

    name: str
    key: str | None
    headings: list[str]
    captions: list[str]
    rows: list[list[str]]
    lines: list[int]
    remarks: list[str] = dataclasses.field(default_factory=list)
    separator: str = ""
    names: list[str] = dataclasses.field(default_factory=list)
    rows_read: Rows = dataclasses.field(default_factory=lambda: Rows("", [], []))
    top: int = 0
    first_column: int = 0
    keyed: bool = False
    turned_from: list[int] = dataclasses.field(default_factory=list)
    shared_caption: str = ""
    decimal_marks: dict[int, str] = dataclasses.field(default_factory=dict)
    words_above: list[str] = dataclasses.field(default_factory=list)

    @classmethod
    def of(cls, rows: Rows, found: Layout, key: str) -> Table:
        parts = (found.headings, found.captions, found.cells, found.lines, found.remarks)
        return cls(rows.name, key, *parts, rows.separator, found.names, rows, found.top)

    @property
    def columns(self) -> range:
        return range(len(self.headings))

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

    def name_of(self, column: int) -> str:
        """All the headings above a column."""
        return self.names[column] if self.names else f"{self.captions[column]} {self.headings[column]}".strip()

    def address(self, column: int) -> str:
        """Where a spreadsheet shows a column, as "column C". A number would read like a position."""
        return (
            f"line {self.turned_from[column]}" if self.turned_from else f"column {letter(self.first_column + column)}"
        )

    def range_from(self, column: int) -> str:
        """The table's cells from this column on, as the key `cells` takes them."""
        return f"{letter(self.first_column + column)}{self.top}:{letter(self.first_column + self.columns[-1])}"

    def label(self, column: int) -> str:
        """What to call a column in a message: its name, with its address where that is not enough."""
        name = self.name_of(column)
        if name and self._name_counts[name] > 1:
            return f"{name} ({self.address(column)})"
        return name or self.address(column)

    @cached_property
    def _name_counts(self) -> Counter[str]:
        return Counter(map(self.name_of, self.columns))

    @cached_property
    def short_labels(self) -> list[str]:
        """Each column's heading, with its caption where the heading alone does not tell it apart."""
        counts = Counter(self.headings)
        pairs = zip(self.headings, self.captions, strict=True)
        return [own if own and counts[own] == 1 else f"{caption} {own}".strip() for own, caption in pairs]

    def filled(self, column: int) -> list[str]:
        """A column's cells, less blanks and marks such as "n/a"."""
        return [text for text in self.texts(column) if text.casefold() not in cells.MISSING]

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most of a column's first cells pass. A few mistyped ones must not hide it, and are named later."""
        sample = list(islice((text for text in self.texts(column) if text.casefold() not in cells.MISSING), _SAMPLE))
        return 2 * sum(bool(test(text)) for text in sample) > len(sample)

    def heading_texts(self, column: int) -> tuple[str, ...]:
        """What stands over a column, from the nearest to the farthest."""
        return self.headings[column], self.captions[column], self.shared_caption

    @property
    def titles(self) -> list[str]:
        """The remarks, and first any title that a comma in it made look like a row of headings."""
        cut = len(set(filter(None, self.captions))) <= 3 and " " in self.captions[0]
        return ([self.captions[0]] if cut else []) + self.remarks

    def texts(self, column: int) -> list[str]:
        """A column's cells, trimmed. A blank one is empty."""
        if column not in self._texts:
            self._texts[column] = [row[column].strip() if column < len(row) else "" for row in self.rows]
        return list(self._texts[column])

    @cached_property
    def _texts(self) -> dict[int, list[str]]:
        return {}

    def numbers(self, column: int, scale: int = 0, decimal: str = "", strict: bool = True) -> NDArray[np.float64]:
        """A column's numbers, with NaN for a blank or a mark such as "n/a".

        A % or ‰ in a cell is applied, and a number without one is divided by 10^scale. The file shows its own
        decimal mark, or else `decimal` names it. A cell that is not a number is an error, or NaN if not `strict`.
        """
        texts = self.texts(column)
        distinct = list(dict.fromkeys(texts))
        decimal = decimal or self.decimal_marks.get(column) or self._decimal_mark(column, texts, distinct)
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
        return f"column {letter(self.lines[row])}" if self.turned_from else f"line {self.lines[row]}"

    def only_columns(self, columns: Sequence[int]) -> Table:
        kept = [column for column in columns if column in self.columns]
        return dataclasses.replace(
            self,
            headings=[self.headings[column] for column in kept],
            captions=[self.captions[column] for column in kept],
            names=[self.name_of(column) for column in kept],
            rows=[list(row) for row in zip(*map(self.texts, kept), strict=True)] or [[] for _ in self.rows],
        )

    def refuse_uncomputed(self, columns: Iterable[int]) -> None:
        """Refuse a formula in these columns whose result is missing or out of date."""
        wanted = {self.turned_from[column] if self.turned_from else self.first_column + column for column in columns}
        for line, column in self.rows_read.uncomputed:
            if line in wanted if self.turned_from else column in wanted and line >= self.top:
                raise LifecubeError(self.rows_read.formula_error(line, column), self.key)

    def taken(self, keys: int, column: int, meaning: str, scale: int) -> Taken:
        """The account of a column that was read beside the column of `keys`."""
        label, address = self.label(column), self.address(column)
        values = list(zip(self.texts(keys), self.texts(column), strict=True))
        unit = {0: "decimals", 2: "per cent", 3: "per mille"}.get(scale, f"per {10**scale:,}")
        unit = "as written" if meaning == "l_x" or all(cells.has_sign(text) for _, text in values[:1]) else unit
        return Taken(label if address in label else f"{label} ({address})", meaning, unit, values)

    def _decimal_mark(self, column: int, texts: list[str], distinct: list[str]) -> str:
        three_digits = _THREE_DIGITS.search("\n".join(distinct))
        unclear = next(filter(cells.reads_either_way, distinct), "") if three_digits else ""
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
