"""Brownian paths that all scenarios share.

A path is built by halving intervals (Lévy's construction), and each point draws on its own stream of random numbers.
So a longer horizon or a finer step only adds to the same path. The points that matter most take scrambled Sobol
numbers, which is the variance reduction. Each replicate has its own scramble, so their spread gives an honest error.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifecube.common.arrays import Floats

REPLICATES = 32
_FACTORS = 3
_MOST_PATHS_IN_BUNDLE = 1024
_MOST_NUMBERS_KEPT = 16_000_000
_SOBOL_YEARS = (8, 4, 16, 2, 6, 12, 1, 32, 10, 3, 5, 7, 24, 14, 9, 20, 28, 64, 48, 40, 11, 13, 15, 18, 22, 26, 30, 56)


@dataclass(frozen=True)
class PathBundle:
    """The `number`-th run of `size` paths in a replicate."""

    seed: int
    replicate: int
    number: int
    size: int

    def normals(self, year: int, halving: int, factors: int, count: int) -> Floats:
        """(factor, point, path). A model with fewer factors gets the same first ones."""
        stream = np.random.SeedSequence([self.seed, self.replicate, self.number, year, halving])
        return np.random.Generator(np.random.SFC64(stream)).standard_normal((factors, count, self.size))


def bundles(paths: int, seed: int) -> list[PathBundle]:
    """Equal bundles that hold at least `paths` paths."""
    each = -(-paths // REPLICATES)
    count = -(-each // _MOST_PATHS_IN_BUNDLE)
    return [PathBundle(seed, replicate, n, -(-each // count)) for replicate in range(REPLICATES) for n in range(count)]


@lru_cache(REPLICATES)
def _sobol_normals(bundle: PathBundle) -> Floats:
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    engine = Sobol(len(_SOBOL_YEARS) * _FACTORS, rng=np.random.default_rng([bundle.seed, bundle.replicate]))
    if bundle.number:
        engine.fast_forward(bundle.number * bundle.size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        uniforms = engine.random(bundle.size) + 2.0**-31
    return np.asarray(ndtri(uniforms).T.reshape(len(_SOBOL_YEARS), _FACTORS, bundle.size))


def yearly_shocks(bundle: PathBundle, factors: int, halvings: list[int]) -> Iterator[Floats]:
    """Each year's standard normal steps (factor, step, path), with 2^halvings[y] steps in year y + 1."""
    known = {0: np.zeros((factors, bundle.size))}

    def at(year: int) -> Floats:
        if year not in known:
            if year in _SOBOL_YEARS:
                normal = _sobol_normals(bundle)[_SOBOL_YEARS.index(year), :factors]
            else:
                normal = bundle.normals(year, 0, factors, 1)[:, 0]
            width = year & -year
            if width == year >= 8:
                start = year // 2 if year > 8 else 0
                known[year] = at(start) + np.sqrt(year - start) * normal
            else:
                known[year] = (at(year - width) + at(year + width)) / 2 + np.sqrt(width / 2) * normal
        return known[year]

    for year, depth in enumerate(halvings, 1):
        steps = (at(year) - at(year - 1))[:, None]
        for halving in range(1, depth + 1):
            bridge = bundle.normals(year, halving, factors, steps.shape[1])
            halves = np.empty((factors, 2 * steps.shape[1], bundle.size))
            np.add(steps, bridge, out=halves[:, 0::2])
            np.subtract(steps, bridge, out=halves[:, 1::2])
            halves *= np.sqrt(0.5)
            steps = halves
        yield steps


class Shocks:
    """The shocks of some bundles, a year at a time. They are kept if few, and else drawn anew for each pass."""

    def __init__(self, bundles: list[PathBundle], factors: int, halvings: list[int]) -> None:
        self.bundles, self._factors, self._halvings = bundles, factors, halvings
        self.paths = sum(bundle.size for bundle in bundles)
        numbers = factors * self.paths * sum(1 << depth for depth in halvings)
        self._kept = list(self._years()) if numbers <= _MOST_NUMBERS_KEPT else None

    def _years(self) -> Iterator[Floats]:
        each = [yearly_shocks(bundle, self._factors, self._halvings) for bundle in self.bundles]
        return each[0] if len(each) == 1 else (np.concatenate(year, axis=2) for year in zip(*each, strict=True))

    def __iter__(self) -> Iterator[Floats]:
        """Each step's shocks, as (factor, path)."""
        for year in self._kept or self._years():
            yield from year.swapaxes(0, 1)
