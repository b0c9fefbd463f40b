"""The columns of a policy file as checked arrays. Bad cells are gathered, so that they are reported together."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.common.errors import LifecubeError, listing, shown
from lifecube.common.fields import Field
from lifecube.common.parameters import Parameter
from lifecube.inputs.policies.policy_headings import time_unit_in
from lifecube.inputs.policies.policy_keys import ColumnSource, PolicyValue, units_of
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices, Taken, as_written
from lifecube.inputs.tabular.table import Table, UnclearNumber
from lifecube.inputs.tabular.units import PERCENT, heading_scale

_MOST_LINES_SHOWN = 25
_BLANK = ("", "-", "–", "—")
# No such share is as low as this many per cent, so smaller numbers are decimals whatever their heading says.
_LEAST_PERCENT = {"survivor_share": 1, "surrender_refund": 1, "multiplier": 5, "spouse_multiplier": 5}
# What a heading may add in brackets without changing the meaning: years, a currency, or a year's total.
_HARMLESS = re.compile(
    r"(in )?([A-Z]{3}|[$€£¥]|(?i:years?|yrs?|today|remaining|per (year|annum)|p\.? ?a\.?|yearly|annual))"
)
# A report shows only the ends of a column.
_ENDS_KEPT = 3


class BadRows:
    """What is wrong with each row of a table."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._found: list[tuple[Indices | list[int], Callable[[int], str]]] = []
        self.good = np.ones(len(table), bool)

    def add(self, rows: Indices | list[int], problem: str | Callable[[int], str]) -> None:
        """`problem` may be a function of the row, which is called only for the rows that are shown."""
        if len(rows):
            self._found.append((rows, problem if callable(problem) else lambda _: problem))
            self.good[rows] = False

    def copy(self) -> BadRows:
        other = BadRows(self._table)
        other._found, other.good = list(self._found), self.good.copy()
        return other

    def _problems(self, row: int) -> str:
        return " ".join(dict.fromkeys(problem(row) for rows, problem in self._found if row in rows))

    def first(self) -> str:
        """The line and the problems of the first bad row."""
        row = int(self.good.argmin())
        return f"line {self._table.lines[row]}: {self._problems(row)}"

    def error(self) -> LifecubeError:
        """Among very many bad rows, those with the same fault share a line."""
        bad, lines = np.flatnonzero(~self.good).tolist(), self._table.lines
        report = [f"{self._table.name} has {len(bad):,} bad row{'s' * (len(bad) > 1)}:"]
        alike: dict[tuple[str, int], list[int]] = {}
        for row in bad[:_MOST_LINES_SHOWN]:
            alike.setdefault((self._problems(row), row * (len(bad) <= _MOST_LINES_SHOWN)), []).append(lines[row])
        report += [f"  line{'s' * (len(own) > 1)} {listing(own)}: {problem}" for (problem, _), own in alike.items()]
        if rest := bad[_MOST_LINES_SHOWN:]:
            report.append(f"  and lines {listing((lines[row] for row in rest), 200 if len(rest) <= 200 else 10)}")
        return LifecubeError("\n".join(report), self._table.key)


def read_column(
    table: Table, column: int, parameter: Parameter, source: ColumnSource | None, bad: BadRows, choices: Choices
) -> Field:
    """A key's value in each row: NaN or None for a blank or a bad cell. `source` is its entry in `columns`, if any."""
    takes_words = parameter.synonyms or parameter.choices or parameter.convert
    if source and source.values:
        found, unit = _read_texts(table, column, _by_code(parameter.name, source), bad), "by its codes"
    elif parameter.kind in ("text", "file") or parameter.name == "schedule":
        convert = _as_list(parameter) if parameter.name == "schedule" else _as_word(parameter)
        found, unit = _read_texts(table, column, convert, bad), "as written"
    else:
        unit = (source.unit if source else "") or _stated_unit(table, column, parameter, source, choices)
        words = {text for text in set(table.texts(column)) if cells.is_label(text)} if takes_words else set()
        found = Field(("row",), _read_numbers(table, column, parameter, unit, bad, words))
        if words:
            found = _with_words(found, table, column, _as_word(parameter), words, bad)
    label = f"{table.name_of(column)} ({table.address(column)})"
    texts, rows = table.texts(column), range(len(table))
    values = [(f"line {table.lines[row]}", texts[row]) for row in sorted({*rows[:_ENDS_KEPT], *rows[-_ENDS_KEPT:]})]
    choices.taken.append(Taken(label, parameter.name, unit or "as written", values))
    return found


def _stated_unit(table: Table, column: int, parameter: Parameter, source: ColumnSource | None, choices: Choices) -> str:
    """Only a rate's heading can settle its unit. Any other heading that may change the meaning is asked about."""
    heading, scale, units = table.name_of(column), heading_scale(table, column), units_of(parameter)
    if parameter.percent and scale:
        largest = np.nanmax(np.abs(table.numbers(column, decimal=".", strict=False)), initial=0)
        unsigned = source is not None and scale == PERCENT and "%" not in "".join(table.texts(column))
        if unsigned and largest <= _LEAST_PERCENT.get(parameter.name, 0):
            return "decimal"
        if not (unsigned and largest < 0.2):
            return next((name for name, size in units.items() if size == 10**scale), "per_million")
    elif source:
        in_time = parameter.unit == "year" and time_unit_in(heading)
        in_money = parameter.money and re.search(r"(?i)month|\b000s?\b|thousand|million", heading)
        if not (units and (scale or in_time or in_money)):
            return ""
    elif not scale and all(_HARMLESS.fullmatch(each.strip()) for each in re.findall(r"[(\[](.*?)[)\]]", heading)):
        return ""
    entry = f'{parameter.name} = {{ column = {as_written(table.label(column))}, unit = "..." }}'
    advice = f"say so in columns: {entry}, with one of {', '.join(units)}" if units else "name it in columns"
    raise LifecubeError(
        f"{table.name} has a column {shown(table.label(column))}, but lifecube takes ages and terms in years, rates as "
        f"decimals, and amounts in full and for a whole year. If the column is so, head it {parameter.name}. "
        f"Or {advice}.",
        choices.key(f"columns.{parameter.name}") if source else table.key,
    )


def _read_numbers(table: Table, column: int, parameter: Parameter, unit: str, bad: BadRows, words: set[str]) -> Floats:
    """With NaN for a blank, and for the `words`."""
    size, texts = units_of(parameter).get(unit, 1e6 if unit else 1.0), table.texts(column)
    scale = round(np.log10(size)) if parameter.percent else 0
    try:
        numbers = table.numbers(column, scale, strict=False)
    except UnclearNumber:
        # No age or rate runs to thousands, and where commas part the cells they are no decimal mark.
        small = (parameter.unit == "year" and unit != "days") or parameter.percent
        if not small and table.separator != ",":
            raise
        numbers = table.numbers(column, scale, "," if small and "," in "".join(texts) else ".", strict=False)
    if not parameter.percent:
        numbers = numbers / size if size >= 1 else numbers * round(1 / size)
        signed = [row for row, text in enumerate(texts) if "%" in text]
        bad.add(
            signed, lambda row: f"{parameter.name} = {shown(texts[row])}: this is no percentage.{parameter.rate_advice}"
        )
    blank = np.isnan(numbers)
    garbled = [row for row in np.flatnonzero(blank).tolist() if texts[row] not in _BLANK and texts[row] not in words]
    bad.add(garbled, lambda row: f"{parameter.name} = {shown(texts[row])}: expected a number.")
    outside = np.flatnonzero(~blank & ~parameter.holds(numbers))
    bad.add(outside, lambda row: _refusal(parameter, float(numbers[row])))
    return numbers


def _with_words(
    numbers: Field,
    table: Table,
    column: int,
    convert: Callable[[str], PolicyValue | None],
    words: set[str],
    bad: BadRows,
) -> Field:
    """Such as "monthly" among frequencies, or "pricing" among premiums."""
    by_text = dict(zip(table.texts(column), numbers.items(), strict=True))
    return _read_texts(table, column, lambda text: convert(text) if text in words else by_text[text], bad)


def _read_texts(table: Table, column: int, convert: Callable[[str], PolicyValue | None], bad: BadRows) -> Field:
    """Each cell converted, with None for a bad one."""
    positions: dict[str, int] = {}
    codes = np.array([positions.setdefault(text, len(positions)) for text in table.texts(column)])
    items = []
    for code, text in enumerate(positions):
        try:
            items.append(convert(text))
        except LifecubeError as error:
            items.append(None)
            bad.add(np.flatnonzero(codes == code), str(error))
    distinct = Field.of(items, ("row",), (len(items),))
    return replace(distinct, values=distinct.values[codes])


def _by_code(name: str, source: ColumnSource) -> Callable[[str], PolicyValue | None]:
    """A code is found whatever its case, and 1.0 is the code 1."""

    def plain(code: str) -> str | float:
        return float(code) if re.fullmatch(r"-?\d{1,15}(\.\d+)?", code) else code.casefold()

    alike = {plain(code): value for code, value in source.values.items()}

    def convert(text: str) -> PolicyValue | None:
        value = source.values.get(text, alike.get(plain(text)))
        if value is None and text not in _BLANK:
            raise LifecubeError(f"{name}: the code {shown(text)} is not among its values, {listing(source.values)}.")
        return value

    return convert


def _as_word(parameter: Parameter) -> Callable[[str], PolicyValue | None]:
    """However it is capitalised or spaced."""

    def convert(text: str) -> PolicyValue | None:
        plain = "_".join(cells.words(text))
        return (
            None if text in _BLANK else parameter.check(plain if plain in parameter.choices else text, parameter.name)
        )

    return convert


def _as_list(parameter: Parameter) -> Callable[[str], PolicyValue | None]:
    """Numbers parted by semicolons, spaces or commas."""

    def convert(text: str) -> PolicyValue | None:
        if text in _BLANK:
            return None
        pieces = re.split(r",?[;|\s]+", text.strip("[]() "))
        pieces = pieces[0].split(",") if len(pieces) == 1 else pieces
        if unclear := [piece for piece in pieces if "," in piece and cells.reads_either_way(piece)]:
            problem = f"{unclear[0]} could have decimals or thousands. Leave out the comma."
            raise LifecubeError(f"{parameter.name}: {problem}")
        numbers = [piece if (number := cells.parse(piece)) is None else number for piece in pieces]
        schedule: PolicyValue = parameter.check(numbers, parameter.name)
        return schedule

    return convert


def _refusal(parameter: Parameter, number: float) -> str:
    try:
        parameter.check(number, parameter.name)
    except LifecubeError as error:
        return str(error)
    return ""
