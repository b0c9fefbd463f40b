"""The force of the one-factor CIR model as a chain on a few values, and the laws of sums that it gives.

The values are the nodes of a Gauss rule whose weight has the same power of δ at 0 as the force's own law. So the exact
density of a step, at those nodes, gives the chances of a move, whether or not Feller's condition holds. What is left is
an error that falls as the square of the step, and two steps show how large it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, equal_groups
from lifecube.models.kernels.exponentials import decay_integral
from lifecube.models.tails.kernels.induction import induced_quantiles
from lifecube.models.tails.tabulated_laws import FINE_SCORES

# The points of the grid of amounts at each level. The step halves from one level to the next.
POINTS = (40, 48, 72, 112, 176)
# In √δ: the nodes' distance in standard deviations of a step, and their reach in those of the whole term.
_GAP, _REACH = 1.2, 5.5
_LEAST_SHAPE = 1e-6
_SHORTEST_HORIZON = 32
_MOST_NODES, _MOST_NUMBERS = 400, 10_000_000


@dataclass(frozen=True)
class _Chain:
    """`model` is θ, κ, σ and δ₀. `importance` says how much each of the `forces` matters within the horizon."""

    model: Floats
    forces: Floats
    weights: Floats
    importance: Floats

    @classmethod
    def of(cls, model: Floats, step: float, horizon: float, reach: float) -> _Chain | None:
        """None if it would need too many nodes, as where σ is slight."""
        from scipy.special import roots_jacobi

        theta, kappa, sigma, start = model
        gap, spread = sigma / 2 * np.sqrt(decay_integral(kappa, np.array([step, horizon]))) * [_GAP, 1]
        low, high = sorted(np.sqrt([start, theta + (start - theta) * math.exp(-kappa * horizon)]))
        # Only the first two thirds of a rule are used, where its nodes are nearly even in √δ.
        count = 0.75 * math.pi * (high + reach * spread) / gap + 2
        if not count < _MOST_NODES:
            return None
        power = _shape(model) - math.ceil(_shape(model) - _LEAST_SHAPE / 2)
        nodes, weights = roots_jacobi(int(count), 0, power)
        roots = np.sqrt((1 + nodes) / 2) * (2 * int(count) * gap / math.pi)
        beyond = np.maximum(np.maximum(roots - high, low - roots), 0) / spread
        kept = beyond < reach + gap / spread
        return cls(model, roots[kept] ** 2, (weights / (1 + nodes) ** power)[kept], np.exp(-(beyond[kept] ** 2) / 18))

    def moves(self, starts: Floats, steps: Floats) -> Floats:
        """The chances (start, force) of the force after these steps."""
        from scipy.stats import ncx2

        _, kappa, sigma, _ = self.model
        scales = sigma**2 * decay_integral(kappa, steps)[:, None] / 4
        kept = (starts * np.exp(-kappa * steps))[:, None]
        chances = ncx2.pdf(self.forces / scales, 2 * _shape(self.model), kept / scales) * self.weights
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _shape(model: Floats) -> float:
    theta, kappa, sigma, _ = model
    return float(max(2 * kappa * theta / sigma**2, _LEAST_SHAPE))


def chain_points(model: Floats, dates: Floats, payments: Floats, means: Floats, level: int) -> Floats:
    """The points of the sums' laws at a level from 1 up, with errors from the level before."""
    coarse, fine = (_quantiles(model, dates, payments, means, each) for each in (level - 1, level))
    change = fine - coarse
    # The first level's step is too long for its error to be in proportion to its square.
    x = np.maximum.accumulate(fine + change / 3 * (level > 1), axis=1)
    # The change passes through 0 at some scores, where the error need not.
    around = np.abs(np.pad(change, ((0, 0), (2, 2)), "edge"))
    errors = np.maximum(np.abs(change), (around[:, :-4] + around[:, 4:]) / 2) / 2
    return np.stack([x, FINE_SCORES + 0 * x, errors, 0 * x])


def _quantiles(model: Floats, dates: Floats, payments: Floats, means: Floats, level: int) -> Floats:
    """The quantiles (sum, fine score) of payments (sum, date), or NaN where a chain would be too large.

    `means` are the dates' expected discount factors. A sum's step and chain depend on its own payments alone.
    """
    from scipy.special import ndtr

    risks, ends = np.abs(payments) * means * dates, np.where(payments != 0, dates, 0).max(axis=1)
    longest = np.minimum(risks @ dates / risks.sum(axis=1) / 2.9, 1 / max(0.5, model[1], 2 * model[2]))
    steps = 2 ** (np.floor(np.log2(longest)) - level)
    horizons = 2 ** np.ceil(np.log2(np.maximum(ends, _SHORTEST_HORIZON * steps * 2**level)))
    found = np.full((len(payments), len(FINE_SCORES)), np.nan)
    for rows in equal_groups(steps + 1j * horizons):
        step, horizon = steps[rows[0]], horizons[rows[0]]
        chain = _Chain.of(model, step, horizon, _REACH + level / 4) if step > 0 else None
        if chain is None or horizon / step * len(chain.forces) * POINTS[level] > _MOST_NUMBERS:
            continue
        counts = (ends[rows] / step + INSTANT).astype(np.intp) - 1
        first_steps, each = np.unique(ends[rows] - counts * step, return_inverse=True)
        starts = np.append(chain.forces, np.full(len(first_steps), model[3]))
        moves = chain.moves(starts, np.append(np.full(len(chain.forces), step), first_steps))
        later, first = np.split(moves, [len(chain.forces)])
        found[rows] = induced_quantiles(
            payments[rows], dates, model, chain.forces, chain.importance, step, later,
            counts, first_steps[each], first[each], POINTS[level], ndtr(-FINE_SCORES),
        )  # fmt: skip
    return found
