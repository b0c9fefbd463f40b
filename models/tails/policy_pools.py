"""Policies on independent lives that share one path of interest, and the moments of their sum on a given path."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.tails.outcome_payments import OutcomePayments


@dataclass(frozen=True)
class Members:
    """`count` like policies. Their outcomes have `chances`, `values` (outcome, path), and even spreads of `widths`."""

    count: int
    chances: Floats
    values: Floats
    widths: Floats

    def moments(self) -> Floats:
        """The mean and variance of their sum, as (2, path)."""
        mean = self.chances @ self.values
        variance = self.chances @ (self.values - mean) ** 2 + self.chances @ self.widths**2 / 12
        return self.count * np.stack([mean, variance])

    def cumulants(self) -> Floats:
        """The first four of their sum, and the sum of their fourth central moments, as (5, path)."""
        mean = self.chances @ self.values
        gaps, even = self.values - mean, self.widths[:, None] ** 2 / 12
        squares = gaps * gaps
        second, fourth = self.chances @ (squares + even), self.chances @ (squares * (squares + 6 * even))
        third = self.chances @ (gaps * (squares + 3 * even))
        return self.count * np.stack([mean, second, third, fourth - 3 * second**2, fourth])


class Pool(ABC):
    """`units` are the present values of 1 as (date, path), and `expected` the expected payments on the dates.

    There are `kinds` of members, with so many `outcomes` in all. Where those are only a sample,
    `skewness_error` says how far it may mislead.
    """

    expected: Floats
    kinds: int
    outcomes: int
    skewness_error = 0.0
    sampled = False

    @abstractmethod
    def covariances(self, units: Floats) -> Floats:
        """Over mortality, the covariance of each date's payments with their present value, as (date, path)."""

    @abstractmethod
    def members(self, units: Floats) -> Iterator[Members]: ...

    def variance(self, units: Floats) -> Floats:
        return np.asarray(np.maximum(np.einsum("dp,dp->p", self.covariances(units), units), 0))


class LikePolicies(Pool):
    """The average of `count` policies with these outcomes, where `mean` is the expected present value of 1."""

    kinds = 1

    def __init__(self, payments: OutcomePayments, chances: Floats, count: int, mean: Floats) -> None:
        self._amounts, self._widths = payments.amounts / count, payments.widths(mean) / count
        self._chances, self._count = chances / chances.sum(), count
        self.expected, self.outcomes = self._chances @ payments.amounts, len(chances)
        gaps = payments.amounts - self.expected
        self._covariance = (gaps.T * self._chances) @ gaps / count
        for changes in payments.changes:
            self._covariance += (changes.T * self._chances) @ changes / (12 * count)

    def covariances(self, units: Floats) -> Floats:
        return np.asarray(self._covariance @ units)

    def members(self, units: Floats) -> Iterator[Members]:
        yield Members(self._count, self._chances, self._amounts @ units, self._widths)
