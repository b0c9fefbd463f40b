"""Which of a table's columns hold the dates, and which the rates."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from lifecube.common.errors import LifecubeError
from lifecube.inputs.histories.dates import meanings, month_number
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.columns import named_column, only_column, warn_of_namesakes
from lifecube.inputs.tabular.table import Table

_DATE = ("date", "observation_date", "time_period", "datum", "fecha", "period", "time")
_YEAR = ("year", "yr", "jahr", "année", "año", "anno", "ano", "jaar")
_QUARTER = ("quarter", "qtr", "q", "quartal", "trimestre", "kwartaal")
_MONTH = ("month", "mon", "mo", "monat", "mois", "mes", "mese", "maand")
_DAY = ("day", "tag", "jour", "día", "giorno", "dag")
_SAMPLE = 200


@dataclass(frozen=True)
class DateColumns:
    """`main` holds dates, or years that `part` (a month or a quarter) and `day` go on to divide."""

    main: int
    part: int | None = None
    day: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.main, self.part, self.day) if column is not None]

    def texts(self, table: Table) -> list[str]:
        """Each row's date as one text."""
        if self.part is None:
            return table.texts(self.main)
        years, parts = _whole(table, self.main), _whole(table, self.part)
        for row in range(1, len(years)):
            years[row] = years[row] or years[row - 1]  # A year that is written once, beside its first period.
        if self.day is not None:
            return ["-".join(date) for date in zip(years, parts, _whole(table, self.day), strict=True)]
        counts_to_four = set(parts) == {"1", "2", "3", "4"} and table.find(*_MONTH) != self.part
        mark = "Q" if counts_to_four or table.find(*_QUARTER) == self.part else "M"
        # A blank part gets the mark too, so that the row is not taken for the start of its year.
        marked = [mark + part if part.isdigit() or not part else part for part in parts]
        return [f"{year} {part}" for year, part in zip(years, marked, strict=True)]


def date_columns(table: Table) -> DateColumns | None:
    """The first column of dates under a heading that says so, or else the first of any. Full dates win over years."""
    dated = [column for column in table.columns if table.holds(column, meanings)]
    # One date on every row is that of the download.
    dated = [column for column in dated if len(set(table.filled(column))) > 1] or dated
    dated = [0] if table.keyed and 0 in dated else dated
    named = [column for name in (*_DATE, *_MONTH, *_QUARTER, *_YEAR) if (column := table.find(name)) in dated]
    main = next((column for column in (*named, *dated) if column is not None), None)
    if main is None:
        return None
    if not _mostly([bool(re.fullmatch(r"\d{4}", text)) for text in _whole(table, main) if text]):
        return DateColumns(main)
    for part in (table.find(*_MONTH), table.find(*_QUARTER), main + 1, main - 1):
        if part is not None and 0 <= part < len(table.headings) and _divides_years(table, main, part):
            return DateColumns(main, part, table.find(*_DAY))
    return DateColumns(main)


def rate_column(table: Table, dates: DateColumns | None, choices: Choices) -> int:
    """The column that the user named, or the only one that could hold rates."""
    taken = dates.columns if dates else []
    numeric = [column for column in table.columns if column not in taken and table.holds(column, cells.is_number)]
    if "column" in choices.given:
        column = named_column(table, choices, table.columns)
        if column in taken:
            raise choices.refuse("column", f"{table.label(column)} holds the dates of {table.name}, not the rates.")
        warn_of_namesakes(table, choices, column, numeric)
        return column
    if (observations := table.find("obs_value")) is not None:  # As SDMX, the central banks' format, calls them.
        return observations
    likely = [column for column in numeric if not _only_labels_rows(table, column)] or numeric
    if not likely:
        raise LifecubeError(f"{table.name} has no column of rates beside its dates.", table.key)
    return only_column(table, choices, likely, "columns of numbers")


def _whole(table: Table, column: int) -> list[str]:
    """A column's cells, with 1959.0 as 1959."""
    texts = table.texts(column)
    numbers = {text: cells.parse(text) for text in set(texts) if not text.startswith("0")}
    whole = {text: f"{number:.0f}" for text, number in numbers.items() if number is not None and number.is_integer()}
    return [whole.get(text, text) for text in texts]


def _mostly(answers: list[bool]) -> bool:
    """A few mistyped cells must not hide a column: they are reported by line later."""
    return 2 * sum(answers) > len(answers)


def _divides_years(table: Table, years: int, column: int) -> bool:
    texts = _whole(table, column)
    named = column in (table.find(*_MONTH), table.find(*_QUARTER))
    if not named and len(set(table.texts(years))) > 0.75 * len(table):
        return False
    if not named and not _mostly([a != b for a, b in pairwise(texts)]):
        return False
    return _mostly([bool(re.fullmatch(r"(?i)[qmh]? ?\d\d?", text) or month_number(text)) for text in texts[:_SAMPLE]])


def _only_labels_rows(table: Table, column: int) -> bool:
    """Row numbers, or a part of a date that another column gives in full."""
    texts = _whole(table, column)
    counts = any(texts == [str(start + row) for row in range(len(texts))] for start in (0, 1))
    return counts or column in (table.find(*names) for names in (_DATE, _YEAR, _QUARTER, _MONTH, _DAY))
