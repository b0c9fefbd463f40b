"""The rows of a user's table by age: which column holds the ages, which rows are meant, and that none is missing."""

from __future__ import annotations

import dataclasses

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.life_tables import headings
from lifecube.inputs.life_tables.choices import Choices
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.mortality.life_table import MAX_AGE

_ABRIDGED = "An abridged table does not say how deaths fall within a group, so give a rate for each single age."


def age_columns(table: Table) -> list[int]:
    """The columns of ages. Tables that stand side by side have one each."""
    columns = range(len(table.headings))
    for texts in (table.headings, table.captions):
        if named := [column for column in columns if headings.is_age(texts[column]) and _holds_ages(table, column)]:
            return named
    if named := [column for column in columns if headings.is_age(table.headings[column])]:
        return named
    other_meanings = (headings.symbol_of, headings.is_year, headings.is_duration, headings.is_sex)
    unnamed = [column for column in columns if not any(means(table.headings[column]) for means in other_meanings)]
    likely = [column for column in unnamed if _holds_ages(table, column)]
    counting = [column for column in likely if _counts_up(table, column)]
    if len(counting) > 1 or not likely:
        problem = "several columns could be the ages" if likely else "no column holds ages"
        raise LifecubeError(f'{table.name}: {problem}. Give one row for each age, under the heading "age".', table.key)
    column = (counting or likely)[0]
    if any(table.headings) and headings.is_counter(table.headings[column]) and table.texts(column)[0] in ("0", "1"):
        problem = f'{table.label(column)} could be ages, or could only count the rows. If it holds ages, head it "age"'
        raise LifecubeError(f"{table.name}: {problem}.", table.key)
    return [column]


def ages_beside(table: Table, age_columns: list[int], column: int) -> int:
    """The column of ages that a column of rates goes with: the nearest on its left."""
    nearest = max((left for left in age_columns if left < column), default=age_columns[0])
    if nearest - 1 not in age_columns:
        return nearest
    pairs = zip(_sample_ages(table, nearest - 1), _sample_ages(table, nearest), strict=False)
    if all(end - start in (0, 1) for start, end in pairs if start is not None and end is not None):
        return nearest - 1  # The two ends of each year of age.
    both = f'"{table.label(nearest - 1)}" and "{table.label(nearest)}"'
    raise LifecubeError(f"{table.name}: both {both} could be the ages of the rates. Keep only one.", table.key)


def unfolded(table: Table, age_columns: list[int]) -> Table:
    """A table that runs on in further columns to fit a page, as one. Any other comes back as it is."""
    if len(age_columns) < 2:
        return table
    ends = [*age_columns[1:], len(table.headings)]
    panels = [[c for c in range(start, end) if table.headings[c]] for start, end in zip(age_columns, ends, strict=True)]
    titles = {tuple((table.headings[column], table.captions[column]) for column in panel) for panel in panels}
    ages = [text for column in age_columns for text in table.texts(column) if text]
    if len(titles) > 1 or len(set(ages)) < len(ages) or len(panels[0]) < 2:
        return table
    return dataclasses.replace(
        table,
        headings=[table.headings[column] for column in panels[0]],
        captions=[table.captions[column] for column in panels[0]],
        rows=[list(row) for panel in panels for row in zip(*map(table.texts, panel), strict=True)],
        lines=table.lines * len(panels),
    )


def _sample_ages(table: Table, column: int) -> list[float | None]:
    texts = [text for text in table.take(range(min(len(table), 50))).texts(column) if text]
    return [group[0] if (group := headings.age_group(text)) else headings.age_in(text) for text in texts]


def _holds_ages(table: Table, column: int) -> bool:
    ages = _sample_ages(table, column)
    return 2 * sum(age is not None and age % 1 == 0 and 0 <= age <= MAX_AGE for age in ages) > len(ages)


def _counts_up(table: Table, column: int) -> bool:
    ages = np.array(_sample_ages(table, column), dtype=np.float64)
    return len(ages) > 1 and bool(np.mean(np.diff(ages) == 1) > 0.5)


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


def chosen_rows(table: Table, age_column: int, choices: Choices) -> Table:
    """One year and one population, where the file holds several under each other."""
    column = year_column(table)
    if column is not None and ("year" in choices.given or _repeats(table, age_column)):
        years = years_in(table, column)
        year = choices.year(sorted(set(years)), table.name)
        table = table.take(row for row, found in enumerate(years) if found == year)
    groups = [table.texts(column) for column in range(len(table.headings)) if _names_groups(table, column)]
    if groups and (_repeats(table, age_column) or "part" in choices.given):
        varying = [texts for texts in groups if len(set(texts)) > 1] or groups
        parts = [" ".join(names) for names in zip(*varying, strict=True)]
        names = list(dict.fromkeys(parts))
        if len(names) > 1 or "part" in choices.given:
            part = names[choices.part(names, table.name)]
            table = table.take(row for row, found in enumerate(parts) if found == part)
    return table


def _repeats(table: Table, age_column: int) -> bool:
    ages = [text for text in table.texts(age_column) if text]
    return len(set(ages)) < len(ages)


def _names_groups(table: Table, column: int) -> bool:
    names = set(table.texts(column))
    if "" in names or 2 * len(names) > len(table):
        return False
    words_only = not any(cells.is_value(name) or name.casefold() in cells.MISSING for name in names)
    return words_only or headings.is_sex(table.headings[column])


def in_age_order(table: Table, age_column: int, columns: list[int]) -> tuple[Table, Floats]:
    """The rows from the first age that has a value in `columns` to the last, and their ages, which are consecutive."""
    filled = np.any([[text.casefold() not in cells.MISSING for text in table.texts(c)] for c in columns], axis=0)
    if not filled.any():
        raise LifecubeError(f"{table.name}: there are no values under {table.label(columns[0])}.", table.key)
    texts = table.texts(age_column)
    first_rows: dict[float, int] = {}
    for row, text in enumerate(texts):
        if not filled[row] and headings.age_in(text) is None:
            continue  # A subheading, or the overhang of a longer table beside this one.
        age = _age(table, row, text)
        if age in first_rows:
            raise table.error(row, f"age {age:g} is repeated from line {table.lines[first_rows[age]]}.")
        first_rows[age] = row
    with_values = [age for age, row in first_rows.items() if filled[row]]
    first, last = min(with_values), max(with_values)
    ages = np.array(sorted(age for age in first_rows if first <= age <= last), dtype=np.float64)
    table = table.take(first_rows[age] for age in ages)
    gaps = np.flatnonzero(np.diff(ages) > 1)
    if len(gaps):
        before, after = ages[gaps[0]], ages[gaps[0] + 1]
        advice = _ABRIDGED if len(gaps) > 2 else "Each age needs a row."
        raise table.error(gaps[0] + 1, f"age {before + 1:g} is missing between {before:g} and {after:g}. {advice}")
    return table, ages


def _age(table: Table, row: int, text: str) -> float:
    age = headings.age_in(text)
    if age is None and headings.age_group(text):
        raise table.error(row, f"{text} is a group of ages. {_ABRIDGED}")
    if age is None or age % 1 or not 0 <= age <= MAX_AGE:
        found = shown(text) if text else "a blank"
        raise table.error(row, f"{found} is not an age. Expected a whole number from 0 to {MAX_AGE}.")
    return age


def refuse_blanks(table: Table, column: int, ages: Floats, values: Floats) -> None:
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise table.error(row, f"age {ages[row]:g} has no value under {table.label(column)}.")
