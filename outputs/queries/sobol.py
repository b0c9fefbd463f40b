"""Sobol indices of a variable on a full factorial grid, where they are exact sums and need no sampling."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.outputs.chunking import REGION_CELLS, split_regions
from lifecube.outputs.lazy import CubeVariable, read_region

# Values that differ by less than this share of their size differ by rounding alone.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class SobolIndices:
    """Shares of the variance by axis. Where there are none, `problem` says why."""

    first_order: dict[str, float]
    total: dict[str, float]
    problem: str = ""


def sobol_indices(variable: CubeVariable, limit: int = REGION_CELLS) -> SobolIndices:
    """With every cell equally likely, Sᵢ = Var(E[Y | Xᵢ]) / Var(Y) and Tᵢ = E[Var(Y | all but Xᵢ)] / Var(Y).

    One pass gives every Sᵢ, and Tᵢ for the axes that a piece holds whole. The others take further passes.
    """
    sizes = {str(name): size for name, size in variable.sizes.items()}
    # Measuring from one of the values keeps the digits of a small variance around a large mean.
    origin = float(variable[(0,) * variable.ndim].values)
    sums = {name: np.zeros(size) for name, size in sizes.items()}
    squares = 0.0
    within: dict[str, float] = {}
    while len(within) < len(sizes):
        whole = _next_axes(sizes, [name for name in sizes if name not in within], limit)
        first_pass = not within
        within |= dict.fromkeys(whole, 0.0)
        for region in split_regions(sizes, limit, whole):
            cells = read_region(variable, region) - origin
            if first_pass:
                if not np.isfinite(cells).all():
                    return SobolIndices({}, {}, "some cells have no value. Select ranges that leave them out")
                squares += float(np.square(cells).sum())
            for number, name in enumerate(sizes):
                if first_pass:
                    sums[name][region[name]] += _margin(cells, number)
                if name in whole:
                    within[name] += float(np.square(cells - cells.mean(axis=number, keepdims=True)).sum())
    count = math.prod(sizes.values())
    mean = float(next(iter(sums.values())).sum()) / count
    variance = squares / count - mean**2
    if variance <= (_ROUNDING * origin) ** 2:
        return SobolIndices({}, {}, "the value is the same in every cell")
    return SobolIndices(
        {name: float(np.var(sums[name] * size / count)) / variance for name, size in sizes.items()},
        {name: within[name] / count / variance for name in sizes},
    )


def _margin(cells: Floats, number: int) -> Floats:
    """The sum over every dimension but one."""
    folded = cells.reshape(math.prod(cells.shape[:number]), cells.shape[number], -1)
    return np.asarray(folded.sum(axis=0).sum(axis=1))


def _next_axes(sizes: dict[str, int], waiting: list[str], limit: int) -> list[str]:
    """The last waiting axes that fit in one piece, leaving room for long runs so that reads stay quick."""
    room = limit if len(waiting) == len(sizes) else math.isqrt(limit)
    chosen = [waiting.pop()]
    while waiting and math.prod(sizes[name] for name in (*chosen, waiting[-1])) <= room:
        chosen.append(waiting.pop())
    return chosen
