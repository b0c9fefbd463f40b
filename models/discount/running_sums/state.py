"""What running sums ask of a Markov model.

Stand at a date, the *frame*. Given the model's state X there, the expected product of m later discount factors is a
constant times v(frame)ᵐ·exp(−β·X). The vector β is their *loading*, and an earlier payment knows them only by m and β.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices


class LinkCoefficients(NamedTuple):
    """ln(1 + u) of each payment with later ones, as coefficients of a scenario's `unknowns` on the last axis.

    It is `linear` (payment, 1 + factor, unknown) times (m, β), plus `rest` (payment, loading, unknown). Where a third
    moment is wanted, the rest is of order σ⁴, so that what cancels in that moment is never computed.
    """

    linear: Floats
    rest: Floats


class MarkovState(ABC):
    """The state of some scenarios that differ only in their `unknowns` (scenario, unknown). One row stands for all."""

    factors: int
    unknowns: Floats = np.ones((1, 1))
    # Whether frames are the starts of years, rather than the payments' own dates.
    yearly = False
    # The years over which its loadings change fastest.
    time_scale = 1.0

    @abstractmethod
    def transition(self, lags: Floats) -> Floats:
        """The matrices that give (m, β) in a frame from (m, β) each lag later, but for `bend`."""

    def bend(self, loadings: Floats, payments: int, lags: Floats) -> Floats:
        """What `transition` leaves out of the loadings of that many payments, as (lag, loading, factor)."""
        return np.zeros((len(lags), *loadings.shape))

    def pair_bend(self, loadings: Floats, lags: Floats) -> Floats:
        """The same for a payment at each lag together with a later one, which has each loading in the frame."""
        return np.zeros((len(lags), *loadings.shape))

    def reach(self, lags: Floats) -> Floats:
        """The loading (lag, factor) of one payment at each lag."""
        return np.asarray(self.transition(lags)[:, 1:, 0] + self.bend(np.zeros((1, self.factors)), 1, lags)[:, 0])

    def pair_reach(self, lags: Floats, overlap: float) -> Floats:
        """Loadings (pair, factor) of two payments at such lags. The later may come `overlap` before the earlier."""
        singles = self.reach(lags)
        early, late = np.triu_indices(len(lags))
        return np.asarray(singles[early] + singles[late])

    @abstractmethod
    def links(self, times: Floats, lags: Floats, singles: Floats, pairs: Floats) -> LinkCoefficients:
        """Of payments that follow their frames by `lags`, with the loadings of one and then of two later payments."""

    @abstractmethod
    def slopes(self, times: Floats, lags: Floats) -> Floats:
        """About how fast the links of such payments change with the loading, as (payment, factor)."""

    def poles(self, reach: Floats, lag: float) -> Floats:
        """Links are singular no nearer than at a loading of about −1 over this, in each factor.

        `reach` is the largest loading of one payment, and `lag` the most by which one follows its frame.
        """
        return np.zeros(self.factors)


def distinct_lags(lags: Floats) -> tuple[Floats, Indices]:
    """The lags that more than rounding tells apart, and which each one is. As means, steps do not drift."""
    _, index, counts = np.unique(lags.round(12), return_inverse=True, return_counts=True)
    return np.bincount(index, lags, len(counts)) / counts, index
