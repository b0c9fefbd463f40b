"""Finds a table's column by what the user called it: by any of its headings, by its position or by its letter."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lifecube.common.errors import listing, suggest
from lifecube.inputs.tabular.cells import words
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.inputs.tabular.choosing import has_words, is_alike, name_and_position
from lifecube.inputs.tabular.table import Table

_PLACED = re.compile(r"(.*?)\(?\b((?:column|line) (?:[a-z]{1,3}|\d{1,7}))\)?", re.IGNORECASE | re.DOTALL)


def matching(table: Table, wanted: Choice, among: Sequence[int]) -> list[int]:
    """The columns that `wanted` could mean. A whole name comes first, then a position in `among`, then some words."""
    text, position = name_and_position(wanted, len(among))
    short = {column: table.short_labels[column] for column in among}
    return (
        [column for column in among if text in (short[column], table.label(column))]
        or [column for column in among if is_alike(text, short[column]) or is_alike(text, table.label(column))]
        or [among[index] for index in position]
        or _placed(table, text, among)
        or [column for column in among if has_words(short[column], text)]
        or [column for column in among if has_words(table.name_of(column), text)]
    )


def _placed(table: Table, text: str, among: Sequence[int]) -> list[int]:
    """The column in "column C" or "qx (column C)". A number in place of the letter counts from the table's left."""
    if not (match := _PLACED.fullmatch(text)):
        return []
    return [
        column
        for column in among
        if match[2].casefold() in (table.address(column).casefold(), f"column {column + 1}")
        and set(words(match[1])) <= set(words(table.name_of(column)))
    ]


def named_column(table: Table, choices: Choices, among: Sequence[int], found: Sequence[int] | None = None) -> int:
    """The one column that the key `column` means. A reader that narrows the matches itself gives them as `found`."""
    wanted = choices.take("column") or ""
    found = matching(table, wanted, among) if found is None else found
    if not found:
        labels = [table.label(column) for column in among]
        raise choices.refuse("column", f"not among the columns of {table.name}. {suggest(wanted, labels)}")
    if len(found) > 1:
        listed = listing(f'"{table.label(column)}"' for column in found)
        raise choices.refuse("column", f"fits several of the columns of {table.name}: {listed}. Give the full name.")
    return found[0]


def only_column(table: Table, choices: Choices, candidates: Sequence[int], plural: str) -> int:
    """The column where the user named none. `plural` is what there must not be several of, such as "curves"."""
    if len(candidates) > 1:
        raise choices.ask_among("column", f"{table.name} has several {plural}", [table.label(c) for c in candidates])
    return candidates[0]


def warn_of_namesakes(table: Table, choices: Choices, column: int, candidates: Sequence[int]) -> None:
    """A column headed "Male" is not the only one of that name, if others stand under a heading "Male" further up."""
    wanted = choices.given.get("column")
    if not isinstance(wanted, str) or wanted.isdecimal() or is_alike(wanted, table.label(column)):
        return
    if has_words(table.captions[column], wanted):
        return
    if others := [c for c in candidates if c != column and has_words(table.captions[c], wanted)]:
        listed = listing(f'"{table.label(other)}"' for other in others)
        choices.warn(
            f'{table.name}: {choices.setting("column", wanted)} takes "{table.label(column)}", but also fits {listed}. '
            "Give the full name of the one that you mean."
        )
