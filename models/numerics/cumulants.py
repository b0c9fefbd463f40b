"""Cumulants, in forms that subtract no nearly equal numbers.

An array of cumulants has the order on its first axis: mean, variance, third central moment, fourth cumulant.

For discount factors v₁…vₘ scaled to mean 1, E[v₁…vₘ] is the product of (1 + u_S) over all subsets S of two or more.
Their joint cumulant is the part of that product whose subsets link all m factors. Subsets are bit masks here. In a
Gaussian model only pairs have a u, which is expm1 of the covariance of the accumulated force.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, Indices

Links = Mapping[int, Any]


def subsets(order: int) -> list[int]:
    """The masks of all subsets with two members or more."""
    return [mask for mask in range(1 << order) if mask.bit_count() > 1]


def _either(*links: Any) -> Any:
    """∏(1 + u) − 1."""
    return reduce(lambda a, b: a + b + a * b, links)


def joint_cumulant(u: Links, order: int) -> Any:
    """The joint cumulant of `order` scaled discount factors. Subsets beyond pairs may be left out of `u`."""
    if order == 2:
        return u[3]
    chain = u[3] * u[5] + u[6] * _either(u[3], u[5])
    if order == 3:
        return chain + u[7] * (1 + u[3]) * (1 + u[5]) * (1 + u[6]) if 7 in u else chain
    total = chain * _either(u[9], u[10], u[12]) + u[9] * u[10] * u[12]
    for a, b, alone in ((1, 2, 4), (1, 4, 2), (2, 4, 1)):
        total = total + u[a | b] * _either(u[a | 8], u[b | 8]) * u[alone | 8]
    if 15 not in u:
        return total
    pairs = (3, 5, 6, 9, 10, 12)
    one_triple, more_triples = 0.0, 0.0
    for triple in (7, 11, 13, 14):
        inside = _either(*(u[pair] for pair in pairs if pair & triple == pair))
        outside = _either(*(u[pair] for pair in pairs if pair & triple != pair))
        total = total + u[triple] * (1 + inside) * outside
        more_triples = more_triples + u[triple] * (one_triple + more_triples)
        one_triple = one_triple + u[triple]
    all_pairs = 1 + _either(*(u[pair] for pair in pairs))
    return total + all_pairs * (more_triples + u[15] * (1 + one_triple + more_triples))


def of_one_factor(u_by_size: Links, order: int) -> list[Floats]:
    """Cumulants 2 to `order` of one scaled discount factor, whose u depends on a subset's size alone."""
    u = {mask: u_by_size[mask.bit_count()] for mask in subsets(order) if mask.bit_count() in u_by_size}
    return [joint_cumulant(u, size) for size in range(2, order + 1)]


def scaled(mean: Floats, relative: list[Floats]) -> Floats:
    """The cumulants of `mean` times a variable of mean 1 whose higher cumulants are `relative`."""
    result = np.empty((len(relative) + 1, *mean.shape))
    result[0] = power = mean
    for index, cumulant in enumerate(relative, 1):
        power = power * mean
        np.multiply(power, cumulant, out=result[index])
    return result


def from_raw(raw: Floats) -> Floats:
    """Cumulants from raw moments. Accurate only where the mean is not far larger than the deviation."""
    result = raw.copy()
    mean = raw[0]
    if len(raw) > 1:
        result[1] = np.maximum(raw[1] - mean**2, 0)
    if len(raw) > 2:
        result[2] = raw[2] - mean * (3 * result[1] + mean**2)
    if len(raw) > 3:
        result[3] = raw[3] - 3 * result[1] ** 2 - mean * (4 * result[2] + mean * (6 * result[1] + mean**2))
    return result


def pool_runs(cumulants: Floats, shares: Floats, starts: Indices) -> Floats:
    """Pool neighbouring outcomes along the last axis. A run begins at each of `starts`, and its shares add up to 1."""
    lengths = np.diff(starts, append=len(shares))

    def average(values: Floats) -> Floats:
        return np.add.reduceat(values * shares, starts, axis=-1)

    def spread(values: Floats) -> Floats:
        return np.repeat(values, lengths, axis=-1)

    first = cumulants[0][..., starts]
    gap = cumulants[0] - spread(first)
    shift = average(gap)
    pooled = [first + shift]
    if len(cumulants) > 1:
        gap -= spread(shift)
        square = gap * gap
        pooled.append(average(cumulants[1] + square))
    if len(cumulants) > 2:
        excess = cumulants[1] - spread(pooled[1])
        pooled.append(average(cumulants[2] + gap * (3 * excess + square)))
    if len(cumulants) > 3:
        pooled.append(average(cumulants[3] + 4 * gap * cumulants[2] + 3 * (excess + square) ** 2 - 2 * square**2))
    return np.stack(pooled)


def orderings(i: Any, j: Any, k: Any, n: Any) -> Any:
    """In how many orders the indices i ≤ j ≤ k ≤ n can stand."""
    second = 1 + (i == j)
    third = 1 + second * (j == k)
    return 24 / (second * third * (1 + third * (k == n)))
