"""Picks one of a file's sheets, columns or parts by what the user called it."""

from __future__ import annotations

from collections.abc import Sequence

from lifecube.common.errors import bad_value, suggest
from lifecube.inputs.tabular.cells import words


def matches(wanted: str | float, names: Sequence[str]) -> list[int]:
    """The positions that `wanted` could mean: a name, some whole words of one, or a number that counts from 1."""
    text, counted = name_and_position(wanted, len(names))
    return (
        [position for position, name in enumerate(names) if name == text]
        or [position for position, name in enumerate(names) if is_alike(text, name)]
        or counted
        or [position for position, name in enumerate(names) if has_words(name, text)]
    )


def name_and_position(wanted: str | float, count: int) -> tuple[str, list[int]]:
    """`wanted` as a name, and as a position among `count` things if it can be one."""
    text = wanted.strip() if isinstance(wanted, str) else f"{wanted:.0f}"
    return text, [int(text) - 1] if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= count else []


def is_alike(text: str, name: str) -> bool:
    """Whether two names differ only in case, accents and punctuation. 1/12/2030 is 01/12/2030, but not 11/2/2030."""
    asked, held = words(text), words(name)
    if len(asked) > 1 and "".join(asked).isdecimal() and len(held) > 1:
        return [word.lstrip("0") for word in asked] == [word.lstrip("0") for word in held]
    return bool(asked) and "".join(asked) == "".join(held)


def has_words(name: str, text: str) -> bool:
    """Whether a name has all the words of a text. Numbers alone must be in order, so that 3/6/2030 is not 6/3/2030."""
    asked, held = words(text), words(name)
    if "".join(asked).isdecimal():
        return f" {' '.join(asked)} " in f" {' '.join(held)} "
    return bool(asked) and set(asked) <= set(held)


def choose(wanted: str | float, names: Sequence[str], key: str, among: str) -> int:
    """The one position that `wanted` means. `among` is a phrase such as "the sheets of book.xlsx"."""
    found = matches(wanted, names)
    if not found:
        raise bad_value(key, wanted, f"not among {among}. {suggest(wanted, names)}")
    if len(found) > 1:
        listed = ", ".join(f"{names[position]} ({position + 1})" for position in found[:40])
        raise bad_value(key, wanted, f"fits several of {among}: {listed}. Give the full name, or the number.")
    return found[0]
