"""A slice as an Excel workbook: the values on one sheet, the assumptions on another."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, require
from lifecube.outputs.contents import Label, labels_of, plain_labels
from lifecube.outputs.exports.records import Rows, count_rows
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.wording import labels_summary, printable

EXCEL_ROWS = 1_048_576
Cell = Label | datetime.date | None


def write_workbook(cube: xr.Dataset, file: BinaryIO) -> None:
    if (count := count_rows(cube)) >= EXCEL_ROWS:
        raise LifecubeError(
            f"The slice has {count:,} rows, and an Excel sheet holds {EXCEL_ROWS - 1:,} under its header. "
            "Select less, or export to .csv or .parquet."
        )
    openpyxl = require("openpyxl", "files", "Writing an Excel file")
    workbook = openpyxl.Workbook(write_only=True)
    try:
        _fill(openpyxl, workbook, cube)
    except BaseException:
        for sheet in workbook:
            with suppress(Exception):  # Left open, a sheet complains when it is collected, and hides the real error.
                sheet.close()
        raise
    workbook.save(file)


def _fill(openpyxl: Any, workbook: Any, cube: xr.Dataset) -> None:
    rows = Rows(cube)
    values = _Sheet(openpyxl, workbook, "Values", rows.names, [max(12, len(name) + 3) for name in rows.names])
    labels = [None if column.labels is None else _cells(column.labels) for column in rows.columns]
    for batch in rows.batches():
        columns = (
            _cells(cells) if own is None else [own[place] for place in cells]
            for own, cells in zip(labels, batch, strict=True)
        )
        for row in zip(*columns, strict=True):
            values.append(row)
    assumptions = _Sheet(openpyxl, workbook, "Assumptions", ["kind", "name", "value", "meaning"], [12, 34, 44, 70])
    for row in _assumptions(cube):
        assumptions.append(row)


def _cells(values: NDArray[Any]) -> list[Cell]:
    """Dates and booleans as Excel's own."""
    if values.dtype.kind == "M":
        days = values.astype("datetime64[D]")
        return list(
            (days if np.array_equal(days, values, equal_nan=True) else values.astype("datetime64[us]")).tolist()
        )
    return list(values.tolist() if values.dtype.kind == "b" else plain_labels(values))


def _assumptions(cube: xr.Dataset) -> Iterator[tuple[Cell, ...]]:
    about = describe(cube)
    yield "cube", "title", about["title"]
    yield "cube", "lifecube version", about["lifecube_version"]
    for each in about["fixed"]:
        yield "fixed", each["name"], each["value"], each["long_name"]
    for each in about["axes"]:
        yield "axis", each["name"], labels_summary(cube, each["name"]), each["long_name"]
    for each in about["dependent"]:
        axes = [plain_labels(labels_of(cube, axis)) for axis in each["dims"]]
        for index, value in np.ndenumerate(np.array(each["values"], dtype=object)):
            place = ", ".join(str(labels[position]) for labels, position in zip(axes, index, strict=True))
            yield "varying", f"{each['name']} [{place}]", value, each["long_name"]
    for each in about["variables"]:
        yield "variable", each["name"], each["method"], each["long_name"]
    for source in about["sources"]:
        checksum = source.get("sha256") and f"sha256 {source['sha256']}"
        yield "source", source.get("label"), source.get("name"), ". ".join(filter(None, (checksum, source.get("note"))))
    for note in about["notes"]:
        yield "note", None, note


class _Sheet:
    def __init__(self, openpyxl: Any, workbook: Any, title: str, header: list[str], widths: list[int]) -> None:
        self._new_cell = openpyxl.cell.WriteOnlyCell
        self._sheet = workbook.create_sheet(title)
        self._sheet.freeze_panes = "A2"
        for number, width in enumerate(widths, start=1):
            self._sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = width
        cells = [self._cell(name) for name in header]
        for cell in cells:
            cell.font = openpyxl.styles.Font(name="Calibri", size=11, bold=True)
        self._sheet.append(cells)

    def append(self, row: tuple[Cell, ...]) -> None:
        self._sheet.append([self._cell(value) for value in row])

    def _cell(self, value: Cell) -> Any:
        """Left to itself, openpyxl makes a formula of text that starts with =, and drops a number's 17th digit."""
        if value is None or value == "" or value != value:
            return self._new_cell(self._sheet)
        if isinstance(value, bool | datetime.date):
            return self._new_cell(self._sheet, value)
        value = str(value) if isinstance(value, float) and math.isinf(value) else value
        cell = self._new_cell(self._sheet, printable(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # So that it is still text after someone edits the cell.
        return cell
