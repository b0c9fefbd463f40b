"""Fixed interest."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.scenarios import Values
from lifecube.models.interest.base import THETA, force
from lifecube.models.interest.gaussian import GaussianModel


class Fixed(GaussianModel):
    """Δ(t) = θt, with the force `theta` per year, or θ = ln(1 + rate) for an effective yearly `rate`."""

    name = "fixed"
    parameters = (replace(THETA, required=False), force("rate", "effective yearly rate of interest", "i"))
    risk_neutral = True
    cheap = ("theta", "rate")

    def check(self, keys: Collection[str]) -> None:
        self.exactly_one(keys, "theta", "rate")

    def mean(self, p: Values, t: Floats) -> Any:
        return self.long_run_mean(p) * t

    def covariance(self, p: Values, s: Floats, t: Floats) -> Any:
        return 0.0

    def factor_covariance(self, p: Values, u: Floats, t: Floats) -> Any:
        return 0.0

    def long_run_mean(self, p: Values) -> Any:
        return p["theta"] if "theta" in p else np.log1p(p["rate"])

    def long_run_variance(self, p: Values) -> Any:
        return 0.0
