"""A life table from a user's columns of q_x, l_x, m_x or p_x."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import age_rows, headings, quantities, rate_columns as columns, select_columns
from lifecube.inputs.life_tables.choices import UNIT_ADVICE, Choices
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table, UnclearNumber
from lifecube.mortality.life_table import CUT_SHORT_BELOW, MAX_AGE, LifeTable, by_age

_HIGHEST_CENTRAL_RATE = 6.0  # The Human Mortality Database's oldest ages reach this. More is a wrong unit.
_GREAT_AGE = 100  # An open group that starts here or later is the end of life. One such as 85+ is not.


def life_table(table: Table, choices: Choices) -> LifeTable:
    """The rates that the user chose, checked."""
    table = age_rows.unfolded(table, age_rows.age_columns(table))
    age_columns = age_rows.age_columns(table)
    table = _without_labelled_ends(table, age_columns[0])
    if layout := select_columns.find(table, age_columns):
        return _select_and_ultimate(age_rows.chosen_rows(table, age_columns[0], choices), layout, choices)
    column = columns.rate_column(table, age_columns, choices)
    if headings.is_for_a_later_age(table.headings[column]):
        raise LifecubeError(f'{table.name}: "{table.label(column)}" is not for the age in its row.', table.key)
    age_column = age_rows.ages_beside(table, age_columns, column)
    table = age_rows.chosen_rows(table, age_column, choices)
    choices.notes.append(f"rates from {table.label(column)}")
    return LifeTable(_rates_by_age(table, age_column, column, columns.quantity(table, column), choices))


def _select_and_ultimate(table: Table, layout: select_columns.Layout, choices: Choices) -> LifeTable:
    def read(column: int, age_column: int, shift: int) -> Floats:
        rates = _rates_by_age(table, age_column, column, "qx", choices)
        return np.concatenate([np.full(max(shift, 0), np.nan), rates[max(-shift, 0) :], np.full(len(rates), np.nan)])

    ultimate = read(layout.ultimate, layout.ultimate_ages, layout.ultimate_shift)[: MAX_AGE + 1]
    if choices.take("select") is False:
        choices.notes.append("ultimate rates")
        return LifeTable(ultimate)
    select = [
        read(column, layout.ages, -duration if layout.by_attained_age else 0)[: MAX_AGE + 1]
        for duration, column in enumerate(layout.select)
    ]
    choices.notes.append(f"select rates for {len(select)} year{'s' * (len(select) > 1)}")
    return LifeTable(ultimate, np.transpose(select))


def _rates_by_age(table: Table, age_column: int, column: int, quantity: str, choices: Choices) -> Floats:
    """One column as q_x, in the rows of its ages. `quantity` is what its headings say that it holds, if they do."""
    table, ages = age_rows.in_age_order(table, age_column, [column])
    quantity = quantity or _guess_quantity(table, column)
    if quantity == "lx":
        rates = _however_marked(lambda mark: _from_survivors(table, column, ages, mark))
        choices.notes.append("q_x from l_x")
    else:
        rates = _however_marked(lambda mark: _from_rates(table, column, ages, quantity, choices, mark))
    ends_early = len(rates) > 1 and rates[-2] < CUT_SHORT_BELOW and ages[-1] < _GREAT_AGE
    if ends_early and headings.is_open_age(table.texts(age_column)[-1]) and (rates[-1] == 1 or quantity == "mx"):
        rates[-1] = np.nan
        choices.notes.append(f"the rate at {ages[-1]:g} and over is not for one year, and is left out")
    kept = quantities.without_padding(rates, after_any_rate=quantity != "lx")
    if not np.array_equal(kept, rates, equal_nan=True):
        choices.notes.append("the zeros after the last rate only fill the table, and are left out")
    return by_age(ages, kept)


def _without_labelled_ends(table: Table, age_column: int) -> Table:
    """Leave out totals and the like, but not an age in words, such as "under 1"."""
    inner = table.without_labelled_ends(age_column)
    lines = set(inner.lines)
    texts = table.texts(age_column)
    return table.take(
        row for row, text in enumerate(texts) if table.lines[row] in lines or headings.age_in(text) is not None
    )


def _however_marked(read: Callable[[str], Floats]) -> Floats:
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
        if readings and np.allclose(readings[0], readings[-1], rtol=1e-9, atol=1e-14, equal_nan=True):
            return readings[0]
        if not readings and str(errors[0]) == str(errors[1]):
            raise errors[0] from None
        raise


def _guess_quantity(table: Table, column: int) -> str:
    if table.scale(column) is None:
        readings = [table.numbers(column, decimal=mark) for mark in ".,"]
        readings = [values[~np.isnan(values)] for values in readings]
        if any(map(quantities.look_like_survivors, readings)):
            return "lx"
        if 0.5 < readings[0][0] <= 1 and readings[0][-1] < readings[0][0]:
            raise LifecubeError(
                f"{table.name}: the numbers under {table.label(column)} start high and fall, unlike rates of death. "
                'Head them "qx", "px" or "lx", to say what they are.',
                table.key,
            )
    return "qx"


def _from_survivors(table: Table, column: int, ages: Floats, mark: str) -> Floats:
    alive, texts = table.numbers(column, decimal=mark), table.texts(column)
    age_rows.refuse_blanks(table, column, ages, alive)
    for row in np.flatnonzero(alive < 0)[:1]:
        raise table.error(row, f"l_x is {texts[row]} at age {ages[row]:g}, and cannot be negative.")
    for row in np.flatnonzero(np.diff(alive) > 0)[:1] + 1:
        raise table.error(
            row, f"l_x rises from {texts[row - 1]} to {texts[row]} at age {ages[row]:g}. It can only fall."
        )
    if len(alive) < 2 or alive[0] == 0:
        raise table.error(0, "l_x needs at least two ages, and must start above 0.")
    return quantities.rates_from_survivors(alive)


def _from_rates(table: Table, column: int, ages: Floats, quantity: str, choices: Choices, mark: str) -> Floats:
    scale = _scale(table, column, choices, mark)
    values = table.numbers(column, scale, mark)
    age_rows.refuse_blanks(table, column, ages, values)
    highest = _HIGHEST_CENTRAL_RATE if quantity == "mx" else 1
    for row in np.flatnonzero((values < 0) | (values > highest))[:1]:
        advice = f" {UNIT_ADVICE}" if values[row] > 0 and not scale else ""
        raise table.error(
            row, f"the rate {table.texts(column)[row]} at age {ages[row]:g} is outside 0 to {highest:g}.{advice}"
        )
    if scale:
        choices.notes.append(f"rates are per {10**scale:,}")
    if quantity == "mx":
        choices.notes.append("q_x = m_x / (1 + m_x / 2)")
        return quantities.rates_from_central(values)
    if quantity == "px":
        _refuse_survival_curve(table, column, values)
        return 1 - values
    return values


def _refuse_survival_curve(table: Table, column: int, values: Floats) -> None:
    """In words, "survival probability" is said both of one year and of all the years since birth."""
    like_a_curve = (np.diff(values) <= 0).all() and (values[0] == 1 or ((values > 0) & (values < 0.1)).any())
    if like_a_curve and not headings.symbol_of(f"{table.captions[column]} {table.headings[column]}"):
        raise LifecubeError(
            f'{table.name}: "{table.label(column)}" could be for one year, or from the first age on. '
            'Head it "px" for the former, or "lx" for the latter.',
            table.key,
        )


def _scale(table: Table, column: int, choices: Choices, mark: str) -> int:
    """The power of ten that divides numbers without a sign of their own: from `unit`, a heading or a title."""
    signed = np.array([cells.has_sign(text) for text in table.texts(column)])
    bare = table.numbers(column, decimal=mark)[~signed]
    if not len(bare):
        return 0
    if (chosen := choices.scale()) is not None:
        if chosen and len(bare) > 1 and bare[-1] == 1 == bare.max() and not table.scale(column):
            problem = "the rates end in 1, so they are decimals already. State each file's unit in its heading instead."
            raise LifecubeError(f'{table.name}: unit = "{choices.given["unit"]}", but {problem}', "mortality.unit")
        if chosen and table.scale(column) not in (None, chosen):
            problem = f'the heading of "{table.label(column)}" states another unit.'
            raise LifecubeError(f'{table.name}: unit = "{choices.given["unit"]}", but {problem}', "mortality.unit")
        return chosen
    if stated := table.scale(column):
        return stated
    if signed.any() and not np.isin(bare, (0, 1)).all():
        error = table.error(
            int(signed.argmin()), f"some rates have a % or ‰ sign, and this one has none. {UNIT_ADVICE}"
        )
        raise LifecubeError(str(error), "mortality.unit")
    # A title may speak of another column, so it counts only where the rates cannot be decimals.
    remarks = {scale: remark for remark in table.remarks if (scale := cells.stated_scale(remark))}
    if len(remarks) == 1 and bare.max() > 1:
        return next(iter(remarks))
    if remarks and bare.max() < 1 and not signed.any():
        remark = next(iter(remarks.values()))[:100]
        advice = 'Say which with unit = "decimal", "percent", "per_mille" or "per_100000".'
        raise LifecubeError(
            f'{table.name} says "{remark}", but its rates could be decimals. {advice}', "mortality.unit"
        )
    return 0
