"""Regressions of a force on its earlier values, with the covariance of what they estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats


@dataclass(frozen=True)
class Regression:
    """δ = a + b₁x₁ + … + bₚxₚ + e. `values` are a, b₁, …, bₚ and the scale s² of e's variance.

    `shocks` are the errors of the latest forces, each divided by its standard deviation.
    """

    values: Floats
    covariance: Floats
    shocks: Floats

    @property
    def slopes(self) -> Floats:
        return self.values[1:-1]

    @property
    def dickey_fuller(self) -> float:
        """The t ratio of Σb − 1, which is 0 without reversion."""
        return float((self.slopes.sum() - 1) / np.sqrt(self.covariance[1:-1, 1:-1].sum()))


def lagged(forces: Floats, order: int, stride: int) -> tuple[Floats, Floats]:
    """The forces that have `order` lags of `stride` steps each, and the matrix of 1 and those lags."""
    start = order * stride
    lags = [forces[start - lag * stride : -lag * stride] for lag in range(1, order + 1)]
    return forces[start:], np.column_stack([np.ones(len(forces) - start), *lags])


def is_exact(later: Floats, earlier: Floats) -> bool:
    """Whether the lags repeat each other, or leave nothing to chance."""
    return bool(np.linalg.svd(np.column_stack([earlier, later]), compute_uv=False)[-1] < 1e-9)


def ordinary(later: Floats, earlier: Floats, overlap: int) -> Regression:
    """Least squares, which is the Gaussian likelihood's maximum given the first forces.

    s² = Σe²/n, Cov(a, b) = m·s²(XᵀX)⁻¹ and Var(s²) = m·2s⁴/n. Where each step overlaps its neighbours, the rows are
    m = `overlap` interleaved series. Their pooled estimate varies no more than that of any one, hence the factor m.
    """
    solver = np.linalg.pinv(earlier)
    coefficients = solver @ later
    errors = later - earlier @ coefficients
    variance = np.mean(errors**2)
    covariance = np.pad(variance * solver @ solver.T, (0, 1))
    covariance[-1, -1] = 2 * variance**2 / len(later)
    return Regression(np.append(coefficients, variance), overlap * covariance, errors / np.sqrt(variance))


def weighted(later: Floats, earlier: Floats) -> Regression:
    """Two-step least squares for one lag x, where Var(e) = s²w and w = bx + a/2, as in the CIR model.

    The weights 1/w come from an ordinary fit, and s² is the mean of e²/w at the weighted one. The errors are skewed,
    so the covariance is the sandwich: the sum over the rows of the outer product of each one's influence.
    """
    root = np.sqrt(_variance_shape(ordinary(later, earlier, 1).values, earlier))
    solver = np.linalg.pinv(earlier / root[:, None]) / root
    coefficients = solver @ later
    errors = later - earlier @ coefficients
    shape = _variance_shape(coefficients, earlier)
    squares = errors**2 / shape
    variance = squares.mean()
    influence = solver * errors
    # A row moves s² by its own square, and also through the a and b that are in every row's w.
    through_shape = -variance * np.mean(earlier * [0.5, 1] / shape[:, None], axis=0)
    influence = np.vstack([influence, (squares - variance) / len(later) + through_shape @ influence])
    return Regression(np.append(coefficients, variance), influence @ influence.T, errors / np.sqrt(variance * shape))


def _variance_shape(values: Floats, earlier: Floats) -> Floats:
    """bx + a/2, kept positive. A fit that ends with a or b outside the model is refused later."""
    return np.asarray(max(values[1], 1e-12) * earlier[:, 1] + max(values[0], 0) / 2)
