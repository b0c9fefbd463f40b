"""The sheets of an .xlsx workbook. openpyxl gives the values, and the XML shows which of them cannot be trusted."""

from __future__ import annotations

import functools
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from lifecube.common.errors import require
from lifecube.inputs.tabular.cell_ranges import letter, parse_range
from lifecube.inputs.tabular.sheet import NO_RESULT, STALE, Sheet, cell_text, check_size

_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_EMPTY_RESULT = re.compile(rb"(?:f>|/>)\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v ?(?:/>|></))")
_MERGED = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# In a number format: text in quotes, an escaped character, a space as wide as one, a fill, and a colour or currency.
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')


class XlsxSheets:
    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name = data, name
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._values = self._open(data_only=True)
        self.titles = {sheet.title: sheet.sheet_state == "visible" for sheet in self._values.worksheets}
        # Not through openpyxl, which sets the first flag in a workbook that lacks it.
        parts = [part for part in self._archive.namelist() if re.fullmatch(r"[^/]*/?workbook\d*\.xml", part)]
        self._stale = any(_ASKS_TO_RECALCULATE.search(self._archive.read(part)) for part in parts)

    def read(self, title: str) -> Sheet:
        sheet, empty_words = Sheet({}), set()
        for line, row in self._rows(self._values[title]):
            if any(texts := [_text(cell) for cell in row]):
                sheet.texts[line] = texts
            empty_words |= {(line, column) for column, cell in enumerate(row) if cell.data_type == "str"}
        xml = self._archive.read(self._values[title]._worksheet_path)
        sheet.merged = [parse_range(cells.decode(), "") for cells in _MERGED.findall(xml)]
        if _FORMULA.search(xml) and (self._stale or _EMPTY_RESULT.search(xml)):
            for (line, column), formula in self._formulas(title).items():
                has_result = any(sheet.texts.get(line, [])[column : column + 1]) or (line, column) in empty_words
                if (self._stale or not has_result) and not _is_total(formula, line, column, sheet):
                    sheet.uncomputed[line, column] = STALE if has_result else NO_RESULT
        return sheet

    def _open(self, data_only: bool) -> Any:
        openpyxl = require("openpyxl", "files", f"Reading {self._name}")
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
        count = 0
        for line, row in enumerate(sheet.iter_rows(), start=1):
            count += len(row) + 1
            check_size(count, self._name)
            yield line, row

    def _formulas(self, title: str) -> dict[tuple[int, int], str]:
        return {
            (line, column): str(cell.value)
            for line, row in self._rows(self._open(data_only=False)[title])
            for column, cell in enumerate(row)
            if cell.data_type == "f"
        }


def _is_total(formula: str, line: int, column: int, sheet: Sheet) -> bool:
    """Whether a formula only sums up the column above it, in a row that is no part of the table."""
    total = re.fullmatch(r"=(?:SUM|SUBTOTAL|AVERAGE|COUNTA?)\((?:\d+,)?([A-Z]+)\d+:\1\d+\)", formula.replace("$", ""))
    if not total or total[1] != letter(column):
        return False
    return not any(text[:1].isdigit() for text in sheet.texts.get(line, [])[:1])


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return cell_text(value)
    percent, sign = _signs(cell.number_format or "")
    return cell_text(value, percent) + sign


@functools.lru_cache(maxsize=256)
def _signs(number_format: str) -> tuple[bool, str]:
    """Whether a format shows a hundred times the number, and else any sign that it only writes after it."""
    if "%" in _LITERAL.sub("", number_format):
        return True, ""
    written = re.search(r'(?:" ?|\\)([%‰])', number_format)
    return False, written[1] if written else ""
