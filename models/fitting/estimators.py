"""Each model's yearly parameters, as functions of a regression's a, b and s², and their standard errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.parameters import Parameter
from lifecube.models.fitting.history import History
from lifecube.models.fitting.regression import Regression, is_exact, lagged, ordinary, weighted
from lifecube.models.interest import MODELS

# Nearer to 1 than this, a yearly root has a half-life of thousands of years, and six digits may not keep it below 1.
_LARGEST_ROOT = 0.9999


@dataclass(frozen=True)
class FittedParameters:
    """`start` is delta0 and any lags. All names are the spec's."""

    model: str
    values: dict[str, float]
    errors: dict[str, float]
    start: dict[str, float]
    regression: Regression

    @property
    def declared(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in MODELS[self.model]().declared(self.values)}


def estimate(history: History, model: str, order: int) -> FittedParameters:
    forces, continuous = history.forces, model in ("vasicek", "cir")
    # An autoregression steps by whole years, whatever the sampling.
    stride = 1 if continuous else history.frequency
    later, earlier = lagged(forces, order, stride)
    if is_exact(later, earlier):
        raise history.error("the rates are constant or follow an exact rule, so they show no randomness to estimate.")
    regression = weighted(later, earlier) if model == "cir" else ordinary(later, earlier, stride)
    _refuse_without_reversion(history, regression, history.frequency // stride, continuous)

    formula: Callable[[Any], list[Any]]
    if continuous:
        names = ["theta", "kappa", "sigma"]
        formula = partial(_cir if model == "cir" else _vasicek, step=1 / history.frequency)
    else:
        names = ["theta", "sigma", *(["phi"] if model == "ar1" else (f"phi{lag + 1}" for lag in range(order)))]
        formula = _autoregression
    values = dict(zip(names, map(float, formula(regression.values)), strict=True))
    errors = dict(zip(names, map(float, _delta_method(formula, regression)), strict=True))
    start = {f"delta_lag{lag}" if lag else "delta0": float(forces[-1 - lag * stride]) for lag in range(order)}
    return FittedParameters(model, values, errors, start, regression)


def largest_root(phis: Any) -> Any:
    """The size of the largest root of an autoregression whose coefficients lie along the last axis."""
    return np.abs(np.linalg.eigvals(_companion(np.asarray(phis)))).max(axis=-1)


def _autoregression(values: Any) -> list[Any]:
    """δₜ = a + φ₁δₜ₋₁ + … + φₚδₜ₋ₚ + εₜ in yearly steps, with Var(ε) = s².

    θ = a/(1 − Σφ). The stationary variance σ² is Γ₁₁, where Γ = AΓAᵀ + s²e₁e₁ᵀ and A is the companion matrix: for one
    lag, s²/(1 − φ²).
    """
    a, phis, variance = values[0], values[1:-1], values[-1]
    companion = _companion(phis)
    gain = np.linalg.inv(np.eye(len(phis) ** 2) - np.kron(companion, companion))[0, 0]
    return [a / (1 - phis.sum()), np.sqrt(variance * gain), *phis]


def _vasicek(values: Any, step: float) -> list[Any]:
    """Over a step h, exactly, δ′ = θ(1 − b) + bδ + e, with b = exp(−κh) and Var(e) = σ²(1 − b²)/(2κ)."""
    a, b, variance = values
    kappa = -np.log(b) / step
    return [a / (1 - b), kappa, np.sqrt(variance * 2 * kappa / (1 - b**2))]


def _cir(values: Any, step: float) -> list[Any]:
    """Over a step h, exactly, δ′ = a + bδ + e, with b = exp(−κh), a = θ(1 − b) and Var(e) = σ²(1 − b)(bδ + a/2)/κ."""
    a, b, scale = values
    kappa = -np.log(b) / step
    return [a / (1 - b), kappa, np.sqrt(scale * kappa / (1 - b))]


def _delta_method(formula: Callable[[Any], list[Any]], regression: Regression) -> Floats:
    """√diag(J·Cov·Jᵀ). A complex step gives the Jacobian J to full precision, however near a unit root."""
    step = 1e-30
    nudged = regression.values + 1j * step * np.eye(len(regression.values))
    jacobian = np.array([formula(values) for values in nudged]).imag.T / step
    return np.asarray(np.sqrt(np.diag(jacobian @ regression.covariance @ jacobian.T)))


def _companion(phis: Any) -> Any:
    order = phis.shape[-1]
    matrix = np.zeros((*phis.shape, order), phis.dtype) + np.eye(order, k=-1)
    matrix[..., 0, :] = phis
    return matrix


def _refuse_without_reversion(history: History, regression: Regression, steps_a_year: int, continuous: bool) -> None:
    if continuous and regression.slopes[0] <= 0:
        raise history.error(
            f"a high rate tends to be followed by a low one (the slope is {regression.slopes[0]:.3g}), which a "
            "continuous model cannot do. Fit ar1 instead."
        )
    root = largest_root(regression.slopes) ** steps_a_year
    if root > _LARGEST_ROOT:
        raise history.error(
            f"the series does not revert to a mean: a deviation is multiplied by {root:.4f} each year, and that must "
            "be below 1. Give a longer history, or choose the parameters by judgement."
        )
