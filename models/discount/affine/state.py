"""The state of a square-root model, whose loadings follow the Riccati equation of `affine`.

A loading is split as L + N, where L solves the equation's linear part, and so is linear in (m, β). An earlier payment
adds its own solution I and a cross part, which is their link. That is split too, as C + D, where C is fed by the
product of I and L alone. So C is linear in (m, β), and D is of order σ⁴.

Under weak reversion only the quadratic term bounds a loading. L and C would outgrow it, and cancel against N and D.
So they leak into those, at about the rate at which that term damps the whole.
"""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.discount.affine.links import Drift, System, in_marching_order, solve
from lifecube.models.discount.running_sums.state import LinkCoefficients, MarkovState, distinct_lags
from lifecube.models.numerics.exponentials import decay_integral

_L, _N, _I, _C, _D = range(5)
_FEEDS = {(_L, _L): _N, (_L, _N): _N, (_N, _N): _N, (_I, _I): _I, (_L, _I): _C}
_PRODUCTS = np.array(
    sorted((_FEEDS.get(pair, _D), *pair) for pair in combinations_with_replacement(range(5), 2)), np.intp
)
_TYPICAL_YEARS = 40


class AffineState(MarkovState):
    def __init__(self, drift: Drift, unknowns: Floats) -> None:
        self._drift, self.unknowns, self.factors = drift, unknowns, len(drift.sigma)
        speeds, variances = -drift.matrix.diagonal(), drift.sigma**2
        damping = variances / (speeds + np.sqrt(speeds**2 + 2 * variances) + 2 / _TYPICAL_YEARS)
        self._leaks = np.outer([1, 0, 0, 3, 0], damping)
        self.time_scale = 1 / (np.abs(drift.matrix).max() + drift.sigma.max() + 0.1)

    def _solve(self, start: Floats, sources: Floats, lanes: Indices, times: Floats, wanted: list[int]) -> Floats:
        """From loadings (lane, part, factor), for `lanes` (time, lane), as (time, lane, part, unknown)."""
        begun = np.zeros((*start.shape[:2], self.factors + 1))
        begun[..., 1:] = start
        flat, each = lanes.ravel(), times.repeat(lanes.shape[1])
        system = System(sources, _PRODUCTS[_PRODUCTS[:, 0] < start.shape[1]], self._leaks[: start.shape[1]])
        found = solve(self._drift, flat, each, in_marching_order(flat, each), begun, system, wanted)
        return found.reshape(*lanes.shape, len(wanted), self.factors + 1)

    def _carry(self, loadings: Floats, payments: Floats | int, lags: Floats) -> Floats:
        """L and N (lag, loading, part, factor), from loadings that are all L."""
        start = np.stack([loadings, np.zeros_like(loadings)], axis=1)
        if not lags.any():
            return np.tile(start, (len(lags), 1, 1, 1))
        lanes = np.tile(np.arange(len(start)), (len(lags), 1))
        return self._solve(start, np.outer(payments, [1, 0]), lanes, lags, [_L, _N])[..., 1:]

    def transition(self, lags: Floats) -> Floats:
        basis = np.eye(self.factors + 1)
        result = np.tile(basis, (len(lags), 1, 1))
        result[:, 1:] = self._carry(basis[:, 1:], basis[:, 0], lags)[:, :, _L].mT
        return result

    def bend(self, loadings: Floats, payments: int, lags: Floats) -> Floats:
        return self._carry(loadings, payments, lags)[:, :, _N]

    def pair_bend(self, loadings: Floats, lags: Floats) -> Floats:
        if not lags.any():
            return super().pair_bend(loadings, lags)
        start = self._carry(loadings, 1, -lags).reshape(-1, 2, self.factors)
        lanes = np.arange(len(start)).reshape(len(lags), -1)
        return self._solve(start, np.array([2.0, 0]), lanes, lags, [_N])[:, :, 0, 1:]

    def reach(self, lags: Floats) -> Floats:
        if self.factors == 1:
            # The bond price's coefficient of today's force, in a form that holds at κ = σ = 0.
            kappa = -self._drift.matrix.item()
            root = np.sqrt(kappa**2 + 2 * self._drift.sigma.item() ** 2)
            faded = decay_integral(root, lags)[:, None]
            return np.asarray(faded / (1 - (root - kappa) * faded / 2))
        return np.asarray(self._carry(np.zeros((1, self.factors)), 1, lags)[:, 0].sum(axis=1))

    def pair_reach(self, lags: Floats, overlap: float) -> Floats:
        gaps = np.append(lags, -overlap * np.linspace(0, 1, 6)[1:] ** 0.5) if overlap else lags
        loadings = self._carry(self.reach(gaps), 2, lags).sum(axis=2)
        return np.asarray(loadings[lags[:, None] + gaps >= 0])

    def links(self, times: Floats, lags: Floats, singles: Floats, pairs: Floats) -> LinkCoefficients:
        basis, (distinct, index) = np.eye(self.factors + 1), distinct_lags(lags)
        payments = np.concatenate([basis[:, 0], np.ones(len(singles)), np.full(len(pairs), 2)])
        start = np.zeros((len(distinct), len(payments), 5, self.factors))
        start[:, :, :2] = self._carry(np.vstack([basis[:, 1:], singles, pairs]), payments, -distinct)
        sources = np.zeros(start.shape[:3])
        sources[..., _L], sources[..., _I] = payments, 1
        if not len(pairs):
            # Nothing cancels in a variance, and at a large σ the linear part would far exceed the whole.
            start[:, :, _N] += start[:, :, _L]
            start[:, :, _L], sources[..., _L], sources[..., _N] = 0, 0, payments
        lanes = index[:, None] * len(payments) + np.arange(len(payments))
        found = self._solve(start.reshape(-1, 5, self.factors), sources.reshape(-1, 5), lanes, times, [_C, _D])
        return LinkCoefficients(-found[:, : len(basis), 0], -found[:, len(basis) :, 1])

    def slopes(self, times: Floats, lags: Floats) -> Floats:
        return np.zeros((1, self.factors))

    def poles(self, reach: Floats, lag: float) -> Floats:
        growth = np.exp(-self._drift.matrix.diagonal() * lag)
        return np.asarray(self._drift.sigma**2 / 2 * reach * growth)
