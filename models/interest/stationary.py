"""Stationary Gaussian forces of interest in continuous time."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, on_distinct
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Values
from lifecube.models.discount.gaussian.state import GaussianState
from lifecube.models.interest.base import DEVIATION, THETA
from lifecube.models.interest.gaussian import GaussianModel
from lifecube.models.numerics.exponentials import exp_difference


class StationaryModel(GaussianModel):
    """K(s, t) = σ²(G(s) + G(t) − G(t − s)). Panjer and Bellhouse (1980), section 5."""

    cheap = ("theta",)

    @abstractmethod
    def double_integral(self, params: Values, x: Floats) -> Floats:
        """G(x) = ∫₀ˣ (x − r) ρ(r) dr, for sorted x."""

    def force_mean(self, params: Values, t: Floats) -> Any:
        return params["theta"] * t

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        values = on_distinct(lambda x: self.double_integral(params, x), np.concatenate([s, t, t - s]))
        at_s, at_t, at_gap = np.split(values, 3, axis=-1)
        return params["sigma"] ** 2 * (at_s + (at_t - at_gap))


class CAR2(StationaryModel):
    """The continuous AR(2) force: y = δ − θ follows y = a₁y′ + a₂y″ + noise, with stationary deviation σ per year.

    Its autocorrelation is ρ(x) = (r₂e^(r₁x) − r₁e^(r₂x))/(r₂ − r₁), where 1 − a₁r − a₂r² = 0 has roots r₁ and r₂:
    real, complex or repeated. Panjer and Bellhouse (1980), section 5.
    """

    name = "car2"
    parameters = (
        THETA,
        DEVIATION,
        Parameter("a1", "coefficient of the slope", "year", low=-1e6, high=0, below=True, symbol="a₁", required=True),
        Parameter(
            "a2", "coefficient of the curvature", "year2", low=-1e6, high=0, below=True, symbol="a₂", required=True
        ),
    )

    def double_integral(self, params: Values, x: Floats) -> Floats:
        slow, fast = (root * x for root in _roots(params))
        return np.asarray(x**2 * (exp_difference(0, 0, slow) - slow * exp_difference(0, 0, slow, fast)).real)

    def state(self, params: Values) -> GaussianState:
        return _ForceAndSlope(self, params)

    def reversion(self, params: Values) -> Any:
        return np.abs(_roots(params)[1])

    def long_run_variance(self, params: Values) -> Any:
        return -2 * params["a1"] * params["sigma"] ** 2


def _roots(params: Values) -> tuple[Any, Any]:
    half = (np.sqrt(params["a1"] ** 2 + 4 * params["a2"] + 0j) - params["a1"]) / 2
    return -1 / half, half / params["a2"]


class _ForceAndSlope(GaussianState):
    """X = (y, y′/ω) with ω² = r₁r₂, which gives both the same variance. Its mean follows X′ = MX."""

    factors = 2

    def __init__(self, model: CAR2, params: Values) -> None:
        self._model, self._params = model, params
        self._slow, self._fast = (root.item() for root in _roots(params))
        self.time_scale = 1 / abs(self._fast)
        self._omega = np.sqrt(-1 / params["a2"].item())

    def transition(self, lags: Floats) -> Floats:
        # Newton's form of a function of a matrix, which holds at a repeated root.
        shifted = np.array([[-self._slow, self._omega], [-self._omega, self._fast]])
        slow, fast = self._slow * lags, self._fast * lags
        moved = np.exp(slow)[:, None, None] * np.eye(2) + (lags * exp_difference(slow, fast))[:, None, None] * shifted
        result = np.zeros((len(lags), 3, 3))
        result[:, 0, 0], result[:, 1:, 0], result[:, 1:, 1:] = 1, self._integral(lags), moved.real.mT
        return result

    def _integral(self, lags: Floats) -> Floats:
        """What X adds to Δ over each lag."""
        slow, fast = self._slow * lags, self._fast * lags
        curved = lags**2 * exp_difference(0, slow, fast)
        return np.column_stack([lags * exp_difference(0, slow) - self._slow * curved, self._omega * curved]).real

    def covariances(self, times: Floats) -> Floats:
        # Seen backwards in time, the process is the same but for the sign of its slope.
        unit = np.column_stack(
            [2 * self._model.double_integral(self._params, times)[0], self._integral(times) * [1, -1]]
        )
        return np.asarray(self._params["sigma"] ** 2 * unit)
