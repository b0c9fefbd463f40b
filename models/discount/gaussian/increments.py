"""What each payment adds to a stream's variance and third moment under a Gaussian model.

With x the payments' expected present values and u = expm1(K),

    Cov(vᵢ, vⱼ) = xᵢxⱼ uᵢⱼ
    third joint cumulant = xᵢxⱼxₖ (uᵢⱼuᵢₖ + uᵢⱼuⱼₖ + uᵢₖuⱼₖ + uᵢⱼuᵢₖuⱼₖ)

Scenarios that share u are the inner, vectorised loop, so a scenario's result does not depend on its neighbours.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.discount.direct_sums import weighted_sum
from lifecube.models.numerics.compiling import kernel

_LANES = 128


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
