"""The force of the one-factor CIR model as a chain on a few values.

The values are the nodes of a Gauss rule whose weight has the same power of δ at 0 as the force's own law. So the exact
density of a step, at those nodes, gives the chances of a move, whether or not Feller's condition holds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.numerics.exponentials import decay_integral

# The distance of the nodes in √δ, in standard deviations of a step.
_GAP = 1.2
_LEAST_SHAPE = 1e-6
_MOST_NODES = 1000


@dataclass(frozen=True)
class ForceChain:
    """`model` is θ, κ, σ and δ₀. `importance` says how much each of the `forces` matters."""

    model: Floats
    step: float
    forces: Floats
    weights: Floats
    importance: Floats

    @classmethod
    def of(cls, model: Floats, step: float, horizon: float, reach: float) -> ForceChain | None:
        """One that reaches that many standard deviations by the horizon, or None if σ is too slight for few nodes."""
        from scipy.special import roots_jacobi

        theta, kappa, sigma, start = model
        gap, spread = sigma / 2 * np.sqrt(decay_integral(kappa, np.array([step, horizon]))) * [_GAP, 1]
        low, high = sorted(np.sqrt([start, theta + (start - theta) * math.exp(-kappa * horizon)]))
        # Only the lower part of a rule is used, where its nodes are nearly even in √δ.
        count = 0.75 * math.pi * (high + reach * spread) / gap + 2
        if not count < _MOST_NODES:
            return None
        power = _shape(model) - math.ceil(_shape(model) - _LEAST_SHAPE / 2)
        nodes, weights = roots_jacobi(int(count), 0, power)
        roots, weights = np.sqrt((1 + nodes) / 2) * (2 * int(count) * gap / math.pi), weights / (1 + nodes) ** power
        beyond = np.maximum(np.maximum(roots - high, low - roots), 0) / spread
        kept = beyond < reach + gap / spread
        return cls(model, step, roots[kept] ** 2, weights[kept], np.exp(-((beyond[kept] / 3) ** 2) / 2))

    @cached_property
    def moves(self) -> Floats:
        """The chances (force, next force)."""
        return self._chances(self.forces, np.full(len(self.forces), self.step))

    def first_moves(self, times: Floats) -> Floats:
        """The chances (time, force) from δ₀."""
        distinct, each = np.unique(times, return_inverse=True)
        return self._chances(self.model[3:], distinct)[each]

    def _chances(self, starts: Floats, times: Floats) -> Floats:
        from scipy.stats import ncx2

        _, kappa, sigma, _ = self.model
        scales = sigma**2 * decay_integral(kappa, times)[:, None] / 4
        kept = (starts * np.exp(-kappa * times))[:, None]
        chances = ncx2.pdf(self.forces / scales, 2 * _shape(self.model), kept / scales) * self.weights
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _shape(model: Floats) -> float:
    """Feller's condition holds from 1 up."""
    theta, kappa, sigma, _ = model
    return float(max(2 * kappa * theta / sigma**2, _LEAST_SHAPE))
