"""Excel sheets that are ready to read: numbers formatted over their full precision, and headings that stay in view."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, require
from lifecube.outputs.contents import Label, is_numeric, plain_labels
from lifecube.outputs.wording import column_widths, printable

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import SheetValue as SheetCell

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384
SheetValue = Label | datetime.date | None
_TITLE_LETTERS = 31
_WIDTHS = (9, 60)
_MOST_FROZEN_WIDTH = 70  # More would leave a small window no room for the values.


class Look(NamedTuple):
    """Excel's number format for a column, and the letters that its widest entry takes."""

    number_format: str = "General"
    width: int = 0


def value_look(largest: float, is_rate: bool = False) -> Look:
    """About five digits of the largest value, and at least the cents of an amount below 100,000."""
    size = largest * 100 if is_rate else largest
    if size and not 1e-5 <= size < 1e15:
        return Look("0.000E+00", 11)
    whole_digits = math.floor(math.log10(size)) + 1 if size else 1
    decimals = 0 if whole_digits > 5 else max(2, (3 if is_rate else 5) - max(whole_digits, -4) - (whole_digits < 1))
    return Look(_fixed(decimals, "#,##0") + ("%" if is_rate else ""), len(f"-{size:,.{decimals}f}") + is_rate)


def label_look(labels: NDArray[Any], texts: Sequence[str], is_rate: bool) -> Look:
    """With the decimals of the texts that the commands show. A year has no thousands separator."""
    width = column_widths(zip(["", *texts]))[0]
    if not is_numeric(labels) or any("e" in text for text in texts):
        return Look(width=width)
    decimals = max((len(text.rstrip("%").partition(".")[2]) for text in texts), default=0)
    whole = "#,##0" if np.abs(labels[np.isfinite(labels)]).max(initial=0) >= 10_000 else "0"
    return Look(_fixed(decimals, whole) + ("%" if is_rate else ""), width + width // 3 + decimals)


def _fixed(decimals: int, whole: str) -> str:
    return whole + ("." + "0" * decimals if decimals else "")


def as_cells(values: NDArray[Any]) -> list[SheetValue]:
    """Dates and booleans as Excel's own."""
    if values.dtype.kind == "M":
        days = values.astype("datetime64[D]")
        return list(
            (days if np.array_equal(days, values, equal_nan=True) else values.astype("datetime64[us]")).tolist()
        )
    return list(values.tolist() if values.dtype.kind == "b" else plain_labels(values))


def check_size(rows: int, columns: int) -> None:
    if rows >= EXCEL_ROWS:
        raise LifecubeError(
            f"The slice has {rows:,} rows, and an Excel sheet holds {EXCEL_ROWS - 1:,} under its header. "
            "Select less, or export to .csv or .parquet."
        )
    if columns > EXCEL_COLUMNS:
        raise LifecubeError(
            f"The table has {columns:,} columns, and an Excel sheet holds {EXCEL_COLUMNS:,}. Select less."
        )


@contextmanager
def new_workbook(file: BinaryIO) -> Iterator[Workbook]:
    """Its rows go to disk as they are added, and it is saved on leaving."""
    workbook = require("openpyxl", "files", "Writing an Excel file").Workbook(write_only=True)
    try:
        yield workbook
    except BaseException:
        for sheet in workbook:
            with suppress(Exception):  # Left open, a sheet complains when it is collected, and hides the real error.
                sheet.close()
        raise
    workbook.save(file)


class OutputSheet:
    """The header and the first `frozen` columns stay in view. `header_format` is for the numbers in the header."""

    def __init__(
        self,
        workbook: Workbook,
        title: str,
        header: Sequence[SheetValue],
        looks: Sequence[Look],
        frozen: int = 0,
        header_format: str = "General",
    ) -> None:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
        from openpyxl.utils import get_column_letter

        self._new_cell, self._formats = WriteOnlyCell, [look.number_format for look in looks]
        self._sheet = workbook.create_sheet(_free_title(title, workbook.sheetnames))
        titles = column_widths([[each if isinstance(each, str) else "" for each in header]])
        widths = [np.clip(max(look.width, own + 1) + 2, *_WIDTHS) for look, own in zip(looks, titles, strict=True)]
        for number, width in enumerate(widths, start=1):
            self._sheet.column_dimensions[get_column_letter(number)].width = int(width)
        self._sheet.freeze_panes = f"{get_column_letter(1 + frozen * (sum(widths[:frozen]) <= _MOST_FROZEN_WIDTH))}2"
        self._sheet.print_title_rows = "1:1"
        cells = [self._cell(name, header_format) for name in header]
        for cell, number_format in zip(cells, self._formats, strict=True):
            cell.font = Font(name="Calibri", size=11, bold=True)
            cell.fill, cell.border = PatternFill("solid", "E8F3FA"), Border(bottom=Side("thin"))
            cell.alignment = Alignment("left" if number_format == "General" else "right")
        self._sheet.append(cells)

    def append(self, row: Iterable[SheetValue], formats: Iterable[str] | None = None) -> None:
        self._sheet.append(list(map(self._cell, row, formats or self._formats)))

    def _cell(self, value: SheetValue, number_format: str) -> SheetCell:
        """Left to itself, openpyxl makes a formula of text that starts with =, and drops a number's 17th digit."""
        if value is None or value == "" or value != value:
            return self._new_cell(self._sheet)
        if isinstance(value, bool | datetime.date):
            return self._new_cell(self._sheet, value)
        value = str(value) if isinstance(value, float) and math.isinf(value) else value
        cell = self._new_cell(self._sheet, printable(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        if not isinstance(value, str):
            cell.number_format = number_format
        elif value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # So that it is still text after someone edits the cell.
        return cell


def _free_title(wanted: str, taken: list[str]) -> str:
    """Excel limits a title's letters and length, and ignores case. The end of a name tells most, so that stays."""
    title = re.sub(r"[\\/*?:\[\]']", "_", printable(wanted))
    title = title if len(title) <= _TITLE_LETTERS else f"{title[:10]}…{title[11 - _TITLE_LETTERS :]}"
    used = {each.lower() for each in (*taken, "History")}
    numbered = (f"{title[: _TITLE_LETTERS - 1 - len(str(n))]} {n}" for n in range(2, len(used) + 3))
    return next(each for each in (title, *numbered) if each.lower() not in used)
