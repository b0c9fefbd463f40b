"""A column's rates as decimals. A unit is taken from what the user or the file says, and is never a toss-up."""

from __future__ import annotations

import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.parameters import RATE_UNITS
from lifecube.inputs.tabular import cells, units
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table

_LOWEST, _HIGHEST = -0.5, 1.0
_UNIT_LINE = re.compile(r"(?i)\W*(units?|einheit|dimension|unité|unidad)\b")


def rates_in(table: Table, column: int, choices: Choices) -> tuple[Floats, int]:
    """The rates of a table whose rows all have one, and the power of ten that divided them."""
    texts, scale = table.texts(column), units.chosen_scale(choices)
    if scale is None:
        scale = _stated_scale(table, column, choices)
    if scale != RATE_UNITS["basis_points"]:
        table = units.without_thousands(table, column)
    if scale is None:
        scale = _evident_scale(table, column, table.numbers(column), choices)
    rates = table.numbers(column, scale)
    for row in np.flatnonzero((rates <= _LOWEST) | (rates >= _HIGHEST))[:1]:
        problem = f"{texts[row]} is read as {rates[row] * 100:g}% a year, outside {_LOWEST:.0%} to {_HIGHEST:.0%}."
        others = [name for name, power in RATE_UNITS.items() if power > scale and not cells.has_sign(texts[row])]
        advice = f" Correct it, or give {choices.setting('unit', others[0])}." if others else ""
        raise table.error(row, problem + advice)
    return rates, scale


def _stated_scale(table: Table, column: int, choices: Choices) -> int | None:
    if (scale := units.stated_scale(table, column, choices)) is not None:
        return scale
    # Among several series, a line above the table may speak of another.
    if sum(any(map(cells.is_number, table.texts(other)[:50])) for other in table.columns[1:]) > 1:
        return None
    scales = {units.scale_in(remark) for remark in table.remarks if _UNIT_LINE.match(remark)} - {None}
    return scales.pop() if len(scales) == 1 else None


def _evident_scale(table: Table, column: int, values: Floats, choices: Choices) -> int:
    signed = np.array(units.signed(table, column))
    if (signed | (values == 0)).all():
        return 0
    if signed.any():
        row = int((~signed & (values != 0)).argmax())
        problem = f"other rates have a % sign, but {table.texts(column)[row]} could be a decimal or a percentage"
        raise choices.ask("unit", str(table.error(row, problem)), ("decimal", "percent"))
    sizes, span = np.abs(values), f"{table.name}: the rates, from {values.min():g} to {values.max():g},"
    # One or two large numbers among decimals are more likely slips than proof of percentages.
    if np.mean(sizes >= 1) < 0.25:
        raise choices.ask("unit", f"{span} could be decimals or percentages", ("decimal", "percent"))
    if np.median(sizes) > 25:
        raise choices.ask("unit", f"{span} could be percentages or basis points", ("percent", "basis_points"))
    if values.min() > 0.95 and values.max() < 1.25:
        advice = f"Subtract 1 from factors, or give {choices.setting('unit', 'percent')}."
        raise choices.undecided("unit", f"{span} could be percentages or factors 1 + i. {advice}", ["percent"])
    return units.PERCENT
