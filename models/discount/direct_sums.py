"""Sums over the nodes of a timeline that are the same for every model of interest."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel


@inline
def weighted_sum(weights: Floats, x: Floats, count: int, lanes: int, total: Floats) -> None:
    """total = Σ weights[i]·x[i], eight rows at a time to spare loads and stores of the total."""
    for s in range(lanes):
        total[s] = 0.0
    whole = count - count % 8
    for i in range(0, whole, 8):
        w0, w1, w2, w3 = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        w4, w5, w6, w7 = weights[i + 4], weights[i + 5], weights[i + 6], weights[i + 7]
        for s in range(lanes):
            total[s] += ((w0 * x[i, s] + w1 * x[i + 1, s]) + (w2 * x[i + 2, s] + w3 * x[i + 3, s])) + (
                (w4 * x[i + 4, s] + w5 * x[i + 5, s]) + (w6 * x[i + 6, s] + w7 * x[i + 7, s])
            )
    for i in range(whole, count):
        w0 = weights[i]
        for s in range(lanes):
            total[s] += w0 * x[i, s]


@inline
def _add_legs(chances: Floats, values: Floats, out: Floats) -> None:
    nodes, legs, lives = chances.shape
    for node in range(nodes):
        for a in range(lives):
            out[node, a] = 0.0
        for leg in range(legs):
            for a in range(lives):
                out[node, a] += values[node, leg] * chances[node, leg, a]


@kernel
def flow_variance(
    chances: Floats,
    values: Floats,
    links: Floats,
    offsets: Indices,
    counts: Indices,
    final_chances: Floats,
    final_values: Floats,
    final_links: Floats,
    out: Floats,
) -> None:
    """Fill out (row, life, term) with the variance of each term's first counts[term] nodes and its final payment.

    A node's expected present value is the sum over legs of `chances` (node, leg, life) times `values` (row, node, leg),
    and a final payment's likewise. `links` is the nodes' relative covariance on a timeline's pairs, times their shares.
    `final_links`, empty if there is no final payment, has for each term that of the payment with each of its nodes and
    then with itself.
    """
    lives = out.shape[1]
    total, inner = np.empty(lives), np.empty(lives)
    flows, finals = np.empty((len(chances), lives)), np.empty((len(counts), lives))
    for row in range(len(out)):
        _add_legs(chances, values[row], flows)
        _add_legs(final_chances, final_values[row], finals)
        total[:] = 0.0
        done, position = 0, 0
        for term in range(len(counts)):
            for k in range(done, counts[term]):
                weighted_sum(links[offsets[k] :], flows, offsets[k + 1] - offsets[k], lives, inner)
                for a in range(lives):
                    total[a] += 2 * flows[k, a] * inner[a]
            done = counts[term]
            inner[:] = 0.0
            if final_links.shape[1]:
                weighted_sum(final_links[row, position:], flows, done, lives, inner)
                position += done + 1
                for a in range(lives):
                    inner[a] = finals[term, a] * (2 * inner[a] + finals[term, a] * final_links[row, position - 1])
            for a in range(lives):
                value = total[a] + inner[a]
                out[row, a, term] = 0.0 if value < 0 else value


@kernel
def switch_totals(increments: Floats, counts: Indices, stops: Indices, out: Floats) -> None:
    """Sum increments (cumulant, row, switch, node) over the first stops[position] nodes, or the switch's if more."""
    orders, rows, switches, nodes = increments.shape
    totals = np.zeros(nodes + 1)
    for order in range(orders):
        for row in range(rows):
            for m in range(switches):
                total = 0.0
                for k in range(nodes):
                    total += increments[order, row, m, k]
                    totals[k + 1] = 0.0 if order == 1 and total < 0 else total
                for position in range(len(stops)):
                    out[order, row, m, position] = totals[np.uint64(max(stops[position], counts[m]))]
