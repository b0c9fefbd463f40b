"""The Ornstein-Uhlenbeck force of interest, in market notation and in the actuarial papers'."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np

from lifecube.common.arrays import Floats, on_distinct
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.discount.gaussian.state import GaussianState
from lifecube.models.interest.base import DELTA0, DEVIATION, DIFFUSION, KAPPA, NEEDS_REVERSION, THETA
from lifecube.models.interest.gaussian import GaussianModel
from lifecube.models.numerics.exponentials import decay_integral, exp_difference


def reverting_mean(params: Values, t: Floats) -> Any:
    """∫₀ᵗ E[δ] for a force that reverts from `delta0` to `theta` at speed `kappa`."""
    return params["theta"] * t + (params["delta0"] - params["theta"]) * decay_integral(params["kappa"], t)


def _reverting_variance(kappa: Floats, t: Floats) -> Floats:
    return np.asarray(2 * t**3 * exp_difference(0, 0, -kappa * t, -2 * kappa * t).real)


def reverting_covariance(kappa: Floats, s: Floats, t: Floats) -> Any:
    """Cov(Δ(s), Δ(t)) at σ = 1: ∫₀ˢ B(u)² du + B(t − s)·B(s)²/2, where B(t) = (1 − e^(−κt))/κ."""
    variance = on_distinct(lambda s: _reverting_variance(kappa, s), s)
    return variance + on_distinct(lambda s: decay_integral(kappa, s) ** 2 / 2, s) * decay_integral(kappa, t - s)


class RevertingState(GaussianState):
    """The force itself, which has Cov(Δ(t), δ(t)) = σ²B(t)²/2, and σ²B(t)e^(−κt)/(2κ) more from a stationary start."""

    factors = 1

    def __init__(self, params: Values, stationary: bool = False) -> None:
        self._kappa, self._sigma, self._stationary = params["kappa"].item(), params["sigma"].item(), stationary

    def transition(self, lags: Floats) -> Floats:
        result = np.zeros((len(lags), 2, 2))
        result[:, 0, 0] = 1
        result[:, 1, 0] = decay_integral(self._kappa, lags)
        result[:, 1, 1] = np.exp(-self._kappa * lags)
        return result

    def covariances(self, times: Floats) -> Floats:
        kappa, loading = self._kappa, decay_integral(self._kappa, times)
        unit = np.column_stack([_reverting_variance(kappa, times), loading**2 / 2])
        if self._stationary:
            unit += np.column_stack([loading, np.exp(-kappa * times)]) * loading[:, None] / (2 * kappa)
        return np.asarray(self._sigma**2 * unit)


class Vasicek(GaussianModel):
    """dδ = κ(θ − δ)dt + σ dW, with δ and κ per year and σ per year^1.5. Vasicek (1977).

    It starts from `delta0`, or from its stationary law without it. With `delta0`, κ may be 0.
    """

    name = "vasicek"
    parameters: ClassVar[tuple[Parameter, ...]] = (THETA, KAPPA, DIFFUSION, DELTA0)
    cheap = ("theta", "delta0")

    def market(self, params: Values) -> Values:
        """The parameters in this class's notation."""
        return params

    def rules(self, keys: Collection[str]) -> list[Rule]:
        if "delta0" in keys:
            return [NEEDS_REVERSION]
        return [
            Rule(
                ("kappa",),
                lambda params: params["kappa"] == 0,
                "with kappa = 0 there is no stationary law; give delta0",
            )
        ]

    def force_mean(self, params: Values, t: Floats) -> Any:
        return reverting_mean(self.market(params), t) if "delta0" in params else params["theta"] * t

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        params = self.market(params)
        kappa = params["kappa"]
        unit = reverting_covariance(kappa, s, t)
        if "delta0" not in params:
            unit += decay_integral(kappa, s) * decay_integral(kappa, t) / (2 * kappa)
        return params["sigma"] ** 2 * unit

    def state(self, params: Values) -> GaussianState:
        return RevertingState(self.market(params), stationary="delta0" not in params)

    def reversion(self, params: Values) -> Any:
        return self.market(params)["kappa"]

    def long_run_variance(self, params: Values) -> Any:
        params = self.market(params)
        return (params["sigma"] / params["kappa"]) ** 2


class CAR1(Vasicek):
    """The continuous AR(1) force: mean θ, stationary deviation σ (both per year) and autocorrelation φˣ at lag x.

    It is `Vasicek` with κ = −ln φ and diffusion σ√(2κ). Panjer and Bellhouse (1980), section 5.
    """

    name = "car1"
    parameters = (
        THETA,
        DEVIATION,
        Parameter("phi", "one-year autocorrelation", low=0, high=1, below=True, symbol="φ", required=True),
        DELTA0,
    )

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return []

    def market(self, params: Values) -> Values:
        # As φ → 0 the force forgets so fast that its integral is θt for certain.
        remembers = params["phi"] > 0
        kappa = -np.log(np.where(remembers, params["phi"], 0.5))
        market = {"theta": params["theta"], "kappa": kappa, "sigma": remembers * params["sigma"] * np.sqrt(2 * kappa)}
        return market | (
            {"delta0": np.where(remembers, params["delta0"], params["theta"])} if "delta0" in params else {}
        )
