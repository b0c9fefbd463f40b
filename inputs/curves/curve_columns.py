"""Where a file has a curve's maturities and its rates: down two columns, or along the top and in a dated row."""

from __future__ import annotations

import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, listing, shown
from lifecube.inputs.curves.maturities import coded_years, is_maturity_heading, spelled_years, stated_units
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.columns import named_column, only_column, warn_of_namesakes
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.turning import headed_by, turned

_LONGEST = 1000
_TOP_ROWS = 30  # Those that are searched for maturities along the top.


def find_curve(table: Table, choices: Choices) -> tuple[Table, int, int]:
    """The table with a row for each maturity, and its columns of maturities and of rates."""
    if lying := turned_upright(table):
        table, when, curves = lying, 0, list(lying.columns[1:])
    else:
        when, curves = _standing(table)
    if not curves:
        raise LifecubeError(f"{table.name} has no rates beside its maturities.", table.key)
    if "column" in choices.given:
        column = named_column(table, choices, curves)
        warn_of_namesakes(table, choices, column, curves)
    else:
        column = only_column(table, choices, curves, "curves")
    table.refuse_uncomputed([when, column])
    # Rows such as EIOPA's "UFR" stand above the maturities.
    kept = [row for row, text in enumerate(table.texts(when)) if not _is_word(text)]
    return table.take(range(kept[0], kept[-1] + 1)) if kept else table, when, column


def turned_upright(table: Table) -> Table | None:
    """A table with its maturities along the top as a column for each date, or None for any other."""
    top = [[cell.strip() for cell in row] for row in table.rows_read.cells[:_TOP_ROWS]]
    # The last such row, since the Bank of England puts one of months above that of years.
    for index, row in reversed(list(enumerate(top))):
        lead = next(filter(None, row))
        columns = [n for n, text in enumerate(row) if cells.is_number(text) or spelled_years(text)]
        years = [spelled_years(row[n]) or cells.parse(row[n]) or 0 for n in columns]
        named = is_maturity_heading(lead, alone=True) or (table.keyed and index == 0 and not row[0])
        in_order = len(columns) >= 3 and abs(np.sign(np.diff(years)).sum()) == len(years) - 1
        if named and in_order and not _has_maturities_downwards(table, lead):
            return turned(headed_by(table, index), lead if cells.is_label(lead) else "years", columns)
    columns = [column for column, text in enumerate(table.headings) if spelled_years(text)]
    if len(columns) < 3 and not table.holds(0, _is_maturity):
        columns = [column for column, text in enumerate(table.headings) if coded_years(text)]
    return turned(table, "years", columns) if len(columns) >= 3 and len(table) else None


def _has_maturities_downwards(table: Table, heading: str) -> bool:
    """Then the numbers along the top name the curves, as 1, 2, 3 do scenarios, and 2020, 2021, 2022 years."""
    column = table.find(heading)
    return column is not None and len(table) > 1 and table.holds(column, _is_maturity)


def _is_maturity(text: str) -> bool:
    return bool(spelled_years(text)) or 0 < (cells.parse(text) or 0) <= _LONGEST


def _is_word(text: str) -> bool:
    return cells.is_label(text) and not re.search(r"\d", text) and spelled_years(text) is None


def _standing(table: Table) -> tuple[int, list[int]]:
    numeric = [column for column in table.columns if table.holds(column, cells.is_number)]
    headed = [column for column in numeric if is_maturity_heading(table.headings[column])]
    worded = [column for column in table.columns if column not in numeric]
    spelled = [column for column in worded if table.holds(column, lambda text: spelled_years(text) is not None)]
    coded = [column for column in worded if table.holds(column, coded_years)]
    # A column that repeats one value, such as the year of the curve, holds no maturities.
    varied = [n for n in (*spelled, *headed, *coded, *numeric) if len(set(table.texts(n))) > 1 or len(table) == 1]
    if not varied and not table.keyed:
        raise LifecubeError(f"{table.name} needs a column of maturities and one of rates.", table.key)
    when = 0 if table.keyed else varied[0]
    # pandas writes the row numbers first, under no heading.
    named = [n for n in numeric if n > when or table.name_of(n) or not any(table.headings)]
    curves = [n for n in named if n != when and n not in headed]
    return when, [n for n in curves if table.headings[n]] or curves


def quoted_maturities(table: Table, when: int, column: int, gaps: bool, choices: Choices) -> tuple[Table, Floats]:
    """The rows that have a rate, from the shortest maturity, and their years. `gaps` allows blanks among rates."""
    texts = table.texts(when)
    bare = table.numbers(when, strict=False) / stated_units(table.name_of(when))
    spelled = np.array([coded_years(text) for text in texts], dtype=np.float64)
    years = np.where(np.isnan(spelled), bare, spelled)
    for row in np.flatnonzero(~((years >= 0) & (years <= _LONGEST))).tolist():
        problem = f'is no maturity. Give years from today, up to {_LONGEST}, or a spelling such as "6M".'
        raise table.error(row, f"{shown(texts[row])} {problem}")
    order = np.argsort(years, kind="stable")
    for row in order[1:][np.diff(years[order]) < 1e-6]:
        advice = "If another curve starts there, give the range of the one that you mean in cells."
        raise table.error(row, f"the maturity {texts[row]} is there twice. {advice}")
    quoted = ~np.isnan(table.numbers(column))[order]
    if not quoted.any():
        raise LifecubeError(f"{table.name} has no rates under {table.label(column)}.", table.key)
    inner = ~quoted & np.maximum.accumulate(quoted) & np.maximum.accumulate(quoted[::-1])[::-1]
    for row in order[inner & (not gaps)]:
        raise table.error(row, f"the maturity {texts[row]} has no rate, so the period that ends there has none.")
    # At the table's edge, a maturity alone on its line passes for a note.
    alone = [] if table.turned_from else [text for text in table.remarks if _is_maturity(text)]
    if blank := [texts[row] for row in order[~quoted]] + alone:
        choices.warn(f"{table.name} has no rate at maturity {listing(blank, 8)}, which is skipped.")
    return table.take(order[quoted]), years[order[quoted]]
