"""A column's rates as decimals. A unit is taken from what the user or the file says, and is never a toss-up."""

from __future__ import annotations

import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import RATE_UNITS
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.models.fitting.fit_options import option

_LOWEST, _HIGHEST = -0.5, 1.0
_UNIT_LINE = re.compile(r"(?i)\W*(units?|einheit|dimension|unité|unidad)\b")
# SDMX's codes for per cent, and per cent a year.
_PERCENT_CODES = frozenset({"PC", "PCPA", "PA"})


def rates_in(table: Table, column: int, unit: str | None) -> Floats:
    """The rates of a table whose rows all have one."""
    texts = table.texts(column)
    scale = RATE_UNITS[unit] if unit else _stated_scale(table, column)
    # Only in basis points can a rate have thousands, so 4,125 otherwise has decimals.
    mark = "" if scale == RATE_UNITS["basis_points"] else "," if any("," in text for text in texts) else "."
    if scale is None:
        scale = _evident_scale(table, column, table.numbers(column, decimal=mark))
    rates = table.numbers(column, scale, mark)
    for row in np.flatnonzero((rates <= _LOWEST) | (rates >= _HIGHEST))[:1]:
        problem = f"{texts[row]} is read as {rates[row] * 100:g}% a year, outside {_LOWEST:.0%} to {_HIGHEST:.0%}."
        others = [name for name, power in RATE_UNITS.items() if power > scale and not cells.has_sign(texts[row])]
        raise table.error(row, problem + (f" Correct it, or give {option('unit', others[0])}." if others else ""))
    return rates


def _stated_scale(table: Table, column: int) -> int | None:
    for heading in (table.headings[column], table.captions[column]):
        if (scale := _scale_in(heading)) is not None:
            return scale
    if (units := table.find("unit", "units", "unit_measure")) is not None:
        scales = {2 if text in _PERCENT_CODES else _scale_in(text) for text in set(table.texts(units))}
        return scales.pop() if len(scales) == 1 else None
    # Among several series, a line above the table may speak of another.
    if sum(any(map(cells.is_number, table.texts(other)[:50])) for other in range(1, len(table.headings))) > 1:
        return None
    scales = {_scale_in(remark) for remark in table.remarks if _UNIT_LINE.match(remark)} - {None}
    return scales.pop() if len(scales) == 1 else None


def _scale_in(text: str) -> int | None:
    spelled = " ".join(cells.words(text))
    if re.search(r"(?<!\d )\b(bps?|basis ?points?|basispunkten?)\b", spelled):
        return RATE_UNITS["basis_points"]
    if re.search(r"\bper cent\b", spelled) and not re.search(r"\d per cent", spelled):
        return RATE_UNITS["percent"]
    # In "2.5 per cent Consols" the words name a bond.
    stated = cells.stated_scale(re.sub(r"(?i)\d ?per ?cent", "", text))
    return stated or (RATE_UNITS["decimal"] if re.search(r"(?<!\d )\bdecimal\b", spelled) else None)


def _evident_scale(table: Table, column: int, values: Floats) -> int:
    texts = table.texts(column)
    signed = np.array([cells.has_sign(text) for text in texts])
    if (signed | (values == 0)).all():
        return 0
    advice = f"Say which with {option('unit', 'decimal', 'percent')}."
    if signed.any():
        row = int((~signed & (values != 0)).argmax())
        raise table.error(
            row, f"other rates have a % sign, but {texts[row]} could be a decimal or a percentage. {advice}"
        )
    sizes, span = np.abs(values), f"{table.name}: the rates, from {values.min():g} to {values.max():g},"
    # One or two large numbers among decimals are more likely slips than proof of percentages.
    if np.mean(sizes >= 1) < 0.25:
        raise LifecubeError(f"{span} could be decimals or percentages. {advice}", "unit")
    if np.median(sizes) > 25:
        advice = f"Say which with {option('unit', 'percent', 'basis_points')}."
        raise LifecubeError(f"{span} could be percentages or basis points. {advice}", "unit")
    if values.min() > 0.95 and values.max() < 1.25:
        advice = f"Subtract 1 from factors, or give {option('unit', 'percent')}."
        raise LifecubeError(f"{span} could be percentages or factors 1 + i. {advice}", "unit")
    return RATE_UNITS["percent"]
