"""Divided differences of exp, which are what integrals of exponentials come to, with no trouble at equal rates."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import Floats
from lifecube.models.numerics.compiling import kernel


def exp_difference(*nodes: Any) -> NDArray[np.complex128]:
    """exp[z₀, …, zₙ], elementwise. For two nodes that is (e^z₁ − e^z₀)/(z₁ − z₀)."""
    stacked = np.stack(np.broadcast_arrays(*nodes), axis=-1).astype(complex)
    return _corner(np.ascontiguousarray(stacked.reshape(-1, len(nodes)))).reshape(stacked.shape[:-1])


def decay_integral(rate: Any, time: Any) -> Floats:
    """∫₀ᵗ exp(−rate·u) du."""
    exponent = np.asarray(rate * time)
    return np.asarray(time * np.divide(-np.expm1(-exponent), exponent, np.ones(exponent.shape), where=exponent != 0))


@kernel
def _corner(nodes: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The corner of the exponential of the bidiagonal matrix with these nodes (Opitz), by scaling and squaring."""
    count, size = nodes.shape
    out = np.empty(count, np.complex128)
    table = np.zeros((size, size), np.complex128)
    for row in range(count):
        largest = 0.0
        for i in range(size):
            largest = max(largest, abs(nodes[row, i].real) + abs(nodes[row, i].imag))
        squarings, scale = 0, 1.0
        while largest * scale > 0.5 and squarings < 1000:
            squarings, scale = squarings + 1, scale / 2
        table[:] = 0.0
        for power in range(17, 0, -1):
            factor = scale / power
            for i in range(size):
                node = nodes[row, i] * factor
                table[i, i] = 1 + node * table[i, i]
                for j in range(i + 1, size):
                    table[i, j] = node * table[i, j] + factor * table[i + 1, j]
        for _ in range(squarings):
            for i in range(size):
                for j in range(size - 1, i - 1, -1):
                    total = 0j
                    for k in range(i, j + 1):
                        total += table[i, k] * table[k, j]
                    table[i, j] = total
        out[row] = table[0, size - 1]
    return out


@kernel
def matrix_powers(matrix: Floats, count: int) -> Floats:
    """The powers from 0 up, one step at a time: squaring would lose digits at a repeated root."""
    size = len(matrix)
    out = np.zeros((count, size, size))
    for i in range(size):
        out[0, i, i] = 1.0
    for power in range(1, count):
        for i in range(size):
            for k in range(size):
                if matrix[i, k] != 0:
                    for j in range(size):
                        out[power, i, j] += matrix[i, k] * out[power - 1, k, j]
    return out
