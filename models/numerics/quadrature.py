"""Gauss rules for one panel of time, scaled to [−1, 1], for a continuous flow or for evenly spaced payments."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from lifecube.common.arrays import Floats

FLOW_NODES = 6
PAYMENT_NODES = 8
_SURFACE_DEGREE = 8


@dataclass(frozen=True)
class PanelRule:
    """`weights` add up to 1. `before[k, j]` is the share of node j's weight that comes before node k."""

    nodes: Floats
    weights: Floats
    before: Floats
    _basis: Floats
    _running: Floats

    def interpolation(self, points: Floats) -> Floats:
        """Each node's Lagrange polynomial at the points, as (points, nodes)."""
        return np.asarray(legendre.legval(points, self._basis).T)

    def share_until(self, points: Floats) -> Floats:
        """The share of each node's weight that comes before each point, as (points, nodes)."""
        return np.asarray(legendre.legval(points, self._running).T)


@cache
def panel_rule(size: int, payments: int = 0) -> PanelRule:
    """The rule with `size` nodes for that many payments, each in the middle of its period, or for a flow if 0."""
    half_period = 1 / payments if payments else 0.0
    k = np.arange(1, size)
    # Golub and Welsch, on the recurrence of Gram's polynomials, which become Legendre's as the period shrinks.
    nodes = np.linalg.eigvalsh(np.diag(k * np.sqrt((1 - (k * half_period) ** 2) / (4 * k * k - 1)), -1))
    basis = np.linalg.inv(legendre.legvander(nodes, size - 1)).astype(float)
    # A polynomial's running sum is the integral of (x/sinh x)(polynomial), x = half_period·d/dt: a finite series.
    summand = basis.copy()
    for power, factor in ((2, -1 / 6), (4, 7 / 360), (6, -31 / 15120)):
        derivative = legendre.legder(basis, power)
        summand[: len(derivative)] += factor * half_period**power * derivative
    running = legendre.legint(summand, lbnd=-1)
    totals = legendre.legval(1.0, running)
    running = running / totals
    before = (legendre.legval(nodes - half_period, running) + legendre.legval(nodes + half_period, running)).T / 2
    return PanelRule(nodes, totals / 2, before, basis, running)


@cache
def surface_fit(size: int, payments: int) -> tuple[Floats, Floats, Floats]:
    """Points s < t of a panel, and the matrix from a function's values there to those at all pairs of nodes.

    A covariance has a kink at s = t. The polynomial fitted on one side continues smoothly to the other, which is what
    lets a Gauss rule integrate over s < t at full order. Rows are ordered by t's node, then s's.
    """
    points, weights = legendre.leggauss(_SURFACE_DEGREE + 1)
    late = np.repeat(points, len(points))
    early = (late + 1) * np.tile(points + 1, len(points)) / 2 - 1
    root_weight = np.sqrt(np.outer(weights * (points + 1), weights).ravel())
    degrees = np.arange(_SURFACE_DEGREE + 1)
    kept = (degrees[:, None] + degrees <= _SURFACE_DEGREE).ravel()

    def design(s: Floats, t: Floats) -> Floats:
        return np.asarray(legendre.legvander2d(s, t, [_SURFACE_DEGREE] * 2)[:, kept])

    # From the first payment to the last: the half periods beyond them can reach into another year.
    reach = 1 - 1 / payments if payments else 1.0
    nodes = panel_rule(size, payments).nodes / reach
    solve = np.linalg.pinv(design(early, late) * root_weight[:, None]) * root_weight
    return reach * early, reach * late, design(np.tile(nodes, size), np.repeat(nodes, size)) @ solve
