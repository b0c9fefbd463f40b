"""Quantiles of a sum of lognormal payments, by conditioning on the normal factor that matters most at each level.

With K the covariance of Δ, a the expected present values, and u the factor's weights, b = Ku and w = a∘exp(bz − b²/2).
G₀ = Σw is the lower bound of Kaas, Dhaene and Goovaerts (2000), and V the variance that the factor leaves, to second
order. With Gⱼ = Σw·bʲ, the quantile at Φ(z) is G₀ + (V·(z + G₂/G₁) − V′)/(2G₁). A single payment is exact.
"""

from __future__ import annotations

import math

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel

_LANES = 64
_TURNS = 3
# A whole turn towards the new direction oscillates where payments have both signs.
_TURN = 0.6


@inline
def _exp(x: float) -> float:
    """To 13 digits for exponents up to 50, in a form that vectorises."""
    y = max(x, -700.0) / 1024
    y = y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))))))
    y = 1 + y * (2 + y)
    for _ in range(9):
        y *= y
    return y


@kernel
def _dots(x: Floats, y: Floats, out: Floats) -> None:
    out.fill(0.0)
    for t in range(len(x)):
        for s in range(len(out)):
            out[s] += x[t, s] * y[t, s]


@kernel
def _block(a: Floats, covariance: Floats, squares: Floats, z: Floats, with_excess: bool, out: Floats) -> None:
    """For payments a (node, lane), out gets the quantile, its error, E[X; X > quantile] and the error of that."""
    count, lanes = a.shape
    work, sums = np.empty((7, count, lanes)), np.empty((9, lanes))
    u, b, w, weighted, h, squared, crossed = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    norm, step, before, bound = sums[0], sums[1], sums[2], sums[3]
    sums.fill(0.0)
    for t in range(count):
        for s in range(lanes):
            u[t, s], b[t, s], w[t, s] = 0.0, 0.0, a[t, s]
    for turn in range(_TURNS + 1):
        np.dot(covariance, w, h)
        _dots(w, h, norm)
        for s in range(lanes):
            step[s] = (_TURN if turn else 1.0) / math.sqrt(norm[s])
        for t in range(count):
            for s in range(lanes):
                u[t, s] = (1 - _TURN) * u[t, s] + step[s] * w[t, s]
            for s in range(lanes):
                b[t, s] = (1 - _TURN) * b[t, s] + step[s] * h[t, s]
        _dots(u, b, norm)
        for s in range(lanes):
            step[s], before[s], bound[s] = 1 / math.sqrt(norm[s]), bound[s], 0.0
        for t in range(count):
            for s in range(lanes):
                u[t, s] *= step[s]
                b[t, s] *= step[s]
            for s in range(lanes):
                w[t, s] = a[t, s] * _exp(b[t, s] * (z[s] - b[t, s] / 2))
            for s in range(lanes):
                bound[s] += w[t, s]
                weighted[t, s] = w[t, s] * b[t, s]
    np.dot(covariance, w, h)
    np.dot(squares, w, squared)
    np.dot(covariance, weighted, crossed)
    for t in range(count):
        for s in range(lanes):
            h[t, s] += squared[t, s] / 2 - b[t, s] * crossed[t, s]
        for s in range(lanes):
            u[t, s] = weighted[t, s] * b[t, s]
    for row, x, y in ((4, w, b), (5, weighted, b), (6, u, b), (7, w, h), (8, weighted, h)):
        _dots(x, y, sums[row])
    for s in range(lanes):
        g1, g2, g3, above = sums[4, s], sums[5, s], sums[6, s], 0.0
        for t in range(count * with_excess):
            if a[t, s] != 0:
                above += a[t, s] * math.erfc((z[s] - b[t, s]) / math.sqrt(2)) / 2
        left, slope = sums[7, s] - g1 * g1 + g2 * g2 / 2, 2 * (sums[8, s] - g1 * g2 + g2 * g3 / 2)
        correction = (left * (z[s] + g2 / g1) - slope) / (2 * g1)
        density, unsettled = math.exp(-z[s] * z[s] / 2) / math.sqrt(2 * math.pi), abs(bound[s] - before[s])
        # The correction passes through 0 at some level, where its error does not.
        size = max(abs(correction), abs(left / (4 * g1))) if g1 > 0 else np.inf
        out[0, s], out[1, s] = bound[s] + correction, size + unsettled
        out[2, s] = above + density * left / (2 * g1)
        out[3, s] = density * (abs(left / (2 * g1)) + unsettled / max(1.0, abs(z[s]))) if g1 > 0 else np.inf


@kernel
def conditioned_quantiles(
    worth: Floats, covariance: Floats, risky: Indices, scores: Floats, with_excess: bool
) -> Floats:
    """The four results of `_block` as (result, sum and score), for the `risky` nodes of expected values (sum, node)."""
    columns = len(worth) * len(scores)
    result, out, z = np.empty((4, columns)), np.empty((4, _LANES)), np.empty(_LANES)
    used, sums = np.empty(len(risky), np.intp), np.empty(_LANES, np.intp)
    for first in range(0, columns, _LANES):
        for s in range(_LANES):
            column = min(first + s, columns - 1)
            sums[s], z[s] = column // len(scores), scores[column % len(scores)]
        count = 0
        for node in risky:
            for row in range(sums[0], sums[-1] + 1):
                if worth[row, node] != 0:
                    used[count] = node
                    count += 1
                    break
        a, own = np.empty((count, _LANES)), np.empty((2, count, count))
        for t in range(count):
            for s in range(_LANES):
                a[t, s] = worth[sums[s], used[t]]
            for n in range(count):
                own[0, t, n] = covariance[used[t], used[n]]
                own[1, t, n] = own[0, t, n] * own[0, t, n]
        out.fill(np.nan)
        if count:
            _block(a, own[0], own[1], z, with_excess, out)
        for s in range(min(_LANES, columns - first)):
            for n in range(4):
                result[n, first + s] = out[n, s]
    return result
