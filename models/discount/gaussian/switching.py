"""Streams that switch from some payments to others, for every switch at once."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.discount.direct_sums import weighted_sum
from lifecube.models.numerics.compiling import kernel


@kernel
def gaussian_switches(
    before: Floats,
    after: Floats,
    counts: Indices,
    links: Floats,
    share: Floats,
    offsets: Indices,
    correction: Floats,
    out: Floats,
) -> None:
    """Fill out (variance and third moment, scenario, switch, node) with increments, in the time of a few streams.

    `before` and `after` are expected present values (node, scenario), and switch m comes after counts[m] nodes, which
    ascend. For a last node k, the middle node j moves down past the switches. Meanwhile `middle` gathers, for each
    first node, the terms whose j is paid after the switch.
    """
    nodes, lanes = before.shape
    third, weights, inner = len(out) > 1, np.empty(nodes), np.empty(lanes)
    middle, mixed, found = np.empty((nodes, lanes)), np.empty((nodes, lanes)), np.zeros((2, len(counts), lanes))
    # Running totals over j, up to each switch and down to it, of the variance's terms and the third moment's.
    rising, falling = np.zeros((2, nodes + 1, lanes)), np.empty(lanes)
    for k in range(nodes):
        to_k, share_k = links[offsets[k] : offsets[k + 1]], share[offsets[k] : offsets[k + 1]]
        reach, m = len(to_k), int(np.searchsorted(counts, k, side="right"))
        begun = m
        for s in range(lanes):
            falling[s] = 0.0
        for i in range(reach):
            for s in range(lanes):
                middle[i, s], mixed[i, s] = 0.0, before[i, s]
        for j in range(reach - 1, -1, -1):
            to_j, share_j, jk = links[offsets[j] : offsets[j + 1]], share[offsets[j] : offsets[j + 1]], to_k[j]
            for i in range(len(to_j) * third):
                weights[i] = share_k[j] * share_j[i] * (to_j[i] * jk + to_k[i] * (jk + to_j[i] * (1 + jk)))
            weighted_sum(weights, before, len(to_j) * third, lanes, inner)
            for s in range(lanes):
                rising[0, j + 1, s], rising[1, j + 1, s] = share_k[j] * jk * before[j, s], inner[s] * before[j, s]
                falling[s] += share_k[j] * jk * after[j, s]
                mixed[j, s] = after[j, s]
            for i in range(len(to_j) * third * (m > 0)):
                for s in range(lanes):
                    middle[i, s] += weights[i] * after[j, s]
            while m > 0 and counts[m - 1] == j:
                m -= 1
                for s in range(lanes):
                    found[0, m, s], found[1, m, s] = falling[s], 0.0
                for i in range(reach * third):
                    for s in range(lanes):
                        found[1, m, s] += mixed[i, s] * middle[i, s]
        repeated = correction[k] * to_k[k] * to_k[k] * (3 + to_k[k])
        for j in range(reach):
            for s in range(lanes):
                rising[0, j + 1, s] += rising[0, j, s]
                rising[1, j + 1, s] += rising[1, j, s]
        for m in range(len(counts)):
            paid, stop, later = (after, counts[m], 1.0) if m < begun else (before, reach, 0.0)
            for s in range(lanes):
                x = paid[k, s]
                out[0, s, m, k] = 2 * x * (rising[0, stop, s] + (found[0, m, s] if later else 0.0))
                if third:
                    total = rising[1, stop, s] + (found[1, m, s] if later else 0.0)
                    out[1, s, m, k] = x * (6 * total - repeated * x * x)
