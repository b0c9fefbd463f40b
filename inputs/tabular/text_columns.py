"""Lines up the cells of a file whose columns only spaces part."""

from __future__ import annotations

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.cells import is_label
from lifecube.inputs.tabular.rows import SPACES, WIDE_SPACES, Rows


def aligned(rows: Rows, body: list[int], width: int) -> list[list[str]]:
    """Where spaces part the cells, only their places in the line show which cell of a short row is blank."""
    model = next(index for index in body if len(rows.cells[index]) == width)
    cells = []
    for index in body:
        row = rows.cells[index]
        if len(row) == width:
            model = index
        elif not is_label(row[0]) and len(row) > 1:
            placed = _under(rows.spans(index, rows.separator), rows.spans(model, rows.separator))
            if not placed or not _lines_up(rows, index):
                raise LifecubeError(
                    f"{rows.name}, line {rows.lines[index]}: {len(row)} cells, but line {rows.lines[model]} has "
                    f"{width}. Write - in a blank cell, or part the cells with commas, semicolons or tabs."
                )
            row = placed
        cells.append(row)
    return cells


def _lines_up(rows: Rows, index: int) -> bool:
    """Cells that single spaces part were not set in columns, so their places mean nothing."""
    return WIDE_SPACES in rows.source[rows.lines[index] - 1].strip()


def _under(spans: list[tuple[int, int, str]], model: list[tuple[int, int, str]]) -> list[str]:
    """Each cell in the column of the one cell of `model` that it overlaps, or [] if that fails."""
    placed = [""] * len(model)
    for start, end, text in spans:
        columns = [column for column, (left, right, _) in enumerate(model) if start < right and left < end]
        if len(columns) != 1 or placed[columns[0]]:
            return []
        placed[columns[0]] = text
    return placed


def spaced_headings(rows: Rows, index: int, body: list[int], width: int) -> list[str]:
    """A line as one heading for each column, or [] if it is only a title. A heading can hold spaces."""
    for separator in (WIDE_SPACES, SPACES):
        texts = [text for _, _, text in rows.spans(index, separator)]
        if len(texts) == width:
            return texts
    if width == 2 and len(texts) > 2 and rows.lines[index] + 1 == rows.lines[body[0]]:
        return [texts[0], " ".join(texts[1:])]
    model = next(row for row in body if len(rows.cells[row]) == width)
    return _under(rows.spans(index, WIDE_SPACES), rows.spans(model, rows.separator)) if _lines_up(rows, index) else []
