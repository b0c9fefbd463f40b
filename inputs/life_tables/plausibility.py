"""A last look at a full life table: could any real one be like it?"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.mortality.life_table import LifeTable, extent

# Wide enough for the tables of the 17th century, for disabled lives, and for annuitants projected over a century.
_LEAST_AROUND_90, _MOST_AROUND_40, _MOST_AROUND_65 = 0.01, 0.1, 0.3
_SLIPPED = 7  # A rate this many times both its neighbours has most likely lost a zero.


def implausibility(table: LifeTable) -> str:
    """What no real table has, with the figure that shows it. Empty for a likely table, and for a short one."""
    rates = table.ultimate
    first, last = extent(rates)
    if last - first < (30 if last >= 90 else 50):
        return ""
    young, middle, old = (_around(rates, age) for age in (40, 65, 90))
    age = max(first, 40 if young > _MOST_AROUND_40 else 65)
    years, until = LifeTable(rates).life_expectancy(age)
    figure = f"the expectation of life at {age} is {years:.1f} years" + (f" up to age {until}" if until else "")
    if young > _MOST_AROUND_40 or middle > _MOST_AROUND_65:
        return f"{figure}, far less than in any real table"
    if old < _LEAST_AROUND_90:
        return f"{figure}, and the rate of death near 90 is {old:.3g}, far below that of any real table"
    if old < middle:
        return f"{figure}, and the rates fall from {middle:.3g} near 65 to {old:.3g} near 90"
    adult = np.arange(max(first + 1, 20), min(last, 90))
    neighbours = np.maximum(rates[adult - 1], rates[adult + 1])
    for age in adult[(rates[adult] > _SLIPPED * neighbours) & (neighbours > 0) & (rates[adult] > 0.003)][:1]:
        return f"the rate at age {age} is {rates[age]:g}, between {rates[age - 1]:g} and {rates[age + 1]:g}"
    return ""


def _around(rates: Floats, age: int) -> float:
    near = rates[age - 5 : age + 6]
    return float(np.nanmedian(near)) if np.isfinite(near).any() else np.nan
