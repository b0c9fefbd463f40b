"""Axes of ±2 standard errors around the estimates, cut so that every combination is a valid model."""

from __future__ import annotations

import itertools

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.fitting.estimators import FittedParameters, largest_root

# A side that would pass a limit stops this share of the way there, because most limits are not valid themselves.
_SHARE = 0.9
_MOST_WITH_FIVE_POINTS = 4


def rounded(value: float) -> float:
    """As the block prints it."""
    return float(f"{value:.6g}") + 0.0


def axes(estimate: FittedParameters) -> tuple[dict[str, list[float]], list[str]]:
    """Each estimate's axis, with the estimate in the middle, and the names of those that were cut."""
    shares = (1.0, 0.5) if len(estimate.values) <= _MOST_WITH_FIVE_POINTS else (1.0,)
    reaches = {name: _within_limits(estimate, name) for name in estimate.values}
    phis = [name for name in estimate.values if name.startswith("phi")]
    if "phi1" in phis:  # Unlike phi, these are held by no limits of their own.
        centre = np.array([estimate.values[name] for name in phis])
        reaches |= zip(phis, _stationary(centre, np.array([reaches[name] for name in phis]), shares), strict=True)
    points = {name: _points(value, reaches[name], shares) for name, value in estimate.values.items()}
    return points, [name for name, reach in reaches.items() if reach.min() < 2 * estimate.errors[name]]


def _points(centre: float, reach: Floats, shares: tuple[float, ...]) -> list[float]:
    moves = [0.0, *(move * share for move in (-reach[0], reach[1]) for share in shares)]
    return sorted({rounded(centre + move) for move in moves})


def _within_limits(estimate: FittedParameters, name: str) -> Floats:
    """How far the axis reaches down and up."""
    parameter, value, reach = estimate.declared[name], estimate.values[name], 2 * estimate.errors[name]
    room = np.array([value - parameter.low, parameter.high - value])
    passes = [rounded(value - reach) <= parameter.low, rounded(value + reach) >= parameter.high]
    return np.where(passes, np.minimum(_SHARE * room, reach), reach)


def _stationary(centre: Floats, reaches: Floats, shares: tuple[float, ...]) -> Floats:
    """Pull in the sides that meet at the worst combination, until none is too near a unit root.

    The stationary region is not convex beyond two lags, so every combination is tried, and not only the corners.
    """
    root = largest_root([rounded(phi) for phi in centre])
    limit = 1 - 1e-6
    while True:
        points = [_points(phi, reach, shares) for phi, reach in zip(centre, reaches, strict=True)]
        combinations = np.array(list(itertools.product(*points)))
        roots = largest_root(combinations)
        if roots.max() <= max(limit, root):
            return reaches
        limit = root + _SHARE * (1 - root)
        moves = combinations[roots.argmax()] - centre
        reaches = reaches * np.where(np.column_stack([moves < 0, moves > 0]), _SHARE, 1)
