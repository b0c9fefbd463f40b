"""What each payment adds to a stream's variance and third moment under an affine model.

There the u of a pair or a triple of times is expm1 of a linear form in the scenario's θ and starting state. The
form's coefficients are shared by all scenarios, which are the inner, vectorised loop.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel


@inline
def _expm1(x: float) -> float:
    """expm1 without a library call or a branch, so that loops over it vectorise. Exact to rounding for |x| < 4."""
    y = x * (1 / 64)
    y2 = y * y
    low = y + y2 * (1 / 2 + y * (1 / 6))
    y = low + y2 * y2 * ((1 / 24 + y * (1 / 120)) + y2 * ((1 / 720 + y * (1 / 5040)) + y2 * (1 / 40320)))
    for _ in range(6):
        y *= 2 + y
    return y


@inline
def _link(coefficients: Floats, row: int, state: Floats, largest: Floats, out: Floats) -> None:
    """out = expm1(coefficients[row]·state), for each scenario."""
    lanes = state.shape[1]
    c0, c1 = coefficients[row, 0], coefficients[row, 1]
    bound = abs(c0) * largest[0] + abs(c1) * largest[1]
    for s in range(lanes):
        out[s] = c0 * state[0, s] + c1 * state[1, s]
    for factor in range(2, len(state)):
        c = coefficients[row, factor]
        bound += abs(c) * largest[factor]
        for s in range(lanes):
            out[s] += c * state[factor, s]
    if bound < 4:
        for s in range(lanes):
            out[s] = _expm1(out[s])
    else:
        for s in range(lanes):
            out[s] = _expm1(out[s]) if abs(out[s]) < 4 else np.expm1(out[s])


@inline
def _largest(state: Floats) -> Floats:
    largest = np.zeros(len(state))
    for factor in range(len(state)):
        for s in range(state.shape[1]):
            largest[factor] = max(largest[factor], abs(state[factor, s]))
    return largest


@kernel
def affine_second(x: Floats, state: Floats, pairs: Floats, share: Floats, offsets: Indices) -> Floats:
    """Variance increments (node, scenario), from present values x (node, scenario) and a timeline's pairs."""
    nodes, lanes = x.shape
    largest = _largest(state)
    out, u = np.zeros((nodes, lanes)), np.empty(lanes)
    for k in range(nodes):
        for j in range(offsets[k + 1] - offsets[k]):
            _link(pairs, offsets[k] + j, state, largest, u)
            weight = 2 * share[offsets[k] + j]
            for s in range(lanes):
                out[k, s] += weight * x[j, s] * u[s]
    return out * x


@kernel
def affine_third(x: Floats, state: Floats, pairs: Floats, triples: Floats) -> Floats:
    """Third-moment increments for plain payments. Triples i ≤ j ≤ k are ordered by k, then j, and pairs likewise."""
    nodes, lanes = x.shape
    largest = _largest(state)
    u = np.empty((len(pairs), lanes))
    for pair in range(len(pairs)):
        _link(pairs, pair, state, largest, u[pair])
    out, link, inner = np.zeros((nodes, lanes)), np.empty(lanes), np.empty(lanes)
    triple = 0
    for k in range(nodes):
        to_k = k * (k + 1) // 2
        for j in range(k + 1):
            to_j = j * (j + 1) // 2
            inner[:] = 0.0
            for i in range(j + 1):
                _link(triples, triple, state, largest, link)
                triple += 1
                orderings = 1.0 if i == k else 3.0 if i == j or j == k else 6.0
                for s in range(lanes):
                    ij, ik, jk = u[to_j + i, s], u[to_k + i, s], u[to_k + j, s]
                    both = ij * ik
                    either = ij + ik + both
                    inner[s] += orderings * x[i, s] * (both + jk * either + link[s] * (1 + either) * (1 + jk))
            for s in range(lanes):
                out[k, s] += x[j, s] * inner[s]
    return out * x


@inline
def _locate(gap: float, nodes: Floats, tops: Floats, barycentric: Floats, weights: Floats) -> int:
    """Fill the interpolation weights of a gap within its panel, and give the index of that panel's first node."""
    size, panel = len(barycentric), 0
    while panel < len(tops) - 1 and gap > tops[panel]:
        panel += 1
    total = 0.0
    for n in range(size):
        distance = gap - nodes[panel * size + n]
        weights[n] = barycentric[n] / (distance if distance != 0 else 1e-200)
        total += weights[n]
    for n in range(size):
        weights[n] /= total
    return panel * size


@kernel
def tabulated_third(
    x: Floats,
    table: Floats,
    nodes: Floats,
    tops: Floats,
    barycentric: Floats,
    times: Floats,
    share: Floats,
    offsets: Indices,
) -> Floats:
    """Six times the ordered sum of third cumulants that ends at each node, for one scenario, in quadratic time.

    The cumulant of times r ≤ s ≤ t is smooth in the gaps (r, s − r, t − s), and `table` holds it on a grid of those.
    """
    count, size, width = len(times), len(barycentric), len(nodes)
    weights = np.empty(size)
    plane = np.empty((width, width))
    inner = np.zeros((count, width))
    for i in range(count):
        start = _locate(times[i], nodes, tops, barycentric, weights)
        plane[:] = 0.0
        for n in range(size):
            weight = weights[n] * x[i]
            for a in range(width):
                for b in range(width):
                    plane[a, b] += weight * table[start + n, a, b]
        for j in range(count):
            if i < offsets[j + 1] - offsets[j]:
                start = _locate(times[j] - times[i], nodes, tops, barycentric, weights)
                for n in range(size):
                    weight = weights[n] * share[offsets[j] + i]
                    for b in range(width):
                        inner[j, b] += weight * plane[start + n, b]
    out = np.zeros(count)
    for k in range(count):
        for j in range(offsets[k + 1] - offsets[k]):
            start = _locate(times[k] - times[j], nodes, tops, barycentric, weights)
            value = 0.0
            for n in range(size):
                value += weights[n] * inner[j, start + n]
            out[k] += 6 * x[k] * share[offsets[k] + j] * x[j] * value
    return out
