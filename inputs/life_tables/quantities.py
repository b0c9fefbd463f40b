"""Yearly rates of death from the quantities that tables hold in their place."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.mortality.life_table import CUT_SHORT_BELOW


def look_like_survivors(values: Floats) -> bool:
    """Whether unnamed numbers are l_x: they start at a radix of 1 or of 100 and more, and nearly always fall."""
    if len(values) < 2 or not (values[0] == 1 or values[0] >= 100) or values[-1] >= values[0]:
        return False
    return bool(np.mean(np.diff(values) > 0) <= 0.05)


def rates_from_survivors(alive: Floats) -> Floats:
    """q_x = (l_x − l_x+1) / l_x. The last age has none, nor has an age that nobody reaches."""
    start = np.where(alive[:-1] > 0, alive[:-1], np.nan)
    return np.append((start - alive[1:]) / start, np.nan)


def rates_from_central(central: Floats) -> Floats:
    """q_x = m_x / (1 + m_x / 2), which holds where deaths are uniform over the year."""
    return np.minimum(central / (1 + central / 2), 1)


def rates_by_year(ages: Floats, group_rates: Floats) -> tuple[Floats, Floats]:
    """Single ages and their rates, from the rates between one age and the next. The force is constant in each group."""
    widths = np.diff(ages).astype(np.intp)
    yearly = 1 - (1 - group_rates[:-1]) ** (1 / widths)
    return np.arange(ages[0], ages[-1]), np.repeat(np.where(widths == 1, group_rates[:-1], yearly), widths)


def without_padding(rates: Floats, after_any_rate: bool = False) -> Floats:
    """Zeros that follow the rates of old age only fill the table. They are not years in which nobody dies.

    With `after_any_rate`, nor is a run of three or more that ends a table for younger lives.
    """
    positive = np.flatnonzero(rates > 0)
    if not len(positive):
        return rates
    if rates[positive[-1]] < CUT_SHORT_BELOW and not (after_any_rate and len(rates) - positive[-1] > 3):
        return rates
    return np.where(np.arange(len(rates)) > positive[-1], np.nan, rates)
