"""The one-factor model of Heath, Jarrow and Morton with deterministic volatility, under the risk-neutral measure."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, batches, equal_groups
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.interest.base import DIFFUSION, KAPPA, THETA, force, no_long_run
from lifecube.models.interest.curve import CURVE_PARAMETERS
from lifecube.models.interest.custom import TakesFunctions, call_with_parameters, named_by
from lifecube.models.interest.gaussian import GaussianModel
from lifecube.models.interest.vasicek import RevertingState, reverting_covariance
from lifecube.models.numerics.exponentials import decay_integral, exp_difference
from lifecube.models.numerics.quadrature import panel_rule

_FUNCTION_SPLITS = 2


class HJM(TakesFunctions, GaussianModel):
    """df(t, u) = drift·dt + σ(t, u)dW for the forward force f, whose drift is fixed by the absence of arbitrage.

        Δ(t) = −ln B(t) + K(t, t)/2 + ∫₀ᵗ A(s, t)dW(s),   A(s, t) = ∫ₛᵗ σ(s, u)du

    so that E[v(t)] is today's bond price B(t): exp(−θt), or the `curve`'s, times exp(−shift·t). The volatility, per
    year^1.5, is σ·exp(−κ(u − t)), which is Ho-Lee at κ = 0 and otherwise Hull-White, or the function
    `volatility(t, u, ...)`. Persson, sections 2.2 and 4.
    """

    name = "hjm"
    parameters = (
        replace(THETA, meaning="force of interest of a flat curve", required=False),
        *CURVE_PARAMETERS,
        force("shift", "parallel shift of the curve's force of interest", "", default=0),
        replace(DIFFUSION, meaning="volatility of the forward force of interest", required=False),
        replace(KAPPA, meaning="decay of the volatility with maturity", required=False, default=0),
        Parameter("volatility", "volatility at time t of the forward force for time u", kind="function"),
    )
    risk_neutral = True
    cheap = ("theta", "shift")

    def check(self, keys: Collection[str]) -> None:
        self.exactly_one(keys, "theta", "curve")
        if "volatility" not in keys and "sigma" not in keys:
            raise LifecubeError("interest.sigma is missing. The model hjm needs it.", "interest.sigma")
        for name in sorted({"sigma", "kappa"} & set(keys) - self.named(keys)) * ("volatility" in keys):
            problem = "has no effect, because the volatility function does not name it"
            raise LifecubeError(f"interest.{name} {problem}.", f"interest.{name}")
        for parameter in CURVE_PARAMETERS:
            if parameter.name in keys and "curve" not in keys:
                key = f"interest.{parameter.name}"
                raise LifecubeError(f"{key} describes a curve, and there is none. A flat theta is a force.", key)

    def rules(self, keys: Collection[str]) -> list[Rule]:
        when = "unless the volatility decays at a known kappa above 0"
        return [no_long_run(("kappa",), lambda params: (params["kappa"] == 0) | ("volatility" in keys), when)]

    def cheap_parameters(self, params: Values) -> Collection[str]:
        return set(self.cheap) - set(named_by(params["volatility"], params, 2) if "volatility" in params else ())

    def bends(self, params: Values) -> tuple[float, ...]:
        return params["curve"].maturities if "curve" in params else ()

    def log_price(self, params: Values, t: Floats, variance: Any) -> Any:
        return (params["curve"].log_price(t) if "curve" in params else -params["theta"] * t) - params["shift"] * t

    def force_mean(self, params: Values, t: Floats) -> Any:
        return self.force_covariance(params, t, t) / 2 - self.log_price(params, t, None)

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        if "volatility" in params:
            return _integrate_loadings(params, s, t, both=True)
        return params["sigma"] ** 2 * reverting_covariance(params["kappa"], s, t)

    def factor_covariance(self, params: Values, u: Floats, t: Floats) -> Any:
        u, kappa = np.minimum(u, t), params["kappa"]
        if "volatility" in params:
            return _integrate_loadings(params, u, t, both=False)
        kappas, index = np.unique(kappa, return_inverse=True)
        kappa = kappas[:, None]
        unit = u**2 * exp_difference(0, 0, -kappa * u).real + decay_integral(kappa, u) * decay_integral(kappa, t - u)
        return params["sigma"] * unit[index.ravel()]

    def state(self, params: Values) -> RevertingState | None:
        return None if "volatility" in params else RevertingState(params)

    def reversion(self, params: Values) -> Any:
        return _FUNCTION_SPLITS if "volatility" in params else params["kappa"]

    def long_run_mean(self, params: Values) -> Any:
        last_forward = params["curve"].last_forward if "curve" in params else params["theta"]
        return last_forward + params["shift"] + self.long_run_variance(params) / 2

    def long_run_variance(self, params: Values) -> Any:
        return (params["sigma"] / params["kappa"]) ** 2


def _integrate_loadings(params: Values, s: Floats, t: Floats, both: bool) -> Floats:
    """∫₀ˢ A(x, s)·A(x, t)dx, or ∫₀ˢ A(x, t)dx, for the user's volatility, by Gauss rules on half years."""
    names = named_by(params["volatility"], params, 2)
    table = np.hstack([np.zeros((len(params["shift"]), 1)), *(params[name] for name in names)])
    distinct, index = np.unique(table, axis=0, return_inverse=True)
    results = []
    for row in distinct:
        numbers = dict(zip(names, row[1:], strict=True))

        def volatility(x: Floats, u: Floats, numbers: Values = numbers) -> Floats:
            return call_with_parameters(params["volatility"], "volatility", numbers, x, u)

        results.append(_Loadings(volatility, float(t.max(initial=0))).integrate(s, t, both))
    return np.array(results)[index.ravel()]


class _Loadings:
    """A(x, t) from a volatility function that is smooth within each half year of its two times."""

    def __init__(self, volatility: Any, horizon: float) -> None:
        rule = panel_rule(8)
        self._volatility, self._points, self._weights = volatility, (rule.nodes + 1) / 2, rule.weights
        self._edges = np.arange(np.floor(horizon * _FUNCTION_SPLITS) + 2) / _FUNCTION_SPLITS

    def _stretch(self, x: Floats, start: Floats, end: Floats) -> Floats:
        """∫σ(x, u)du from start to end, neither counted from before x."""
        start, end = np.broadcast_arrays(np.maximum(start, x), np.maximum(end, x))
        u = start[..., None] + (end - start)[..., None] * self._points
        return np.asarray(self._volatility(x[..., None] + 0 * u, u) @ self._weights * (end - start))

    def _at(self, x: Floats, t: Floats) -> Floats:
        """A(x, t) as (x, t), and 0 where t < x."""
        panel = (t * _FUNCTION_SPLITS).astype(np.intp)
        edges = self._edges[: panel.max() + 1]
        whole = np.cumsum(np.pad(self._stretch(x[:, None], edges[:-1], edges[1:]), ((0, 0), (1, 0))), axis=1)
        return np.asarray(whole[:, panel] + self._stretch(x[:, None], edges[panel], t))

    def integrate(self, s: Floats, t: Floats, both: bool) -> Floats:
        """Each half year of x adds to the pairs with a later s. Those whose s lies inside it get their own rule."""
        result = np.zeros(len(s))
        times, index = np.unique(np.concatenate([s, t]), return_inverse=True)
        early, late = np.split(index, 2)
        by_start = np.argsort(s, kind="stable")

        def add(start: float, end: float, pairs: Any) -> None:
            for part in batches(len(pairs), 200_000):
                used, columns = np.unique(np.concatenate([early[pairs[part]], late[pairs[part]]]), return_inverse=True)
                at_s, at_t = np.split(
                    self._at(start + (end - start) * self._points, times[used])[:, columns], 2, axis=1
                )
                result[pairs[part]] += (end - start) * self._weights @ (at_s * at_t if both else at_t)

        for start, end in zip(self._edges, self._edges[1:], strict=False):
            add(start, end, by_start[np.searchsorted(s[by_start], end) :])
        for pairs in equal_groups(s):
            start = np.floor(s[pairs[0]] * _FUNCTION_SPLITS) / _FUNCTION_SPLITS
            if s[pairs[0]] > start:
                add(start, s[pairs[0]], pairs)
        return result
