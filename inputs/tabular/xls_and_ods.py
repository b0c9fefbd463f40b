"""The sheets of an .xls, .xlsb or .ods workbook, whose values python-calamine reads."""

from __future__ import annotations

import io
import zipfile
from dataclasses import dataclass, field

from defusedxml import ElementTree

from lifecube.common.errors import require
from lifecube.inputs.tabular.cell_ranges import CellRange
from lifecube.inputs.tabular.sheet import NO_RESULT, Sheet, cell_text, check_size

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class _Marks:
    """What an .ods file says of a sheet's cells, and calamine does not pass on. Cells are (line, column)."""

    percent: set[tuple[int, int]] = field(default_factory=set)
    no_result: set[tuple[int, int]] = field(default_factory=set)
    merged: list[CellRange] = field(default_factory=list)


class CalamineSheets:
    def __init__(self, data: bytes, name: str, is_ods: bool) -> None:
        calamine = require("python_calamine", "files", f"Reading {name}")
        self._name = name
        self._marks = _ods_marks(data, name) if is_ods else {}
        self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.titles = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def read(self, title: str) -> Sheet:
        source, marks = self._book.get_sheet_by_name(title), self._marks.get(title, _Marks())
        last_row, last_column = source.end or (0, 0)
        check_size((last_row + 1) * (last_column + 1), self._name)
        merged = [
            CellRange(range(left, right + 1), range(top + 1, bottom + 2))
            for (top, left), (bottom, right) in source.merged_cell_ranges or ()
        ]
        sheet = Sheet({}, merged + marks.merged, dict.fromkeys(sorted(marks.no_result), NO_RESULT), bool(self._marks))
        for line, row in enumerate(source.to_python(skip_empty_area=False), start=1):
            if any(texts := [cell_text(value, (line, column) in marks.percent) for column, value in enumerate(row)]):
                sheet.texts[line] = texts
        return sheet


def _ods_marks(data: bytes, name: str) -> dict[str, _Marks]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    found = {}
    for table in root.iter(f"{_TABLE}table"):
        marks = found[table.get(f"{_TABLE}name")] = _Marks()
        lines, width = range(1, 1), 0
        for row in table.iter(f"{_TABLE}table-row"):
            lines = range(lines.stop, lines.stop + int(row.get(f"{_TABLE}number-rows-repeated", 1)))
            columns = range(0)
            for cell in row:
                columns = range(columns.stop, columns.stop + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
                kind, is_formula = cell.get(_TYPE), f"{_TABLE}formula" in cell.attrib
                if not kind and not is_formula:
                    continue
                width = max(width, columns.stop)
                check_size(lines.stop * width, name)  # Before calamine makes room for repeated cells.
                if kind == "percentage" or (not kind and not len(cell)):
                    marked = marks.percent if kind else marks.no_result
                    marked.update((line, column) for line in lines for column in columns)
                high, wide = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
                if high * wide > 1:
                    marks.merged.append(
                        CellRange(range(columns.start, columns.start + wide), range(lines.start, lines.start + high))
                    )
    return found
