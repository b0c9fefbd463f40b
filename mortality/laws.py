"""Makeham's law, μ(x) = A + B·c^x. Gompertz's is the case A = 0."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.mortality.fractional import Year

_LARGEST_EXPONENT = 600.0  # Nobody survives an instant at such a force, and a larger one would overflow.


@dataclass(frozen=True)
class Law:
    """A law, and its own rule within a year of age. Where a year's q was adjusted, its deaths scale in proportion."""

    A: float
    B: float
    c: float

    def hazard(self, age: Floats, years: Floats | float) -> Floats:
        """The force integrated from `age` over t = `years`: A·t + B·c^x·(c^t − 1) / ln c."""
        log_c = math.log(self.c)
        growth = np.expm1(log_c * years) / log_c if log_c else years
        return self.A * years + self._ageing(age) * growth

    def surviving(self, year: Year, u: Floats) -> Floats:
        return year.p + self.dying(year, u, 1 - u)

    def dying(self, year: Year, u: Floats, width: Floats) -> Floats:
        return self._scaled_survival(year, u) * -np.expm1(-self.hazard(year.age + u, width))

    def density(self, year: Year, u: Floats) -> Floats:
        return self._scaled_survival(year, u) * (self.A + self._ageing(year.age + u))

    def _ageing(self, age: Floats) -> Floats:
        return self.B * np.exp(np.minimum(age * math.log(self.c), _LARGEST_EXPONENT))

    def _scaled_survival(self, year: Year, u: Floats) -> Floats:
        own_q = -np.expm1(-self.hazard(year.age, 1.0))
        return year.q / np.where(own_q > 0, own_q, 1) * np.exp(-self.hazard(year.age, u))


# The Standard Ultimate Life Table of Dickson, Hardy and Waters, which the SOA's examinations use.
SULT = Law(A=0.00022, B=2.7e-6, c=1.124)
