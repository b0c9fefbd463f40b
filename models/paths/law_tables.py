"""Laws as tables: the chance of exceeding x is a cubic between nodes, and what lies beyond an end is an atom there."""

from __future__ import annotations

import math

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel

# A node's columns: x, 1 over the distance to the next, the cubic's four coefficients, the error of the chance, and the
# integrals from x upwards of the chance and of its error.
X, SCALE, ABOVE, LINEAR, SQUARE, CUBE, ERROR, EXCESS, EXCESS_ERROR = range(9)
COLUMNS = 9
_LEAST_ATOM = 1e-8


@inline
def normal_above(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


@inline
def normal_density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@kernel
def fill_between(values: Floats, errors: Floats, spreads: Floats, scores: Floats, parts: int) -> Floats:
    """From quantiles at scores 1 apart to (x, score, error of x, error of the chance), `parts` times as close.

    The logarithms of the quantiles' differences are interpolated, which is exact for a shifted lognormal law. Outwards
    from the first quantile that is out of order or in doubt, the whole remaining chance counts as error.
    """
    count, middle = len(scores), len(scores) // 2
    out = np.empty((4, len(values), (count - 1) * parts + 1))
    out.fill(0.0)
    x, logs, rises = np.empty(count), np.empty(count - 1), np.empty(parts)
    for row in range(len(values)):
        for n in range(count):
            x[n] = values[row, n]
        error, low, high = errors[row], middle, middle
        if error[middle] < spreads[row]:
            while high < count - 1 and 2 * error[high + 1] < x[high + 1] - x[high]:
                high += 1
            while low > 0 and 2 * error[low - 1] < x[low] - x[low - 1]:
                low -= 1
        if high - low < 3:
            low = high = middle
            x[middle] = x[middle] if math.isfinite(x[middle]) else 0.0
        for n in range(high + 1, count):
            x[n] = x[n - 1] + max(spreads[row], x[high] - x[max(high - 1, low)])
        for n in range(low - 1, -1, -1):
            x[n] = x[n + 1] - max(spreads[row], x[min(low + 1, high)] - x[low])
        for n in range(count - 1):
            logs[n] = math.log(x[n + 1] - x[n])
        for n in range(count - 1):
            slope = bend = unsure = 0.0
            if low <= n < high:
                near = min(max(n, low + 1), high - 2)
                bend = logs[near + 1] - 2 * logs[near] + logs[near - 1]
                slope = (logs[near + 1] - logs[near - 1]) / 2 + (n - near) * bend
                other = near + 1 if near + 1 <= high - 2 else max(near - 1, low + 1)
                third = logs[other + 1] - 2 * logs[other] + logs[other - 1] - bend if other != near else bend
                unsure = (x[n + 1] - x[n]) * (abs(third) + abs(bend * slope)) / 30
            total = 0.0
            for part in range(parts):
                offset = (part + 0.5) / parts - 0.5
                rises[part] = math.exp(offset * (slope + offset * bend / 2))
                total += rises[part]
            scale, reached = (x[n + 1] - x[n]) / total, x[n]
            for part in range(parts + (n == count - 2)):
                at, share = n * parts + part, part / parts
                out[0, row, at], out[1, row, at] = reached, scores[n] + share
                if low <= n < high:
                    out[2, row, at] = error[n] + share * (error[n + 1] - error[n]) + unsure
                else:
                    out[3, row, at] = normal_above(abs(scores[low if n < low else high]))
                reached += scale * rises[min(part, parts - 1)]
    return out


@kernel
def _one_table(points: Floats, nodes: Floats, z: Floats, secants: Floats, densities: Floats) -> int:
    count = 0
    for n in range(points.shape[1]):
        if count and not points[0, n] > nodes[count - 1, X]:
            count -= 1
        elif count and not points[1, n] > z[count - 1]:
            continue
        nodes[count, X], z[count], nodes[count, ABOVE] = points[0, n], points[1, n], normal_above(points[1, n])
        nodes[count, ERROR], nodes[count, EXCESS_ERROR] = points[2, n], points[3, n]
        count += 1
    if count == 1:
        nodes[0][1:].fill(0.0)
        return 1
    for n in range(count - 1):
        nodes[n, SCALE] = 1 / (nodes[n + 1, X] - nodes[n, X])
        secants[n] = math.log((z[n + 1] - z[n]) * nodes[n, SCALE])
    for n in range(count):
        left = min(max(n - 1, 0), max(count - 3, 0))
        right = min(left + 1, count - 2)
        trend = 2 * (secants[right] - secants[left]) / (z[right + 1] - z[left])
        logged = secants[left] + trend * (z[n] - (z[left] + z[left + 1]) / 2)
        densities[n] = normal_density(z[n]) * math.exp(min(logged, max(secants[left], secants[right]) + 1))
        # How far the cubics may stray: by the uneven slopes, and by the normal law's own fourth derivative.
        near = min(max(n, 1), count - 3)
        uneven = abs(secants[near + 1] - 2 * secants[near] + secants[near - 1]) if count > 3 else 0.0
        gap = (z[right + 1] - z[left]) / 2
        stray = min(uneven, 4.0) / 16 + min(gap * (abs(z[n]) + abs(trend) + 1), 3.0) ** 3 / 384
        moved = densities[n] * nodes[n, ERROR] + normal_density(z[n]) * gap * stray
        nodes[n, ERROR] = min(moved + nodes[n, EXCESS_ERROR], 0.5)
    last = count - 1
    nodes[last, SCALE] = nodes[last, EXCESS] = 0.0
    # What a smooth law has beyond the last node is left out of the excess.
    beyond = nodes[last, ABOVE] * 8 / nodes[last - 1, SCALE] if z[last] > 5 else 0.0
    nodes[last, EXCESS_ERROR] = beyond
    for n in range(last - 1, -1, -1):
        width, fall = 1 / nodes[n, SCALE], nodes[n, ABOVE] - nodes[n + 1, ABOVE]
        early, late = min(densities[n] * width, 3 * fall), min(densities[n + 1] * width, 3 * fall)
        nodes[n, LINEAR] = -early
        nodes[n, SQUARE] = 2 * early + late - 3 * fall
        nodes[n, CUBE] = 2 * fall - early - late
        nodes[n, EXCESS] = nodes[n + 1, EXCESS] + width * (nodes[n, ABOVE] - fall / 2 + (late - early) / 12)
        nodes[n, EXCESS_ERROR] = nodes[n + 1, EXCESS_ERROR] + width * (nodes[n, ERROR] + nodes[n + 1, ERROR]) / 2
    return count


@kernel
def tabulate(points: Floats) -> tuple[Floats, Indices]:
    """The tables' nodes end to end, and where each starts and ends, from points as `fill_between` gives them."""
    _, count, size = points.shape
    nodes, spans = np.empty((count * size, COLUMNS)), np.empty((count, 2), np.intp)
    z, secants, densities, used = np.empty(size), np.empty(size), np.empty(size), 0
    for row in range(count):
        spans[row, 0] = used
        used += _one_table(points[:, row], nodes[used:], z, secants, densities)
        spans[row, 1] = used - 1
    return nodes[:used], spans


@kernel
def atoms_of(nodes: Floats, spans: Indices) -> Floats:
    """The ends of tables that have a chance of their own."""
    atoms, count = np.empty(2 * len(spans)), 0
    for law in range(len(spans)):
        first, last = spans[law, 0], spans[law, 1]
        if nodes[first, ABOVE] < 1 - _LEAST_ATOM:
            atoms[count], count = nodes[first, X], count + 1
        if nodes[last, ABOVE] > _LEAST_ATOM:
            atoms[count], count = nodes[last, X], count + 1
    return atoms[:count]


@kernel
def chances_on_lines(values: Floats, weights: Floats, scores: Floats, levels: Floats, replicates: int) -> Floats:
    """P(X > level) as (replicate, level), where X is values[line] as a smooth function of one standard normal score.

    A line need not be monotone. Each stretch between scores adds its chance to the levels that it exceeds.
    """
    lines, count = values.shape
    partial, whole = np.zeros((replicates, len(levels))), np.zeros((replicates, len(levels) + 1))
    above, slopes = np.empty(count), np.empty(count)
    for n in range(count):
        above[n], slopes[n] = normal_above(scores[n]), normal_density(scores[n]) * (scores[1] - scores[0])
    for line in range(lines):
        own, weight, replicate = values[line], weights[line], line * replicates // lines
        passed = 0
        while passed < len(levels) and levels[passed] < own[0]:
            passed += 1
        whole[replicate, passed] += weight * (1 - above[0])
        for n in range(count - 1):
            start, rise, mass = own[n], own[n + 1] - own[n], above[n] - above[n + 1]
            before = passed
            while passed < len(levels) and levels[passed] < own[n + 1]:
                passed += 1
            while passed > 0 and levels[passed - 1] >= own[n + 1]:
                passed -= 1
            whole[replicate, min(before, passed)] += weight * mass
            if before == passed:
                continue
            first, last = max(n - 1, 0), min(n + 2, count - 1)
            bend = (own[last] - own[last - 1] - own[first + 1] + own[first]) / (2 * (last - first - 1) * rise)
            bend = min(max(bend, -1.0), 1.0)
            square, cube = 3 * mass - 2 * slopes[n] - slopes[n + 1], slopes[n] + slopes[n + 1] - 2 * mass
            for level in range(min(before, passed), max(before, passed)):
                # The root of t − bend·t(1 − t) = share, and the chance up to it.
                share = (levels[level] - start) / rise
                t = 2 * share / (1 - bend + math.sqrt((1 - bend) ** 2 + 4 * bend * share) + 1e-300)
                early = t * (slopes[n] + t * (square + t * cube))
                partial[replicate, level] += weight * (mass - early if rise > 0 else early)
        whole[replicate, passed] += weight * above[-1]
    for replicate in range(replicates):
        total = 0.0
        for level in range(len(levels) - 1, -1, -1):
            total += whole[replicate, level + 1]
            partial[replicate, level] += total
    return partial


@kernel
def excess_on_lines(values: Floats, weights: Floats, scores: Floats, levels: Floats, replicates: int) -> Floats:
    """E[(X − level)₊] as (replicate, level), by Simpson's rule on each stretch, or on its part above the level."""
    lines, count = values.shape
    result, width = np.zeros((replicates, len(levels))), scores[1] - scores[0]
    ends, middles = np.empty(count), np.empty(count)
    for n in range(count):
        ends[n], middles[n] = normal_density(scores[n]), normal_density(scores[n] + width / 2)
    for line in range(lines):
        own = values[line]
        for level in range(len(levels)):
            total = 0.0
            for n in range(count - 1):
                start, end = own[n] - levels[level], own[n + 1] - levels[level]
                if start <= 0 and end <= 0:
                    continue
                first, last = max(n - 1, 0), min(n + 2, count - 1)
                bend = (own[last] - own[last - 1] - own[first + 1] + own[first]) / (2 * (last - first - 1))
                if start >= 0 and end >= 0:
                    total += start * ends[n] + (2 * (start + end) - bend) * middles[n] + end * ends[n + 1]
                else:
                    share = max(start, end) / abs(end - start)
                    t = share / 2 if start > 0 else 1 - share / 2
                    inner = (max(start, end) / 2 - bend * t * (1 - t)) * normal_density(scores[n] + t * width)
                    total += share * (4 * inner + (start * ends[n] if start > 0 else end * ends[n + 1]))
            result[line * replicates // lines, level] += weights[line] * total * width / 6
    return result
