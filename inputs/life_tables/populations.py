"""Picks one year and one population, where a file holds several under each other."""

from __future__ import annotations

from collections.abc import Sequence

from lifecube.common.errors import shown
from lifecube.inputs.life_tables import headings
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table


def year_column(table: Table) -> int | None:
    """The column that gives each row's calendar year."""
    return next((column for column, heading in enumerate(table.headings) if headings.is_year(heading)), None)


def years_in(table: Table, column: int) -> list[int]:
    """Each row's year. A period such as 2010-2014 counts as its first."""
    texts = table.texts(column)
    for row, text in enumerate(texts):
        if not (text[:4].isdecimal() and len(text) >= 4 and not text[4:5].isdigit()):
            raise table.error(row, f"{shown(text)} under {table.label(column)} is not a year.")
    return [int(text[:4]) for text in texts]


def chosen_year(choices: Choices, years: Sequence[int], owner: str, meaning: str = "year") -> int:
    """The year need not be named if there is only one."""
    wanted = choices.take("year")
    listed = ", ".join(map(str, years)) if len(years) <= 12 else f"{min(years)} to {max(years)}"
    if wanted is None and len(years) > 1:
        advice = f"Choose one, as with {choices.setting('year', max(years))}"
        raise choices.undecided("year", f"{owner} has rates for each {meaning}: {listed}. {advice}.", years[::-1])
    if wanted is not None and wanted not in years:
        raise choices.refuse("year", f"{owner} has rates only for {listed}.")
    year = years[0] if wanted is None else int(wanted)
    choices.notes.append(f"{meaning} {year}")
    return year


def one_year(table: Table, keys: list[int], choices: Choices) -> Table:
    """The rows of the chosen year. `keys` are the columns that tell the rows of one table apart, such as the age."""
    column = year_column(table)
    if column is None or not ("year" in choices.given or repeats(table, keys)):
        return table
    years = years_in(table, column)
    year = chosen_year(choices, sorted(set(years)), table.name)
    return table.take(row for row, found in enumerate(years) if found == year)


def one_population(table: Table, keys: list[int], choices: Choices) -> Table:
    """The rows of the chosen `part`, which words name, or codes such as 0 and 1 where words are not enough."""
    if not repeats(table, keys) and "part" not in choices.given:
        return table
    others = [column for column in table.columns if column not in keys]
    groups = [column for column in others if _names_groups(table, column)]
    for column in others:
        if column not in groups and _holds_codes(table, column) and repeats(table, keys + groups):
            groups.append(column)
    varying = [column for column in groups if len(set(table.texts(column))) > 1] or groups
    parts = [" ".join(names) for names in zip(*map(table.texts, varying), strict=True)]
    names = list(dict.fromkeys(parts))
    if not names or (len(names) == 1 and "part" not in choices.given):
        return table
    owner = f"{table.name} (by {' and '.join(map(table.label, varying))})"
    part = names[choices.pick("part", names, owner)]
    return table.take(row for row, found in enumerate(parts) if found == part)


def repeats(table: Table, columns: list[int]) -> bool:
    """Whether two rows are alike in these columns. The first has the ages, and a row without one does not count."""
    rows = [row for row in zip(*map(table.texts, columns), strict=True) if row[0]]
    return len(set(rows)) < len(rows)


def _names_groups(table: Table, column: int) -> bool:
    names = set(table.texts(column))
    if "" in names or 2 * len(names) > len(table):
        return False
    words_only = not any(cells.is_value(name) or name.casefold() in cells.MISSING for name in names)
    return words_only or headings.is_sex(table.headings[column])


def _holds_codes(table: Table, column: int) -> bool:
    codes = set(table.texts(column))
    few = 1 < len(codes) <= len(table) / 2
    return few and all(code.isdecimal() for code in codes) and not headings.quantity_of(table.headings[column])
