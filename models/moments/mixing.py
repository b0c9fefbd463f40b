"""The mixing kernel: pools the outcomes of a life along the term axis, at a fixed cost for each cell.

Two groups with probability shares h + g = 1, means m₁ and m₂ = m₁ + D, variances V, third central moments C and
fourth cumulants K pool to

    m = m₁ + gD
    V = hV₁ + gV₂ + ghD²
    C = hC₁ + gC₂ + ghD(3(V₂ − V₁) + (h − g)D²)
    K = hK₁ + gK₂ + gh(4D(C₂ − C₁) + 3(V₂ − V₁)² + 6(h − g)D²(V₂ − V₁) + (1 − 6gh)D⁴)

The deaths so far are one running pool. A term's cell is that pool joined with the term's survivors.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel

# The order of the kernel's outputs.
MOMENTS = ("mean", "variance", "std", "skewness", "kurtosis", "moment2", "moment3", "moment4")
_AGES_AT_ONCE = 64
# A variance below this, per squared mean, is the rounding of a certain amount, which has no skewness.
_ROUNDING = 1e-27


@inline
def _mean(h: float, g: float, m1: float, m2: float) -> float:
    # Equal means must stay equal to the last bit, or a certain amount would get a variance.
    return m1 + 0.0 * g if m1 == m2 else h * m1 + g * m2


@inline
def _variance(h: float, g: float, d: float, v1: float, v2: float) -> float:
    return h * v1 + g * v2 + g * h * d * d


@inline
def _third(h: float, g: float, d: float, dv: float, c1: float, c2: float) -> float:
    return h * c1 + g * c2 + g * h * d * (3 * dv + (h - g) * d * d)


@inline
def _fourth(h: float, g: float, d: float, dv: float, dc: float, k1: float, k2: float) -> float:
    gh, dd = g * h, d * d
    return h * k1 + g * k2 + gh * (4 * d * dc + 3 * dv * dv + 6 * (h - g) * dd * dv + (1 - 6 * gh) * dd * dd)


@kernel
def _pool_deaths(
    dying: Floats, row: int, kept: Floats, added: Floats, stops: Indices, age0: int, pool: Floats, pools: Floats
) -> None:
    """Run one scenario's pool through its outcomes, across ages, and keep it at each term as pools[:, age, term]."""
    order, ages, terms = len(dying), min(_AGES_AT_ONCE, kept.shape[1] - age0), len(stops)
    m, v, c, k = pool[0], pool[1], pool[2], pool[3]
    pool[:] = 0.0
    done = 0
    for term in range(terms):
        for outcome in range(done, stops[term]):
            hs, gs = kept[outcome, age0:], added[outcome, age0:]
            m2 = dying[0, row, outcome]
            if order == 1:
                for a in range(ages):
                    m[a] = _mean(hs[a], gs[a], m[a], m2)
                continue
            v2 = dying[1, row, outcome]
            c2 = dying[2, row, outcome] if order > 2 else 0.0
            if order > 3:
                k2 = dying[3, row, outcome]
                for a in range(ages):
                    k[a] = _fourth(hs[a], gs[a], m2 - m[a], v2 - v[a], c2 - c[a], k[a], k2)
            for a in range(ages):
                h, g, m1, v1 = hs[a], gs[a], m[a], v[a]
                c[a] = _third(h, g, m2 - m1, v2 - v1, c[a], c2)
                v[a] = _variance(h, g, m2 - m1, v1, v2)
                m[a] = _mean(h, g, m1, m2)
        done = max(done, stops[term])
        for n in range(order):
            for a in range(ages):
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
                k[t] = _fourth(hs[t], gs[t], m2[t] - m[t], v2[t] - v[t], c2[t] - c[t], k[t], k2[t])
        if order > 2:
            for t in range(terms):
                c[t] = _third(hs[t], gs[t], m2[t] - m[t], v2[t] - v[t], c[t], c2[t])
        if order > 1:
            for t in range(terms):
                v[t] = _variance(hs[t], gs[t], m2[t] - m[t], v[t], v2[t])
        for t in range(terms):
            m[t] = _mean(hs[t], gs[t], m[t] + origin, m2[t] + origin)


@kernel
def _write(statistic: int, pools: Floats, out: Floats) -> None:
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
    dying: Floats,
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
    """Write each scenario's (age, term) plane of each statistic of MOMENTS, at outputs[statistic][offsets[statistic]].

    `dying` and `surviving` are cumulants (order, scenario, outcome or term), with means counted from `origin`. `kept`
    and `added` are h and g at each death (outcome, age); `dead` and `alive` those at the end (age, term). Term n takes
    the first stops[n] deaths. An empty output is not wanted.
    """
    ages, terms = dead.shape
    pool = np.zeros((4, _AGES_AT_ONCE))
    pools = np.zeros((4, _AGES_AT_ONCE * terms + 8))
    for row in range(len(origin)):
        for age0 in range(0, ages, _AGES_AT_ONCE):
            cells = min(_AGES_AT_ONCE, ages - age0) * terms
            _pool_deaths(dying, row, kept, added, stops, age0, pool, pools)
            _join_survivors(surviving, row, origin[row], dead[age0:].ravel(), alive[age0:].ravel(), cells, pools)
            for statistic in range(len(outputs)):
                if len(outputs[statistic]):
                    start = offsets[statistic, row] + age0 * terms
                    _write(statistic, pools, outputs[statistic][start : start + cells])


@kernel
def _net(variants: Floats, order: int, cells: int, ratios: Floats) -> None:
    """Turn variants[0] from the cumulants of B into those of B − x·A, with x the `ratios`.

    The other variants are those of λ·B − A at λ = 0, 1, −1 and 2. A cumulant is a polynomial in λ, which they settle.
    """
    b, f0, f1 = variants[0], variants[1], variants[min(2, order)]
    f2, f3 = variants[min(3, order)], variants[order]
    for i in range(cells):
        b[0, i] += ratios[i] * f0[0, i]
    if order > 3:
        for i in range(cells):
            x = ratios[i]
            low, high, far = 1 - x, 1 + x, 1 - 2 * x
            b[3, i] = low * high * (far * (b[3, i] + x * f0[3, i] / 2) + x * f3[3, i] / 6) - x * far * (
                high * f1[3, i] / 2 + low * f2[3, i] / 6
            )
    if order > 2:
        for i in range(cells):
            x = ratios[i]
            low, high = 1 - x, 1 + x
            b[2, i] = low * high * (b[2, i] - x * f0[2, i]) + 0.5 * x * (high * f1[2, i] + low * f2[2, i])
    if order > 1:
        for i in range(cells):
            x = ratios[i]
            variance = (1 - x) * (b[1, i] - x * f0[1, i]) + x * f1[1, i]
            b[1, i] = 0.0 if variance < 1e-15 * (b[1, i] + x * x * f0[1, i]) else variance


@kernel
def _pool_by_term(
    dying: Floats, surviving: Floats, row: int, shares: tuple[Floats, ...], stops: Indices, work: Floats, pools: Floats
) -> None:
    """`_pool_deaths` and `_join_survivors` in one, as pools[:, term, age], which spares turning them round.

    `shares` are h and g at each death, and at each term's end, with ages last.
    """
    kept, added, dead, alive = shares
    order, ages, done = len(dying), dead.shape[1], 0
    v_at, c_at, k_at = min(1, order - 1), min(2, order - 1), order - 1
    work[:] = 0.0
    for term in range(len(stops)):
        for n in range(np.uint64(done), np.uint64(stops[term])):
            m2, v2, c2, k2 = dying[0, row, n], dying[v_at, row, n], dying[c_at, row, n], dying[k_at, row, n]
            for a in range(ages * (order > 3)):
                d, dv, dc = m2 - work[0, a], v2 - work[1, a], c2 - work[2, a]
                work[3, a] = _fourth(kept[n, a], added[n, a], d, dv, dc, work[3, a], k2)
            for a in range(ages):
                h, g, m1, v1 = kept[n, a], added[n, a], work[0, a], work[1, a]
                work[2, a] = _third(h, g, m2 - m1, v2 - v1, work[2, a], c2)
                work[1, a] = _variance(h, g, m2 - m1, v1, v2)
                work[0, a] = _mean(h, g, m1, m2)
        done, first = max(done, stops[term]), term * ages
        m2, v2 = surviving[0, row, term], surviving[v_at, row, term]
        c2, k2 = surviving[c_at, row, term], surviving[k_at, row, term]
        for a in range(ages * (order > 3)):
            d, dv, dc = m2 - work[0, a], v2 - work[1, a], c2 - work[2, a]
            pools[3, np.uint64(first + a)] = _fourth(dead[term, a], alive[term, a], d, dv, dc, work[3, a], k2)
        for a in range(ages):
            h, g, m1, v1, cell = dead[term, a], alive[term, a], work[0, a], work[1, a], np.uint64(first + a)
            pools[2, cell] = _third(h, g, m2 - m1, v2 - v1, work[2, a], c2)
            pools[1, cell] = _variance(h, g, m2 - m1, v1, v2)
            pools[0, cell] = _mean(h, g, m1, m2)


@kernel
def _some_ages(table: Floats, age0: int, ages: int) -> Floats:
    out = np.empty((len(table), ages))
    for i in range(len(table)):
        for a in range(ages):
            out[i, a] = table[i, age0 + a]
    return out


@kernel
def _transpose(table: Floats, height: int, width: int, out: Floats) -> None:
    for i in range(height):
        for j in range(width):
            out[np.uint64(j * height + i)] = table[np.uint64(i * width + j)]


@kernel
def mix_losses(
    dying: Floats,
    surviving: Floats,
    kept: Floats,
    added: Floats,
    dead: Floats,
    alive: Floats,
    stops: Indices,
    premiums: Floats,
    premium_rows: Indices,
    scales: Floats,
    outputs: tuple[Floats, ...],
    offsets: Indices,
) -> bool:
    """`mix` for the loss B − P·A, where the premium P depends on age and term, as outcomes must not.

    `dying` and `surviving` have the variants of `_net` on a first axis, with A for a premium of scales[scenario]. P is
    premiums[premium_rows[scenario]], over (age, term) as one axis. Without any, it makes the mean 0, and the result
    says whether no premium could in some cell.
    """
    terms, order = dead.shape[1], dying.shape[1]
    work = np.zeros((4, _AGES_AT_ONCE))
    variants = np.zeros((order + 1, 4, _AGES_AT_ONCE * terms + 8))
    ratios, unsolved = np.empty(_AGES_AT_ONCE * terms), 0
    for age0 in range(0, len(dead), _AGES_AT_ONCE):
        ages = min(_AGES_AT_ONCE, len(dead) - age0)
        cells, shares = (
            ages * terms,
            (
                _some_ages(kept, age0, ages),
                _some_ages(added, age0, ages),
                _some_ages(dead.T, age0, ages),
                _some_ages(alive.T, age0, ages),
            ),
        )
        for row in range(len(scales)):
            for n in range(order + 1):
                _pool_by_term(dying[n], surviving[n], row, shares, stops, work, variants[n])
            outgo, income = variants[0, 0], variants[1, 0]
            if len(premiums):
                _transpose(premiums[premium_rows[row], age0 * terms :], ages, terms, ratios)
                for i in range(cells):
                    ratios[i] /= scales[row]
            else:
                for i in range(cells):
                    ratios[i] = -outgo[i] / income[i] if income[i] < 0 else np.nan
                    unsolved += income[i] >= 0
            _net(variants, order, cells, ratios)
            if not len(premiums):
                for i in range(cells):
                    outgo[i] = ratios[i] - ratios[i]  # Exactly 0, or NaN.
            for n in range(order):
                _transpose(variants[0, n], terms, ages, variants[1, n])
            for statistic in range(len(outputs)):
                if len(outputs[statistic]):
                    start = offsets[statistic, row] + age0 * terms
                    _write(statistic, variants[1], outputs[statistic][start : start + cells])
    return unsolved > 0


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
            pool[4, a] = _fourth(h, g, m2 - pool[1, a], v2 - pool[2, a], c2 - pool[3, a], pool[4, a], k2)
        for a in range(lives):
            mass, chance, m1, v1 = pool[0, a], chances[own, a], pool[1, a], pool[2, a]
            per_mass = 1 / max(mass + chance, 1e-300)
            h, g = mass * per_mass, chance * per_mass
            pool[3, a] = _third(h, g, m2 - m1, v2 - v1, pool[3, a], c2)
            pool[2, a] = _variance(h, g, m2 - m1, v1, v2)
            pool[1, a] = _mean(h, g, m1, m2)
            pool[0, a] = mass + chance


@kernel
def pool_pairs(
    table: Floats,
    first_chances: Floats,
    first_terms: Indices,
    earlier: Floats,
    starts: Indices,
    second_chances: Floats,
    stops: Indices,
    survival: Floats,
    totals: Floats,
) -> None:
    """Add pairs of deaths to the pools `totals` (scenario, term, mass and four cumulants, life).

    First death i has first_chances[i], and counts for the terms first_terms[i, 0] up to first_terms[i, 1]. The other
    life has died already with the chance earlier[i], dies in one of the exits from starts[i] to stops[term], or
    survives the term. `table` has their cumulants, as (order, scenario, i, column). Its columns are the second deaths,
    the terms' survivors, and last the life that has died already.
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
            _add_outcomes(pool, own, columns - 1, columns, earlier, i)
            done = starts[i]
            for term in range(first_terms[i, 0], first_terms[i, 1]):
                _add_outcomes(pool, own, done, stops[term], second_chances, done)
                done, j = max(done, stops[term]), seconds + term
                for n in range(5):
                    for a in range(lives):
                        whole[n, a] = pool[n, a]
                _add_outcomes(whole, own, j, j + 1, survival, term)
                mass, m, v, c, k = (
                    totals[row, term, 0],
                    totals[row, term, 1],
                    totals[row, term, 2],
                    totals[row, term, 3],
                    totals[row, term, 4],
                )
                for a in range(lives):
                    chance = first_chances[i, a] * whole[0, a]
                    per_mass = 1 / max(mass[a] + chance, 1e-300)
                    h, g, d, dv = mass[a] * per_mass, chance * per_mass, whole[1, a] - m[a], whole[2, a] - v[a]
                    k[a] = _fourth(h, g, d, dv, whole[3, a] - c[a], k[a], whole[4, a])
                    c[a] = _third(h, g, d, dv, c[a], whole[3, a])
                    v[a] = _variance(h, g, d, v[a], whole[2, a])
                    m[a] = _mean(h, g, m[a], whole[1, a])
                    mass[a] += chance
