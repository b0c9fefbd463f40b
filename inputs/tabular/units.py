"""The unit of a column, as the power of ten that divides its numbers. It comes from the user or from the file."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import RATE_UNITS
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table

PROBABILITY_UNITS = {"decimal": 0, "percent": 2, "per_mille": 3, "per_10000": 4, "per_100000": 5}
PERCENT = RATE_UNITS["percent"]
# SDMX's codes for per cent, and per cent a year.
_PERCENT_CODES = frozenset({"PC", "PCPA", "PA"})


def scale_in(text: str) -> int | None:
    """The unit that a heading or a title states. In "2.5 per cent Consols" and "+100 bp" the words are no unit."""
    text = re.sub(r"(?i)(?<!\d{4})(?<=\d) ?(per ?cent|bps?\b|basis ?points?)", "", text)
    spelled = " ".join(cells.words(text))
    if re.search(r"\b(basis ?points?|basispunkten?)\b", spelled):
        return RATE_UNITS["basis_points"]
    return cells.stated_scale(text) or (0 if re.search(r"(?<!\d )\bdecimal\b(?! (places?|points?))", spelled) else None)


def chosen_scale(choices: Choices) -> int | None:
    return (RATE_UNITS | PROBABILITY_UNITS).get(choices.word("unit"))


def heading_scale(table: Table, column: int) -> int | None:
    """The unit that a column's headings state."""
    stated = (scale_in(text) for text in table.heading_texts(column))
    return next((scale for scale in stated if scale is not None), None)


def stated_scale(table: Table, column: int, choices: Choices) -> int | None:
    """The unit in a column's headings, or in a column of units beside it."""
    scale = heading_scale(table, column)
    if scale is None and (units := table.find("unit", "units", "unit_measure")) is not None:
        scales = {PERCENT if text in _PERCENT_CODES else scale_in(text) for text in set(table.texts(units))}
        scale = scales.pop() if len(scales) == 1 else None
    if scale == PERCENT and may_be_formatted(table, column):
        problem = (
            f'{table.name}: "{table.label(column)}" is in per cent, but this kind of workbook does not tell a cell '
            "that shows 3% (a decimal) from one that shows 0.03 (per cent)"
        )
        raise choices.ask("unit", problem, ("decimal", "percent"))
    return scale


def may_be_formatted(table: Table, column: int) -> bool:
    """Whether small numbers may be decimals that the spreadsheet shows with a % sign."""
    return not table.rows_read.shows_percent and 0 < np.abs(bare_numbers(table, column, ".")).max(initial=0) <= 1


def title_scales(table: Table) -> dict[int, str]:
    """Each unit that a title or a note states, with its words."""
    return {scale: remark[:100] for remark in table.remarks if (scale := scale_in(remark))}


def without_thousands(table: Table, column: int) -> Table:
    """Only in basis points can a rate of interest have thousands, so 4,125 otherwise has decimals."""
    return replace(table, decimal_marks={column: "," if "," in "".join(table.texts(column)) else "."})


def signed(table: Table, column: int) -> list[bool]:
    """Which cells carry their own % or ‰."""
    return [cells.has_sign(text) for text in table.texts(column)]


def bare_numbers(table: Table, column: int, mark: str = "") -> Floats:
    """The numbers that carry no sign of their own."""
    numbers = table.numbers(column, decimal=mark, strict=False)
    return numbers.compress(~np.array(signed(table, column), bool) & ~np.isnan(numbers))


def probability_scale(table: Table, column: int, choices: Choices, mark: str = "") -> int:
    """The unit of rates that cannot pass 1. Without a word about it anywhere, they are decimals."""
    bare, signs = np.abs(bare_numbers(table, column, mark)), signed(table, column)
    if not len(bare):
        if choices.given.get("unit") in ("percent", "per_mille"):
            choices.take("unit")  # It only repeats the cells' own signs.
        return 0
    if (chosen := chosen_scale(choices)) is not None:
        if chosen and heading_scale(table, column) not in (None, chosen):
            raise choices.refuse("unit", f'the heading of "{table.label(column)}" in {table.name} states another unit.')
        return chosen
    if (stated := stated_scale(table, column, choices)) is not None:
        return stated
    if any(signs) and not np.isin(bare, (0, 1)).all():
        error = table.error(signs.index(False), "some rates have a % or ‰ sign, and this one has none")
        raise choices.ask("unit", str(error), ("decimal", "percent", "per_mille"))
    # A title may speak of another column, so it counts only where the rates cannot be decimals.
    titles = title_scales(table)
    if len(titles) == 1 and bare.max() > 1:
        return next(iter(titles))
    if titles and bare.max() < 1 and not any(signs):
        units = [name for name, scale in PROBABILITY_UNITS.items() if not scale or scale in titles]
        problem = f'{table.name} says "{next(iter(titles.values()))}", but its rates could be decimals'
        raise choices.ask("unit", problem, units)
    return 0


def beyond_range(table: Table, row: int, problem: str, choices: Choices, largest: float) -> LifecubeError:
    """The error for a rate that is too large. It offers each unit in which the `largest` number would be at most 1."""
    error = table.error(row, problem)
    units = [name for name, scale in PROBABILITY_UNITS.items() if scale and 1 < largest <= 10**scale]
    if not units:
        return error
    advice = f"If the rates are not decimals, say what they are with {choices.setting('unit', *units)}."
    return choices.undecided("unit", f"{error} {advice}", units)
