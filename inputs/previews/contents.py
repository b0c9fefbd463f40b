"""Lists what a file holds, whether or not it can be read: its sheets, and its columns with all their headings."""

from __future__ import annotations

from collections.abc import Sequence

from lifecube.inputs.life_tables import soa_tables
from lifecube.inputs.soa import errata
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular.cell_ranges import letter
from lifecube.inputs.tabular.rows import Rows
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.workbook import Workbook

_MOST_COLUMNS, _MOST_TITLES, _MOST_ROWS, _WIDEST = 200, 5, 12, 100


def sheets_of(book: Workbook) -> list[str]:
    lines = [f"  {position:>2}  {title}" for position, title in enumerate(book.titles, start=1)]
    return ["Sheets", *lines, *(f"      {title} (hidden)" for title in book.hidden)]


def columns_of(table: Table) -> list[str]:
    """Each column with its letter, all the headings above it, and its first and last cells."""
    lines = [f"Columns of {table.name}, lines {table.lines[0]} to {table.lines[-1]}"]
    lines += [f"  Title or note: {_cut(remark, _WIDEST)}" for remark in table.remarks[:_MOST_TITLES]]
    shown = [*table.columns[: _MOST_COLUMNS - 1], *table.columns[_MOST_COLUMNS - 1 :][-1:]]
    rows = [
        (letter(table.first_column + column), table.name_of(column) or "(no heading)", ends(table.filled(column)))
        for column in shown
        if table.name_of(column) or table.filled(column)
    ]
    if len(shown) < len(table.columns):
        rows.insert(-1, ("…", f"{len(table.columns) - len(shown):,} more", ""))
    return lines + _aligned(rows)


def rows_of(rows: Rows) -> list[str]:
    """The top left corner, where no table was found."""
    width = min(max(map(len, rows.cells[:_MOST_ROWS]), default=0), 8)
    top = [
        (str(line), *(_cut(cell.strip(), 20) for cell in [*row, *[""] * width][:width]))
        for line, row in zip(rows.lines[:_MOST_ROWS], rows.cells, strict=False)
    ]
    return [f"First rows of {rows.name}", *_aligned([("", *map(letter, range(width))), *top])]


def blocks_of(document: Document) -> list[str]:
    rows = [
        (str(position), _cut(name, _WIDEST), f"{' and '.join(block.axes)} {block.rows[0]:g} to {block.rows[-1]:g}")
        for position, (name, block) in enumerate(zip(soa_tables.part_names(document), document.blocks, strict=True), 1)
    ]
    return [
        f"{document.name or document.label}: {errata.kind_of(document) or 'table'}, in the SOA's format",
        *_aligned(rows),
    ]


def ends(items: Sequence[str]) -> str:
    """The first two and the last two."""
    return "   ".join(_cut(item, 30) for item in (items if len(items) <= 4 else [*items[:2], "…", *items[-2:]]))


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [min(max(map(len, column)), 60) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
