"""Finds the table of policies in a file, or in a DataFrame."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from lifecube.common.errors import bad_value
from lifecube.common.parameters import Parameter
from lifecube.inputs.policies.policy_keys import ColumnSource
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.sheet import cell_text
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import read_rows, table_of
from lifecube.models.contracts import CONTRACTS

_FILE_NAME = Parameter("file", "file of policies", kind="file")
_TOTALS = {"total", "totals", "sum", "summe", "gesamt", "average"}


@dataclass(frozen=True)
class InlineBook:
    """Policies from a DataFrame, as the text of their cells. The cube's spec keeps them, so that it can be rebuilt."""

    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    @cached_property
    def checksum(self) -> str:
        return hashlib.sha256(json.dumps([self.headings, self.rows]).encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.checksum)

    @property
    def label(self) -> str:
        return f"inline:{self.checksum[:8]}"

    def to_spec(self) -> dict[str, object]:
        return {"headings": list(self.headings), "rows": [list(row) for row in self.rows]}

    def as_table(self, key: str) -> Table:
        """A "line" is a position, counted from 1."""
        rows, lines = [list(row) for row in self.rows], list(range(1, len(self.rows) + 1))
        return Table(self.label, key, list(self.headings), [""] * len(self.headings), rows, lines, separator=",")


def held(source: object) -> object:
    """Any DataFrame as plain data, since a grid would take it for an axis. An index with a name is a column too."""
    if isinstance(source, list | tuple):
        return [held(item) for item in source]
    if not (hasattr(source, "columns") and hasattr(source, "reset_index")):
        return source
    frame = source.reset_index(drop=not any(name and name not in source.columns for name in source.index.names))  # type: ignore[attr-defined]
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return {"headings": [str(heading) for heading in frame.columns], "rows": rows}


def check_file(value: object, key: str) -> str | InlineBook:
    if not isinstance(value, Mapping):
        return str(_FILE_NAME.check(value, key))
    headings, rows = value.get("headings"), value.get("rows")
    if not (len(value) == 2 and isinstance(headings, list) and isinstance(rows, list) and headings and rows):
        raise bad_value(key, "...", "expected the name of a file, or a DataFrame with at least one policy.")
    if not all(isinstance(row, list) and len(row) == len(headings) for row in rows):
        raise bad_value(key, "...", "each row needs a cell for each heading.")
    texts = (tuple(cell_text(cell.item() if hasattr(cell, "item") else cell) for cell in row) for row in rows)
    return InlineBook(tuple(map(str, headings)), tuple(texts))


def _without_total(table: Table, choices: Choices) -> Table:
    opening = next(filter(None, map(cells.words, table.rows[-1])), [])
    if len(table) == 1 or not (0 < len(opening) <= 2 and _TOTALS & {*opening}):
        return table
    choices.notes.append(f"line {table.lines[-1]} is a total, and is left out")
    return table.take(range(len(table) - 1))


def policy_table(data: bytes, name: str, sources: Mapping[str, ColumnSource], choices: Choices) -> Table:
    """The file's table, with any policy so odd that it passed for a heading or a note, so that none is lost."""
    named = [source.column for source in sources.values() if isinstance(source.column, str)]
    known = [*named, "type"]
    table = table_of(read_rows(data, name, choices, known[0].casefold()), choices)
    table = _without_total(table, choices)
    body, spelled = set(table.lines), {"_".join(cells.words(heading)) for heading in (*known, "age", "term")}
    outside = [
        (line, row, ["_".join(cells.words(cell)) for cell in row])
        for line, row in zip(table.rows_read.lines, table.rows_read.cells, strict=True)
        if line not in body
    ]
    # The row with the most of them, since a title such as "Type:, Term" may have one.
    hits = [len(spelled & {*names}) for _, _, names in outside]
    top = hits.index(max(hits)) if any(hits) else len(outside)

    def is_policy(row: list[str], names: list[str]) -> bool:
        if "type" in outside[top][2] or CONTRACTS.keys() & names:
            return bool(CONTRACTS.keys() & names)
        filled = [cell.strip() for cell in row if cell.strip()]
        like_a_row = 2 * len(filled) > len(table.columns) or not any(map(cells.is_label, filled))
        return like_a_row and any(map(cells.is_number, filled)) and not _TOTALS & {*names}

    lost = [(line, row) for line, row, names in outside[top + 1 :] if is_policy(row, names)]
    if not lost:
        return table
    lines, found = zip(*sorted([*zip(table.lines, table.rows, strict=True), *lost]), strict=True)
    headings = [cell.strip() for cell in outside[top][1]]
    blank = [""] * len(headings)
    return replace(table, headings=headings, captions=blank, names=[], rows=list(found), lines=list(lines))
