"""Gaussian models: a mean m(t) and a covariance K(s, t) of Δ settle every moment (Panjer and Bellhouse, section 3).

E[v(t)] = exp(−m(t) + K(t, t)/2), and scaled discount factors have covariance expm1(K(s, t)).
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.scenarios import Values
from lifecube.models.contracts.legs import Fund
from lifecube.models.discount.factors import Discount
from lifecube.models.discount.gaussian.factors import GaussianDiscount
from lifecube.models.discount.gaussian.linked_benefit import LinkedBenefit
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.interest.base import InterestModel
from lifecube.models.paths.base import Paths
from lifecube.models.paths.gaussian import gaussian_paths


class GaussianModel(InterestModel):
    """`cheap` lists the parameters that the covariance does not depend on."""

    @abstractmethod
    def force_mean(self, params: Values, t: Floats) -> Any:
        """E[Δ(t)], as (scenario, time)."""

    @abstractmethod
    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        """Cov(Δ(s), Δ(t)) for s ≤ t, as (scenario, pair of times)."""

    def log_price(self, params: Values, t: Floats, variance: Floats) -> Any:
        """ln E[v(t)], given the variance of Δ(t)."""
        return variance / 2 - self.force_mean(params, t)

    def factor_covariance(self, params: Values, u: Floats, t: Floats) -> Any:
        """Cov(W(u), Δ(t)), where W drives interest. Only a risk-neutral model needs it."""
        raise NotImplementedError

    def state(self, params: Values) -> MarkovState | None:
        """One scenario's state, if the model is Markov. Without one, sums are over all pairs and triples."""
        return None

    def reversion(self, params: Values) -> Any:
        """The fastest rate of decay or oscillation in the mean or the covariance."""
        return 0.0

    def pace(self, params: Values, horizon: float) -> Any:
        years = np.arange(np.ceil(horizon) + 2)
        mean, variance = GaussianDiscount(self, params).force(years)
        growth = 3 * np.abs(np.diff(mean)) + 3 * np.abs(np.diff(variance))
        # Past this, moments overflow within a lifetime, and following them more finely would be in vain.
        return self.reversion(params) + np.minimum(growth.max(axis=1, keepdims=True), 6)

    def discount(self, params: Values) -> Discount:
        return GaussianDiscount(self, params)

    def linked_benefit(self, params: Values, fund: Fund) -> LinkedBenefit:
        return LinkedBenefit(GaussianDiscount(self, params), fund)

    def paths(self, params: Values, dates: Floats, dates_a_year: int) -> Iterator[Paths]:
        return gaussian_paths(GaussianDiscount(self, params), dates, dates_a_year)
