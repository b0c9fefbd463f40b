"""The variance of the present value of expected cash flows, for many ages at once."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.kernels.compiling import kernel


@kernel
def flow_variance(
    chances: Floats,
    values: Floats,
    links: Floats,
    share: Floats,
    offsets: Indices,
    counts: Indices,
    survival: Floats,
    final_values: Floats,
    final_links: Floats,
    out: Floats,
) -> None:
    """Fill out (scenario, age, term) with Var(Σ chanceⱼ·Zⱼ + survival·Z), over each term's first counts[term] nodes.

    `chances` is (node, age), and `survival` (term, age). The Z have means `values` (scenario, node) and `final_values`
    (scenario, term). `links` is their relative covariance on a timeline's pairs. `final_links`, empty if nothing is
    paid on survival, has for each term that of Z with each of its nodes and then with itself.
    """
    ages = out.shape[1]
    total, inner = np.empty(ages), np.empty(ages)
    for row in range(len(out)):
        total[:] = 0.0
        done, position = 0, 0
        for term in range(len(counts)):
            for k in range(done, counts[term]):
                inner[:] = 0.0
                for j in range(offsets[k + 1] - offsets[k]):
                    weight = share[offsets[k] + j] * links[row, offsets[k] + j] * values[row, j]
                    for a in range(ages):
                        inner[a] += weight * chances[j, a]
                for a in range(ages):
                    total[a] += 2 * values[row, k] * chances[k, a] * inner[a]
            done = counts[term]
            inner[:] = 0.0
            if final_links.shape[1]:
                for j in range(done):
                    weight = 2 * final_links[row, position + j] * values[row, j]
                    for a in range(ages):
                        inner[a] += weight * chances[j, a]
                position += done + 1
                for a in range(ages):
                    final = final_values[row, term] * survival[term, a]
                    inner[a] = final * (inner[a] + final * final_links[row, position - 1])
            for a in range(ages):
                value = total[a] + inner[a]
                out[row, a, term] = 0.0 if value < 0 else value
