"""Paths of a unit-linked benefit: the discounted fund F, kept between G·v and K·v.

ln F and ln v are jointly normal, so P(Z > x) = P(G·v > x) + P(G·v ≤ x < K·v and F > x) gives one payment's exact law.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.discount.factors import LEAST_VARIANCE
from lifecube.models.discount.gaussian.linked_benefit import LinkedBenefit
from lifecube.models.numerics.normal import normal_between, normal_rectangle
from lifecube.models.paths.base import NUMBERS_AT_ONCE, Paths
from lifecube.models.paths.gaussian import NormalVector, symmetric

_TRIAL_SCORES = np.linspace(-6.5, 6.5, 79)
_FARTHEST_CHANCE = 1e-10
# In logarithms, how far below a certain value the chance is read, to find the atom there.
_JUST_BELOW = 1e-12


class LinkedPaths(Paths):
    # The guarantee and the cap put kinks into a line, which only close scores can follow.
    scores = np.linspace(-6, 6, 193)

    def __init__(self, benefit: LinkedBenefit, dates: Floats, dates_a_year: int) -> None:
        self._benefit, self._discount, fund = benefit, benefit.discount, benefit.fund
        self.dates, self.dates_a_year = dates, dates_a_year
        self.mean, bond = self._benefit.mean(dates)[0], self._discount.mean(dates)[0]
        self._fund_rate = (fund.sigma1**2 + fund.sigma2**2).item()
        rate_variance = np.maximum(self._discount.covariance(dates, dates)[0], 0)
        variances = np.stack([rate_variance, self._fund_rate * dates, rate_variance])
        self._deviations = np.sqrt(variances * (variances > LEAST_VARIANCE))
        guarantee, cap = (np.ravel(each) for each in fund.bounds(dates[None]))
        # The medians of G·v, F and K·v.
        means = np.stack([guarantee * bond, fund.value.item() + 0 * bond, np.maximum(cap, guarantee) * bond])
        self._medians = means * np.exp(-variances / 2)
        bounded, fixed = (guarantee > 0) | np.isfinite(cap), cap <= guarantee
        self.risky = ((self._deviations[0] > 0) & bounded) | ((self._deviations[1] > 0) & ~fixed)

    def _with_fund(self, u: Floats, t: Floats) -> Floats:
        """Cov(ln F(u), ln v(t))."""
        shared = -self._benefit.fund.sigma1 * self._discount.model.factor_covariance(self._discount.params, u, t)
        return np.asarray(np.broadcast_to(shared, (1, len(u)))[0])

    def _scores_of(self, logs: Floats, columns: Indices) -> Floats:
        """The normal scores of the benefit at some dates, for logarithms of it as (date, point)."""
        from scipy.special import ndtri

        deviations, times = self._deviations[:, columns, None], self.dates[columns]
        gaps = logs - np.log(self._medians[:, columns, None])
        floor, fund, cap = np.where(deviations > 0, gaps / deviations, np.where(gaps >= 0, np.inf, -np.inf))
        correlation = np.nan_to_num(self._with_fund(times, times)[:, None] / (deviations[0] * deviations[1]))
        above = normal_between(floor, np.inf) + normal_rectangle(cap, floor, fund, np.inf, np.clip(correlation, -1, 1))
        return np.asarray(-ndtri(np.clip(above, _FARTHEST_CHANCE, 1 - _FARTHEST_CHANCE)))

    def points(self, payments: Floats) -> tuple[Indices, Floats]:
        """Those of the single payments: trial values give rough quantiles, whose exact scores are then found."""
        rows = np.flatnonzero(np.count_nonzero(payments, axis=1) == 1)
        columns, each = np.unique((payments[rows] != 0).argmax(axis=1), return_inverse=True)
        centres, deviations = np.log(self._medians[:, columns, None]), self._deviations[:, columns, None]
        trials = centres + np.where(deviations > 0, deviations * _TRIAL_SCORES, _JUST_BELOW * np.sign(_TRIAL_SCORES))
        trials = np.sort(np.hstack(list(np.where(np.isfinite(trials), trials, trials[1]))), axis=1)
        scores = np.maximum.accumulate(self._scores_of(trials, columns), axis=1)
        logs = np.array([np.interp(self.scores, *own) for own in zip(scores, trials, strict=True)])
        logs = logs.reshape(len(columns), len(self.scores))
        for centre, deviation in zip(centres, deviations, strict=True):
            logs = np.where((deviation == 0) & (np.abs(logs - centre) < 2 * _JUST_BELOW), centre, logs)
        # An atom at the top is what lies beyond the last point.
        scores = self._scores_of(logs - _JUST_BELOW * (logs == logs[:, -1:]), columns)[each]
        amounts = payments[rows].sum(axis=1, keepdims=True)
        points = np.stack([amounts * np.exp(logs[each]), np.sign(amounts) * scores, 0 * scores, 0 * scores])
        return rows, np.where(amounts > 0, points, points[..., ::-1])

    @cached_property
    def _logs(self) -> NormalVector:
        """ln v and ln F less their means, in turn for each date."""
        dates, count = self.dates, len(self.dates)
        covariance = np.empty((2 * count, 2 * count))
        covariance[::2, ::2] = symmetric(self._discount.covariance, dates)
        covariance[1::2, 1::2] = self._fund_rate * np.minimum.outer(dates, dates)
        covariance[1::2, ::2] = self._with_fund(dates.repeat(count), np.tile(dates, count)).reshape(count, count)
        covariance[::2, 1::2] = covariance[1::2, ::2].T
        return NormalVector(covariance, self.dates_a_year, factors=2)

    def paths(self, guide: Floats, lines: int) -> Iterator[Floats]:
        in_fund = self._benefit.hedge_units(self.dates)[0] * self._benefit.fund.value.item()
        rest, loadings = self._logs.split((np.stack([self.mean - in_fund, in_fund]) * guide).T.ravel(), lines)
        main, (floor, fund, cap) = np.exp(loadings[:, None, None] * self.scores), self._medians[..., None, None]
        for part in batches(lines, NUMBERS_AT_ONCE / main.size):
            moved = np.exp(rest[:, part, None]) * main
            yield np.clip(fund * moved[1::2], floor * moved[::2], cap * moved[::2])
