"""What each payment adds to a stream's variance and third moment under a Gaussian model.

With x the payments' expected present values and u = expm1(K),

    Cov(vᵢ, vⱼ) = xᵢxⱼ uᵢⱼ
    third joint cumulant = xᵢxⱼxₖ (uᵢⱼuᵢₖ + uᵢⱼuⱼₖ + uᵢₖuⱼₖ + uᵢⱼuᵢₖuⱼₖ)

Scenarios that share u are the inner, vectorised loop, so a scenario's result does not depend on its neighbours.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.kernels.compiling import inline, kernel

_LANES = 128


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


@kernel
def gaussian_increments(
    values: Floats, links: Floats, bounds: Indices, share: Floats, offsets: Indices, correction: Floats, out: Floats
) -> None:
    """Fill out[0] (variance) and out[1] (third moment), if it is there, as (scenario, node).

    Scenarios bounds[g] to bounds[g + 1] share links[g], which is u on a timeline's pairs.
    """
    nodes = values.shape[1]
    x = np.empty((nodes, _LANES))
    weights, inner, outer = np.empty(nodes), np.empty(_LANES), np.empty(_LANES)
    for group in range(len(links)):
        for first in range(bounds[group], bounds[group + 1], _LANES):
            lanes = min(_LANES, bounds[group + 1] - first)
            for s in range(lanes):
                for k in range(nodes):
                    x[k, s] = values[first + s, k]
            for k in range(nodes):
                to_k, share_k = links[group, offsets[k] : offsets[k + 1]], share[offsets[k] : offsets[k + 1]]
                for j in range(len(to_k)):
                    weights[j] = share_k[j] * to_k[j]
                weighted_sum(weights, x, len(to_k), lanes, inner)
                for s in range(lanes):
                    out[0, first + s, k] = 2 * x[k, s] * inner[s]
                if len(out) == 1:
                    continue
                outer[:] = 0.0
                for j in range(len(to_k)):
                    to_j, share_j = links[group, offsets[j] : offsets[j + 1]], share[offsets[j] : offsets[j + 1]]
                    jk, share_jk = to_k[j], share_k[j]
                    for i in range(len(to_j)):
                        weights[i] = share_j[i] * (to_j[i] * jk + to_k[i] * (jk + to_j[i] * (1 + jk)))
                    weighted_sum(weights, x, len(to_j), lanes, inner)
                    for s in range(lanes):
                        outer[s] += share_jk * x[j, s] * inner[s]
                repeated = correction[k] * to_k[k] * to_k[k] * (3 + to_k[k])
                for s in range(lanes):
                    out[1, first + s, k] = x[k, s] * (6 * outer[s] - repeated * x[k, s] * x[k, s])
