"""A life table from a user's columns: one column of rates, select rates, or a forecast by calendar year."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import age_rows, headings, populations, rate_columns, select_columns
from lifecube.inputs.life_tables.column_rates import rates_by_age
from lifecube.inputs.life_tables.forecasts import forecast
from lifecube.inputs.life_tables.plausibility import implausibility
from lifecube.inputs.life_tables.select_columns import RatesByAge, SelectColumns
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import mentioning_formulas
from lifecube.mortality.life_table import MAX_AGE, LifeTable


def life_table(table: Table, choices: Choices) -> LifeTable:
    """The rates that the user chose, checked."""
    with mentioning_formulas(table.rows_read):
        found = _read(age_rows.upright(table), choices)
    # One rate at all ages, typed into a spec, is a textbook's assumption and no misreading.
    is_made_up = table.name.startswith("inline:") and len(set(found.ultimate[found.ultimate < 1])) == 1
    if not is_made_up and (doubt := implausibility(found)):
        choices.warn(f"{table.name}: as it is read, {doubt}. Check the column, its unit and what it holds.")
    return found


def _read(table: Table, choices: Choices) -> LifeTable:
    age_columns = age_rows.age_columns(table)
    table = _without_labelled_ends(table, age_columns[0])
    if select := select_columns.find(table, age_columns, choices):
        return _select_and_ultimate(select, choices)
    if choices.given.get("cohort") and len(columns := rate_columns.year_columns(table, age_columns, choices)) > 1:
        years = [headings.heading_year(table.headings[column]) or 0 for column in columns]
        ages = age_rows.ages_beside(table, age_columns, columns[0])
        table = populations.one_population(table, [ages], choices)
        return _forecast(table, years, [RatesByAge(table, ages, column) for column in columns], choices)
    column = rate_columns.rate_column(table, age_columns, choices)
    if headings.is_for_a_later_age(table.headings[column]) and "holds" not in choices.given:
        raise LifecubeError(f'{table.name}: "{table.label(column)}" is not for the age in its row.', table.key)
    ages = age_rows.ages_beside(table, age_columns, column)
    choices.notes.append(f"rates from {table.label(column)}")
    if choices.given.get("cohort") and (year_column := populations.year_column(table)) is not None:
        table = populations.one_population(table, [ages, year_column], choices)
        row_years = np.array(populations.years_in(table, year_column))
        years = np.unique(row_years).tolist()
        parts = [RatesByAge(table.take(np.flatnonzero(row_years == year)), ages, column) for year in years]
        return _forecast(table, years, parts, choices)
    table = populations.one_population(populations.one_year(table, [ages], choices), [ages], choices)
    return LifeTable(_rates(RatesByAge(table, ages, column), choices))


def _rates(source: RatesByAge, choices: Choices, quantity: str = "") -> Floats:
    quantity = quantity or rate_columns.quantity(source.table, source.rates)
    rates, shift = rates_by_age(source.table, source.ages, source.rates, quantity, choices), source.shift
    blank = np.full(abs(shift), np.nan)
    return np.concatenate([blank, rates] if shift > 0 else [rates[-shift:], blank])[: MAX_AGE + 1]


def _forecast(table: Table, years: list[int], parts: list[RatesByAge], choices: Choices) -> LifeTable:
    choices.take("cohort")
    texts = [*table.remarks[:3], *table.headings, *table.captions]
    by_birth = any(map(headings.speaks_of_birth_years, texts))
    return forecast(table.name, years, lambda n: _rates(parts[n], choices), by_birth, choices)


def _select_and_ultimate(columns: SelectColumns, choices: Choices) -> LifeTable:
    first = columns.select[0]
    stated = rate_columns.quantity(first.table, first.rates)
    quantity = choices.word("holds") or stated or "qx"
    if quantity in ("lx", "other"):
        problem = "select rates must be q_x, p_x, m_x or forces of mortality, which these do not seem to be"
        raise LifecubeError(f"{first.table.name}: {problem}.", first.table.key)
    if choices.take("select") is False:
        if not columns.ultimate:
            raise choices.refuse("select", f"{first.table.name} has select rates, but no ultimate ones.")
        choices.notes.append("ultimate rates")
        return LifeTable(_rates(columns.ultimate, choices, quantity))
    select = [_rates(year, choices, quantity) for year in columns.select]
    ultimate = _rates(columns.ultimate, choices, quantity) if columns.ultimate else np.full(MAX_AGE + 1, np.nan)
    choices.notes.append(f"select rates for {len(select)} year{'s' * (len(select) > 1)}")
    return LifeTable(ultimate, np.transpose(select))


def _without_labelled_ends(table: Table, age_column: int) -> Table:
    """Leave out totals and the like, but not an age in words, such as "under 1"."""
    inner = table.without_labelled_ends(age_column)
    lines = set(inner.lines)
    texts = table.texts(age_column)
    return table.take(
        row for row, text in enumerate(texts) if table.lines[row] in lines or headings.age_in(text) is not None
    )
