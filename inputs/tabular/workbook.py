"""The sheets of an Excel workbook as rows of cells."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from lifecube.common.errors import LifecubeError, require
from lifecube.inputs.tabular.cells import reads_either_way
from lifecube.inputs.tabular.rows import Rows

_MAX_UNPACKED_BYTES = 200_000_000
_MAX_CELLS = 10_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, name: str) -> dict[str, Rows]:
    """The visible sheets, by their titles."""
    if not data.startswith(b"PK"):
        raise LifecubeError(f"{name} is an old .xls workbook, or has a password. Save it as a plain .xlsx or as CSV.")
    openpyxl = require("openpyxl", "files", f"Reading {name}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise LifecubeError(f"{name} unpacks to more than {_MAX_UNPACKED_BYTES / 1e6:g} MB, the limit.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions, which hold no values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet, name) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except LifecubeError:
        raise
    except Exception as error:  # A damaged archive can fail in any of the parsers beneath openpyxl.
        raise LifecubeError(f"{name} is not an .xlsx workbook, or is damaged. Save it as .xlsx or as CSV.") from error


def _rows(sheet: Any, name: str) -> Rows:
    sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    cells, lines, count = [], [], 0
    for line, row in enumerate(sheet.iter_rows(), start=1):
        count += len(row) + 1
        if count > _MAX_CELLS:
            raise LifecubeError(f"{name} has more than {_MAX_CELLS:,} cells in a sheet, which is the limit.")
        texts = [_text(cell) for cell in row]
        if any(texts):
            cells.append(texts)
            lines.append(line)
    return Rows(f'{name}, sheet "{sheet.title}"', cells, lines)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if not isinstance(value, int | float):
        return str(value).strip()
    # A percentage keeps its sign, so that a heading which also says % does not divide it again.
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    text = f"{Decimal(repr(value)).scaleb(2):f}" if percent else repr(value)
    return text + ("0" if reads_either_way(text) else "") + ("%" if percent else "")
