"""Adding up the covariances of the payments of a book's policies."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel


@inline
def _lagrange(point: float, basis: Floats, out: Floats) -> None:
    for node in range(len(out)):
        value = 0.0
        for power in range(len(out) - 1, -1, -1):
            value = value * point + basis[node, power]
        out[node] = value


@inline
def _add_products(
    out: Floats, first: int, late: Floats, sums: Floats, seen: Indices, count: int, low: int, high: int
) -> None:
    """Add late times the sums of the panels that were seen, all at once if those lie close together."""
    size = len(late)
    for node in range(size):
        row, factor = out[first + node], late[node]
        if high - low < 5 * count:
            target, source = row[low * size : (high + 1) * size], sums[low * size : (high + 1) * size]
            for k in range(len(source)):
                target[k] += factor * source[k]
        else:
            for n in range(count):
                for k in range(seen[n] * size, (seen[n] + 1) * size):
                    row[k] += factor * sums[k]


@kernel
def sort_dates_by_rank(order: Indices, times: Floats, ranks: Indices) -> None:
    """Mend an `order` (policy, event) by time, where only rounding has put a higher rank of one date first."""
    for policy in range(len(order)):
        own, at = order[policy], times[policy]
        for n in range(1, len(own)):
            event, place = own[n], n
            while place and at[event] - at[own[place - 1]] < INSTANT and ranks[own[place - 1]] > ranks[event]:
                own[place], place = own[place - 1], place - 1
            own[place] = event


@kernel
def add_covariances(
    order: Indices, panels: Indices, points: Floats, early: Floats, late: Floats, basis: Floats, out: Floats
) -> None:
    """For each policy's payments e before f in `order`, add early[e]·late[f] to out[f's node, e's node], and half of
    that for a payment with itself. The arrays are (policy, payment).

    A payment lies at a point of its panel, and the polynomials `basis` (node, power) share it among the panel's nodes.
    Within a panel, the first index is the one that is paid later.
    """
    size = len(basis)
    sums, seen = np.zeros(len(out)), np.empty(len(out) // size, np.intp)
    marked = np.zeros(len(seen), np.bool_)
    shares, other, run_early, run_late = np.ones(size), np.ones(size), np.zeros(size), np.zeros(size)
    block, waiting = np.zeros((size, size)), np.empty(order.shape[1], np.intp)
    for policy in range(len(order)):
        count, low, high, panel, waits = 0, len(seen), -1, -1, 0
        for turn in range(order.shape[1] + 1):
            f = order[policy, turn] if turn < order.shape[1] else -1
            if f >= 0 and early[policy, f] == 0 and late[policy, f] == 0:
                continue
            if panel >= 0 and (f < 0 or panels[policy, f] != panel):
                # A run of payments in one panel has ended.
                first = panel * size
                if count:
                    _add_products(out, first, run_late, sums, seen, count, low, high)
                for i in range(size):
                    for j in range(size):
                        out[first + i, first + j] += block[i, j]
                        block[i, j] = 0.0
                    sums[first + i] += run_early[i]
                    run_early[i], run_late[i] = 0.0, 0.0
                if not marked[panel]:
                    marked[panel], seen[count] = True, panel
                    count, low, high = count + 1, min(low, panel), max(high, panel)
            if f < 0:
                break
            panel, a, b = panels[policy, f], early[policy, f], late[policy, f]
            if size > 1:
                point, kept = points[policy, f], 0
                _lagrange(point, basis, shares)
                # A claim or a guaranteed payment is settled before it is paid, perhaps before this one is.
                for n in range(waits):
                    e = waiting[n]
                    if panels[policy, e] == panel and points[policy, e] > point + 1e-9:
                        _lagrange(points[policy, e], basis, other)
                        for i in range(size):
                            for j in range(size):
                                block[i, j] += early[policy, e] * b * (other[i] * shares[j] - shares[i] * other[j])
                    if panels[policy, e] > panel or (panels[policy, e] == panel and points[policy, e] > point + 1e-9):
                        waiting[kept], kept = e, kept + 1
                waiting[kept], waits = f, kept + 1
            for i in range(size):
                run_late[i] += b * shares[i]
                for j in range(size):
                    block[i, j] += b * shares[i] * (run_early[j] + 0.5 * a * shares[j])
            for j in range(size):
                run_early[j] += a * shares[j]
        for n in range(count):
            marked[seen[n]] = False
            sums[seen[n] * size : (seen[n] + 1) * size] = 0.0


@kernel
def add_spread(places: Indices, points: Floats, amounts: Floats, basis: Floats, out: Floats) -> None:
    """Share each amount among the nodes of out[place], by the polynomials at its point."""
    shares = np.empty(len(basis))
    for n in range(len(amounts)):
        if amounts[n] != 0:
            _lagrange(points[n], basis, shares)
            for node in range(len(shares)):
                out[places[n], node] += amounts[n] * shares[node]
