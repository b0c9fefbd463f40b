"""The mixing kernel for a loss whose premium is solved, and so differs from cell to cell."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.cashflows.pricing import level_premium
from lifecube.models.moments.mixing import (
    LIVES_AT_ONCE,
    pooled_fourth,
    pooled_mean,
    pooled_third,
    pooled_variance,
    write_moment,
)
from lifecube.models.numerics.compiling import kernel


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
    exiting: Floats,
    surviving: Floats,
    row: int,
    shares: tuple[Floats, ...],
    stops: Indices,
    work: Floats,
    pools: Floats,
) -> None:
    """Both steps of `mix` in one, as pools[:, term, life], which spares turning them round.

    `shares` are h and g at each exit, and at each term's end, with lives last.
    """
    kept, added, dead, alive = shares
    order, lives, done = len(exiting), dead.shape[1], 0
    v_at, c_at, k_at = min(1, order - 1), min(2, order - 1), order - 1
    work[:] = 0.0
    for term in range(len(stops)):
        for n in range(np.uint64(done), np.uint64(stops[term])):
            m2, v2, c2, k2 = exiting[0, row, n], exiting[v_at, row, n], exiting[c_at, row, n], exiting[k_at, row, n]
            for a in range(lives * (order > 3)):
                d, dv, dc = m2 - work[0, a], v2 - work[1, a], c2 - work[2, a]
                work[3, a] = pooled_fourth(kept[n, a], added[n, a], d, dv, dc, work[3, a], k2)
            for a in range(lives):
                h, g, m1, v1 = kept[n, a], added[n, a], work[0, a], work[1, a]
                work[2, a] = pooled_third(h, g, m2 - m1, v2 - v1, work[2, a], c2)
                work[1, a] = pooled_variance(h, g, m2 - m1, v1, v2)
                work[0, a] = pooled_mean(h, g, m1, m2)
        done, first = max(done, stops[term]), term * lives
        m2, v2 = surviving[0, row, term], surviving[v_at, row, term]
        c2, k2 = surviving[c_at, row, term], surviving[k_at, row, term]
        for a in range(lives * (order > 3)):
            d, dv, dc = m2 - work[0, a], v2 - work[1, a], c2 - work[2, a]
            pools[3, np.uint64(first + a)] = pooled_fourth(dead[term, a], alive[term, a], d, dv, dc, work[3, a], k2)
        for a in range(lives):
            h, g, m1, v1, cell = dead[term, a], alive[term, a], work[0, a], work[1, a], np.uint64(first + a)
            pools[2, cell] = pooled_third(h, g, m2 - m1, v2 - v1, work[2, a], c2)
            pools[1, cell] = pooled_variance(h, g, m2 - m1, v1, v2)
            pools[0, cell] = pooled_mean(h, g, m1, m2)


@kernel
def _some_lives(table: Floats, life0: int, lives: int) -> Floats:
    out = np.empty((len(table), lives))
    for i in range(len(table)):
        for a in range(lives):
            out[i, a] = table[i, life0 + a]
    return out


@kernel
def _transpose(table: Floats, height: int, width: int, out: Floats) -> None:
    for i in range(height):
        for j in range(width):
            out[np.uint64(j * height + i)] = table[np.uint64(i * width + j)]


@kernel
def mix_losses(
    exiting: Floats,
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
    """`mix` for the loss B − P·A, where the premium P depends on life and term, as outcomes must not.

    `exiting` and `surviving` have the variants of `_net` on a first axis, with A at a premium of scales[scenario]. P is
    premiums[premium_rows[scenario]], over (life, term) as one axis. Without any, it makes the mean 0, and the result
    says whether no premium could in some cell.
    """
    terms, order = dead.shape[1], exiting.shape[1]
    work = np.zeros((4, LIVES_AT_ONCE))
    variants = np.zeros((order + 1, 4, LIVES_AT_ONCE * terms + 8))
    ratios, unsolved = np.empty(LIVES_AT_ONCE * terms), 0
    for life0 in range(0, len(dead), LIVES_AT_ONCE):
        lives = min(LIVES_AT_ONCE, len(dead) - life0)
        cells, at_exits = lives * terms, (_some_lives(kept, life0, lives), _some_lives(added, life0, lives))
        shares = (*at_exits, _some_lives(dead.T, life0, lives), _some_lives(alive.T, life0, lives))
        for row in range(len(scales)):
            for n in range(order + 1):
                _pool_by_term(exiting[n], surviving[n], row, shares, stops, work, variants[n])
            outgo, income = variants[0, 0], variants[1, 0]
            if len(premiums):
                _transpose(premiums[premium_rows[row], life0 * terms :], lives, terms, ratios)
                for i in range(cells):
                    ratios[i] /= scales[row]
            else:
                for i in range(cells):
                    ratios[i] = level_premium(outgo[i], -income[i])
                    unsolved += income[i] >= 0
            _net(variants, order, cells, ratios)
            if not len(premiums):
                for i in range(cells):
                    outgo[i] = ratios[i] - ratios[i]  # Exactly 0, or NaN.
            for n in range(order):
                _transpose(variants[0, n], terms, lives, variants[1, n])
            for statistic in range(len(outputs)):
                if len(outputs[statistic]):
                    start = offsets[statistic, row] + life0 * terms
                    write_moment(statistic, variants[1], outputs[statistic][start : start + cells])
    return unsolved > 0
