"""Autoregressive forces of interest of any order, built from the recursion, which holds for every kind of root."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import MAX_YEARS, Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.discount.gaussian.state import GaussianState
from lifecube.models.interest.base import DELTA0, DEVIATION, THETA, force, no_long_run, volatility
from lifecube.models.interest.gaussian import GaussianModel
from lifecube.models.numerics.exponentials import matrix_powers

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SHARED = (
    THETA,
    replace(DEVIATION, required=False),
    volatility("shock_sigma", "standard deviation of the yearly shock", "γ", unit="year-1", required=False),
    Parameter(
        "first_year",
        "whether the first year's force is drawn at random or known to be delta0",
        kind="text",
        choices=("random", "known"),
        default="random",
    ),
)


def _of_order(order: int) -> tuple[Parameter, ...]:
    phis, lags = [], []
    for lag in range(1, order + 1):
        subscript = str(lag).translate(_SUBSCRIPTS)
        meaning = f"autoregressive coefficient of lag {lag}"
        phis.append(Parameter(f"phi{lag}", meaning, low=-1e6, high=1e6, symbol=f"φ{subscript}", required=True))
        lags.append(force(f"delta_lag{lag}", f"force of interest at lag {lag}", f"δ₋{subscript}"))
    return (*_SHARED, *phis, DELTA0, *lags[:-1])


class ARp(GaussianModel):
    """δₜ − θ = φ₁(δₜ₋₁ − θ) + … + φₚ(δₜ₋ₚ − θ) + εₜ, with the force δₜ (per year) constant within year t.

    `sigma` is the stationary deviation of δ, or `shock_sigma` that of ε. Given `delta0` and `delta_lag1`, …, the model
    is conditional on them (Bellhouse and Panjer 1981, equations 3 and 7 to 9). Without them it is stationary (Panjer
    and Bellhouse 1980, section 4).
    """

    name = "arp"
    parameters = tuple(replace(each, required=each.name in ("theta", "phi1")) for each in _of_order(3))

    @classmethod
    def open_ended(cls) -> bool:
        return cls.name == "arp"

    def declared(self, keys: Collection[str]) -> tuple[Parameter, ...]:
        if not self.open_ended():
            return self.parameters
        lags = [int(key[3:]) for key in keys if re.fullmatch(r"phi[1-9]\d{0,2}", key)]
        return _of_order(min(max(lags, default=1), MAX_YEARS))

    def check(self, keys: Collection[str]) -> None:
        self.exactly_one(keys, "sigma", "shock_sigma")
        history = _history_names(keys)
        missing = [name for name in history if name not in keys]
        if 0 < len(missing) < len(history):
            raise LifecubeError(
                f"interest.{missing[0]} is missing. A conditional model needs all of {', '.join(history)}; "
                "a stationary one takes none of them.",
                f"interest.{missing[0]}",
            )

    def rules(self, keys: Collection[str]) -> list[Rule]:
        names = _phi_names(keys)
        rules = [no_long_run(names, lambda params: _radius(params) > 1 - 1e-9, "at a unit root")]
        if "delta0" not in keys:
            reason = 'first_year = "known" needs delta0'
            rules.append(Rule(("first_year",), lambda params: params["first_year"] == "known", reason, fatal=True))
        if "shock_sigma" in keys and "delta0" in keys:
            # Rounding moves a repeated unit root by far more than a single one.
            reason = "the autoregression is explosive (it has a root beyond 1)"
            return [Rule(names, lambda params: _radius(params) > 1 + 5e-5, reason), *rules]
        condition = "phi must be above -1 and below 1" if names == ("phi",) else "its roots must be below 1 in size"
        reason = f"the autoregression is not stationary ({condition}; a unit root needs shock_sigma and delta0)"
        return [Rule(names, lambda params: _radius(params) > 1 - 1e-9, reason), *rules[1:]]

    def cheap_parameters(self, params: Values) -> Collection[str]:
        return ("theta", *_history_names(params))

    def force_mean(self, params: Values, t: Floats) -> Any:
        if "delta0" not in params:
            return params["theta"] * t
        history = np.hstack([params[name] for name in _history_names(params)]) - params["theta"]
        deviations = _follow(_phis(params), history, _years(t))
        if params["first_year"] == "known":
            deviations = np.hstack([history[:, :1], deviations])
        totals = np.cumsum(np.pad(deviations, ((0, 0), (1, 0))), axis=1)
        year, part = _split(t)
        return params["theta"] * t + (totals[:, year] + part * deviations[:, year] if part.any() else totals[:, year])

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        if params["first_year"] == "known":
            s, t = np.maximum(s - 1, 0), np.maximum(t - 1, 0)
        yearly = _yearly_covariance(params, _years(t))
        (i, a), (j, b) = _split(s), _split(t)
        if not (a.any() or b.any()):
            return yearly[:, i, j]
        # Δ is linear within a year, so its covariance is bilinear.
        start, end = ((1 - b) * yearly[:, row, j] + b * yearly[:, row, j + 1] for row in (i, i + 1))
        return (1 - a) * start + a * end

    def state(self, params: Values) -> GaussianState:
        return _RecentForces(params)

    def long_run_variance(self, params: Values) -> Any:
        return _shock_variance(params) / (1 - _phis(params).sum(axis=1, keepdims=True)) ** 2


class AR1(ARp):
    """δₜ − θ = φ(δₜ₋₁ − θ) + εₜ, with the force δₜ (per year) constant within year t.

    `sigma` is the stationary deviation of δ, or `shock_sigma` that of ε. Conditional on `delta0` (Bellhouse and Panjer
    1981, equations 10 to 18), or stationary without it.
    """

    name = "ar1"
    parameters = (
        *_SHARED,
        Parameter("phi", "autoregressive coefficient", low=-1, high=1, symbol="φ", required=True),
        DELTA0,
    )


class AR2(ARp):
    """δₜ − θ = φ₁(δₜ₋₁ − θ) + φ₂(δₜ₋₂ − θ) + εₜ, with the force δₜ (per year) constant within year t.

    `sigma` is the stationary deviation of δ, or `shock_sigma` that of ε. Conditional on `delta0` and `delta_lag1`
    (Bellhouse and Panjer 1981, from equation 19), or stationary without them.
    """

    name = "ar2"
    parameters = _of_order(2)


class _RecentForces(GaussianState):
    """X is this year's force and the p − 1 before it. It is settled when the year begins, which is the frame."""

    yearly = True

    def __init__(self, params: Values) -> None:
        self._params, phis = params, _phis(params)
        self.factors = phis.shape[1]
        # From one year's (Δ, X) to the next one's, but for the shock.
        self._step = np.eye(self.factors + 1, k=-1)
        self._step[0, :2], self._step[1] = 1, np.append(0, phis)
        self._powers = np.eye(self.factors + 1)[None]

    def _steps(self, years: int) -> Floats:
        """The step's powers from 0 to at least `years`."""
        if len(self._powers) <= years:
            self._powers = matrix_powers(self._step, years + 2)
        return self._powers

    def transition(self, lags: Floats) -> Floats:
        """Over a part of a year, only the loading of a payment at the lag itself is meant."""
        year, part = _split(lags)
        result = self._steps(year.max(initial=0))[year].mT.copy()
        result[:, :, 0] += part[:, None] * result[:, :, 1]
        return result

    def covariances(self, times: Floats) -> Floats:
        """With (Δ, X) at the start of each time's year."""
        params, (year, part) = self._params, _split(times)
        steps = self._steps(year.max(initial=0))
        shocks = steps[:, :, 1, None] * steps[:, None, :2, 1]
        total = np.cumsum(shocks, axis=0)
        if params["first_year"] == "known":
            total = np.concatenate([0 * total[:1], total[:-1]])
        elif "delta0" not in params:
            lags = np.arange(self.factors)
            start = _autocovariances(_phis(params))[0, np.abs(lags[:, None] - lags)]
            total = steps[:, :, 1:] @ start @ steps[:, :2, 1:].mT
            total[1:] += np.cumsum(shocks[:-1], axis=0)
        return np.asarray(_shock_variance(params) * (total[year, :, 0] + part[:, None] * total[year, :, 1]))

    def in_frames(self, times: Floats, lags: Floats) -> Floats:
        return self.covariances(times)


def _phi_names(keys: Collection[str]) -> tuple[str, ...]:
    if "phi" in keys:
        return ("phi",)
    return tuple(f"phi{lag}" for lag in range(1, 1 + sum(key.startswith("phi") for key in keys)))


def _history_names(keys: Collection[str]) -> list[str]:
    return ["delta0", *(f"delta_lag{lag}" for lag in range(1, len(_phi_names(keys))))]


def _phis(params: Values) -> Floats:
    return np.hstack([params[name] for name in _phi_names(params)])


def _years(t: Floats) -> int:
    return int(t.max(initial=0)) + 1


def _split(t: Floats) -> tuple[Indices, Floats]:
    year = t.astype(np.intp)
    return year, t - year


def _radius(params: Values) -> Floats:
    """The size of the largest root."""
    phis = _phis(params)
    companion = np.tile(np.eye(phis.shape[1], k=-1), (len(phis), 1, 1))
    companion[:, 0] = phis
    return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1, keepdims=True))


def _follow(phis: Floats, history: Floats, years: int) -> Floats:
    """The deviations from θ that follow a history (latest first) when there are no shocks."""
    order = phis.shape[1]
    path = np.zeros((order + years, len(phis)))
    path[:order] = np.broadcast_to(history, phis.shape).T[::-1]
    for year in range(order, order + years):
        for lag in range(order):
            path[year] += phis[:, lag] * path[year - 1 - lag]
    return path[order:].T


def _autocovariances(phis: Floats) -> Floats:
    """At lags 0 to p, for shocks of variance 1, from the Yule-Walker equations."""
    order = phis.shape[1]
    system = np.tile(np.eye(order + 1), (len(phis), 1, 1))
    rows = np.arange(order + 1)
    for lag in range(1, order + 1):
        system[:, rows, np.abs(rows - lag)] -= phis[:, lag - 1, None]
    return np.asarray(np.linalg.solve(system, np.eye(order + 1, 1))[..., 0], float)


def _shock_variance(params: Values) -> Any:
    return (
        params["shock_sigma"] ** 2
        if "shock_sigma" in params
        else params["sigma"] ** 2 / _autocovariances(_phis(params))[:, :1]
    )


def _yearly_covariance(params: Values, years: int) -> Floats:
    """Cov(Δ(s), Δ(t)) for whole years 0 to `years`, as (scenario, s, t)."""
    phis = _phis(params)
    order = phis.shape[1]
    # What one unit of each lag of the history adds to Δ in the years after it.
    responses = [np.cumsum(_follow(phis, unit, years), axis=1) for unit in np.eye(order)]
    shock = np.hstack([np.ones((len(phis), 1)), 1 + responses[0][:, :-1]])
    result = np.zeros((len(phis), years + 1, years + 1))
    for s in range(years):
        result[:, s + 1, 1:] = result[:, s, :-1] + shock[:, s, None] * shock
    if "delta0" not in params:
        lags = np.arange(order)
        loadings = np.stack(responses, axis=2)
        history = _autocovariances(phis)[:, np.abs(lags[:, None] - lags)]
        result[:, 1:, 1:] += loadings @ history @ loadings.transpose(0, 2, 1)
    result *= _shock_variance(params)[:, :, None]
    return result
