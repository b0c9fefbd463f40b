"""Exact joint moments under square-root models with linear drifts.

With dX = (θb + MX)dt + diag(σᵢ√Xᵢ)dW and the force of interest X₁, E[exp(−∫kX₁)] = exp(−θA − B·X(0)), where

    A′ = b·B,   B′ = k·e₁ + MᵀB − σ²B²/2

run backwards from the last payment, and k counts the payments still to come. Differencing such solutions to get a
cumulant would lose every digit at small σ. So B is split into one part for each subset S of the payments, and the
parts' own equations are solved: B_S′ = [S is one payment]·e₁ + MᵀB_S − σ²/2·Σ B_P·B_Q over P ∪ Q = S.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.discount.affine.riccati import LANES, march


class System(NamedTuple):
    """The parts' `sources`, the rows (part, a, b) of their `products`, and any `leaks` (part, factor) to the next."""

    sources: Floats
    products: Indices
    leaks: Floats | float = 0.0


@dataclass(frozen=True)
class Drift:
    """b, M and σ of one scenario."""

    constant: Floats
    matrix: Floats
    sigma: Floats


class Tuples:
    """Tuples of times, given as gaps (t₁, t₂ − t₁, …). Those with the same later gaps share one solution."""

    def __init__(self, *gaps: Floats) -> None:
        self.order, self.times = len(gaps), np.ascontiguousarray(gaps[0], float)
        self.lane = np.zeros(len(self.times), np.intp)
        self.later: Tuples | None = None
        if len(gaps) > 1:
            for gap in gaps[1:]:
                distinct, inverse = np.unique(gap.round(12), return_inverse=True)
                _, first, self.lane = np.unique(self.lane * len(distinct) + inverse, True, True)
            # Lanes that are solved together should end at about the same time.
            by_length = np.argsort(sum(gap[first] for gap in gaps[1:]), kind="stable")
            self.lane = np.argsort(by_length)[self.lane]
            self.later = Tuples(*(gap[first[by_length]] for gap in gaps[1:]))
        self.requests = in_marching_order(self.lane, self.times)


def in_marching_order(lanes: Indices, times: Floats) -> list[Indices]:
    """The requests for times from 0 up, and those for negative times."""
    ordered = np.lexsort((np.abs(times), lanes // LANES))
    return [ordered[times[ordered] >= 0], ordered[times[ordered] < 0]]


@cache
def _unions(order: int) -> System:
    """The sources and products of the parts. Part n belongs to the subset with mask n + 1."""
    masks = range(1, 1 << order)
    products = sorted(((a | b) - 1, a - 1, b - 1) for a, b in combinations_with_replacement(masks, 2))
    return System(np.array([float(mask.bit_count() == 1) for mask in masks]), np.array(products, np.intp))


def solve(
    drift: Drift,
    lanes: Indices,
    times: Floats,
    requests: list[Indices],
    start: Floats,
    system: System,
    wanted: list[int],
) -> Floats:
    """The `wanted` parts (request, part, unknown) of each lane at its time, from `start` (lane, part, unknown)."""
    unknowns = len(drift.sigma) + 1
    linear = np.zeros((unknowns, unknowns))
    linear[0, 1:], linear[1:, 1:] = drift.constant, drift.matrix.T
    quadratic = np.concatenate([[0], -(drift.sigma**2) / 2])
    out, sources = np.empty((len(times), len(wanted), unknowns)), np.zeros(start.shape[:2]) + system.sources
    leaks = np.zeros(start.shape[1:])
    leaks[:, 1:] = system.leaks
    for each in filter(len, requests):
        march(
            start,
            linear,
            quadratic,
            sources,
            system.products,
            leaks,
            each,
            lanes,
            times,
            np.array(wanted, np.intp),
            out,
        )
    return out


def _solve(drift: Drift, tuples: Tuples, start: Floats, system: System, wanted: list[int]) -> Floats:
    return solve(drift, tuples.lane, tuples.times, tuples.requests, start, system, wanted)


def _parts(drift: Drift, tuples: Tuples, masks: list[int]) -> Floats:
    parts = (1 << tuples.order) - 1
    start = np.zeros((len(tuples.later.times) if tuples.later else 1, parts, len(drift.sigma) + 1))
    if tuples.later:
        # At the first time, only the subsets without it have a part: the even masks.
        start[:, 1::2] = _parts(drift, tuples.later, list(range(1, parts // 2 + 1)))
    return _solve(drift, tuples, start, _unions(tuples.order), [mask - 1 for mask in masks])


def log_links(drift: Drift, tuples: Tuples, masks: list[int]) -> Floats:
    """Coefficients (tuple, subset, unknown) of (θ, X(0)) in ln(1 + u) of each subset, or in ln E[v] for one time."""
    return -_parts(drift, tuples, masks)


def force_moments(drift: Drift, times: Floats) -> Floats:
    """Coefficients (time, moment, unknown) of (θ, X(0)) in the mean and variance of Δ: the series of A and B in k."""
    system = System(np.array([1.0, 0.0]), np.array([[1, 0, 0]], np.intp))
    series = _solve(drift, Tuples(times), np.zeros((1, 2, len(drift.sigma) + 1)), system, [0, 1])
    return np.asarray(series * [[1.0], [-2.0]])
