"""What the rows of headings above a table say about each of its columns."""

from __future__ import annotations

import re
from itertools import pairwise

from lifecube.inputs.tabular.cells import is_number, stated_scale

_BRACKETED = re.compile(r"[(\[].*[)\]]")


def merge_headings(above: list[list[str]], width: int, first_values: int) -> tuple[list[str], list[str], list[str]]:
    """Each column's heading, its caption, and its name, which is all its headings from the top down.

    The fullest and lowest row gives the headings, unless it holds units. `first_values` is the first column of values.
    """
    width = max([width, *map(len, above)])
    above = [[" ".join(cell.removeprefix("# ").split()) for cell in row] + [""] * (width - len(row)) for row in above]
    if not above:
        return [""] * width, [""] * width, [""] * width

    def merit(position: int) -> tuple[bool, int, int]:
        filled = list(filter(None, above[position]))
        units = any(_BRACKETED.fullmatch(cell) or _is_only_a_unit(cell) for cell in filled)
        return not units, len(filled), position

    main = max(range(len(above)), key=merit)
    for row in above[:main]:
        for column in range(first_values + 1, width):
            if not row[column] and (column > first_values + 1 or sum(map(bool, row)) > 1):
                row[column] = row[column - 1]  # A merged cell, which stands over several columns.
    stacks = [list(dict.fromkeys(filter(None, stack))) for stack in zip(*above, strict=True)]
    captions = [" ".join(text for text in stack if text != own) for stack, own in zip(stacks, above[main], strict=True)]
    return above[main], captions, [" ".join(stack) for stack in stacks]


def _is_only_a_unit(cell: str) -> bool:
    return stated_scale(cell) is not None and bool(re.match(r"(?i)[%‰]|(in|en|per|pro|pour|por) |per(cent|mil)", cell))


def block_titles(row: list[str], names: list[str]) -> list[str]:
    """For each column, the title of its block, if this row has one for each of several blocks side by side.

    A block starts after a column without a name, or where the first names come again.
    """
    starts = [column for column, cell in enumerate(row[: len(names)]) if cell]
    first = [column for column, name in enumerate(names) if name][:2]
    opening = {names[column] for column in first}
    if len(starts) < 2 or any(is_number(row[column]) or row[column].endswith(":") for column in starts):
        return []
    for before, start in pairwise(starts):
        if start == before + 1 or not names[start] or (names[start - 1] and names[start] not in opening):
            return []
    titles = [""] * len(names)
    for start in starts:
        titles[start:] = [" ".join(row[start].split())] * (len(names) - start)
    return titles
