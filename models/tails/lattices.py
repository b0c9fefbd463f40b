"""Laws on a lattice, whose sums the Fourier transform gives."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import Floats
from lifecube.models.numerics.compiling import kernel

_MOST_PIECES = 64


@kernel
def on_lattice(gaps: Floats, chances: Floats, widths: Floats, steps: Floats, size: int) -> tuple[Floats, Floats]:
    """For values (outcome, path), the chances (path, point) at multiples of each path's step, which wrap around.

    A value is shared between its two neighbours, which keeps the mean. The variance that this adds comes second.
    """
    masses, added = np.zeros((len(steps), size)), np.zeros(len(steps))
    for path in range(len(steps)):
        for outcome in range(len(chances)):
            pieces = min(int(widths[outcome] / steps[path]) + 1, _MOST_PIECES)
            chance = chances[outcome] / pieces
            for piece in range(pieces):
                place = (gaps[outcome, path] + widths[outcome] * ((piece + 0.5) / pieces - 0.5)) / steps[path]
                below = math.floor(place)
                share = place - below
                masses[path, below % size] += chance * (1 - share)
                masses[path, (below + 1) % size] += chance * share
                added[path] += chance * share * (1 - share) * steps[path] ** 2
    return masses, added


@kernel
def points_at(chances: Floats, firsts: Floats, probabilities: Floats) -> Floats:
    """The quantiles (path, probability) as multiples of the step, where each path's lattice starts at `firsts`."""
    points, size = np.empty(probabilities.shape), chances.shape[1]
    below = np.empty(size)
    for path in range(len(chances)):
        total, start = 0.0, int(firsts[path] % size)
        for n in range(size):
            total += max(chances[path, start + n - size * (start + n >= size)], 0.0)
            below[n] = total
        for level in range(probabilities.shape[1]):
            low, high = 0, size - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if below[middle] < probabilities[path, level] * total else (low, middle)
            points[path, level] = firsts[path] + low
    return points


@kernel
def multiply_by_power(total: NDArray[np.complex128], factor: NDArray[np.complex128], power: int) -> None:
    """total *= factor**power for flat complex arrays, by squaring. `factor` is used up."""
    while power:
        if power & 1:
            for n in range(len(total)):
                total[n] *= factor[n]
        power >>= 1
        if power:
            for n in range(len(total)):
                square = factor[n] * factor[n]
                # Numbers too small to be normal would be very slow.
                factor[n] = square if abs(square.real) + abs(square.imag) > 1e-30 else 0
