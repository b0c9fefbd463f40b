"""What each payment adds to a stream's variance and third moment, from sums carried forward over the earlier ones.

With x the payments' expected present values, and uᵢ(m, β) the link of payment i to m later ones of loading β,

    P(β) = Σ xᵢuᵢ(1, β)     Q(β) = Σ xᵢuᵢ(2, β)     U(β) = ΣΣ xᵢxⱼ·(third cumulant of i, j and a later payment)

A payment k adds 2xₖP(βₖ) to the variance and 3xₖU(βₖ) to the third moment. With S = Q(βₖ and β) − P(βₖ) − P(β), it
adds 2xₖ(S + uₖ(1, β)·(S + P(βₖ) + P(β))) to U(β). Here a payment counts half as earlier than itself.

P and Q share a part that is linear in (m, β) and drops out of S. It is carried apart, so the rows of the sums are: the
rest of P at each single loading, the linear part, the rest of Q at each loading of a pair, and U. Lanes, which are
scenarios or streams, are the inner, vectorised loop, so a lane's result does not depend on its neighbours.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel

LANES = 64
PANELS_BETWEEN_CHECKS = 8
# The first row. For a literal 0, numba would compile each helper once more.
_TOP = cast(int, np.intp(0))


@inline
def _beyond_linear(x: float) -> float:
    """expm1(x) − x without a library call or a branch. Exact to rounding for |x| < 2."""
    y = x * (1 / 16)
    y2 = y * y
    high = (1 / 720 + y * (1 / 5040)) + y2 * ((1 / 40320 + y * (1 / 362880)) + y2 * (1 / 3628800 + y * (1 / 39916800)))
    rest = y2 * ((1 / 2 + y * (1 / 6)) + y2 * ((1 / 24 + y * (1 / 120)) + y2 * high))
    for _ in range(4):
        whole = y + rest
        rest, y = 2 * rest + whole * whole, 2 * y
    return rest


@kernel
def beyond_linear(x: Floats) -> Floats:
    """expm1(x) − x, of a table."""
    out = np.empty_like(x)
    for i in range(len(x)):
        for j in range(x.shape[1]):
            out[i, j] = _beyond_linear(x[i, j])
        for j in range(x.shape[1]):
            if abs(x[i, j]) >= 2:
                out[i, j] = np.expm1(x[i, j]) - x[i, j]
    return out


@kernel
def combine(matrix: Floats, rows: Floats, first: int, lanes: int, out: Floats, at: int) -> None:
    """out[at:] = matrix·rows[first:], four rows at a time to spare loads and stores."""
    count = matrix.shape[1]
    for n in range(len(matrix)):
        to = np.uint64(at + n)
        for s in range(lanes):
            out[to, s] = 0.0
        for k in range(0, count - 3, 4):
            w0, w1, w2, w3 = matrix[n, k], matrix[n, k + 1], matrix[n, k + 2], matrix[n, k + 3]
            a, b, c, d = (
                np.uint64(first + k),
                np.uint64(first + k + 1),
                np.uint64(first + k + 2),
                np.uint64(first + k + 3),
            )
            for s in range(lanes):
                out[to, s] += (w0 * rows[a, s] + w1 * rows[b, s]) + (w2 * rows[c, s] + w3 * rows[d, s])
        for k in range(count - count % 4, count):
            w0, a = matrix[n, k], np.uint64(first + k)
            for s in range(lanes):
                out[to, s] += w0 * rows[a, s]


@kernel
def _link(
    linear: Floats, rest: Floats, points: Floats, singles: int, unknowns: Floats, width: int, own: Floats, u: Floats
) -> None:
    """One payment's rows of P and Q for x = 1, and its whole links u at all loadings."""
    parts = len(linear)
    combine(linear, unknowns, _TOP, width, own, singles)
    combine(rest[:singles], unknowns, _TOP, width, own, _TOP)
    combine(rest[singles:], unknowns, _TOP, width, own, singles + parts)
    combine(points, own, singles, width, u, _TOP)
    for point in range(len(points)):
        row, large = np.uint64(point if point < singles else point + parts), 0
        for s in range(width):
            u[point, s] += own[row, s]
            large += abs(u[point, s]) >= 2
        if large:
            for s in range(width):
                exponent = u[point, s]
                beyond = np.expm1(exponent) - exponent if abs(exponent) >= 2 else _beyond_linear(exponent)
                own[row, s], u[point, s] = own[row, s] + beyond, exponent + beyond
        else:
            for s in range(width):
                beyond = _beyond_linear(u[point, s])
                own[row, s] += beyond
                u[point, s] += beyond


@kernel
def _add_shares(base: Floats, shares: Floats, added: Floats, first: int, stop: int, lanes: int, out: Floats) -> None:
    """out = base + Σ shares[i]·added[i], in some rows."""
    for row in range(np.uint64(first), np.uint64(stop)):
        for s in range(lanes):
            out[row, s] = base[row, s] + shares[0] * added[0, row, s]
        for i in range(1, len(shares)):
            for s in range(lanes):
                out[row, s] += shares[i] * added[i, row, s]


@inline
def _larger(kept: float, new: float) -> float:
    """A NaN, as of a life past its table, must not wipe out what came before."""
    return new if new > kept else kept


@kernel
def _watch(sums: Floats, first: int, residual: Floats, read: Floats, lanes: int, work: Floats, record: Floats) -> None:
    """Keep one function's largest value on its grid, largest relative residual, and largest value in use."""
    combine(residual, sums, first, lanes, work, _TOP)
    for row in range(first, first + residual.shape[1]):
        for s in range(lanes):
            record[0, s] = _larger(record[0, s], abs(sums[row, s]))
    for s in range(lanes):
        for row in range(len(residual)):
            record[1, s] = _larger(record[1, s], abs(work[row, s]) / (record[0, s] + 1e-290))
        record[2, s] = _larger(record[2, s], abs(read[s]))


@kernel
def run_panels(
    values: Floats,
    unknowns: Floats,
    panels: tuple[Indices, Indices, Indices, Indices, Floats, Floats],
    probes: tuple[Indices, Indices, Indices],
    links: tuple[Floats, ...],
    moves: tuple[Floats, ...],
    readers: tuple[Floats, ...],
    residuals: tuple[Floats, ...],
    sums: Floats,
    records: Floats,
    increments: Floats,
    probed: Floats,
) -> None:
    """Carry `sums` (row, lane) over some panels, for up to LANES lanes. `Stretch` and `CrossingTables` make the tuples.

    `values` are (node, lane), and `unknowns` (unknown, lane), where one lane may stand for all. It fills `increments`
    (cumulant, node, lane), and `probed` (P, S with itself, U; probe; lane) for payments that follow a panel.
    """
    first_node, move_of, reader_of, rule_of, shares, repeats = panels
    linear, rest, points = links
    move_singles, move_linear, move_pairs, move_third = moves
    read_own, read_third, read_pairs = readers
    first_probe, probe_reader, probe_place = probes
    singles, parts, lanes, width = move_singles.shape[1], points.shape[1], values.shape[1], unknowns.shape[1]
    carried, third, most = len(points) + parts, len(points) > singles, shares.shape[1]
    now, other, so_far = sums, np.empty_like(sums), np.empty_like(sums)
    added, u = np.empty((most, len(sums), lanes)), np.empty((most, len(points), lanes))
    own, own_u = np.empty((carried, width)), np.empty((len(points), width))
    read, paired, linear_part = np.zeros((4, lanes)), np.empty((singles, lanes)), np.empty((singles, lanes))
    whole = np.ones(most)
    for panel in range(len(rule_of)):
        start, size, move = first_node[panel], first_node[panel + 1] - first_node[panel], move_of[panel]
        if move >= 0:
            combine(move_singles[move], now, _TOP, lanes, other, _TOP)
            combine(move_linear[move], now, singles, lanes, other, singles)
            if third:
                combine(move_pairs[move], now, singles, lanes, other, singles + parts)
                combine(move_third[move], now, carried, lanes, other, carried)
            now, other = other, now
        for j in range(size):
            node, x = start + j, values[start + j]
            _link(linear[node], rest[node], points, singles, unknowns, width, own, own_u if width < lanes else u[j])
            if width < lanes:
                for row in range(carried):
                    for s in range(lanes):
                        added[j, row, s] = own[row, 0] * x[s]
                for row in range(singles * third):
                    for s in range(lanes):
                        u[j, row, s] = own_u[row, 0]
            else:
                for row in range(carried):
                    for s in range(lanes):
                        added[j, row, s] = own[row, s] * x[s]
            if third:
                combine(read_own[reader_of[node]], own, _TOP, width, read, _TOP)
                for s in range(lanes):
                    link, bracket = read[0, s if width == lanes else 0], read[1, s if width == lanes else 0]
                    increments[1, node, s] = -repeats[node] * x[s] * x[s] * (bracket + link * (bracket + 2 * link))
        for j in range(size):
            node, x, reader = start + j, values[start + j], reader_of[start + j]
            _add_shares(now, shares[rule_of[panel], j, :size], added, _TOP, carried, lanes, so_far)
            combine(read_own[reader], so_far, _TOP, lanes, read, _TOP)
            for s in range(lanes):
                increments[0, node, s] = 2 * x[s] * read[0, s]
            if third:
                combine(read_pairs[reader], so_far, singles, lanes, paired, _TOP)
                combine(points[:singles], so_far, singles, lanes, linear_part, _TOP)
                for row in range(singles):
                    to = np.uint64(carried + row)
                    for s in range(lanes):
                        bracket = paired[row, s] - read[2, s] - so_far[row, s]
                        both = read[0, s] + (so_far[row, s] + linear_part[row, s])
                        added[j, to, s] = 2 * x[s] * (bracket + u[j, row, s] * (bracket + both))
        for j in range(size * third):
            node, x = start + j, values[start + j]
            _add_shares(now, shares[rule_of[panel], j, :size], added, carried, len(sums), lanes, so_far)
            combine(read_third[reader_of[node]], so_far, carried, lanes, read, _TOP + 3)
            for s in range(lanes):
                increments[1, node, s] = x[s] * (3 * read[3, s] + increments[1, node, s])
        _add_shares(now, whole[:size], added, _TOP, len(sums), lanes, other)
        now, other = other, now
        if (panel + 1) % PANELS_BETWEEN_CHECKS == 0 or panel + 1 == len(rule_of):
            _watch(now, _TOP, residuals[0], read[0], lanes, paired, records[0])
            if third:
                _watch(now, singles + parts, residuals[1], read[1], lanes, paired, records[1])
                _watch(now, carried, residuals[0], read[3], lanes, paired, records[2])
        for probe in range(first_probe[panel], first_probe[panel + 1]):
            combine(read_own[probe_reader[probe]], now, _TOP, lanes, read, _TOP)
            if third:
                combine(read_third[probe_reader[probe]], now, carried, lanes, read, _TOP + 2)
            for n in range(len(probed)):
                for s in range(lanes):
                    probed[n, probe_place[probe], s] = read[n, s]
    for row in range(len(sums)):
        for s in range(lanes):
            sums[row, s] = now[row, s]
