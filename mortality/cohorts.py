"""Survival and deaths along rows of yearly rates, one row for each whole entry age."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.common.parameters import MAX_YEARS
from lifecube.mortality.fractional import FractionalRule, Uniform, Year

YEARS = MAX_YEARS + 1  # The years of age that a life can touch, if it enters between birthdays.


class Cohorts:
    """Cohort `row` starts at the whole age `ages[row]`, and has the rate `q[row, k]` in its year k.

    Probabilities are for a life alive at that start. Times count from entry, which is `fraction` of a year later.
    """

    def __init__(self, ages: Floats, q: Floats, p: Floats, rule: FractionalRule) -> None:
        self.ages, self.q, self.p, self.rule = ages, q, p, rule
        self.alive = np.ones((len(ages), YEARS + 1))
        np.cumprod(p, axis=1, out=self.alive[:, 1:])
        self.uniform = isinstance(rule, Uniform)

    def surviving(self, row: Indices, fraction: Floats, t: Floats) -> Floats:
        k, u = _place(fraction, t)
        if not u.any():
            return self.alive[row, k]
        return self.alive[row, k] * np.where(u > 0, self.rule.surviving(self._year(row, k), u), 1)

    def density(self, row: Indices, fraction: Floats, t: Floats) -> Floats:
        k, u = _place(fraction, t)
        return self.alive[row, k] * self.rule.density(self._year(row, k), u)

    def dying(self, row: Indices, fraction: Floats, start: Floats, end: Floats) -> Floats:
        """Deaths up to the first birthday, in the whole years after it, and since the last birthday."""
        first, u = _place(fraction, start)
        last, tail = _place(fraction, end)
        crosses = last > first
        head = np.where(crosses, _until_birthday(fraction, start, first), end - start)
        deaths = self.alive[row, first] * self.rule.dying(self._year(row, first), u, head)
        tail = np.where(crosses, tail, 0)
        if tail.any():
            deaths += self.alive[row, last] * self.rule.dying(self._year(row, last), np.zeros(1), tail)
        return deaths + self._whole_years(row, first + 1, np.maximum(last - first - 1, 0))

    def _year(self, row: Indices, k: Indices) -> Year:
        return Year(self.ages[row] + k, self.q[row, k], self.p[row, k])

    def _whole_years(self, row: Indices, first: Indices, count: Indices) -> Floats:
        """Deaths in `count` years from `first`, added in runs of 1, 2, 4, ... years so that nothing is subtracted."""
        total = np.zeros(1)
        if not count.any():
            return total
        runs = self.alive[:, :-1] * self.q
        for bit in range(int(count.max()).bit_length()):
            length = 1 << bit
            taken = count & length
            total = total + np.where(taken > 0, runs[row, np.minimum(first, YEARS - 1)], 0)
            first = first + taken
            runs[:, :-length] = runs[:, :-length] + runs[:, length:]
        return total


def _place(fraction: Floats, t: Floats) -> tuple[Indices, Floats]:
    """The year that each time falls in, and how far into it."""
    whole = np.floor(t)
    part = t - whole
    wraps = part >= 1 - fraction
    u = np.where(wraps, part - (1 - fraction), part + fraction)
    return (whole + wraps).astype(np.intp), u


def _until_birthday(fraction: Floats, t: Floats, year: Indices) -> Floats:
    return (year - t) + (1 - fraction)
