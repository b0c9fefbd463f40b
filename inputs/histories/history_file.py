"""Reads a history of rates from a file or from Python."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from itertools import pairwise

from lifecube.common.errors import LifecubeError, bad_value, shown
from lifecube.inputs.files import Files
from lifecube.inputs.histories.dates import meanings
from lifecube.inputs.histories.history_columns import date_columns, rate_column
from lifecube.inputs.histories.history_options import HistoryOptions
from lifecube.inputs.histories.history_table import InlineHistory, python_table
from lifecube.inputs.histories.rate_units import rates_in
from lifecube.inputs.histories.sampling import Sampling, sampling_of
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import mentioning_formulas, pointing_to_read, read_table
from lifecube.models.fitting.fit_options import option
from lifecube.models.fitting.history import FREQUENCIES, History


def read_history(source: str | os.PathLike[str] | Iterable[object], options: HistoryOptions) -> History:
    if not isinstance(source, str | os.PathLike):
        for key in sorted(options.given.keys() & {"column", "sheet", "cells"}):
            raise options.refuse(key, "this is only for a file.")
        return history_in(python_table(source), options)
    name = os.fspath(source)
    data = Files().read(name, options.file_key)
    with pointing_to_read(name, options):
        table = read_table(data, name, options)
        if "sheet" in options.given and table.separator:
            raise options.refuse("sheet", f"{name} is a text file, and has no sheets.")
        with mentioning_formulas(table.rows_read):
            return history_in(table, options)


def history_in(table: Table, options: HistoryOptions) -> History:
    if isinstance(table, InlineHistory):
        dated, column = table.dates(), len(table.headings) - 1
    else:
        dated = date_columns(table)
        column = rate_column(table, dated, options)
        table.refuse_uncomputed([column, *(dated.columns if dated else ())])
    texts = dated.texts(table) if dated else []
    cells_of_rates = table.texts(column)
    body = _between_notes(table.texts(dated.main)) if dated else range(len(table))
    rows = [row for row in body if cells_of_rates[row].casefold() not in cells.MISSING]
    if not rows:
        raise LifecubeError(f"{table.name} holds no rates, which is too short a history to fit.", table.key)
    if dated:
        table, texts = table.take(rows), [texts[row] for row in rows]
        sampling = sampling_of(table, texts, options.word("dates"))
        if options.frequency not in (None, sampling.frequency):
            raise bad_value("frequency", options.frequency, f"the dates are {FREQUENCIES[sampling.frequency]}.")
    else:
        _refuse_undated(table, column, rows, options)
        table, sampling = table.take(rows), Sampling(tuple(range(len(rows))), int(options.frequency or 1))
    rates, scale = rates_in(table, column, options)
    options.taken.append(table.take(sampling.rows).taken(dated.main if dated else 0, column, "yearly rates", scale))
    return History(
        table.name,
        rates[list(sampling.rows)],
        [table.place(row) for row in sampling.rows],
        [texts[row] for row in sampling.rows] if dated else [],
        sampling.frequency,
        sampling.thinned,
        assumed_yearly=not dated and not options.frequency,
        assumed_unit="unit" not in options.given and not any(map(cells.has_sign, cells_of_rates)),
    )


def _between_notes(dates: list[str]) -> range:
    """The rows, less those at the top and the bottom that have words such as "Unit" or "Average" for a date.

    A rate with a mistyped or a blank date is kept, so that it is reported.
    """

    def is_note(text: str) -> bool:
        return cells.is_label(text) and not meanings(text) and not re.search(r"\d\d", text)

    kept = [row for row, text in enumerate(dates) if not is_note(text)]
    return range(kept[0], kept[-1] + 1)


def _refuse_undated(table: Table, column: int, rows: list[int], options: HistoryOptions) -> None:
    """Without dates the rows' order is all there is, so nothing may hint that it is wrong."""
    labels = table.texts(0) if column else []
    numbered = all(label.isdecimal() for label in labels)
    if not options.frequency and not (isinstance(table, InlineHistory) and numbered):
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
