"""Independent forces of interest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.parameters import ByYear
from lifecube.common.scenarios import Values
from lifecube.models.discount.gaussian.state import IndependentIncrements
from lifecube.models.interest.base import DEVIATION, THETA
from lifecube.models.interest.gaussian import GaussianModel


class Independent(GaussianModel):
    """dΔ = θ(t)dt + σ(t)dW: each year's force is normal with mean θ and deviation σ, both per year, and independent.

    Either may be `{"by_year": [...]}`, whose last value goes on. Borowiak (1999), equations 3.1 and 5.1.
    """

    name = "independent"
    parameters = (
        replace(THETA, by_year=True),
        replace(DEVIATION, meaning="standard deviation of one year's force of interest", by_year=True),
    )
    cheap = ("theta",)

    def force_mean(self, params: Values, t: Floats) -> Any:
        return _integral(params["theta"], 1, t)

    def state(self, params: Values) -> IndependentIncrements:
        return IndependentIncrements(lambda t: self.force_covariance(params, t, t))

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        return _integral(params["sigma"], 2, s)

    def long_run_mean(self, params: Values) -> Any:
        return _last(params["theta"])

    def long_run_variance(self, params: Values) -> Any:
        return _last(params["sigma"]) ** 2


def _last(rate: Floats | ByYear) -> Any:
    return rate.values[-1] if isinstance(rate, ByYear) else rate


def _integral(rate: Floats | ByYear, power: int, t: Floats) -> Any:
    if not isinstance(rate, ByYear):
        return rate**power * t
    yearly = np.array(rate.values) ** power
    year = np.minimum(t.astype(int), len(yearly) - 1)
    return np.concatenate([[0], np.cumsum(yearly)])[year] + yearly[year] * (t - year)
