"""Reading quantiles, tail expectations and chances off one law: a list of values, or weighted lines."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.paths.law_tables import chances_on_lines, excess_on_lines
from lifecube.models.paths.tabulated_laws import REPLICATES, STANDARD_ERRORS
from lifecube.models.tails.measures import TailMeasures

# How far the law's values may be off, at each normal score.
ErrorBound: TypeAlias = Callable[[Floats], Floats]
_ZOOMS, _LEVELS_IN_A_ZOOM = 3, 24
_MOST_ATOMS = 256
# Beyond this score, the law is not followed.
_FARTHEST = 5.3


class PoolLaw(ABC):
    """`atoms` are values that no error of the method moves."""

    atoms: Floats

    @abstractmethod
    def above(self, levels: Floats) -> Floats:
        """P(X > level) and its error, as (2, level)."""

    @abstractmethod
    def excess(self, levels: Floats) -> Floats:
        """E[(X − level)₊] and its error."""

    @abstractmethod
    def table(self, tails: Floats) -> Floats:
        """Rising levels, close together near the quantiles with these chances above them, and `above` at each."""

    def answers(self, measures: TailMeasures, bound: ErrorBound) -> Floats:
        """The values, the errors of sampling, and the errors of the method, as (3, column)."""
        from scipy.special import ndtri

        result, columns, tails = np.zeros((3, measures.width)), measures.columns, 1 - measures.probabilities
        if len(tails):
            levels, above, errors = self.table(tails)
            at = _first_within(above, tails)
            x, error = levels[at], np.maximum(errors[at], errors[np.maximum(at - 1, 0)])
            least, most = (levels[_first_within(above, tails + side * error)] for side in (1, -1))
            unsure, systematic = np.maximum(most - x, x - least), bound(measures.scores)
            unsure[(np.abs(measures.scores) > _FARTHEST) & (systematic > 0)] += levels[-1] - levels[0]
            result[:, columns["quantile"]] = x, unsure, np.where(np.isin(x, self.atoms), 0, systematic)
            if measures.cte:
                excess, unsure = self.excess(x) / tails
                result[:, columns["cte"]] = x + excess, unsure, bound(np.maximum(measures.scores, 0) + 0.4)
        if len(thresholds := measures.thresholds):
            above, errors = self.above(thresholds)
            moved = bound(np.clip(-ndtri(above), -4, 4))
            more = self.above(thresholds - moved * ~np.isin(thresholds, self.atoms))[0] - above
            result[:, columns["exceedance"]] = (
                above,
                errors,
                np.maximum(more, above - self.above(thresholds + moved)[0]),
            )
        return result


def _first_within(above: Floats, tails: Floats) -> Indices:
    """The first level with no more than each chance above it, where rounding does not pass over an atom."""
    return np.minimum(np.searchsorted(-above, -tails - 1e-13 * np.minimum(1, 1e4 * tails)), len(above) - 1)


class DiscreteLaw(PoolLaw):
    def __init__(self, values: Floats, chances: Floats, atoms: Floats) -> None:
        """The values rise."""
        self._values, self._chances, self.atoms = values, chances / chances.sum(), atoms
        self._from = np.minimum(np.append(np.cumsum(self._chances[::-1])[::-1], 0), 1)

    def above(self, levels: Floats) -> Floats:
        return np.stack([self._from[np.searchsorted(self._values, levels, "right")], 0 * levels])

    def excess(self, levels: Floats) -> Floats:
        return np.stack([[self._chances @ np.maximum(self._values - level, 0) for level in levels], 0 * levels])

    def table(self, tails: Floats) -> Floats:
        return np.stack([self._values, self._from[1:], 0 * self._values])


class LawOnLines(PoolLaw):
    def __init__(self, values: Floats, weights: Floats, scores: Floats) -> None:
        """`values` are (line, score), with the replicates in turn."""
        by_replicate = weights.reshape(REPLICATES, -1)
        self._lines = values, (by_replicate / by_replicate.sum(axis=1, keepdims=True)).ravel(), scores
        flat = values[values[:, 0] == values[:, -1], 0]
        self.atoms = np.unique(flat)[:_MOST_ATOMS]

    def above(self, levels: Floats) -> Floats:
        order = np.argsort(levels)
        return np.clip(_pooled(chances_on_lines(*self._lines, levels[order], REPLICATES))[:, np.argsort(order)], 0, 1)

    def excess(self, levels: Floats) -> Floats:
        return _pooled(excess_on_lines(*self._lines, levels, REPLICATES))

    def table(self, tails: Floats) -> Floats:
        values, weights, scores = self._lines
        low, high, middle = values.min(), values.max(), values[:, len(scores) // 2]
        centre = weights @ middle / REPLICATES
        scale = weights @ (np.abs(middle - centre) + np.abs(values[:, len(scores) // 3] - middle)) / REPLICATES + 1e-100
        first, last = np.arcsinh((np.array([low, high]) - centre) / scale)
        spread = centre + scale * np.sinh(np.linspace(first, last, 64))
        levels = np.concatenate([[low, high], spread[1:-1], self.atoms, np.nextafter(self.atoms, -np.inf)])
        table = np.empty((3, 0))
        for _ in range(1 + _ZOOMS):
            table = np.hstack([table, np.vstack([levels, self.above(levels)])])
            table = table[:, np.argsort(table[0])]
            table[1] = np.minimum.accumulate(table[1])
            at = np.maximum(_first_within(table[1], tails), 1)
            levels = np.linspace(table[0, at - 1], table[0, at], _LEVELS_IN_A_ZOOM + 1)[1:-1].ravel()
        return table


def _pooled(replicates: Floats) -> Floats:
    return np.stack([replicates.mean(axis=0), STANDARD_ERRORS * replicates.std(axis=0, ddof=1) / np.sqrt(REPLICATES)])
