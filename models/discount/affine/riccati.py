"""Taylor-series solution of systems of Riccati equations, for many starting values at once."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel

LANES = 64
_DEGREE = 20
_TOLERANCE = 1e-16


@inline
def _add_product(series: Floats, a: int, b: int, power: int, total: Floats) -> None:
    """Add that power's term of the product of two series, four terms at a time to spare loads and stores."""
    whole = (power + 1) // 4 * 4
    for low in range(0, whole, 4):
        high = power - low
        for s in range(LANES):
            total[s] += (series[a, low, s] * series[b, high, s] + series[a, low + 1, s] * series[b, high - 1, s]) + (
                series[a, low + 2, s] * series[b, high - 2, s] + series[a, low + 3, s] * series[b, high - 3, s]
            )
    for low in range(whole, power + 1):
        for s in range(LANES):
            total[s] += series[a, low, s] * series[b, power - low, s]


@kernel
def _expand(
    series: Floats, linear: Floats, quadratic: Floats, source: Floats, products: Indices, leaks: Floats
) -> None:
    """Fill series (unknown, part, power, lane) from the values at power 0. Spare lanes come along, for speed."""
    unknowns, parts, _, _ = series.shape
    total, square = np.empty(LANES), np.empty(LANES)
    for power in range(_DEGREE):
        for i in range(unknowns):
            own, row = series[i], 0
            for part in range(parts):
                for s in range(LANES):
                    total[s], square[s] = 0.0, 0.0
                while quadratic[i] != 0 and row < len(products) and products[row, 0] == part:
                    a, b = products[row, 1], products[row, 2]
                    _add_product(own, a, b, power, square if a == b else total)
                    row += 1
                rate, fed = quadratic[i], 1.0 if power == 0 and i == 1 else 0.0
                for s in range(LANES):
                    total[s] = fed * source[part, s] + rate * (2 * total[s] + square[s])
                for j in range(1, unknowns):
                    rate = linear[i, j]
                    for s in range(LANES):
                        total[s] += rate * series[j, part, power, s]
                for giver in range(max(part - 1, 0), part + 1):
                    rate = leaks[giver, i] if giver < part else -leaks[giver, i]
                    if rate != 0:
                        for s in range(LANES):
                            total[s] += rate * own[giver, power, s]
                for s in range(LANES):
                    own[part, power + 1, s] = total[s] / (power + 1)


@kernel
def _safe_step(series: Floats, lanes: int) -> float:
    """The longest step at which the last two terms of each unknown are negligible beside one of its earlier terms."""
    step = np.inf
    size = np.empty(_DEGREE + 1)
    for part in range(series.shape[1]):
        for i in range(1, series.shape[0]):
            for power in range(_DEGREE + 1):
                largest = 0.0
                for s in range(lanes):
                    largest = max(largest, abs(series[i, part, power, s]))
                size[power] = largest
            for last in (_DEGREE - 1, _DEGREE):
                if size[last] > 1e-290:
                    longest = 0.0
                    for power in range(_DEGREE - 3):
                        longest = max(longest, (_TOLERANCE * size[power] / size[last]) ** (1 / (last - power)))
                    if longest > 0:
                        step = min(step, longest)
    return step


@kernel
def march(
    start: Floats,
    linear: Floats,
    quadratic: Floats,
    sources: Floats,
    products: Indices,
    leaks: Floats,
    requests: Indices,
    lane_of: Indices,
    time_of: Floats,
    wanted: Indices,
    out: Floats,
) -> None:
    """Solve y[p, i]′ = [i = 1]·sources[lane, p] + Σⱼ linear[i, j]·y[p, j] + quadratic[i]·Σ y[a, i]·y[b, i].

    The last sum is over both orders of each row (p, a, b) of `products`, which are sorted by p. Besides, y[p, i] flows
    into y[p + 1, i] at the rate leaks[p, i]. Each lane begins at start[lane]. For each request r, out[r] gets the
    `wanted` parts of lane_of[r] at time_of[r]. Requests have one sign, and are sorted by lane // LANES and then by
    distance in time.
    """
    count, parts, unknowns = start.shape
    series, source = np.zeros((unknowns, parts, _DEGREE + 1, LANES)), np.zeros((parts, LANES))
    position = 0
    while position < len(requests):
        first = lane_of[requests[position]] // LANES * LANES
        lanes = min(LANES, count - first)
        for s in range(lanes):
            for part in range(parts):
                source[part, s] = sources[first + s, part]
                for i in range(unknowns):
                    series[i, part, 0, s] = start[first + s, part, i]
        now = 0.0
        while True:
            _expand(series, linear, quadratic, source, products, leaks)
            step = _safe_step(series, lanes)
            finished = False
            while not finished and not abs(time_of[requests[position]] - now) > step:
                request = requests[position]
                lane, ahead = lane_of[request] - first, time_of[request] - now
                for n in range(len(wanted)):
                    for i in range(unknowns):
                        value = 0.0
                        for power in range(_DEGREE, -1, -1):
                            value = value * ahead + series[i, wanted[n], power, lane]
                        out[request, n, i] = value
                position += 1
                finished = position == len(requests) or lane_of[requests[position]] >= first + LANES
            if finished:
                break
            later = now + np.sign(time_of[requests[position]]) * step
            step, now = later - now, later
            for power in range(_DEGREE - 1, -1, -1):
                for part in range(parts):
                    for i in range(unknowns):
                        for s in range(LANES):
                            series[i, part, power, s] += step * series[i, part, power + 1, s]
