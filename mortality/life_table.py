"""A life table, whatever it was read from, and the rates that a life meets in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.mortality.cohorts import YEARS

MAX_AGE = 200
CUT_SHORT_BELOW = 0.2  # A last rate under this is not the end of life, only of the table.


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Yearly rates of death, NaN where there is none: `ultimate[age]`, and `select[entry age, years since entry]`.

    A forecast has `by_year[age, calendar year − first_year]`, whose last year is the ultimate one. All have a row for
    every age from 0 to MAX_AGE.
    """

    ultimate: Floats
    select: Floats | None = None
    by_year: Floats | None = None
    first_year: int = 0

    @classmethod
    def forecast(cls, by_year: Floats, first_year: int) -> LifeTable:
        """An earlier year that reaches the end of life before the last year does is closed there."""
        by_year, last_age = by_year.copy(), extent(by_year[:, -1])[1]
        for rates in by_year.T:
            if rates[end := extent(rates)[1]] >= CUT_SHORT_BELOW:
                rates[end + 1 : last_age + 1] = 1
        return cls(by_year[:, -1], None, by_year, first_year)

    def paths(self, ages: Floats, entry_year: int = 0) -> Floats:
        """The rates in each year after entry at these whole ages. In a forecast they run along the diagonal."""
        entry = np.where((ages >= 0) & (ages <= MAX_AGE), ages, MAX_AGE + 1).astype(np.intp)
        padded = np.concatenate([self.ultimate, np.full(YEARS + 1, np.nan)])
        attained = entry[:, None] + np.arange(YEARS)
        rates: Floats = padded[attained]
        if self.by_year is not None:
            years = np.clip(entry_year - self.first_year + np.arange(YEARS), 0, self.by_year.shape[1] - 1)
            rates = np.where(attained <= MAX_AGE, self.by_year[np.minimum(attained, MAX_AGE), years], np.nan)
        if self.select is not None:
            period = self.select.shape[1]
            rates[:, :period] = np.concatenate([self.select, np.full((1, period), np.nan)])[entry]
        return rates

    def closed_paths(self, ages: Floats, close: bool, entry_year: int = 0) -> Floats:
        """The paths, with a rate of 1 in the year after the table's end unless it is cut short and left open."""
        rates = self.paths(ages, entry_year)
        last_age, last_rate = self.end
        if last_rate < 1 and self.select is None and (close or not self.is_cut_short):
            rates[ages == last_age + 1, 0] = 1
        count = np.isnan(rates).argmax(axis=1)
        rows = np.flatnonzero((count > 0) & (ages + count > last_age))  # A gap before the last age is not an end.
        rows = rows[close | (rates[rows, count[rows] - 1] >= CUT_SHORT_BELOW)]
        rates[rows, count[rows]] = 1
        return rates

    def life_expectancy(self, age: int, entry_year: int = 0) -> tuple[float, int | None]:
        """The years still to be lived, with deaths uniform in each. If the rates stop early, the age reached."""
        rates = self.closed_paths(np.array([float(age)]), False, entry_year)[0]
        known = int(np.append(np.isnan(rates), True).argmax())
        alive = np.cumprod(np.append(1, 1 - rates[:known]))
        return float(np.trapezoid(alive)), age + known if alive[-1] > 0 else None

    def why_stopped(self, age: int, years_known: int, remark: str) -> str:
        """Why a life that enters at this age has rates for only so many years, worded to follow the table's name."""
        last_age, last_rate = self.end
        if years_known == 0:
            first, last = self.entry_ages
            if self.select is None and first < age < last:
                return f"lacks a rate at age {age}"
            if self.select is None:
                return f"covers ages {first} to {last}{remark}"
            advice = "; select = false takes the ultimate ones" if last_age >= 0 else ""
            if first < age < last:
                return f"lacks select rates for some entry ages{remark}{advice}"
            return f"has select rates for entry ages {first} to {last}{remark}{advice}"
        advice = "close = true lets those left die in the next year"
        if age + years_known - 1 == last_age:
            return f"stops at age {last_age} with a rate of {last_rate:.6g}; {advice}"
        if age + years_known > last_age:
            return f"stops with its select rates; {advice}"
        return f"lacks a rate at age {age + years_known}"

    def closing_note(self, close: bool) -> str:
        """What happens after the last age, where the table leaves that open."""
        last_age, last_rate = self.end
        ending = f"ends at age {last_age} with a rate of {last_rate:.6g}" if last_age >= 0 else "has only select rates"
        if self.is_cut_short and not close:
            return f"{ending}, and later ages have no value"
        return "" if last_rate == 1 else f"{ending}, and those left die in the next year"

    @property
    def is_cut_short(self) -> bool:
        return not self.end[1] >= CUT_SHORT_BELOW

    @property
    def entry_ages(self) -> tuple[int, int]:
        """The first and the last age at which a life can enter."""
        return extent(self.ultimate if self.select is None else self.select[:, 0])

    @property
    def end(self) -> tuple[int, float]:
        """The last age of the ultimate rates and the rate there, or -1 and NaN if there are only select rates."""
        last = extent(self.ultimate)[1]
        return last, float(self.ultimate[last])


def by_age(ages: Floats, values: Floats) -> Floats:
    """Values in the rows of their whole ages, with NaN in the others."""
    spread = np.full((MAX_AGE + 1, *values.shape[1:]), np.nan)
    spread[ages.astype(np.intp)] = values
    return spread


def extent(values: Floats) -> tuple[int, int]:
    """The first and the last position that holds a number, or -1 twice."""
    held = np.flatnonzero(~np.isnan(values))
    return (int(held[0]), int(held[-1])) if len(held) else (-1, -1)
