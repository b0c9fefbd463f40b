"""A history of rates as evenly spaced forces of interest."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, bad_value, shown
from lifecube.inputs.histories.dates import meanings
from lifecube.inputs.histories.history_columns import date_columns, rate_column
from lifecube.inputs.histories.history_table import Values, as_table
from lifecube.inputs.histories.sampling import Sampling, sampling_of
from lifecube.inputs.histories.units import rates_in
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.models.fitting.fit_options import FREQUENCIES, Reading, option


@dataclass(frozen=True)
class History:
    """Effective yearly rates, oldest first, `frequency` a year.

    `table` has one row for each rate, to name its line in a message. `dates` are as written, if there are any.
    `assumed_yearly` says that neither dates nor the user gave the frequency, and `assumed_unit` that neither the
    rates' own signs nor the user gave the unit.
    """

    table: Table
    rates: Floats
    dates: list[str]
    frequency: int
    thinned: bool
    assumed_yearly: bool
    assumed_unit: bool

    @property
    def forces(self) -> Floats:
        return np.log1p(self.rates)

    def error(self, problem: str) -> LifecubeError:
        return LifecubeError(f"{self.table.name}: {problem}", self.table.key)


def read_history(source: Any, reading: Reading) -> History:
    table = as_table(source, reading)
    if isinstance(table, Values):
        dated, column = table.dates(), len(table.headings) - 1
    else:
        dated = date_columns(table)
        column = rate_column(table, dated, reading.column)
    texts = dated.texts(table) if dated else []
    cells_of_rates = table.texts(column)
    body = _between_notes(table.texts(dated.main)) if dated else range(len(table))
    rows = [row for row in body if cells_of_rates[row].casefold() not in cells.MISSING]
    if not rows:
        raise LifecubeError(f"{table.name} holds no rates, which is too short a history to fit.", table.key)
    if dated:
        table, texts = table.take(rows), [texts[row] for row in rows]
        sampling = sampling_of(table, texts, reading.dates)
        if reading.frequency not in (None, sampling.frequency):
            raise bad_value("frequency", reading.frequency, f"the dates are {FREQUENCIES[sampling.frequency]}.")
    else:
        _refuse_undated(table, column, rows, reading)
        table, sampling = table.take(rows), Sampling(tuple(range(len(rows))), int(reading.frequency or 1))
    return History(
        table.take(sampling.rows),
        rates_in(table, column, reading.unit)[list(sampling.rows)],
        [texts[row] for row in sampling.rows] if dated else [],
        sampling.frequency,
        sampling.thinned,
        assumed_yearly=not dated and not reading.frequency,
        assumed_unit=not reading.unit and not any(map(cells.has_sign, cells_of_rates)),
    )


def _between_notes(dates: list[str]) -> range:
    """The rows, less those at the top and the bottom that have words such as "Unit" or "Average" for a date.

    A rate with a mistyped or a blank date is kept, so that it is reported.
    """

    def is_note(text: str) -> bool:
        return cells.is_label(text) and not meanings(text) and not re.search(r"\d\d", text)

    kept = [row for row, text in enumerate(dates) if not is_note(text)]
    return range(kept[0], kept[-1] + 1)


def _refuse_undated(table: Table, column: int, rows: list[int], reading: Reading) -> None:
    """Without dates the rows' order is all there is, so nothing may hint that it is wrong."""
    labels = table.texts(0) if column else []
    numbered = all(label.isdecimal() for label in labels)
    if not reading.frequency and not (isinstance(table, Values) and numbered):
        found = f" ({shown(labels[0])} is not one)" if labels else ""
        raise LifecubeError(
            f"{table.name} has no dates such as 2020, 2020Q1, 2020-01 or 2020-01-31{found}. Add them, or put the "
            f"oldest rate first and give the number of rates a year, as in {option('frequency', 12)}.",
            "frequency",
        )
    places = [int(label) for label in labels] if labels and numbered else table.lines
    for before, row in pairwise(rows):
        if row - before > 1 or places[row] - places[before] != 1:
            raise table.error(row, "the series has a gap just before this rate, or is not in order from the oldest.")
