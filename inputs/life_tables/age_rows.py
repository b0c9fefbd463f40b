"""The rows of a user's table by age: which column holds the ages, and that none is missing."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.life_tables import headings
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.turning import headed_by, turned
from lifecube.mortality.life_table import MAX_AGE

_ABRIDGED = (
    "An abridged table does not say how deaths fall within a group. "
    'Say how with fractional = "constant_force", "udd" or "balducci".'
)
_BY_CELLS = 'Give the range that has the ages in its first column, as in cells = "B5:D120".'
_TOP_ROWS = 30  # Those that are searched for ages along the top.


def upright(table: Table) -> Table:
    """The table with a row for each age, whether its ages run along the top or on in further columns."""
    top = table.rows_read.cells[:_TOP_ROWS]
    runs = [ages_along(row) for row in top]
    found = [n for n, run in enumerate(runs) if run and not any(runs[max(n - 1, 0) : n] + runs[n + 1 : n + 2])]
    if found and not _has_ages_downwards(table, top[found[0]][runs[found[0]][0]].strip()):
        table = headed_by(table, found[0])
        table = turned(table, "age", ages_along(table.headings))
    return _unfolded(table, age_columns(table))


def ages_along(row: list[str]) -> list[int]:
    """The columns at the end of a row that hold three or more ages, a year or a regular group apart."""
    ages = [first_age(cell.strip()) for cell in row[: 3 * MAX_AGE]]
    columns = [column for column, age in enumerate(ages) if age is not None and age % 1 == 0 and 0 <= age <= MAX_AGE]
    if (
        len(columns) < 3
        or columns[-1] - columns[0] >= len(columns)
        or any(map(cells.is_number, row[columns[-1] + 1 :]))
    ):
        return []
    steps = np.diff(np.array([ages[column] for column in columns], dtype=np.float64))
    steps *= np.sign(steps[0])
    labelled = any(headings.is_age(cell) for cell in row[: columns[0]])
    return columns if (steps == 1).all() or (np.isin(steps, (1, 4, 5, 10)).all() and labelled) else []


def _has_ages_downwards(table: Table, first_along: str) -> bool:
    """A count from 0 or 1 along the top may be select years, or the numbers of the columns."""
    for column in table.columns[:10]:
        named = any(map(headings.is_age, table.heading_texts(column)))
        counts = _counts_up(table, column) and (first_along in ("0", "1") or len(table) > 5)
        if _holds_ages(table, column) and (named or counts):
            return True
    return False


def first_age(text: str) -> float | None:
    """The age in a cell, or the first of a group."""
    return group[0] if (group := headings.age_group(text)) else headings.age_in(text)


def age_columns(table: Table) -> list[int]:
    """The columns of ages. Tables that stand side by side have one each."""
    columns = table.columns
    for texts in (table.headings, table.captions):
        if named := [column for column in columns if headings.is_age(texts[column]) and _holds_ages(table, column)]:
            return sorted({0, *named}) if table.keyed and _holds_ages(table, 0) and _counts_up(table, 0) else named
    if table.keyed:
        return [0]
    if named := [column for column in columns if headings.is_age(table.headings[column])]:
        return named
    other_meanings = (headings.symbol_of, headings.is_year, headings.is_duration, headings.is_sex)
    unnamed = [column for column in columns if not any(means(table.headings[column]) for means in other_meanings)]
    likely = [column for column in unnamed if _holds_ages(table, column)]
    counting = [column for column in likely if _counts_up(table, column)]
    if len(counting) > 1 or not likely:
        problem = "several columns could be the ages" if likely else "no column holds ages"
        raise LifecubeError(f"{table.name}: {problem}. {_BY_CELLS}", table.key)
    column = (counting or likely)[0]
    if any(table.headings) and headings.is_counter(table.headings[column]) and table.texts(column)[0] in ("0", "1"):
        problem = f"{table.label(column)} could be ages, or could only count the rows. If it holds ages, set "
        problem += f'cells = "{table.range_from(column)}"'
        raise LifecubeError(f"{table.name}: {problem}.", table.key)
    return [column]


def ages_beside(table: Table, age_columns: list[int], column: int) -> int:
    """The column of ages that a column of rates goes with: the nearest on its left."""
    nearest = max((left for left in age_columns if left < column), default=age_columns[0])
    if nearest - 1 not in age_columns:
        return nearest
    pairs = zip(_sample_ages(table, nearest - 1), _sample_ages(table, nearest), strict=False)
    spans = [(start, end) for start, end in pairs if start is not None and end is not None]
    adjoining = len(spans) > 2 and all(start - end in (0, 1) for (_, end), (start, _) in itertools.pairwise(spans[:-1]))
    if adjoining or all(end - start in (0, 1) for start, end in spans):
        return nearest - 1  # The two ends of each year of age, or of each group.
    both = f'"{table.label(nearest - 1)}" and "{table.label(nearest)}"'
    raise LifecubeError(f"{table.name}: both {both} could be the ages of the rates. {_BY_CELLS}", table.key)


def _unfolded(table: Table, age_columns: list[int]) -> Table:
    """A table that runs on in further columns to fit a page, as one. Any other comes back as it is."""
    if len(age_columns) < 2:
        return table
    ends = [*age_columns[1:], len(table.headings)]
    panels = [[c for c in range(start, end) if table.headings[c]] for start, end in zip(age_columns, ends, strict=True)]
    titles = {tuple(table.name_of(column) for column in panel) for panel in panels}
    ages = [text for column in age_columns for text in table.texts(column) if text]
    if len(titles) > 1 or len(set(ages)) < len(ages) or len(panels[0]) < 2:
        return table
    table.refuse_uncomputed(column for panel in panels for column in panel)
    return dataclasses.replace(
        table,
        headings=[table.headings[column] for column in panels[0]],
        captions=[table.captions[column] for column in panels[0]],
        names=[],
        rows=[list(row) for panel in panels for row in zip(*map(table.texts, panel), strict=True)],
        lines=table.lines * len(panels),
    )


def _sample_ages(table: Table, column: int) -> list[float | None]:
    texts = [text for text in table.take(range(min(len(table), 50))).texts(column) if text]
    return [first_age(text) for text in texts]


def _holds_ages(table: Table, column: int) -> bool:
    ages = _sample_ages(table, column)
    return 2 * sum(age is not None and age % 1 == 0 and 0 <= age <= MAX_AGE for age in ages) > len(ages)


def _counts_up(table: Table, column: int) -> bool:
    ages = np.array(_sample_ages(table, column), dtype=np.float64)
    return len(ages) > 1 and bool(np.mean(np.diff(ages) == 1) > 0.5)


def in_age_order(table: Table, age_column: int, columns: list[int], groups: bool = False) -> tuple[Table, Floats]:
    """The rows from the first age that has a value in `columns` to the last, and their ages.

    These are consecutive, unless `groups` allows an abridged table.
    """
    table.refuse_uncomputed([age_column, *columns])
    filled = np.any([[text.casefold() not in cells.MISSING for text in table.texts(c)] for c in columns], axis=0)
    if not filled.any():
        raise LifecubeError(f"{table.name}: there are no values under {table.label(columns[0])}.", table.key)
    texts = table.texts(age_column)
    first_rows: dict[float, int] = {}
    for row, text in enumerate(texts):
        if not filled[row] and first_age(text) is None:
            continue  # A subheading, or the overhang of a longer table beside this one.
        if not groups and headings.age_in(text) is None and headings.age_group(text):
            raise table.error(row, f"{text} is a group of ages. {_ABRIDGED}")
        age = _age(table, row, text)
        if age in first_rows:
            advice = "If another table starts there, give the range of the one that you mean in cells."
            raise table.error(row, f"age {age:g} is repeated from {table.place(first_rows[age])}. {advice}")
        first_rows[age] = row
    with_values = [age for age, row in first_rows.items() if filled[row]]
    first, last = min(with_values), max(with_values)
    ages = np.array(sorted(age for age in first_rows if first <= age <= last), dtype=np.float64)
    table = table.take(first_rows[age] for age in ages)
    _refuse_gaps(table, age_column, ages, groups)
    return table, ages


def _refuse_gaps(table: Table, age_column: int, ages: Floats, groups: bool) -> None:
    steps = np.diff(ages)
    # Groups only widen with age, which a few missing rows would not.
    abridged = np.count_nonzero(steps > 1) > 1 and bool((np.diff(steps) >= 0).all())
    for row, (text, age, following) in enumerate(zip(table.texts(age_column), ages, ages[1:], strict=False)):
        group = headings.age_group(text)
        if group and following < group[1]:
            raise table.error(row + 1, f"age {following:g} is also in the group {text}.")
        last = group[1] if group and (groups or group[1] > age + 1) else age
        if following > last + 1 and (group or not (groups and abridged)):
            advice = _ABRIDGED if abridged and not groups else "Each age needs a row."
            raise table.error(row + 1, f"age {last + 1:g} is missing between {last:g} and {following:g}. {advice}")


def _age(table: Table, row: int, text: str) -> float:
    age = first_age(text)
    if age is None or age % 1 or not 0 <= age <= MAX_AGE:
        found = shown(text) if text else "a blank"
        raise table.error(row, f"{found} is not an age. Expected a whole number from 0 to {MAX_AGE}.")
    return age


def refuse_blanks(table: Table, column: int, ages: Floats, values: Floats) -> None:
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise table.error(row, f"age {ages[row]:g} has no value under {table.label(column)}.")
