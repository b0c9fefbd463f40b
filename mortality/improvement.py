"""Mortality improvement along a cohort."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.mortality.cohorts import YEARS

LARGEST_RATE = 0.2  # More in one year is a percentage written without its sign.


@dataclass(frozen=True, eq=False)
class Scale:
    """Yearly rates of improvement, `rates[age − first_age, year − first_year]`. The edge rates go on past both ends.

    The rate of year y leads from y − 1 to y, as in the SOA's MP scales.
    """

    rates: Floats
    first_age: int = 0
    first_year: int = 0

    def factors(self, ages: Floats, base_year: int, valuation_year: int) -> Floats:
        """What multiplies q in each year after entry at these whole ages: the product of 1 − s since the base year."""
        duration = np.arange(YEARS)
        row = np.clip(ages[:, None] + duration - self.first_age, 0, len(self.rates) - 1).astype(np.intp)
        steps = np.log1p(-self.rates)
        totals = np.cumsum(steps, axis=1)

        def log_level(year: Indices | int) -> Floats:
            column = year - self.first_year
            nearest = np.clip(column, 0, steps.shape[1] - 1)
            level: Floats = totals[row, nearest] + (column - nearest) * steps[row, nearest]
            return level

        if steps.shape[1] == 1:
            exponent = steps[row, 0] * (valuation_year - base_year + duration)
        else:
            exponent = log_level(valuation_year + duration) - log_level(base_year)
        factors: Floats = np.exp(np.minimum(exponent, 600.0))
        return factors
