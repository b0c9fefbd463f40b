"""The variance of the present value of expected cash flows, for many ages at once."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.kernels.compiling import inline, kernel
from lifecube.models.kernels.gaussian_sums import weighted_sum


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
