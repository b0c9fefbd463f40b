"""The state of a Gaussian Markov model, in which K(s, t) = Var Δ(s) + Cov(Δ(s), X(s))·β for the loading β of t at s."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.discount.running_sums.state import LinkCoefficients, MarkovState


class GaussianState(MarkovState):
    @abstractmethod
    def covariances(self, times: Floats) -> Floats:
        """Of Δ(t) with itself and with each factor at t, as (time, 1 + factor)."""

    def in_frames(self, times: Floats, lags: Floats) -> Floats:
        """`covariances`, as coefficients of (m, β) in frames that lie `lags` earlier."""
        own = self.covariances(times)
        if not lags.any():
            return own
        distinct, index = np.unique(lags, return_inverse=True)
        return np.asarray((own[:, :, None] * self.transition(-distinct)[index]).sum(axis=1))

    def links(self, times: Floats, lags: Floats, singles: Floats, pairs: Floats) -> LinkCoefficients:
        return LinkCoefficients(
            self.in_frames(times, lags)[..., None], np.zeros((len(times), len(singles) + len(pairs), 1))
        )

    def slopes(self, times: Floats, lags: Floats) -> Floats:
        return self.in_frames(times, lags)[:, 1:]


class IndependentIncrements(GaussianState):
    """No state at all, which is one factor that nothing depends on."""

    factors = 1

    def __init__(self, variance: Callable[[Floats], Floats]) -> None:
        self._variance = variance

    def transition(self, lags: Floats) -> Floats:
        return np.tile(np.eye(2), (len(lags), 1, 1))

    def covariances(self, times: Floats) -> Floats:
        result = np.zeros((len(times), 2))
        result[:, 0] = np.ravel(self._variance(times))
        return result
