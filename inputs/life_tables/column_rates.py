"""Yearly rates of death from one column of a user's table, whichever quantity it holds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import age_rows, headings, quantities
from lifecube.inputs.life_tables.decrements import check_for_other_exits
from lifecube.inputs.tabular import cells, units
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table, UnclearNumber
from lifecube.mortality.life_table import CUT_SHORT_BELOW, MAX_AGE, by_age, extent

_HIGHEST_FORCE = 6.0  # The Human Mortality Database's oldest ages reach this. More is a wrong unit.
_GREAT_AGE = 100  # An open group that starts here or later is the end of life. One such as 85+ is not.
_FEW_LIVES_FROM = 90  # From this age on, a country's observed rates can lack a year in which nobody was alive.
_MEANINGS = {"qx": "q_x", "lx": "l_x", "mx": "m_x", "px": "p_x", "force": "the force of mortality"}
_CONVERSIONS = {
    "lx": "q_x from l_x",
    "mx": "q_x = m_x / (1 + m_x / 2)",
    "px": "q_x = 1 − p_x",
    "force": "the force is constant over each year of age",
}


def rates_by_age(table: Table, age_column: int, column: int, stated: str, choices: Choices) -> Floats:
    """The column as q_x, in the rows of its ages. `stated` is what its headings say that it holds, if they do."""
    fractional = choices.word("fractional")
    table, ages = age_rows.in_age_order(table, age_column, [column], groups=bool(fractional))
    quantity = choices.word("holds") or stated or _guess_quantity(table, column, choices)
    table, ages = _usable_rows(table, column, ages, quantity, choices)
    edges = _group_edges(table.texts(age_column), ages)
    if headings.is_for_several_years(table.headings[column]) and edges is None and "holds" not in choices.given:
        raise LifecubeError(f'{table.name}: "{table.label(column)}" is not for one year of age.', table.key)
    values, scale = _however_marked(lambda mark: _checked(table, column, ages, quantity, choices, mark))
    choices.taken.append(table.taken(age_column, column, _MEANINGS[quantity], scale))
    if scale:
        choices.notes.append(f"rates are per {10**scale:,}")
    if quantity == "lx" and "holds" not in choices.given:
        check_for_other_exits(table, age_column, column, choices)
    if edges is not None:
        _warn_if_yearly(table, age_column, column, quantity, choices)
        return by_age(*_ungrouped(edges, values, quantity, fractional, choices))
    choices.notes.extend([_CONVERSIONS[quantity]] if quantity in _CONVERSIONS else [])
    rates = quantities.as_rates_of_death(values, quantity)
    ends_early = len(rates) > 1 and rates[-2] < CUT_SHORT_BELOW and ages[-1] < _GREAT_AGE
    if ends_early and headings.is_open_age(table.texts(age_column)[-1]) and (rates[-1] == 1 or quantity == "mx"):
        rates[-1] = np.nan
        choices.notes.append(f"the rate at {ages[-1]:g} and over is not for one year, and is left out")
    kept = quantities.without_padding(rates, after_any_rate=quantity != "lx")
    if not np.array_equal(kept, rates, equal_nan=True):
        choices.notes.append("the zeros after the last rate only fill the table, and are left out")
    return _closed_at_a_great_age(by_age(ages, kept), choices) if quantity == "mx" else by_age(ages, kept)


def _closed_at_a_great_age(rates: Floats, choices: Choices) -> Floats:
    """Among a handful of centenarians the last observed rate can be low by chance. The table is still not cut short."""
    last = extent(rates)[1]
    if _GREAT_AGE <= last < MAX_AGE and rates[last] < CUT_SHORT_BELOW <= np.nanmax(rates[_FEW_LIVES_FROM:]):
        rates[last + 1] = 1
        choices.notes.append(f"those left after age {last} die in the next year")
    return rates


def _usable_rows(table: Table, column: int, ages: Floats, quantity: str, choices: Choices) -> tuple[Table, Floats]:
    """Without zeros before the first l_x, and without what follows a gap at the end of life."""
    first, end = 0, len(ages)
    if quantity == "lx" and (first := quantities.after_leading_zeros(table.numbers(column, decimal="."))):
        choices.notes.append(f"the zeros before age {ages[first]:g} only fill the table, and are left out")
    blank = np.array([text.casefold() in cells.MISSING for text in table.texts(column)])
    for gap in np.flatnonzero(blank[first:])[:1] + first:
        if gap > first and ages[gap] >= (_FEW_LIVES_FROM if quantity == "mx" else _GREAT_AGE):
            end = gap
            choices.notes.append(f"age {ages[gap]:g} has no value, so the table ends before it")
    return table.take(range(first, end)), ages[first:end]


def _group_edges(texts: list[str], ages: Floats) -> Floats | None:
    """Where each group of ages starts, and where the last ends if the file says. None for single ages."""
    groups = [headings.age_group(text) for text in texts]
    if (np.diff(ages) == 1).all() and not any(group and group[1] > group[0] + 1 for group in groups):
        return None
    if not (last := groups[-1]):
        return ages
    shares_ends = any(group and group[1] == age for group, age in zip(groups, ages[1:], strict=False))  # 60-65, 65-70
    return np.append(ages, max(last[1] + (not shares_ends), ages[-1] + 1))


def _ungrouped(
    edges: Floats, values: Floats, quantity: str, fractional: str, choices: Choices
) -> tuple[Floats, Floats]:
    widths = np.diff(edges)
    values = values[: len(widths)]
    if quantity == "mx":
        rates = quantities.group_rates_from_central(values * widths, fractional)
    else:
        rates = quantities.as_rates_of_death(values * widths if quantity == "force" else values, quantity)
    choices.notes.append(f"abridged: deaths fall within each group as {fractional} says, up to age {edges[-1]:g}")
    return quantities.rates_by_year(edges, rates, fractional)


def _warn_if_yearly(table: Table, age_column: int, column: int, quantity: str, choices: Choices) -> None:
    """Rates beside the ages 60, 65, 70 may be a sample of yearly ones."""
    texts, said = table.texts(age_column), " ".join([table.name_of(column), *table.remarks]).casefold()
    grouped = any(map(headings.age_group, texts)) or texts[:3] == ["0", "1", "5"] or "abridged" in said
    marked = headings.is_for_several_years(table.headings[column]) or table.headings[column][:2] in ("nq", "np")
    if quantity in ("qx", "px") and not grouped and not marked and "holds" not in choices.given:
        choices.warn(
            f'{table.name}: each rate under "{table.label(column)}" is taken for all the years up to the next age, '
            f"not for one year. If that is so, {choices.setting('holds', quantity)} confirms it."
        )


def _however_marked(read: Callable[[str], tuple[Floats, int]]) -> tuple[Floats, int]:
    """Where the file leaves open what 1,234 means, take the reading that makes a life table, if only one does."""
    try:
        return read("")
    except UnclearNumber:
        readings, errors = [], []
        for mark in ".,":
            try:
                readings.append(read(mark))
            except LifecubeError as error:
                errors.append(error)
        if readings and np.allclose(readings[0][0], readings[-1][0], rtol=1e-9, atol=1e-14, equal_nan=True):
            return readings[0]
        if not readings and str(errors[0]) == str(errors[1]):
            raise errors[0] from None
        raise


def _guess_quantity(table: Table, column: int, choices: Choices) -> str:
    if units.heading_scale(table, column):
        return "qx"
    readings = [table.numbers(column, decimal=mark) for mark in ".,"]
    readings = [values[~np.isnan(values)] for values in readings]
    padded = [values[quantities.after_leading_zeros(values) :] for values in readings if np.count_nonzero(values) > 2]
    if any(map(quantities.look_like_survivors, readings + padded)):
        return "lx"
    values = (padded or readings)[0]
    falling = len(values) > 3 and values[0] > 1 and (np.diff(values) <= 0).all() and "unit" not in choices.given
    if values[-1] < values[0] and (0.5 < values[0] <= 1 or (falling and not units.title_scales(table))):
        problem = f"{table.name}: the numbers under {table.label(column)} start high and fall, unlike rates of death"
        raise choices.ask("holds", problem, ("lx", "px", "qx"))
    return "qx"


def _checked(table: Table, column: int, ages: Floats, quantity: str, choices: Choices, mark: str) -> tuple[Floats, int]:
    """The column's numbers as decimals, and the power of ten that divided them. l_x gives its rates of death."""
    if quantity == "lx":
        return _from_survivors(table, column, ages, mark), 0
    scale = units.probability_scale(table, column, choices, mark)
    bare = units.bare_numbers(table, column, mark)
    decimals_already = len(bare) > 1 and bare[-1] == 1 == bare.max() and not units.heading_scale(table, column)
    if scale and "unit" in choices.given and decimals_already:
        raise choices.refuse("unit", f"the rates in {table.name} end in 1, so they are decimals already.")
    values = table.numbers(column, scale, mark)
    age_rows.refuse_blanks(table, column, ages, values)
    highest = _HIGHEST_FORCE if quantity in ("mx", "force") else 1
    for row in np.flatnonzero((values < 0) | (values > highest))[:1]:
        problem = f"the rate {table.texts(column)[row]} at age {ages[row]:g} is outside 0 to {highest:g}."
        # One large number among decimals is a slip, which no unit mends.
        slip = np.count_nonzero(values > highest) == 1 and len(values) > 10
        if scale or values[row] < 0 or slip:
            raise table.error(row, problem)
        raise units.beyond_range(table, row, problem, choices, values.max() / highest)
    if quantity == "px" and "holds" not in choices.given:
        _refuse_survival_curve(table, column, values, choices)
    return values, scale


def _from_survivors(table: Table, column: int, ages: Floats, mark: str) -> Floats:
    alive, texts = table.numbers(column, decimal=mark), table.texts(column)
    age_rows.refuse_blanks(table, column, ages, alive)
    for row in np.flatnonzero(alive < 0)[:1]:
        raise table.error(row, f"l_x is {texts[row]} at age {ages[row]:g}, and cannot be negative.")
    for row in np.flatnonzero(np.diff(alive) > 0)[:1] + 1:
        problem = f"l_x rises from {texts[row - 1]} to {texts[row]} at age {ages[row]:g}. It can only fall."
        raise table.error(row, problem)
    if len(alive) < 2 or alive[0] == 0:
        raise table.error(0, "l_x needs at least two ages, and must start above 0.")
    return quantities.rates_from_survivors(alive)


def _refuse_survival_curve(table: Table, column: int, values: Floats, choices: Choices) -> None:
    """In words, "survival probability" is said both of one year and of all the years since birth."""
    like_a_curve = (np.diff(values) <= 0).all() and (values[0] == 1 or ((values > 0) & (values < 0.1)).any())
    if like_a_curve and not headings.symbol_of(table.name_of(column)):
        problem = f'{table.name}: "{table.label(column)}" could be for one year (px), or from the first age on (lx)'
        raise choices.ask("holds", problem, ("px", "lx"))
