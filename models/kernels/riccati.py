"""Taylor-series solution of systems of Riccati equations, for many starting values at once."""

from __future__ import annotations

import numpy as np

from lifecube.models.arrays import Floats, Indices
from lifecube.models.kernels.compiling import kernel

LANES = 64
_DEGREE = 20
_TOLERANCE = 1e-16


@kernel
def _expand(series: Floats, lanes: int, linear: Floats, quadratic: Floats, source: Floats, products: Indices) -> None:
    """Fill series[1:] (power, part, unknown, lane) from the values in series[0]."""
    _, parts, unknowns, _ = series.shape
    total = np.empty(LANES)
    for power in range(_DEGREE):
        new = series[power + 1]
        new[:, :, :lanes] = 0.0
        for part in range(parts):
            if power == 0:
                new[part, 1, :lanes] = source[part]
            for i in range(unknowns):
                for j in range(1, unknowns):
                    rate = linear[i, j]
                    if rate != 0:
                        for s in range(lanes):
                            new[part, i, s] += rate * series[power, part, j, s]
        for i in range(1, unknowns):
            if quadratic[i] == 0:
                continue
            for row in range(len(products)):
                part, a, b = products[row, 0], products[row, 1], products[row, 2]
                total[:lanes] = 0.0
                for low in range(power + 1):
                    high = power - low
                    for s in range(lanes):
                        total[s] += series[low, a, i, s] * series[high, b, i, s]
                rate = quadratic[i] * (1.0 if a == b else 2.0)
                for s in range(lanes):
                    new[part, i, s] += rate * total[s]
        for part in range(parts):
            for i in range(unknowns):
                for s in range(lanes):
                    new[part, i, s] /= power + 1


@kernel
def _safe_step(series: Floats, lanes: int) -> float:
    """The longest step at which the last two terms of each unknown are negligible beside one of its earlier terms."""
    step = np.inf
    size = np.empty(_DEGREE + 1)
    for part in range(series.shape[1]):
        for i in range(1, series.shape[2]):
            for power in range(_DEGREE + 1):
                largest = 0.0
                for s in range(lanes):
                    largest = max(largest, abs(series[power, part, i, s]))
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
    source: Floats,
    products: Indices,
    requests: Indices,
    lane_of: Indices,
    time_of: Floats,
    wanted: Indices,
    out: Floats,
) -> None:
    """Solve y[p, i]′ = [i = 1]·source[p] + Σⱼ linear[i, j]·y[p, j] + quadratic[i]·Σ y[a, i]·y[b, i].

    The last sum is over both orders of each row (p, a, b) of `products`. Each lane begins at start[lane]. For each
    request r, out[r] gets the `wanted` parts of lane_of[r] at time_of[r]. Requests have one sign, and are sorted by
    lane // LANES and then by distance in time.
    """
    count, parts, unknowns = start.shape
    series = np.zeros((_DEGREE + 1, parts, unknowns, LANES))
    position = 0
    while position < len(requests):
        first = lane_of[requests[position]] // LANES * LANES
        lanes = min(LANES, count - first)
        for s in range(lanes):
            for part in range(parts):
                for i in range(unknowns):
                    series[0, part, i, s] = start[first + s, part, i]
        now = 0.0
        while True:
            _expand(series, lanes, linear, quadratic, source, products)
            step = _safe_step(series, lanes)
            finished = False
            while not finished and not abs(time_of[requests[position]] - now) > step:
                request = requests[position]
                lane, ahead = lane_of[request] - first, time_of[request] - now
                for n in range(len(wanted)):
                    for i in range(unknowns):
                        value = 0.0
                        for power in range(_DEGREE, -1, -1):
                            value = value * ahead + series[power, wanted[n], i, lane]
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
                        for s in range(lanes):
                            series[power, part, i, s] += step * series[power + 1, part, i, s]
