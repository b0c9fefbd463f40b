"""Columns' letters, and ranges such as B5:D120, as a spreadsheet writes them."""

from __future__ import annotations

import re
from typing import NamedTuple

from lifecube.common.errors import bad_value

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6})?:([A-Z]{1,3})([1-9]\d{0,6})?", re.ASCII)
_PAST_ANY_ROW = 10**7


class CellRange(NamedTuple):
    """Columns are counted from 0, and rows from 1."""

    columns: range
    rows: range


def letter(column: int) -> str:
    """A for 0, Z for 25, AA for 26."""
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)


def column_of(letters: str) -> int:
    return sum((ord(each) - ord("A") + 1) * 26**power for power, each in enumerate(reversed(letters.upper()))) - 1


def parse_range(text: object, key: str) -> CellRange:
    """A row that is left out, as in B5:D, is the first or the last."""
    match = _RANGE.fullmatch(re.sub(r"[\s$]", "", text).upper()) if isinstance(text, str) else None
    if not match:
        raise bad_value(key, text, 'expected a range such as "B5:D120", or "B5:D" to read on to the last row.')
    left, right = column_of(match[1]), column_of(match[3])
    top, bottom = int(match[2] or 1), int(match[4] or _PAST_ANY_ROW)
    if left > right or top > bottom:
        raise bad_value(key, text, 'give the top left cell first, and then the bottom right one, as in "B5:D120".')
    return CellRange(range(left, right + 1), range(top, bottom + 1))
