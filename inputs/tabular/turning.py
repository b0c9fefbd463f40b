"""Turns a table upright, where its ages or maturities run along the top."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table


def headed_by(table: Table, index: int) -> Table:
    """The table under row `index` of the file. Headings that are bare numbers would else pass for its first row."""
    rows = table.rows_read
    trimmed = [[cell.strip() for cell in row] for row in rows.cells]
    headings = trimmed[index]

    def is_data(row: list[str]) -> bool:
        filled = list(filter(None, row))
        return row != headings and (cells.is_value(filled[0]) or any(map(cells.is_number, filled)))

    body = [n for n in range(index + 1, len(trimmed)) if is_data(trimmed[n])]
    if not body:
        raise LifecubeError(f"{table.name} has no rates under line {rows.lines[index]}.", table.key)
    if cells.is_value(headings[0]) and all(len(trimmed[n]) == len(headings) + 1 for n in body):
        headings = ["", *headings]  # R writes no heading over the names of the rows.
    for n in body:
        if any(map(cells.is_number, trimmed[n][len(headings) :])) or (rows.source and len(trimmed[n]) < len(headings)):
            problem = f"{len(trimmed[n])} cells stand under {len(headings)} headings"
            raise LifecubeError(f"{table.name}, line {rows.lines[n]}: {problem}.", table.key)
    outside = sorted({*range(len(trimmed))} - {index, *body})
    return replace(
        table,
        headings=headings,
        captions=[""] * len(headings),
        names=[],
        rows=[trimmed[n] for n in body],
        lines=[rows.lines[n] for n in body],
        remarks=list(dict.fromkeys([*(" ".join(filter(None, trimmed[n])) for n in outside), *table.words_above])),
    )


def turned(table: Table, heading: str, columns: Sequence[int]) -> Table:
    """The headings of `columns` become the first column, under `heading`, and each row becomes a column.

    Its heading is the row's date or year, or else its last cell before `columns`. The other cells are its caption.
    """
    headings, captions = [heading], [""]
    notes = {
        n: " ".join(filter(None, row))
        for n, row in enumerate(table.rows)
        if not any(cells.is_number(cell.strip()) for cell in row[columns[0] :]) and any(map(cells.is_label, row))
    }
    if len(notes) < len(table):
        table = replace(
            table.take(n for n in range(len(table)) if n not in notes), remarks=[*table.remarks, *notes.values()]
        )
    for position, row in enumerate(table.rows, start=1):
        lead = [cell.strip() for cell in row[: columns[0]] if cell.strip()]
        lead.sort(key=lambda cell: len(cell) >= 4 and cells.is_value(cell))
        headings.append(lead.pop() if lead else f"row {position}")
        captions.append(" ".join(lead))
    return replace(
        table,
        headings=headings,
        captions=captions,
        names=[],
        rows=[[table.headings[column], *table.texts(column)] for column in columns],
        lines=[table.first_column + column for column in columns],
        remarks=[*table.remarks, *filter(cells.is_label, dict.fromkeys(table.captions))],
        shared_caption=table.name_of(columns[0]),
        keyed=True,
        turned_from=[table.lines[0] - 1, *table.lines],
    )
