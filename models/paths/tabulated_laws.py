"""The laws of many present values, tabulated from their quantiles or from simulated lines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.paths.law_tables import (
    ABOVE,
    COLUMNS,
    EXCESS,
    LINEAR,
    SCALE,
    X,
    atoms_of,
    chances_on_lines,
    tabulate,
)

# Quantiles are worked out at the whole scores, and tabulated at the fine ones.
WHOLE_SCORES = np.arange(-6.0, 7)
PARTS = 4
FINE_SCORES = np.linspace(-6, 6, 12 * PARTS + 1)
REPLICATES = 8
STANDARD_ERRORS = 3
_MOST_STRIDE = 16


@dataclass(frozen=True)
class LawTables:
    """Law k has the nodes from spans[k, 0] to spans[k, 1]. A certain amount has one."""

    nodes: Floats
    spans: Indices

    @classmethod
    def of_amounts(cls, amounts: Floats) -> LawTables:
        nodes = np.zeros((len(amounts), COLUMNS))
        nodes[:, X] = amounts
        return cls(nodes, np.arange(len(amounts)).repeat(2).reshape(-1, 2))

    def replacing(self, laws: Indices, points: Floats) -> LawTables:
        """With some laws tabulated anew, from points (x, score, error of x, error of the chance) as (4, law, point)."""
        return self._with(laws, *tabulate(points))

    def with_even(self, laws: Indices, middles: Floats, widths: Floats) -> LawTables:
        """With some laws spread evenly."""
        nodes = np.zeros((len(laws), 2, COLUMNS))
        nodes[:, :, X] = middles[:, None] + widths[:, None] * [-0.5, 0.5]
        nodes[:, 0, SCALE], nodes[:, 0, EXCESS] = 1 / np.diff(nodes[:, :, X])[:, 0], widths / 2
        nodes[:, 0, ABOVE], nodes[:, 0, LINEAR] = 1, -1
        return self._with(laws, nodes.reshape(-1, COLUMNS), np.arange(2 * len(laws)).reshape(-1, 2))

    def _with(self, laws: Indices, nodes: Floats, own: Indices) -> LawTables:
        spans = self.spans.copy()
        spans[laws] = own + len(self.nodes)
        return LawTables(np.concatenate([self.nodes, nodes]), spans)

    def atoms(self) -> Floats:
        return np.sort(atoms_of(self.nodes, self.spans))


@cache
def spline_matrix(few: int, many: int) -> Floats:
    """From a smooth function's values at a few even points to those at many over the same range, as (many, few)."""
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(np.linspace(-1, 1, few), np.eye(few), k=5)(np.linspace(-1, 1, many)))


@cache
def normal_table(count: int) -> tuple[Floats, Floats]:
    """The distribution function and the density at `count` scores from −6 to 6."""
    from scipy.special import ndtr

    scores = np.linspace(-6, 6, count)
    return ndtr(scores), np.exp(-scores * scores / 2)


def points_of_lines(values: Floats) -> Floats:
    """One law's points, from its values (line, score) at even scores from −6 to 6, with the replicates in turn.

    The error is taken from the spread of the replicates' quantiles, which also shows where few lines reach a tail.
    """
    from scipy.special import ndtri

    lines, count = values.shape
    below, density = normal_table(count)
    if not np.isfinite(values).all():
        return np.full((4, count), np.nan)
    stride = min(max(lines // 32, 1), _MOST_STRIDE)
    picked = np.arange(0, values.size, stride)
    order = picked[np.argsort(values.ravel()[picked])]
    weights = density[order % count]
    levels = np.interp(below, (np.cumsum(weights) - weights / 2) / weights.sum(), values.ravel()[order])
    levels[0], levels[-1] = values.min(), values.max()
    above = chances_on_lines(values, np.full(lines, REPLICATES / lines), np.linspace(-6, 6, count), levels, REPLICATES)
    scores = np.maximum.accumulate(-ndtri(np.clip(np.vstack([above.mean(axis=0), above]), 1e-10, 1 - 1e-10)), axis=1)
    quantiles = np.array([np.interp(scores[0], own, levels) for own in scores[1:]])
    errors = STANDARD_ERRORS * quantiles.std(axis=0, ddof=1) / np.sqrt(REPLICATES)
    return np.array([levels, scores[0], errors, np.zeros(count)])


def widened(points: Floats, widths: Floats) -> Floats:
    """The laws with an even spread over `widths` added, as when a death may fall anywhere in a stretch of time.

    The spread is added in step with the score, and as much of it as gives the right variance.
    """
    from scipy.special import ndtr

    x, scores = points[0], points[1]
    low, high = (np.take_along_axis(x, np.abs(scores - z).argmin(axis=1)[:, None], 1) for z in (-1, 1))
    linked, even = (high - low) / 2 * np.sqrt(3 / np.pi), widths[:, None] / np.sqrt(12)
    return np.concatenate([[x + (np.hypot(linked, even) - linked) * np.sqrt(12) * (ndtr(scores) - 0.5)], points[1:]])
