"""Which column of a user's table holds the rates, and which quantity it is."""

from __future__ import annotations

import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import headings
from lifecube.inputs.life_tables.age_rows import year_column
from lifecube.inputs.life_tables.choices import Choices, undecided
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choosing import choose, matches
from lifecube.inputs.tabular.table import Table

_PREFERENCE = ("qx", "lx", "mx", "px")
_TITLES = 5  # The remarks that are searched for what a file holds.


def value_columns(table: Table, age_columns: list[int]) -> list[int]:
    """The columns of numbers, other than ages, years and codes of sex."""
    keys = {*age_columns, year_column(table)}
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in keys
        and not (headings.is_sex(heading) and len(cells.words(heading)) == 1)
        and any(map(cells.is_number, table.texts(column)))
    ]


def quantity(table: Table, column: int) -> str:
    """ "qx", "lx", "mx", "px", "other", or "" if the headings do not say."""
    heading = table.headings[column]
    # L_x, the years lived, differs from l_x only by its case, which counts where the other symbols keep theirs.
    if re.match(r"n?L\W?_?x", heading) and any(re.match(r"n?[lqmdeT]\W?_?x", other) for other in table.headings):
        return "other"
    stated = headings.quantity_of(heading) or headings.quantity_of(table.captions[column])
    return stated or next(filter(None, map(headings.quantity_in_title, table.remarks[:_TITLES])), "")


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
    for column, heading in enumerate(table.headings):
        if (
            headings.symbol_of(heading) in _PREFERENCE
            and column not in columns
            and not any(quantity(table, each) for each in likely)
        ):
            problem = f'"{heading}" holds no numbers. If it has formulas, save the workbook from Excel. Else set column'
            raise LifecubeError(f"{table.name}: {problem}.", "mortality.column")
    years = {year: column for column in likely if (year := heading_year(table.headings[column]))}
    if len(years) == len(likely) > 0 and "year" in choices.given:
        return years[choices.year(list(years), table.name)]
    if not likely:
        found = ", ".join(table.label(column) for column in columns[:40])
        titles = [f', under the title "{title[:100]}"' for title in table.remarks if headings.quantity_in_title(title)]
        problem = f"has no column of q_x, l_x or m_x, only {found}{''.join(titles[:1])}"
        raise LifecubeError(f'{table.name} {problem}. If one of them is, head it "qx", "lx" or "mx".', table.key)
    if len(likely) > 1:
        raise undecided("column", f"{table.name} has several columns of rates", [table.label(c) for c in likely])
    return likely[0]


def _named(table: Table, columns: list[int], likely: list[int], choices: Choices) -> int | None:
    wanted = choices.given["column"]
    labels = [table.label(column) for column in range(len(table.headings))]
    found = matches(wanted, labels)
    if isinstance(wanted, str) and not set(found) & set(columns):
        # A group's name, such as "males", can also be the whole label of an empty column beside that group.
        found = [column for column in columns if _has_words(table, column, wanted)] or found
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


def _has_words(table: Table, column: int, wanted: str) -> bool:
    asked = set(cells.words(wanted))
    return bool(asked) and asked <= set(cells.words(f"{table.captions[column]} {table.headings[column]}"))


def _likeliest(table: Table, columns: list[int]) -> list[int]:
    """The columns of the preferred quantity, and those without a known heading that could as well be meant."""
    unknown = [column for column in columns if not quantity(table, column)]
    rivals = [column for column in unknown if _could_be_rates(table, column)]
    for preferred in _PREFERENCE:
        if named := [column for column in columns if quantity(table, column) == preferred]:
            by_symbol = all(headings.symbol_of(table.headings[column]) for column in named)
            return sorted({*named, *([] if by_symbol else rivals), *_of_other_populations(table, columns, named)})
    # Once a rate is above 1 the unit is open, and then size no longer tells rates from other numbers.
    if not rivals or any(np.nanmax(_values(table, column)) > 1 for column in rivals):
        return unknown
    return sorted({*rivals, *_of_other_populations(table, unknown, rivals)})


def _of_other_populations(table: Table, columns: list[int], chosen: list[int]) -> list[int]:
    """The q_x of men must not win over the l_x of women."""
    covered = {headings.populations_in(table.label(column)) for column in chosen}
    readable = {c: headings.populations_in(table.label(c)) for c in columns if quantity(table, c) != "other"}
    return [column for column, population in readable.items() if population and population not in covered]


def _could_be_rates(table: Table, column: int) -> bool:
    """Judged by the median, so that one mistyped rate does not pass the choice to the next column."""
    values = _values(table, column)
    median = np.nanmedian(values)
    # A column that hardly changes is a weight, or the 0 of a number that a decimal comma split in two.
    return bool(median <= 1 and np.mean(values == median) <= 0.5)


def _values(table: Table, column: int) -> Floats:
    return table.numbers(column, table.scale(column) or 0, decimal=".", strict=False)
