"""Gaussian models from the user's own functions."""

from __future__ import annotations

import inspect
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import Function, Parameter
from lifecube.common.scenarios import Rule, Values, count_rows, take_rows
from lifecube.models.discount.factors import Discount
from lifecube.models.interest.base import DELTA0, DEVIATION, KAPPA, THETA, InterestModel, no_long_run
from lifecube.models.interest.gaussian import GaussianModel
from lifecube.models.interest.stationary import StationaryModel
from lifecube.models.numerics.quadrature import panel_rule

_FAMILIAR = {parameter.name: parameter for parameter in (THETA, DELTA0, KAPPA)}
_NOT_NUMBERS = {"model", "solver", "mean", "covariance", "autocorrelation", "volatility", "level_mean", "state_mean"}
_PROBE = np.array([0.5, 1, 2, 3, 5, 8, 13, 21])


def call_with_parameters(function: Function, key: str, params: Values, *arguments: Any) -> Floats:
    """Call a user's function on arrays, with those parameters that its signature names."""
    keywords = {name: params[name] for name in named_by(function, params, len(arguments))}
    shape = np.broadcast_shapes(*(np.shape(value) for value in (*arguments, *keywords.values())))
    try:
        try:
            result = function.call(*arguments, **keywords)
        except (TypeError, ValueError):  # Written for single numbers, with `math` or an `if`.
            result = np.vectorize(function.call, otypes=[float])(*arguments, **keywords)
        values = np.broadcast_to(np.asarray(result, float), shape)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise LifecubeError(f"interest.{key}: calling {function.label} failed: {error}", f"interest.{key}") from error
    if not np.isfinite(values).all():
        raise LifecubeError(f"interest.{key}: {function.label} gave a value that is not finite.", f"interest.{key}")
    return values


def named_by(function: Function, params: Collection[str], positional: int) -> list[str]:
    try:
        signature = list(inspect.signature(function.call).parameters.values())
    except ValueError:  # A built-in function.
        return []
    if any(argument.kind is argument.VAR_KEYWORD for argument in signature):
        return [name for name in params if name not in _NOT_NUMBERS]
    return [argument.name for argument in signature[positional:] if argument.name in params]


class TakesFunctions(InterestModel):
    """Any further keyword is a number, which can be an axis, and goes to the functions that name it."""

    def named(self, keys: Collection[str]) -> set[str]:
        """Those of the keys that its functions take."""
        functions = [Function(value) for value in self.given.values() if callable(value)]
        return {name for function in functions for name in named_by(function, keys, 0)} - {"model"}

    def declared(self, keys: Collection[str]) -> tuple[Parameter, ...]:
        further = self.named(keys) - {parameter.name for parameter in self.parameters}
        return (*self.parameters, *(_FAMILIAR.get(key, Parameter(key, key)) for key in keys if key in further))


class _FromFunctions(TakesFunctions, GaussianModel):
    def rules(self, keys: Collection[str]) -> list[Rule]:
        return [no_long_run((), lambda params: True, "that lifecube can know of in a model made from functions")]

    def reversion(self, params: Values) -> Any:
        """Found by trial: twice the fewest panels a year in which polynomials follow the mean and the covariance."""
        points = chebyshev.chebpts1(14)
        pace = np.full((count_rows(params), 1), 16.0)
        for splits in (4, 2, 1):
            smooth = np.ones_like(pace, bool)
            for start in (0, 1, 9):
                t, end = start + (points + 1) / (2 * splits), np.full(len(points), start + 1 / splits)
                for values in (
                    self.force_mean(params, t),
                    self.force_covariance(params, t, end),
                    self.force_covariance(params, t, t),
                ):
                    terms = np.abs(chebyshev.chebfit(points, np.atleast_2d(values).T, len(points) - 1))
                    smooth &= (terms[9:].max(axis=0) <= 1e-9 * terms.max(axis=0))[:, None]
            pace[smooth] = splits
        return pace

    def discount(self, params: Values) -> Discount:
        s, t = np.minimum.outer(_PROBE, _PROBE).ravel(), np.maximum.outer(_PROBE, _PROBE).ravel()
        for rows in (slice(1), slice(-1, None)):
            matrix = np.reshape(self.force_covariance(take_rows(params, rows), s, t), (len(_PROBE), -1))
            eigenvalues = np.linalg.eigvalsh(matrix)
            if eigenvalues[0] < -1e-9 * abs(eigenvalues[-1]):
                key = f"interest.{self.parameters[-1].name}"
                raise LifecubeError(f"{key}: this gives some payments a negative variance, so no process has it.", key)
        return super().discount(params)


class Gaussian(_FromFunctions):
    """A Gaussian accumulated force Δ(t), from functions `mean(t, ...)` and `covariance(s, t, ...)`, called for s ≤ t.

    Times are in years. The functions must be smooth within each year, apart from a kink at s = t.
    """

    name = "gaussian"
    parameters = (
        Parameter("mean", "mean of the accumulated force", kind="function", required=True),
        Parameter("covariance", "covariance of the accumulated force", kind="function", required=True),
    )

    def cheap_parameters(self, params: Values) -> Collection[str]:
        return params.keys() - named_by(params["covariance"], params, 2)

    def force_mean(self, params: Values, t: Floats) -> Any:
        return call_with_parameters(params["mean"], "mean", params, t)

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        return call_with_parameters(params["covariance"], "covariance", params, s, t)


class Stationary(_FromFunctions, StationaryModel):
    """A stationary Gaussian force with mean θ, deviation σ (both per year) and `autocorrelation(lag, ...)`.

    The lag is in years, and any number from 0 up. Panjer and Bellhouse (1980), section 5.
    """

    name = "stationary"
    parameters = (
        THETA,
        DEVIATION,
        Parameter("autocorrelation", "autocorrelation of the force of interest", kind="function", required=True),
    )

    def cheap_parameters(self, params: Values) -> Collection[str]:
        return {"theta"} - set(named_by(params["autocorrelation"], params, 1))

    def double_integral(self, params: Values, x: Floats) -> Floats:
        def correlation(lags: Floats) -> Floats:
            return np.atleast_2d(call_with_parameters(params["autocorrelation"], "autocorrelation", params, lags))

        if np.abs(correlation(np.zeros(1)) - 1).max() > 1e-9:
            raise LifecubeError("interest.autocorrelation: it must be 1 at lag 0.", "interest.autocorrelation")
        edges = np.unique(np.concatenate([x, np.arange(0, x.max(initial=0), 1 / 8), 0.5 ** np.arange(4, 20), [0]]))
        rule, widths = panel_rule(10), np.diff(edges)
        remaining = widths[:, None] * (1 - rule.nodes) / 2
        weighted = correlation((edges[1:, None] - remaining).ravel()).reshape(-1, *remaining.shape) * rule.weights
        areas = weighted.sum(axis=2) * widths
        steps = (np.cumsum(areas, axis=1) - areas + (weighted * remaining).sum(axis=2)) * widths
        return np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)[:, np.searchsorted(edges, x)]
