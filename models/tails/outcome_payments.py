"""The payments of some outcomes, on dates or as values on paths of interest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats, Indices

# A sum with less than this share of its parts is rounding, and a loss of 0 must not count as a loss.
ROUNDING = 1e-14


@dataclass(frozen=True)
class OutcomePayments:
    """`amounts` (outcome, date) are the averages over the outcomes' intervals, and `changes` (death, outcome, date) say
    how they change as that death moves through its interval. Values are amounts on the single date of today.
    """

    amounts: Floats
    changes: Floats

    @classmethod
    def of_corners(cls, corners: Floats) -> OutcomePayments:
        return cls((corners[0] + corners[-1]) / 2, np.diff(corners, axis=0))

    def take(self, outcomes: Indices) -> OutcomePayments:
        return OutcomePayments(self.amounts[outcomes], self.changes[:, outcomes])

    def plus(self, other: OutcomePayments, factors: Floats) -> OutcomePayments:
        """With each multiple of the other added in turn, as that many times the outcomes."""
        (outcomes, dates), added = self.amounts.shape, factors[:, None, None] * other.amounts
        amounts = np.where(np.abs(self.amounts + added) > ROUNDING * np.abs(added), self.amounts + added, 0.0)
        changes = self.changes[:, None] + factors[:, None, None] * other.changes[:, None]
        count = len(factors) * outcomes
        return OutcomePayments(amounts.reshape(count, dates), changes.reshape(len(changes), count, dates))

    def widths(self, mean: Floats) -> Floats:
        """The width of an even spread that has the variance of each outcome's value within its intervals."""
        return np.asarray(np.sqrt(((self.changes @ mean) ** 2).sum(axis=0)))
