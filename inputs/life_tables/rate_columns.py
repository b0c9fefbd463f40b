"""Which column of a user's table holds the rates, and which quantity it is."""

from __future__ import annotations

import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, listing
from lifecube.inputs.life_tables import headings
from lifecube.inputs.life_tables.populations import chosen_year, year_column
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.choosing import has_words
from lifecube.inputs.tabular.columns import matching, named_column, only_column, warn_of_namesakes
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.units import heading_scale

QUANTITIES = ("qx", "lx", "mx", "px", "force")  # In order of preference.
_TITLES = 5  # The remarks that are searched for what a file holds.


def value_columns(table: Table, keys: list[int]) -> list[int]:
    """The columns of numbers, other than the `keys`, years and codes of sex."""
    taken = {*keys, year_column(table)}
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in taken
        and not (headings.is_sex(heading) and len(cells.words(heading)) == 1)
        and any(map(cells.is_number, table.texts(column)))
    ]


def quantity(table: Table, column: int) -> str:
    """One of QUANTITIES, or "other", or "" if neither the headings nor a title says."""
    heading = table.headings[column]
    # L_x, the years lived, differs from l_x only by its case, which counts where the other symbols keep theirs.
    if re.match(r"n?L\W?_?x", heading) and any(re.match(r"n?[lqmdeT]\W?_?x", other) for other in table.headings):
        return "other"
    said = next(filter(headings.quantity_of, table.heading_texts(column)), "")
    titles = [*table.titles[:_TITLES], table.rows_read.sheet]
    titled = next(filter(None, map(headings.quantity_in_title, titles)), "")
    stated = headings.quantity_of(said)
    if stated == "qx" and titled in ("mx", "force") and headings.is_vague(said):
        return titled
    return stated or titled


def rate_column(table: Table, keys: list[int], choices: Choices) -> int:
    """The column that the user chose, or the only one that can be meant."""
    columns = value_columns(table, keys)
    if not columns:
        raise LifecubeError(f"{table.name} has ages, but no column of rates beside them.", table.key)
    likely = _candidates(table, columns, choices)
    if "column" in choices.given and (named := _named(table, columns, likely, choices)):
        return _of_the_year(table, named, choices) or named_column(table, choices, table.columns, named)
    for column, heading in enumerate(table.headings):
        empty = headings.symbol_of(heading) in QUANTITIES[:-1] and column not in columns
        if empty and not any(quantity(table, each) for each in likely):
            problem = f'"{heading}" holds no numbers. If another column has the rates, name it in column'
            raise LifecubeError(f"{table.name}: {problem}.", choices.key("column"))
    if not likely:
        titles = [f', under the title "{title[:100]}"' for title in table.remarks if headings.quantity_in_title(title)]
        found = listing(map(table.label, columns)) + "".join(titles[:1])
        advice = _if_mislabelled(table, columns)
        raise LifecubeError(f"{table.name} has no column of q_x, l_x or m_x, only {found}.{advice}", table.key)
    return _of_the_year(table, likely, choices) or only_column(table, choices, likely, "columns of rates")


def year_columns(table: Table, keys: list[int], choices: Choices) -> list[int]:
    """The columns that calendar years head. `column` picks among several sets of them, such as men's and women's."""
    columns = [column for column in value_columns(table, keys) if headings.heading_year(table.headings[column])]
    columns = _candidates(table, columns, choices) if columns else []
    if len({table.headings[column] for column in columns}) == len(columns):
        return columns
    sets = [table.name_of(column).replace(table.headings[column], "").strip() for column in columns]
    names = list(dict.fromkeys(sets))
    chosen = names[choices.pick("column", names, table.name)]
    return [column for column, name in zip(columns, sets, strict=True) if name == chosen]


def _candidates(table: Table, columns: list[int], choices: Choices) -> list[int]:
    if holds := choices.given.get("holds"):
        stated = {column: quantity(table, column) for column in columns}
        return [c for c in columns if stated[c] == holds] or [c for c in columns if stated[c] != "other"] or columns
    return _likeliest(table, columns)


def _of_the_year(table: Table, columns: list[int], choices: Choices) -> int | None:
    years = {year: column for column in columns if (year := headings.heading_year(table.headings[column]))}
    if len(years) == len(columns) and "year" in choices.given:
        return years[chosen_year(choices, list(years), table.name)]
    return None


def _named(table: Table, columns: list[int], likely: list[int], choices: Choices) -> list[int]:
    """The columns of rates that the key `column` fits. Empty if the table passes the key over."""
    wanted = choices.given["column"]
    found = matching(table, wanted, table.columns)
    if isinstance(wanted, str) and not set(found) & set(columns):
        # A group's name, such as "males", can also be the whole label of an empty column beside that group.
        found = [column for column in columns if has_words(table.name_of(column), wanted)] or found
    plain = len(likely) == 1 and re.fullmatch(r"([qlmp][xy]?)?", "".join(cells.words(table.headings[likely[0]])))
    if not found and plain:
        return []  # There is nothing to choose, and the key may be meant for another table on the axis.
    choices.take("column")
    if len(found) > 1:  # As "female" fits that population's q_x and its l_x.
        found = _candidates(table, [column for column in found if column in columns], choices) or found
    if len(found) > 1:
        return found
    column = named_column(table, choices, table.columns, found)
    if column not in columns or (quantity(table, column) == "other" and "holds" not in choices.given):
        table.refuse_uncomputed([column])
        problem = f'{table.name}: "{table.label(column)}" does not hold q_x, l_x or m_x'
        if likely:
            raise choices.ask_among("column", f"{problem}. These do", [table.label(each) for each in likely])
        raise LifecubeError(f"{problem}.{_if_mislabelled(table, [column])}", choices.key("column"))
    warn_of_namesakes(table, choices, column, likely)
    return found


def _if_mislabelled(table: Table, columns: list[int]) -> str:
    texts = [*table.remarks[:_TITLES], *(text for column in columns for text in table.heading_texts(column))]
    if any(map(headings.is_scale, texts)):
        return " Give a scale as improvement, beside a table."
    return " If the headings mislead, say what the numbers are with holds."


def _likeliest(table: Table, columns: list[int]) -> list[int]:
    """The columns of the preferred quantity, and those without a known heading that could as well be meant."""
    columns = [column for column in columns if not headings.is_for_several_years(table.headings[column])] or columns
    columns = [column for column in columns if not _is_flag(table, column)] or columns
    stated = {column: quantity(table, column) for column in columns}
    unknown = [column for column in columns if not stated[column]]
    rivals = [column for column in unknown if _could_be_rates(table, column)]
    for preferred in QUANTITIES[:-1]:
        if named := [column for column in columns if stated[column] == preferred]:
            by_symbol = all(headings.symbol_of(table.headings[column]) for column in named)
            return sorted({*named, *([] if by_symbol else rivals), *_of_other_populations(table, columns, named)})
    # Once a rate is above 1 the unit is open, and then size no longer tells rates from other numbers.
    if not rivals or any(np.nanmax(_values(table, column)) > 1 for column in rivals):
        return unknown or [column for column in columns if stated[column] == "force"]
    return sorted({*rivals, *_of_other_populations(table, unknown, rivals)})


def _is_flag(table: Table, column: int) -> bool:
    """Such as a column "male" of 0 and 1."""
    texts = table.texts(column)
    return set(texts) == {"0", "1"} and texts.count("1") > 1 and not headings.quantity_of(table.headings[column])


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
    return table.numbers(column, heading_scale(table, column) or 0, decimal=".", strict=False)
