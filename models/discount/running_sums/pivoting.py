"""Gaussian elimination that stops at a table's numerical rank."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.numerics.compiling import kernel


@kernel
def eliminate(table: Floats, tolerance: float, most: int) -> tuple[Indices, Indices, Floats]:
    """The rows and columns of the pivots above `tolerance`, and the largest entry that is left in each other column.

    Where those rows and columns cross, the table is left as its LU factors.
    """
    height, width = table.shape
    rows, columns = np.empty(most, np.intp), np.empty(most, np.intp)
    free_row, free_column = np.ones(height, np.bool_), np.ones(width)
    sizes, pivot_row = np.ones(width), np.empty(width)
    rank = 0
    while rank < most:
        row, column, largest = 0, 0, 0.0
        for j in range(width):
            if sizes[j] * free_column[j] > largest:
                column, largest = j, sizes[j]
        largest = 0.0
        for i in range(height):
            if free_row[i] and abs(table[i, column]) > largest:
                row, largest = i, abs(table[i, column])
        if not largest > tolerance * (rank > 0) or not free_column[column]:
            break
        rows[rank], columns[rank], free_row[row], free_column[column] = row, column, False, 0.0
        rank += 1
        for j in range(width):
            pivot_row[j], sizes[j] = table[row, j] * free_column[j], 0.0
        for i in range(height):
            if free_row[i]:
                factor = table[i, column] / table[row, column]
                table[i, column] = factor
                for j in range(width):
                    table[i, j] -= factor * pivot_row[j]
                    sizes[j] = max(sizes[j], abs(table[i, j]))
    return rows[:rank], columns[:rank], sizes * free_column


@kernel
def interpolate(factors: Floats, samples: Floats) -> None:
    """Solve LU·weights = samples in place."""
    rank, width = samples.shape
    for i in range(rank):
        for k in range(i):
            for j in range(width):
                samples[i, j] -= factors[i, k] * samples[k, j]
    for i in range(rank - 1, -1, -1):
        for k in range(i + 1, rank):
            for j in range(width):
                samples[i, j] -= factors[i, k] * samples[k, j]
        for j in range(width):
            samples[i, j] /= factors[i, i]
