"""One mortality scenario: a table or a law with its adjustments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecube.common.arrays import Floats, Mask
from lifecube.mortality.cohorts import YEARS, Cohorts
from lifecube.mortality.fractional import FractionalRule
from lifecube.mortality.improvement import Scale
from lifecube.mortality.laws import Law
from lifecube.mortality.life_table import LifeTable
from lifecube.mortality.lives import Lives, LivesOnBasis

_CERTAIN_DEATH = 1e-16  # A law's year with p below this is a rate of 1, which no adjustment changes.
_NEGLIGIBLE = 1e-60  # Survival under a law is cut to 0 below this, so that a whole life has an end.


@dataclass(frozen=True, eq=False)
class Basis:
    """All that decides when a life dies. It holds its own rates, so it can be sent to a worker without files."""

    label: str
    rates: LifeTable | Law
    rule: FractionalRule
    multiplier: float = 1.0
    age_shift: float = 0.0
    scale: Scale | None = None
    base_year: int = 0
    valuation_year: int = 0
    close: bool = False

    def lives(self, ages: ArrayLike) -> Lives:
        """Lives that enter at these ages."""
        # Rounded, so that 40.1 shifted by 1.9 is a birthday.
        entry, members = np.unique(np.round(np.asarray(ages, np.float64) + self.age_shift, 12), return_inverse=True)
        whole, row = np.unique(np.floor(entry), return_inverse=True)
        fraction = np.round(entry - whole[row], 12)
        q, p = (
            self._law_rates(self.rates, whole) if isinstance(self.rates, Law) else self._table_rates(self.rates, whole)
        )
        missing = np.isnan(q)
        cohorts = Cohorts(whole, np.where(missing, 0, q), np.where(missing, 1, p), self.rule)

        years_known, years_alive = _first(missing), _first(cohorts.alive == 0)
        ends = years_alive <= years_known
        known = np.where(ends, np.inf, years_known)[row] - fraction
        alive_at_entry = cohorts.surviving(row, fraction, np.zeros(1)) > 1e-200
        known[(years_known[row] == 0) | ~alive_at_entry] = -1
        # Counted from the first birthday, to agree with birthday + k to the last digit.
        span = np.where(ends[row] & (known >= 0), (years_alive[row] - 1) + (1 - fraction), np.inf)

        stops = [self._why_stopped(age, years) for age, years in zip(whole, years_known, strict=True)]
        reasons = np.where(known == np.inf, "", np.array(stops, dtype=object)[row])
        reasons[~alive_at_entry] = f"{self.label} leaves nobody alive at that age"
        return Lives([LivesOnBasis(cohorts, row, fraction, known, span, members)], reasons[members].tolist())

    def _factors(self, ages: Floats) -> Floats | float:
        improvement = self.scale.factors(ages, self.base_year, self.valuation_year) if self.scale else 1.0
        return self.multiplier * improvement

    def _table_rates(self, table: LifeTable, ages: Floats) -> tuple[Floats, Floats]:
        q = table.closed_paths(ages, self.close, self.valuation_year)
        q = np.where(q == 1, 1, np.minimum(q * self._factors(ages), 1))
        return q, 1 - q

    def _law_rates(self, law: Law, ages: Floats) -> tuple[Floats, Floats]:
        hazard = law.hazard(np.maximum(ages, 0)[:, None] + np.arange(YEARS), 1.0)
        own_q, own_p = -np.expm1(-hazard), np.exp(-hazard)
        factors = np.where(own_p < _CERTAIN_DEATH, 1, self._factors(ages))
        q = np.minimum(own_q * factors, 1)
        p = np.where(factors == 1, own_p, 1 - q)
        # Measured from the first birthday, which a life that enters between birthdays is likelier to reach.
        negligible = np.cumprod(p[:, 1:], axis=1) < _NEGLIGIBLE
        q[:, 1:][negligible], p[:, 1:][negligible] = 1, 0
        if not isinstance(self.rule, Law):
            p = np.where(q == 1, 0, p)
        q[ages < 0] = np.nan
        return q, p

    def _why_stopped(self, age: float, years_known: float) -> str:
        if years_known == np.inf:
            return ""
        shifted = " (after age_shift)" if self.age_shift and years_known == 0 else ""
        if isinstance(self.rates, Law):
            return f"{self.label} starts at age 0{shifted}"
        return f"{self.label} {self.rates.why_stopped(int(age), int(years_known), shifted)}"


def _first(flags: Mask) -> Floats:
    """The position of each row's first true flag, or inf."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), np.inf)
