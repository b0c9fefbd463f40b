"""Paths of the Gaussian models, in which every discount factor is lognormal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.discount.factors import LEAST_VARIANCE
from lifecube.models.discount.gaussian.factors import GaussianDiscount
from lifecube.models.paths.base import NUMBERS_AT_ONCE, Paths, shared_shocks
from lifecube.models.paths.main_factor import conditioned_quantiles
from lifecube.models.paths.tabulated_laws import REPLICATES
from lifecube.models.paths.thinning import Thinning

_YEARS_OF_SHOCKS = 32


class NormalVector:
    """Normal variables with mean 0, `factors` of them for each of some rising dates, the first of which is today."""

    def __init__(self, covariance: Floats, dates_a_year: int, factors: int = 1) -> None:
        self.covariance, self.variance, self._factors = covariance, covariance.diagonal().copy(), factors
        self._halvings = round(np.log2(dates_a_year))
        self._samples: dict[int, Floats] = {}

    @cached_property
    def _loadings(self) -> Floats:
        """Triangular where it can be, so that later dates change nothing."""
        scale = np.sqrt(np.where(self.variance > LEAST_VARIANCE, self.variance, np.inf))
        correlation = self.covariance / scale / scale[:, None]
        np.fill_diagonal(correlation, 1 + 1e-9)
        try:
            root = np.linalg.cholesky(correlation)
        except np.linalg.LinAlgError:
            sizes, vectors = np.linalg.eigh(correlation)
            root = (vectors * np.sqrt(np.maximum(sizes, 0)))[:, ::-1]
        return np.asarray(root * np.where(np.isfinite(scale), scale, 0)[:, None])

    def _sample(self, lines: int) -> Floats:
        years = -(-len(self.variance) // (self._factors * _YEARS_OF_SHOCKS << self._halvings)) * _YEARS_OF_SHOCKS
        shocks = shared_shocks(0, lines, self._factors, (self._halvings,) * years).reshape(-1, lines)
        return np.asarray(self._loadings @ np.roll(shocks, self._factors, axis=0)[: len(self.variance)])

    def split(self, weights: Floats, lines: int, rows: Indices | slice = slice(None)) -> tuple[Floats, Floats]:
        """A sample (variable, line) of what the factor Σ weights·variables leaves, and the loadings on its score."""
        if lines not in self._samples:
            self._samples = {lines: self._sample(lines)}
        sample, used = self._samples[lines], np.flatnonzero(weights)
        loadings = weights[used] @ self.covariance[used]
        variance = weights @ loadings
        if not variance > LEAST_VARIANCE * (weights @ weights):
            return sample[rows].copy(), 0 * loadings[rows]
        rest = np.outer(-loadings[rows] / variance, weights @ sample)
        rest += sample[rows]
        return rest, loadings[rows] / np.sqrt(variance)


class GaussianPaths(Paths):
    gives_excess = True

    def __init__(self, thinning: Thinning, mean: Floats, covariance: Floats, logs: NormalVector) -> None:
        """`covariance` is that of Δ at the thinning's times, and `logs` is −Δ less its mean at the dates."""
        self.dates, self.dates_a_year = thinning.dates, thinning.dates_a_year
        self.mean, self.risky = mean, logs.variance > LEAST_VARIANCE
        self._thinning, self._covariance, self._logs = thinning, covariance, logs

    def reach(self, payments: Floats) -> Floats:
        return np.asarray(np.abs(payments) @ (self.mean * np.sqrt(np.maximum(self._logs.variance, 0))))

    def quantiles(self, payments: Floats, scores: Floats, with_excess: bool = False) -> Floats:
        from scipy.special import ndtr

        worth, risky = self._thinning.moved(payments * self.mean), self._covariance.diagonal() > LEAST_VARIANCE
        found = conditioned_quantiles(worth, self._covariance, np.flatnonzero(risky), scores, with_excess)
        found = found.reshape(4, len(worth), len(scores))
        certain = (worth @ ~risky)[:, None]
        found[0] += certain
        found[1] += self._thinning.error(found[0], worth)
        if with_excess:
            tail = ndtr(-scores)
            found[2] += certain * tail
            found[3] += self._thinning.error(found[2] / tail, worth) * tail
        return found

    def _factors(self, worth: Floats, lines: int, dates: Indices | slice) -> tuple[Floats, Floats]:
        """v(t)/E[v(t)] as the product of (date, line) and (date, score). Each replicate is given the right mean."""
        rest, loadings = self._logs.split(worth, lines, dates)
        others = np.exp(rest, out=rest).reshape(len(rest), REPLICATES, -1)
        others /= others.mean(axis=2, keepdims=True)
        return others.reshape(rest.shape), np.exp(loadings[:, None] * (self.scores - loadings[:, None] / 2))

    def lines(self, payments: Floats, lines: int) -> Iterator[tuple[int, Floats]]:
        for row, worth in enumerate(payments * self.mean):
            used = np.flatnonzero(worth)
            others, main = self._factors(worth, lines, used)
            yield row, others.T @ (worth[used, None] * main)

    def paths(self, guide: Floats, lines: int) -> Iterator[Floats]:
        others, main = self._factors(guide * self.mean, lines, slice(None))
        for part in batches(lines, NUMBERS_AT_ONCE / main.size):
            yield others[:, part, None] * (self.mean[:, None] * main)[:, None, :]


def symmetric(function: Callable[[Floats, Floats], Floats], times: Floats) -> Floats:
    """The matrix of one scenario's function of times s ≤ t."""
    late, early = np.tril_indices(len(times))
    matrix = np.empty((len(times), len(times)))
    matrix[late, early] = matrix[early, late] = function(times[early], times[late])[0]
    return matrix


def gaussian_paths(discount: GaussianDiscount, dates: Floats, dates_a_year: int) -> Iterator[Paths]:
    """For each scenario. Neighbours with one covariance share it, and their samples."""
    thinning = Thinning(dates, dates_a_year)
    for group in discount.groups():
        covariance = symmetric(group.take(np.array([0])).covariance, thinning.times)
        logs = NormalVector(covariance[np.ix_(thinning.of_date, thinning.of_date)], dates_a_year)
        for mean in group.mean(dates):
            yield GaussianPaths(thinning, mean, covariance, logs)
