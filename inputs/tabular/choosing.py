"""Picks one of a file's sheets, columns or parts by what the user called it."""

from __future__ import annotations

from collections.abc import Sequence

from lifecube.common.errors import bad_value, suggest
from lifecube.inputs.tabular.cells import words


def matches(wanted: str | float, names: Sequence[str]) -> list[int]:
    """The positions that `wanted` could mean: a name, some whole words of one, or a number that counts from 1."""
    text = wanted.strip() if isinstance(wanted, str) else f"{wanted:.0f}"
    asked = words(text)
    exact = [position for position, name in enumerate(names) if name == text]
    alike = [position for position, name in enumerate(names) if asked and "".join(words(name)) == "".join(asked)]
    counted = [int(text) - 1] if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names) else []
    partial = [position for position, name in enumerate(names) if asked and set(asked) <= set(words(name))]
    return exact or alike or counted or partial


def choose(wanted: str | float, names: Sequence[str], key: str, among: str) -> int:
    """The one position that `wanted` means. `among` is a phrase such as "the sheets of book.xlsx"."""
    found = matches(wanted, names)
    if not found:
        raise bad_value(key, wanted, f"not among {among}. {suggest(wanted, names)}")
    if len(found) > 1:
        listed = ", ".join(f"{names[position]} ({position + 1})" for position in found[:40])
        raise bad_value(key, wanted, f"fits several of {among}: {listed}. Give the full name, or the number.")
    return found[0]
