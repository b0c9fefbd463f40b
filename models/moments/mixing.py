"""The mixing kernel: pools the outcomes of a life along the term axis, at a fixed cost for each cell.

Two groups with probability shares h + g = 1, means m₁ and m₂ = m₁ + D, variances V, third central moments C and
fourth cumulants K pool to

    m = m₁ + gD
    V = hV₁ + gV₂ + ghD²
    C = hC₁ + gC₂ + ghD(3(V₂ − V₁) + (h − g)D²)
    K = hK₁ + gK₂ + gh(4D(C₂ − C₁) + 3(V₂ − V₁)² + 6(h − g)D²(V₂ − V₁) + (1 − 6gh)D⁴)

The exits so far are one running pool. A term's cell is that pool joined with the term's survivors.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel

# The order of the kernel's outputs.
MOMENTS = ("mean", "variance", "std", "skewness", "kurtosis", "moment2", "moment3", "moment4")
LIVES_AT_ONCE = 64
# A variance below this, per squared mean, is the rounding of a certain amount, which has no skewness.
_ROUNDING = 1e-27


@inline
def pooled_mean(h: float, g: float, m1: float, m2: float) -> float:
    # Equal means must stay equal to the last bit, or a certain amount would get a variance.
    return m1 + 0.0 * g if m1 == m2 else h * m1 + g * m2


@inline
def pooled_variance(h: float, g: float, d: float, v1: float, v2: float) -> float:
    return h * v1 + g * v2 + g * h * d * d


@inline
def pooled_third(h: float, g: float, d: float, dv: float, c1: float, c2: float) -> float:
    return h * c1 + g * c2 + g * h * d * (3 * dv + (h - g) * d * d)


@inline
def pooled_fourth(h: float, g: float, d: float, dv: float, dc: float, k1: float, k2: float) -> float:
    gh, dd = g * h, d * d
    return h * k1 + g * k2 + gh * (4 * d * dc + 3 * dv * dv + 6 * (h - g) * dd * dv + (1 - 6 * gh) * dd * dd)


@kernel
def _pool_exits(
    exiting: Floats, row: int, kept: Floats, added: Floats, stops: Indices, life0: int, pool: Floats, pools: Floats
) -> None:
    """Run one scenario's pool through its outcomes, across lives, and keep it at each term as pools[:, life, term]."""
    order, lives, terms = len(exiting), min(LIVES_AT_ONCE, kept.shape[1] - life0), len(stops)
    m, v, c, k = pool[0], pool[1], pool[2], pool[3]
    pool[:] = 0.0
    done = 0
    for term in range(terms):
        for outcome in range(done, stops[term]):
            hs, gs = kept[outcome, life0:], added[outcome, life0:]
            m2 = exiting[0, row, outcome]
            if order == 1:
                for a in range(lives):
                    m[a] = pooled_mean(hs[a], gs[a], m[a], m2)
                continue
            v2 = exiting[1, row, outcome]
            c2 = exiting[2, row, outcome] if order > 2 else 0.0
            if order > 3:
                k2 = exiting[3, row, outcome]
                for a in range(lives):
                    k[a] = pooled_fourth(hs[a], gs[a], m2 - m[a], v2 - v[a], c2 - c[a], k[a], k2)
            for a in range(lives):
                h, g, m1, v1 = hs[a], gs[a], m[a], v[a]
                c[a] = pooled_third(h, g, m2 - m1, v2 - v1, c[a], c2)
                v[a] = pooled_variance(h, g, m2 - m1, v1, v2)
                m[a] = pooled_mean(h, g, m1, m2)
        done = max(done, stops[term])
        for n in range(order):
            for a in range(lives):
                pools[n, np.uint64(a * terms + term)] = pool[n, a]


@kernel
def _join_survivors(
    surviving: Floats, row: int, origin: float, dead: Floats, alive: Floats, cells: int, pools: Floats
) -> None:
    order, terms = len(surviving), surviving.shape[2]
    m2 = surviving[0, row]
    v2, c2, k2 = surviving[min(1, order - 1), row], surviving[min(2, order - 1), row], surviving[order - 1, row]
    for start in range(0, cells, terms):
        hs, gs = dead[start:], alive[start:]
        m, v, c, k = pools[0, start:], pools[1, start:], pools[2, start:], pools[3, start:]
        if order > 3:
            for t in range(terms):
                k[t] = pooled_fourth(hs[t], gs[t], m2[t] - m[t], v2[t] - v[t], c2[t] - c[t], k[t], k2[t])
        if order > 2:
            for t in range(terms):
                c[t] = pooled_third(hs[t], gs[t], m2[t] - m[t], v2[t] - v[t], c[t], c2[t])
        if order > 1:
            for t in range(terms):
                v[t] = pooled_variance(hs[t], gs[t], m2[t] - m[t], v[t], v2[t])
        for t in range(terms):
            m[t] = pooled_mean(hs[t], gs[t], m[t] + origin, m2[t] + origin)


@kernel
def write_moment(statistic: int, pools: Floats, out: Floats) -> None:
    m, v, c, k = pools[0], pools[1], pools[2], pools[3]
    cells = len(out)
    if statistic == 0:
        for i in range(cells):
            out[i] = m[i]
    elif statistic == 1:
        for i in range(cells):
            out[i] = v[i]
    elif statistic == 2:
        for i in range(cells):
            out[i] = np.sqrt(v[i])
    elif statistic == 3:
        for i in range(cells):
            scale = v[i] * np.sqrt(v[i])
            out[i] = c[i] / scale if (scale > 1e-300) & (v[i] > _ROUNDING * m[i] * m[i]) else np.nan
    elif statistic == 4:
        for i in range(cells):
            scale = v[i] * v[i]
            out[i] = k[i] / scale if (scale > 1e-300) & (v[i] > _ROUNDING * m[i] * m[i]) else np.nan
    else:
        for i in range(cells):
            mean = m[i]
            if statistic == 5:
                out[i] = v[i] + mean * mean
            elif statistic == 6:
                out[i] = c[i] + mean * (3 * v[i] + mean * mean)
            else:
                out[i] = k[i] + 3 * v[i] * v[i] + mean * (4 * c[i] + mean * (6 * v[i] + mean * mean))


@kernel
def mix(
    exiting: Floats,
    surviving: Floats,
    origin: Floats,
    kept: Floats,
    added: Floats,
    dead: Floats,
    alive: Floats,
    stops: Indices,
    outputs: tuple[Floats, ...],
    offsets: Indices,
) -> None:
    """Write each scenario's (life, term) values of each of MOMENTS, at outputs[statistic][offsets[statistic]].

    `exiting` and `surviving` are cumulants (order, scenario, outcome or term), with means counted from `origin`. `kept`
    and `added` are h and g at each exit (outcome, life); `dead` and `alive` those at the end (life, term). Term n takes
    the first stops[n] exits. An empty output is not wanted.
    """
    lives, terms = dead.shape
    pool = np.zeros((4, LIVES_AT_ONCE))
    pools = np.zeros((4, LIVES_AT_ONCE * terms + 8))
    for row in range(len(origin)):
        for life0 in range(0, lives, LIVES_AT_ONCE):
            cells = min(LIVES_AT_ONCE, lives - life0) * terms
            _pool_exits(exiting, row, kept, added, stops, life0, pool, pools)
            _join_survivors(surviving, row, origin[row], dead[life0:].ravel(), alive[life0:].ravel(), cells, pools)
            for statistic in range(len(outputs)):
                if len(outputs[statistic]):
                    start = offsets[statistic, row] + life0 * terms
                    write_moment(statistic, pools, outputs[statistic][start : start + cells])
