"""Probabilities of intervals and rectangles under the standard normal laws."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifecube.common.arrays import Floats

_FAR = 38.0


def normal_between(start: Any, end: Any) -> Floats:
    """P(start < ξ < end), from the nearer tail, so that a tiny probability keeps its digits."""
    from scipy.special import ndtr

    if np.ndim(start) == 0 and start == -np.inf:
        return np.asarray(ndtr(end))
    if np.all(end == np.inf):
        return np.asarray(ndtr(-start))
    side = np.where(start > 0, -1.0, 1.0)
    return np.asarray(np.abs(ndtr(side * end) - ndtr(side * start)))


def normal_rectangle(x0: Any, x1: Any, y0: Any, y1: Any, correlation: Floats) -> Floats:
    """P(x0 < ξ < x1, y0 < η < y1)."""
    upper = _below(x1, y1, correlation) - _below(x0, y1, correlation)
    return upper - (_below(x1, y0, correlation) - _below(x0, y0, correlation))


def _below(x: Any, y: Any, correlation: Floats) -> Floats:
    """P(ξ < x, η < y), by Owen's T function where neither bound is far out and the correlation is not ±1."""
    from scipy.special import ndtr, owens_t

    x, y, correlation = np.broadcast_arrays(x, y, correlation)
    result: Floats = np.where(correlation == -1, np.maximum(ndtr(x) - ndtr(-y), 0), ndtr(np.minimum(x, y)))
    ordinary = (np.abs(x) < _FAR) & (np.abs(y) < _FAR) & (np.abs(correlation) < 1)
    h, k = (np.where(bound[ordinary] == 0, 1e-100, bound[ordinary]) for bound in (x, y))
    rho = correlation[ordinary]
    root = np.sqrt((1 - rho) * (1 + rho))
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    result[ordinary] = (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges
    return result
