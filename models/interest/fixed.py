"""Fixed interest."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.scenarios import Values
from lifecube.models.discount.gaussian.state import IndependentIncrements
from lifecube.models.interest.base import THETA, force
from lifecube.models.interest.gaussian import GaussianModel


class Fixed(GaussianModel):
    """Δ(t) = θt, with the force `theta` per year, or θ = ln(1 + rate) for an effective yearly `rate`."""

    name = "fixed"
    parameters = (replace(THETA, required=False), force("rate", "effective yearly rate of interest", "i"))
    risk_neutral = True
    cheap = ("theta", "rate")
    effort = 0

    def check(self, keys: Collection[str]) -> None:
        self.exactly_one(keys, "theta", "rate")

    def force_mean(self, params: Values, t: Floats) -> Any:
        return self.long_run_mean(params) * t

    def state(self, params: Values) -> IndependentIncrements:
        return IndependentIncrements(lambda t: self.force_covariance(params, t, t))

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        return 0.0

    def factor_covariance(self, params: Values, u: Floats, t: Floats) -> Any:
        return 0.0

    def long_run_mean(self, params: Values) -> Any:
        return params["theta"] if "theta" in params else np.log1p(params["rate"])

    def long_run_variance(self, params: Values) -> Any:
        return 0.0
