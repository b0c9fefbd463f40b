"""The columns of a policy file as checked arrays. Bad cells are gathered, so that they are reported together."""

from __future__ import annotations

import difflib
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, LifecubeWarning, listing, shown
from lifecube.common.fields import Field
from lifecube.common.parameters import Parameter
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table, UnclearNumber
from lifecube.inputs.tabular.units import heading_scale

_MOST_LINES_SHOWN = 25
_LABELS = re.compile(
    r"(policy|contract|model ?point|mp|row) ?(id|no|nr|number|name|ref)?|id|name|ref|index|notes?|comments?|"
)
# What a heading may add in brackets without changing the meaning: years, a currency, or a year's total.
_HARMLESS = re.compile(
    r"(in )?([A-Z]{3}|[$€£¥]|(?i:years?|yrs?|today|remaining|per (year|annum)|p\.? ?a\.?|yearly|annual))"
)


class BadRows:
    """What is wrong with each row of a table."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._found: list[tuple[Any, Callable[[int], str]]] = []
        self.good = np.ones(len(table), bool)

    def add(self, rows: Any, problem: str | Callable[[int], str]) -> None:
        """`problem` may be a function of the row, which is called only for the rows that are shown."""
        if len(rows):
            self._found.append((rows, problem if callable(problem) else lambda _: problem))
            self.good[rows] = False

    def copy(self) -> BadRows:
        other = BadRows(self._table)
        other._found, other.good = list(self._found), self.good.copy()
        return other

    def _problems(self, row: int) -> str:
        problems = dict.fromkeys(problem(row) for rows, problem in self._found if row in rows)
        return f"line {self._table.lines[row]}: {' '.join(problems)}"

    def first(self) -> str:
        """The line and the problems of the first bad row."""
        return self._problems(int(self.good.argmin()))

    def error(self) -> LifecubeError:
        bad = np.flatnonzero(~self.good).tolist()
        lines = [f"{self._table.name} has {len(bad):,} bad row{'s' * (len(bad) > 1)}:"]
        lines += [f"  {self._problems(row)}" for row in bad[:_MOST_LINES_SHOWN]]
        if rest := bad[_MOST_LINES_SHOWN:]:
            lines.append(f"  and lines {listing((self._table.lines[row] for row in rest), 200)}")
        return LifecubeError("\n".join(lines), self._table.key)


def find_columns(table: Table, names: Iterable[str]) -> dict[str, int]:
    """Each name's column. One that is misspelt or there twice is an error, and any other gets a warning."""
    names = list(names)
    found = {name: column for name in names if (column := table.find(name)) is not None}
    if "type" not in found:
        raise LifecubeError(
            f"{table.name} needs a row of headings, such as: type, age, term, amount, count.", table.key
        )
    table.refuse_uncomputed(found.values())
    unused = []
    for column, heading in enumerate(table.headings):
        words = cells.words(heading)
        if column in found.values() or _LABELS.fullmatch(" ".join(words)) or not any(table.texts(column)):
            continue
        if "".join(words) in (name.replace("_", "") for name in found):
            raise LifecubeError(f"{table.name} has two columns called {heading}.", table.key)
        for near in difflib.get_close_matches("_".join(words), [name for name in names if name not in found], 1, 0.75):
            raise LifecubeError(
                f"{table.name} has a column {shown(heading)}. Did you mean {near}? If not, rename or remove it.",
                table.key,
            )
        unused.append(shown(heading))
    if unused:
        defaults = "".join(f" Each {name} is 1." for name in ("amount", "count") if name not in found)
        message = f"{table.name}: no use is made of {', '.join(unused)}.{defaults} The columns are {', '.join(names)}."
        warnings.warn(message, LifecubeWarning, stacklevel=2)
    return found


def _check_unit(table: Table, column: int, parameter: Parameter) -> None:
    """Only a rate may state a scale, such as %. Any other heading may add nothing that changes its meaning."""
    remarks = re.findall(r"[(\[](.*?)[)\]]", f"{table.headings[column]} {table.captions[column]}")
    if (
        parameter.percent
        if heading_scale(table, column)
        else all(_HARMLESS.fullmatch(each.strip()) for each in remarks)
    ):
        return
    raise LifecubeError(
        f"{table.name} has a column {shown(table.label(column))}, but lifecube takes today's ages and remaining terms "
        f"in years, and amounts in full and for a whole year. If the column is so, head it {parameter.name}.",
        table.key,
    )


def read_numbers(table: Table, column: int, parameter: Parameter, bad: BadRows) -> Floats:
    """With NaN for a blank."""
    scale, texts = heading_scale(table, column) or 0, table.texts(column)
    _check_unit(table, column, parameter)
    try:
        numbers = table.numbers(column, scale, strict=False)
    except UnclearNumber:
        # No age or rate runs to thousands, and where commas part the cells they are no decimal mark.
        small = parameter.unit == "year" or parameter.percent
        if not small and table.separator != ",":
            raise
        numbers = table.numbers(column, scale, "," if small and "," in "".join(texts) else ".", strict=False)
    if not parameter.percent and "%" in "".join(texts):
        signed = [row for row, text in enumerate(texts) if "%" in text]
        bad.add(
            signed, lambda row: f"{parameter.name} = {shown(texts[row])}: this is no percentage.{parameter.rate_advice}"
        )
    blank = np.isnan(numbers)
    garbled = [row for row in np.flatnonzero(blank).tolist() if texts[row] not in ("", "-", "–", "—")]
    bad.add(garbled, lambda row: f"{parameter.name} = {shown(texts[row])}: expected a number.")
    outside = np.flatnonzero(~blank & ~parameter.holds(numbers))
    bad.add(outside, lambda row: _refusal(parameter.check, float(numbers[row]), parameter.name))
    return numbers


def read_texts(table: Table, column: int, convert: Callable[[str], Any], bad: BadRows) -> Field:
    """Each cell converted, with None for a blank or a bad one."""
    positions: dict[str, int] = {}
    codes = np.array([positions.setdefault(text, len(positions)) for text in table.texts(column)])
    items = []
    for code, text in enumerate(positions):
        try:
            items.append(convert(text) if text not in ("", "-") else None)
        except LifecubeError as error:
            items.append(None)
            bad.add(np.flatnonzero(codes == code), str(error))
    distinct = Field.of([*items, ""], ("row",), (len(items) + 1,))
    return replace(distinct, values=distinct.values[codes])


def as_choice(parameter: Parameter) -> Callable[[str], Any]:
    """However it is capitalised or spaced."""

    def convert(text: str) -> Any:
        plain = "_".join(cells.words(text))
        return parameter.check(plain if plain in parameter.choices else text, parameter.name)

    return convert


def as_list(parameter: Parameter) -> Callable[[str], Any]:
    """Numbers parted by semicolons, spaces or commas."""

    def convert(text: str) -> Any:
        pieces = re.split(r",?[;|\s]+", text.strip("[]() "))
        pieces = pieces[0].split(",") if len(pieces) == 1 else pieces
        if unclear := [piece for piece in pieces if "," in piece and cells.reads_either_way(piece)]:
            raise LifecubeError(
                f"{parameter.name}: {unclear[0]} could have decimals or thousands. Leave out the comma."
            )
        return parameter.check([piece if (n := cells.parse(piece)) is None else n for piece in pieces], parameter.name)

    return convert


def _refusal(check: Callable[[Any, str], Any], value: Any, key: str) -> str:
    try:
        check(value, key)
    except LifecubeError as error:
        return str(error)
    return ""
