"""Which column of a user's table holds the rates, and which quantity it is."""

from __future__ import annotations

import re

import numpy as np

from lifecube.inputs import cells
from lifecube.inputs.choosing import choose, matches
from lifecube.inputs.errors import LifecubeError
from lifecube.inputs.tabular import Table
from lifecube.mortality import headings
from lifecube.mortality.age_rows import year_column
from lifecube.mortality.choices import Choices, undecided

_PREFERENCE = ("qx", "lx", "mx", "px")


def value_columns(table: Table, age_columns: list[int]) -> list[int]:
    """The columns of numbers, other than ages, years and codes of sex."""
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in (*age_columns, year_column(table))
        and not (headings.is_sex(heading) and len(cells.words(heading)) == 1)
        and any(map(cells.is_number, table.texts(column)))
    ]


def quantity(table: Table, column: int) -> str:
    """ "qx", "lx", "mx", "px", "other", or "" if the headings do not say."""
    heading = table.headings[column]
    # L_x, the years lived, differs from l_x only by its case, which counts where the other symbols keep theirs.
    if re.match(r"n?L\W?_?x", heading) and any(re.match(r"n?[lqmdeT]\W?_?x", other) for other in table.headings):
        return "other"
    return headings.quantity_of(heading) or headings.quantity_of(table.captions[column])


def heading_year(heading: str) -> int | None:
    """The calendar year that a heading such as "2020" or "2037+" is."""
    match = re.fullmatch(r"[≤≥<>= ]*([12]\d{3})(\.0)? ?\+?", heading)
    return int(match[1]) if match else None


def rate_column(table: Table, age_columns: list[int], choices: Choices) -> int:
    """The column that the user chose, or the only one that can be meant."""
    columns = value_columns(table, age_columns)
    if not columns:
        raise LifecubeError(f"{table.name} has ages, but no column of rates beside them.", table.key)
    likely = _likeliest(table, columns)
    if "column" in choices.given:
        named = _named(table, columns, likely, choices)
        if named is not None:
            return named
    years = {year: column for column in likely if (year := heading_year(table.headings[column]))}
    if len(years) == len(likely) > 0 and "year" in choices.given:
        return years[choices.year(list(years), table.name)]
    if not likely:
        found = ", ".join(table.label(column) for column in columns[:40])
        raise LifecubeError(f"{table.name} has no column of q_x, l_x or m_x, only {found}.", table.key)
    if len(likely) > 1:
        raise undecided("column", f"{table.name} has several columns of rates", [table.label(c) for c in likely])
    return likely[0]


def _named(table: Table, columns: list[int], likely: list[int], choices: Choices) -> int | None:
    wanted = choices.given["column"]
    labels = [table.label(column) for column in range(len(table.headings))]
    found = matches(wanted, labels)
    if (
        not found
        and len(likely) == 1
        and re.fullmatch(r"([qlmp][xy]?)?", "".join(cells.words(table.headings[likely[0]])))
    ):
        return None  # Plain rates leave nothing to choose, and the key may be meant for another table on the axis.
    choices.take("column")
    if len(found) > 1:  # As "female" fits that population's q_x and its l_x.
        found = _likeliest(table, [column for column in found if column in columns])
    column = found[0] if len(found) == 1 else choose(wanted, labels, "mortality.column", f"the columns of {table.name}")
    if column not in columns or quantity(table, column) == "other":
        problem = f'{table.name}: "{labels[column]}" does not hold q_x, l_x or m_x'
        if not likely:
            raise LifecubeError(f'{problem}. If it does, head it "qx", "lx" or "mx".', "mortality.column")
        raise undecided("column", f"{problem}. These do", [labels[c] for c in likely])
    return column


def _likeliest(table: Table, columns: list[int]) -> list[int]:
    """The columns of the preferred quantity, and those without a known heading that could as well be meant."""
    unknown = [column for column in columns if not quantity(table, column)]
    rivals = [column for column in unknown if _could_be_rates(table, column)]
    for preferred in _PREFERENCE:
        if named := [column for column in columns if quantity(table, column) == preferred]:
            by_symbol = all(headings.symbol_of(table.headings[column]) for column in named)
            return named if by_symbol else sorted(named + rivals)
    return rivals or unknown


def _could_be_rates(table: Table, column: int) -> bool:
    """Judged by the median, so that one mistyped rate does not pass the choice to the next column."""
    values = table.numbers(column, table.scale(column) or 0, decimal=".", strict=False)
    return bool(np.nanmedian(values) <= 1)
