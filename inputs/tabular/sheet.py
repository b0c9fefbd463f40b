"""What the readers of the several workbook formats have in common."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Protocol

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.cell_ranges import CellRange
from lifecube.inputs.tabular.cells import is_number, reads_either_way

MAX_CELLS = 10_000_000
NO_RESULT, STALE = "a formula with no stored result", "a formula whose result the workbook marks as out of date"


@dataclass
class Sheet:
    """`texts[line]` has a row's cells, and `uncomputed[line, column]` says what is wrong with a formula.

    `shows_percent` is false where the format does not tell 3% from 0.03.
    """

    texts: dict[int, list[str]]
    merged: list[CellRange] = field(default_factory=list)
    uncomputed: dict[tuple[int, int], str] = field(default_factory=dict)
    shows_percent: bool = True

    def fill_merged(self) -> None:
        """Give a merged cell's value to each row that it covers, and a number to each column too.

        Words across columns are titles or headings, and a row that holds nothing else only makes the cell taller.
        """
        work = 0
        for columns, lines in self.merged:
            top = self.texts.get(lines.start, [])
            text = top[columns.start] if columns.start < len(top) else ""
            if not text:
                continue
            across = columns if is_number(text) else columns[:1]
            work += len(lines) * len(across)
            if work > MAX_CELLS:
                raise ValueError("the merged cells overlap")
            for row in filter(None, map(self.texts.get, lines)):
                if any(row[: columns.start]) or any(row[columns.stop :]):
                    row += [""] * (across.stop - len(row))
                    row[across.start : across.stop] = [text] * len(across)


class Sheets(Protocol):
    """A workbook in one format. `titles` says of each sheet whether it is visible."""

    titles: dict[str, bool]

    def read(self, title: str) -> Sheet: ...


def cell_text(value: object, percent: bool = False) -> str:
    """A percentage keeps its sign, so that a heading which also says % does not divide it again."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if not isinstance(value, int | float):
        return str(value).strip()
    text = f"{Decimal(repr(value)).scaleb(2):f}" if percent else repr(value).removesuffix(".0")
    return text + ("0" if text[-4:-3] == "." and reads_either_way(text) else "") + ("%" if percent else "")


def check_size(count: int, name: str) -> None:
    if count > MAX_CELLS:
        raise LifecubeError(f"{name} has more than {MAX_CELLS:,} cells in a sheet, which is the limit.")
