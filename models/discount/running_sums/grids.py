"""The choice of grids: enough loadings to follow a model's links over the time that remains."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.discount.running_sums.crossing import beyond_linear
from lifecube.models.discount.running_sums.loadings import ChebyshevGrid, LoadingGrid, SkeletonGrid, chebyshev_size
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.discount.running_sums.sweep import Stretch

_TOLERANCE = 3e-14
_TEST_FUNCTIONS = 200
# The share of its own size by which a test function is turned.
_TURN = 0.5


class Grids(NamedTuple):
    """For one later payment, and for two if a third moment is wanted."""

    singles: LoadingGrid
    pairs: LoadingGrid | None


def choose_grids(state: MarkovState, stage: list[Stretch], third: bool, margin: float) -> Grids:
    """They allow for links that are `margin` times as steep as the model expects."""
    times, lags = (np.concatenate(each) for each in zip(*((each.times, each.lags) for each in stage), strict=True))
    some = np.unique(np.append(np.linspace(0, len(times) - 1, 24).astype(np.intp), lags.argmax()))
    slopes, overlap = margin * state.slopes(times[some], lags[some]), float(lags.max())
    remaining = np.ceil(stage[0].remaining) + (not state.yearly)
    if state.factors > 1:
        # A step carries the last loadings further still. They must have settled by then, or their values would stray.
        return _skeletons(state, 1.5 * slopes, max(1.5 * remaining, 100), overlap, third, 1.5 * margin)
    reach = state.reach(np.arange(remaining + 1))
    low, high = reach.min(), max(reach.max(), 1e-9)
    pole = margin * state.poles(reach.max(axis=0), overlap).item()
    size = chebyshev_size(
        (1 + third) * np.abs(slopes).max() * (high - low) / 2, (1 + third) * pole * high / 2, _TOLERANCE
    )
    return Grids(ChebyshevGrid(low, high, size), ChebyshevGrid(2 * low, 2 * high, size) if third else None)


@cache
def _scatter(count: int, columns: int = 1) -> Floats:
    """Numbers that spread evenly over [0, 1), in no rhythm of years or months (Roberts's sequence)."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (columns + 1))
    return np.asarray(np.arange(1, count + 1)[:, None] / ratio ** np.arange(1, columns + 1) % 1)


def _lags(remaining: float, count: int, fastest: float) -> Floats:
    """From 0 to `remaining`, and the denser the shorter."""
    spread = (np.arange(count) + _scatter(count)[:, 0]) / count
    return np.concatenate([[0], fastest * np.expm1(np.log1p(remaining / fastest) * spread), [remaining]])


def _skeletons(
    state: MarkovState, slopes: Floats, remaining: float, overlap: float, third: bool, margin: float
) -> Grids:
    fastest = state.time_scale
    singles = state.reach(_lags(remaining, 300, fastest))
    poles = margin * state.poles(np.abs(singles).max(axis=0), overlap)
    if poles.any():
        slopes = np.diag(poles)[poles > 0]
    scatter = _scatter(_TEST_FUNCTIONS, 3 + state.factors)
    ages = _lags(remaining, _TEST_FUNCTIONS - 2, fastest)
    aged = state.transition(np.floor(ages) if state.yearly else ages)[:, 1:, 1:]
    tests = (slopes[(scatter[:, 0] * len(slopes)).astype(np.intp), :, None] * aged).sum(axis=1)
    # Mixtures stand for products of links. Old links all point one way, so each is turned a little.
    tests[::2] = (tests * scatter[:, 1:2] + tests[np.argsort(scatter[:, 2])])[::2] / 2
    extents = np.abs(singles).max(axis=0) + 1e-12
    turn = scatter[:, 3:] - 0.5 * (not poles.any())
    tests += turn * _TURN * (np.abs(tests) @ extents)[:, None] / (extents * state.factors)
    shape = _rational if poles.any() else beyond_linear
    if not third:
        return Grids(SkeletonGrid(singles, tests, shape, _TOLERANCE), None)
    pairs = state.pair_reach(_lags(remaining, 50, fastest), overlap)
    return Grids(SkeletonGrid(singles, 2 * tests, shape, _TOLERANCE), SkeletonGrid(pairs, tests, shape, _TOLERANCE))


def _rational(z: Floats) -> Floats:
    return np.asarray(z * z / (1 + z))
