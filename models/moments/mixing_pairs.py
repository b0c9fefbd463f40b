"""The mixing kernel for pairs of deaths."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.moments.mixing import pooled_fourth, pooled_mean, pooled_third, pooled_variance
from lifecube.models.numerics.compiling import kernel


@kernel
def _add_outcomes(pool: Floats, cumulants: Floats, first: int, stop: int, chances: Floats, at: int) -> None:
    """Join the outcomes (order, column) from `first` to `stop` to a pool (mass and cumulants, life).

    The first has chances[at], and so on.
    """
    order, lives = len(cumulants), pool.shape[1]
    for j in range(first, stop):
        own, m2 = np.uint64(at + j - first), cumulants[0, j]
        v2, c2, k2 = cumulants[min(1, order - 1), j], cumulants[min(2, order - 1), j], cumulants[order - 1, j]
        for a in range(lives * (order > 3)):
            per_mass = 1 / max(pool[0, a] + chances[own, a], 1e-300)
            h, g = pool[0, a] * per_mass, chances[own, a] * per_mass
            pool[4, a] = pooled_fourth(h, g, m2 - pool[1, a], v2 - pool[2, a], c2 - pool[3, a], pool[4, a], k2)
        for a in range(lives):
            mass, chance, m1, v1 = pool[0, a], chances[own, a], pool[1, a], pool[2, a]
            per_mass = 1 / max(mass + chance, 1e-300)
            h, g = mass * per_mass, chance * per_mass
            pool[3, a] = pooled_third(h, g, m2 - m1, v2 - v1, pool[3, a], c2)
            pool[2, a] = pooled_variance(h, g, m2 - m1, v1, v2)
            pool[1, a] = pooled_mean(h, g, m1, m2)
            pool[0, a] = mass + chance


@kernel
def pool_pairs(
    table: Floats,
    first_chances: Floats,
    first_terms: Indices,
    nobody_left: Floats,
    later: Indices,
    second_chances: Floats,
    stops: Indices,
    survival: Floats,
    totals: Floats,
) -> None:
    """Add pairs of deaths to the pools `totals` (scenario, term, mass and four cumulants, life).

    First death i has first_chances[i], and counts for the terms first_terms[i, 0] up to first_terms[i, 1]. The other
    life is gone with the chance nobody_left[i], dies in one of the deaths from later[i] to stops[term], or survives the
    term. `table` has their cumulants, as (order, scenario, i, column). Its columns are the second deaths, the terms'
    survivors, and last nobody left.
    """
    order, rows, firsts, _ = table.shape
    seconds, lives = len(second_chances), totals.shape[3]
    pool, whole = np.empty((5, lives)), np.empty((5, lives))
    own, columns = np.empty((order, table.shape[3])), table.shape[3]
    for row in range(rows):
        for i in range(firsts):
            for n in range(order):
                for j in range(columns):
                    own[n, j] = table[n, row, i, j]
            pool[:] = 0.0
            _add_outcomes(pool, own, columns - 1, columns, nobody_left, i)
            done = later[i]
            for term in range(first_terms[i, 0], first_terms[i, 1]):
                _add_outcomes(pool, own, done, stops[term], second_chances, done)
                done, j = max(done, stops[term]), seconds + term
                for n in range(5):
                    for a in range(lives):
                        whole[n, a] = pool[n, a]
                _add_outcomes(whole, own, j, j + 1, survival, term)
                total = totals[row, term]
                mass, m, v, c, k = total[0], total[1], total[2], total[3], total[4]
                for a in range(lives):
                    chance = first_chances[i, a] * whole[0, a]
                    per_mass = 1 / max(mass[a] + chance, 1e-300)
                    h, g, d, dv = mass[a] * per_mass, chance * per_mass, whole[1, a] - m[a], whole[2, a] - v[a]
                    k[a] = pooled_fourth(h, g, d, dv, whole[3, a] - c[a], k[a], whole[4, a])
                    c[a] = pooled_third(h, g, d, dv, c[a], whole[3, a])
                    v[a] = pooled_variance(h, g, d, v[a], whole[2, a])
                    m[a] = pooled_mean(h, g, m[a], whole[1, a])
                    mass[a] += chance
