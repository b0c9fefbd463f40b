"""The laws of sums of payments under the one-factor CIR model, by induction on chains with ever shorter steps.

The error falls as the square of the step, so two levels show how large it is.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, equal_groups
from lifecube.models.paths.force_chain import ForceChain
from lifecube.models.paths.induction import induced_quantiles
from lifecube.models.paths.tabulated_laws import FINE_SCORES, normal_table

# The points of the grid of amounts at each level. The step halves from one level to the next.
POINTS = (32, 48, 72, 112, 176)
# At level 0: the longest step, and the fewest steps up to the mean time of a sum's risk.
_LONGEST_STEP, _FEWEST_STEPS = 2, 2.9
_HORIZONS = np.append(4.0 ** np.arange(-8, 3), 2.0 ** np.arange(6, 16))
_REACH = 5.5
_MOST_NUMBERS = 20_000_000
_NEIGHBOURS, _CENTRAL = 7, np.abs(FINE_SCORES) < 3.6
# A law that spans hundreds of powers of ten can slip off its grid, and then misses its mean by more than this share.
_MOST_BIAS = 0.1


class InducedLaws:
    """`model` is θ, κ, σ and δ₀, and `means` are the dates' expected discount factors.

    A sum's step and chain depend on its own payments alone, so sums do not affect each other.
    """

    def __init__(self, model: Floats, dates: Floats, means: Floats) -> None:
        self._model, self._dates, self._means = model, dates, means
        self._chains: dict[tuple[float, float, int], ForceChain | None] = {}
        self._latest: dict[tuple[int, bytes], Floats] = {}

    def points(self, payments: Floats, level: int) -> Floats:
        """The points of the sums' laws at a level from 1 up, or NaN where the induction does not serve.

        The error is a share of the change from the level before, and all that the law's mean misses the exact one by.
        """
        from scipy.ndimage import maximum_filter1d

        coarse, fine = self._known_quantiles(payments, level - 1), self._quantiles(payments, level)
        self._latest = {(level, own.tobytes()): found for own, found in zip(payments, fine, strict=True)}
        # The error of level 0 is not yet in proportion to the square of its step.
        extrapolation, share = (0, 3 / 4) if level == 1 else (1 / 3, 1 / 2)
        x = np.maximum.accumulate(fine + extrapolation * (fine - coarse), axis=1)
        _, density = normal_table(len(FINE_SCORES))
        bias = np.abs(np.average(x, axis=1, weights=density) - payments @ self._means)
        # The change passes through 0 at some scores, where the error need not.
        errors = share * maximum_filter1d(np.abs(fine - coarse), _NEIGHBOURS) + bias[:, None]
        # A table's errors cannot reach beyond its ends, near which a force that stays at 0 puts much of the law.
        x[:, 0] = np.minimum(x[:, 0], (x - errors)[:, _CENTRAL].min(axis=1))
        x[:, -1] = np.maximum(x[:, -1], (x + errors)[:, _CENTRAL].max(axis=1))
        x[~(bias < _MOST_BIAS * (np.abs(payments) @ self._means))] = np.nan
        return np.stack([x, FINE_SCORES + 0 * x, errors, 0 * x])

    def _known_quantiles(self, payments: Floats, level: int) -> Floats:
        """As `_quantiles`, but for those that the latest call of `points` has worked out."""
        unknown = np.full(len(FINE_SCORES), np.inf)
        found = np.array([self._latest.get((level, own.tobytes()), unknown) for own in payments])
        if (left := np.isinf(found[:, 0])).any():
            found[left] = self._quantiles(payments[left], level)
        return found

    def _quantiles(self, payments: Floats, level: int) -> Floats:
        """As (sum, fine score), with NaN where a chain would be too large."""
        from scipy.special import ndtr

        dates, (_, kappa, sigma, _) = self._dates, self._model
        risks, ends = np.abs(payments) * self._means * dates, np.where(payments != 0, dates, 0).max(axis=1)
        longest = 1 / max(1 / _LONGEST_STEP, kappa, 2 * sigma)
        steps = 2 ** (np.floor(np.log2(np.minimum(risks @ dates / risks.sum(axis=1) / _FEWEST_STEPS, longest))) - level)
        horizons = _HORIZONS[np.searchsorted(_HORIZONS[:-1], ends)]
        found = np.full((len(payments), len(FINE_SCORES)), np.nan)
        for rows in equal_groups(steps + 1j * horizons):
            if chain := self._chain(steps[rows[0]], horizons[rows[0]], level):
                counts = (ends[rows] / chain.step + INSTANT).astype(np.intp) - 1
                first_steps = ends[rows] - counts * chain.step
                later = chain.forces, chain.importance, chain.step, chain.moves, counts
                first = first_steps, chain.first_moves(first_steps)
                found[rows] = induced_quantiles(
                    payments[rows], dates, self._model, *later, *first, POINTS[level], ndtr(-FINE_SCORES)
                )
        return found

    def _chain(self, step: float, horizon: float, level: int) -> ForceChain | None:
        if (key := (step, horizon, level)) not in self._chains:
            chain = ForceChain.of(self._model, step, horizon, _REACH + level / 4) if step > 0 else None
            fits = chain and horizon / step * len(chain.forces) * POINTS[level] < _MOST_NUMBERS
            self._chains[key] = chain if fits else None
        return self._chains[key]
