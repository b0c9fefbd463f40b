"""Finds the table of policies in a file."""

from __future__ import annotations

from dataclasses import replace

from lifecube.inputs.files import Files
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.rows import Rows
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import pointing_to_read, read_rows, table_of
from lifecube.models.contracts import CONTRACTS


def read_policy_table(name: str, section: str, files: Files, sheet: str | float | None = None) -> Table:
    """The policies in the file `name`, which the spec gives under `section`, such as "contracts.book"."""
    choices = Choices({} if sheet is None else {"sheet": sheet}, section, "file")
    data = files.read(name, choices.file_key)
    with pointing_to_read(name, choices):
        return policy_table(read_rows(data, name, choices, "type"), choices)


def policy_table(rows: Rows, choices: Choices) -> Table:
    """The file's table, with any policy so odd that it passed for a heading or a note, so that none is lost."""
    table = table_of(rows, choices)
    body = set(table.lines)
    outside = [
        (line, row, ["_".join(cells.words(cell)) for cell in row])
        for line, row in zip(rows.lines, rows.cells, strict=True)
        if line not in body
    ]
    top = next((n for n, (_, _, names) in enumerate(outside) if "type" in names), len(outside))
    lost = [(line, row) for line, row, names in outside[top + 1 :] if CONTRACTS.keys() & names]
    if not lost:
        return table
    lines, found = zip(*sorted([*zip(table.lines, table.rows, strict=True), *lost]), strict=True)
    headings = [cell.strip() for cell in outside[top][1]]
    return replace(
        table, headings=headings, captions=[""] * len(headings), names=[], rows=list(found), lines=list(lines)
    )
