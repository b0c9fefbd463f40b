"""Grids of loadings, from which a function of the loading is interpolated."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import factorial

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.discount.running_sums.pivoting import eliminate, interpolate

_MOST_CHEBYSHEV_POINTS = 40
_MOST_SKELETON_POINTS = 160
_WITNESSES = 3


class LoadingGrid(ABC):
    """`points` are (point, factor). Each row of `residuals`, times a function's values, samples its error."""

    points: Floats
    residuals: Floats

    @abstractmethod
    def weights(self, loadings: Floats) -> Floats:
        """Of each point at loadings (…, factor), as (…, point)."""

    def __len__(self) -> int:
        return len(self.points)


class ChebyshevGrid(LoadingGrid):
    """For a state of one factor. The residual is the last Chebyshev coefficient."""

    def __init__(self, low: float, high: float, size: int) -> None:
        self.points = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, size))[:, None] ** 2
        self._barycentric = (-1.0) ** np.arange(size)
        self._barycentric[[0, -1]] /= 2
        self.residuals = self._barycentric[None] / (size - 1)

    def weights(self, loadings: Floats) -> Floats:
        distances = loadings - self.points[:, 0]
        weights = self._barycentric / np.where(distances == 0, 1e-200, distances)
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def chebyshev_size(exponent: float, nearness: float, tolerance: float) -> int:
    """The points that follow exp(exponent·y) and 1/(1 + nearness·(1 + y)) on [−1, 1], beyond their linear parts."""
    decay = nearness / (1 + nearness + np.sqrt(1 + 2 * nearness))
    for size in range(4, _MOST_CHEBYSHEV_POINTS):
        if 2 * (exponent / 2) ** (size - 3) / factorial(size - 1) + decay ** (size - 3) < tolerance:
            return size
    return _MOST_CHEBYSHEV_POINTS


class SkeletonGrid(LoadingGrid):
    """For several factors, whose loadings lie on a curve or a surface: those `candidates` that settle the others.

    They are picked by Gaussian elimination, until all linear functions and each `shape(slope·loading)` are met.
    A few of the worst met of the others are carried along with no weight, and the errors there are the residuals.
    """

    def __init__(self, candidates: Floats, slopes: Floats, shape: Callable[[Floats], Floats], tolerance: float) -> None:
        self._shape, self._slopes = shape, slopes
        samples = self._samples(candidates)
        scales = np.abs(samples).max(axis=1, keepdims=True) + 1e-280
        # A stream's first payments have small loadings and small cumulants, which need a smaller error.
        sizes = np.abs(candidates).sum(axis=1)
        emphasis = 1.02 / (sizes / sizes.max() + 0.02)
        table = samples / scales * emphasis
        functions, points, errors = eliminate(table, tolerance, _MOST_SKELETON_POINTS)
        self._functions, self._scales = functions, scales[functions]
        self._emphasis = emphasis[points, None]
        self._factors = np.ascontiguousarray(table[functions][:, points])
        witnesses = [part[errors[part].argmax()] for part in np.array_split(np.arange(len(candidates)), _WITNESSES)]
        self.points = candidates[np.append(points, witnesses)]
        self.residuals = self.weights(candidates[witnesses]) - np.eye(len(self))[-_WITNESSES:]

    def _samples(self, loadings: Floats) -> Floats:
        # A matrix product would wake threads of its own, which cost more than they save.
        exponents = np.einsum("tf,fl->tl", self._slopes, loadings.T.copy())
        return np.vstack([np.ones(len(loadings)), loadings.T, self._shape(exponents)])

    def weights(self, loadings: Floats) -> Floats:
        samples = self._samples(loadings.reshape(-1, loadings.shape[-1]))[self._functions] / self._scales
        interpolate(self._factors, samples)
        return np.vstack([samples * self._emphasis, np.zeros((_WITNESSES, samples.shape[1]))]).T.reshape(
            *loadings.shape[:-1], len(self)
        )
