"""Fewer dates for frequent payments, which the formulas would be slow over."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, distinct_times

_EARLY_KNOTS = (0, 1 / 16, 3 / 32, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1.25, 1.5, 2.5, 3.5)
_MOST_DATES_A_YEAR = 3
# A payment with more than this share of a sum stays on its date.
_LARGE = 0.02
# A bound on the share of a quantile's distance from the mean that moving the others changes.
_ERROR = 1e-3


class Thinning:
    """Shares each small payment between the knots on either side, keeping its expected value and its mean time.

    `times` are the dates, and the knots too where payments are frequent, or where `yearly` asks for whole years.
    """

    def __init__(self, dates: Floats, dates_a_year: int, yearly: bool = False) -> None:
        self.dates, self.dates_a_year = dates, dates_a_year
        self._frequent = dates_a_year > _MOST_DATES_A_YEAR
        years = np.arange(np.ceil(dates.max(initial=0) - INSTANT) + 1)
        knots = distinct_times(years, _EARLY_KNOTS) if self._frequent else years if yearly else years[:0]
        self.times = distinct_times(dates, knots)
        self.of_date = np.searchsorted(self.times, dates - INSTANT)
        if self._frequent:
            self._of_knot = np.searchsorted(self.times, knots - INSTANT)
            self._shares = np.array([np.interp(dates, knots, unit) for unit in np.eye(len(knots))]).T
            self._shares[self._shares < INSTANT] = 0
            self._shares /= self._shares.sum(axis=1, keepdims=True)

    def moved(self, worth: Floats) -> Floats:
        """Expected present values (sum, date) as (sum, time)."""
        if not self._frequent and len(self.times) == worth.shape[1]:
            return worth
        result = np.zeros((len(worth), len(self.times)))
        if not self._frequent:
            np.add.at(result.T, self.of_date, worth.T)
            return result
        sizes = np.abs(worth)
        small = np.where(sizes > _LARGE * sizes.sum(axis=1, keepdims=True), 0, worth)
        np.add.at(result.T, self.of_date, (worth - small).T)
        result[:, self._of_knot] += small @ self._shares
        return result

    def error(self, quantiles: Floats, worth: Floats) -> Floats | float:
        if not self._frequent:
            return 0.0
        several = np.count_nonzero(worth, axis=1)[:, None] > 1
        return np.asarray(_ERROR * several * np.abs(quantiles - worth.sum(axis=1, keepdims=True)))
