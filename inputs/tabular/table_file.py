"""From the bytes of a file to its table: the sheet and the cells that the user chose, or the only ones there are."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.cell_ranges import parse_range
from lifecube.inputs.tabular.choices import Choices, as_written
from lifecube.inputs.tabular.choosing import choose, matches
from lifecube.inputs.tabular.layout import find_layout
from lifecube.inputs.tabular.rows import SAMPLE_ROWS, Rows, split_rows
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.text import decode
from lifecube.inputs.tabular.workbook import Workbook, is_workbook

_SENTENCE = 60  # Characters.
POINTER = " To see what is read, run: lifecube read "


def read_table(data: bytes, name: str, choices: Choices) -> Table:
    """The table in the file `name`."""
    return table_of(read_rows(data, name, choices), choices)


def read_rows(data: bytes, name: str, choices: Choices, heading: str = "") -> Rows:
    """Every row of the file or of its chosen sheet. A `heading` that it must have shows a text file's separator."""
    with blamed_on(choices.file_key):
        if not is_workbook(data):
            return split_rows(decode(data, name), name, heading, any_shape="cells" in choices.given)
        book = Workbook(data, name)
        if (wanted := choices.take("sheet")) is not None:
            titles = book.titles if matches(wanted, book.titles) or wanted not in book.hidden else book.hidden
            title = titles[choose(wanted, titles, choices.key("sheet"), f"the sheets of {name}")]
            choices.notes.append(f"sheet {title}")
            return book.rows(title)
        sheets = [rows for rows in map(book.rows, book.titles) if _holds_a_table(rows)]
        if not sheets:
            raise LifecubeError(f"{name} holds no table of numbers.")
        if len(sheets) > 1:
            titles = [rows.sheet for rows in sheets]
            advice = f"Choose one with {choices.mention('sheet', titles[0])}"
            raise choices.undecided("sheet", f"{name} has several sheets: {', '.join(titles)}. {advice}.", titles)
        return sheets[0]


def table_of(rows: Rows, choices: Choices) -> Table:
    """The table among these rows, or among those of them that the key `cells` picks."""
    wanted = choices.take("cells")
    with blamed_on(choices.file_key), mentioning_formulas(rows):
        if wanted is None:
            return Table.of(rows, find_layout(rows), choices.file_key)
        area = parse_range(wanted, choices.key("cells"))
        inner = rows.within(area)
        if not any(cells.is_number(cell.strip()) for row in inner.cells[:SAMPLE_ROWS] for cell in row):
            raise choices.refuse("cells", f"{rows.name} has no numbers there.")
        choices.notes.append(f"cells {wanted}")
        table = Table.of(inner, find_layout(inner), choices.file_key)
        if rows.source:  # Columns that spaces part are known only once the rows are lined up.
            table = table.only_columns(area.columns)
        return _with_words_above(dataclasses.replace(table, first_column=area.columns.start, keyed=True), rows, inner)


def _with_words_above(table: Table, rows: Rows, inner: Rows) -> Table:
    """What stands right above a range still says what its numbers are, and in which unit."""
    left, width = table.first_column, len(table.headings)
    above: list[list[str]] = []
    for row in reversed(rows.cells[: rows.lines.index(inner.lines[0])]):
        own = [cell.strip() for cell in row[left : left + width]]
        if own and cells.is_value(own[0]):
            if above or any(table.headings):
                break  # The end of another table.
        elif not any(map(cells.is_number, own)):
            is_title = sum(bool(cell.strip()) for cell in row) == 1 and any(row[:left])
            above.append(["".join(row).strip()] if is_title else own)
    above = [row for row in above if any(row)]
    if above and not any(table.headings) and any(above[0][1:]) and not rows.source:
        headings = above.pop(0)
        table = dataclasses.replace(table, headings=headings + [""] * (width - len(headings)), names=[])
    titles = [" ".join(filter(None, row)) for row in above if sum(map(bool, row)) == 1]
    return dataclasses.replace(table, remarks=[*table.remarks, *titles], words_above=titles)


def _holds_a_table(rows: Rows) -> bool:
    """Whether a sheet is more than a cover or notes, which have a number here and there."""
    counts = [sum(map(cells.is_value, row[:50])) for row in rows.cells[:SAMPLE_ROWS]]
    if max(counts, default=0) == 1 and np.median([len("".join(row)) for row in rows.cells[:SAMPLE_ROWS]]) > _SENTENCE:
        return False  # Numbered notes.
    return max(counts, default=0) > 1 or 2 * sum(counts) >= len(counts) > 0 or len(rows.uncomputed) > 3


@contextlib.contextmanager
def blamed_on(key: str) -> Iterator[None]:
    try:
        yield
    except LifecubeError as error:
        error.key = error.key or key
        raise


@contextlib.contextmanager
def mentioning_formulas(rows: Rows) -> Iterator[None]:
    """Formulas without results leave holes, which may be the real cause of any refusal."""
    try:
        yield
    except LifecubeError as error:
        if rows.uncomputed and " holds a formula " not in str(error):
            error.args = (f"{error} {rows.formula_error(*next(iter(rows.uncomputed)))}",)
        raise


@contextlib.contextmanager
def pointing_to_read(name: str, choices: Choices) -> Iterator[None]:
    """End each refusal of a file with the command that shows it."""
    try:
        with blamed_on(choices.file_key):
            yield
    except LifecubeError as error:
        if POINTER not in str(error):
            error.args = (f"{error}{pointer(name, choices)}",)
        raise


def pointer(name: str, choices: Choices) -> str:
    def quoted(text: str) -> str:
        return text if re.fullmatch(r"[\w./:-]+", text) else f'"{text}"'

    places = {key: as_written(choices.given[key]).strip('"') for key in ("sheet", "cells") if key in choices.given}
    return POINTER + " ".join([quoted(name), *(f"{key}={quoted(text)}" for key, text in places.items())])
