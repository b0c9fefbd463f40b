"""Brownian paths that all scenarios share.

A path is built by halving intervals (Lévy's construction), and each point draws on its own stream of random numbers.
So a longer horizon or a finer step only adds to the same path. The points that matter most take scrambled Sobol
numbers, which is the variance reduction. Each replicate has its own scramble, so their spread gives an honest error.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifecube.common.arrays import Floats

REPLICATES = 32
_FACTORS = 3
_MOST_PATHS_IN_PIECE = 1024
_SOBOL_YEARS = (8, 4, 16, 2, 6, 12, 1, 32, 10, 3, 5, 7, 24, 14, 9, 20, 28, 64, 48, 40, 11, 13, 15, 18, 22, 26, 30, 56)


@dataclass(frozen=True)
class Piece:
    """The `number`-th run of `size` paths in a replicate."""

    seed: int
    replicate: int
    number: int
    size: int

    def normals(self, year: int, halving: int, factors: int, count: int) -> Floats:
        """(factor, point, path). A model with fewer factors gets the same first ones."""
        stream = np.random.SeedSequence([self.seed, self.replicate, self.number, year, halving])
        return np.random.Generator(np.random.SFC64(stream)).standard_normal((factors, count, self.size))


def pieces(paths: int, seed: int) -> list[Piece]:
    """Equal pieces that hold at least `paths` paths."""
    each = -(-paths // REPLICATES)
    count = -(-each // _MOST_PATHS_IN_PIECE)
    return [Piece(seed, replicate, n, -(-each // count)) for replicate in range(REPLICATES) for n in range(count)]


@lru_cache(REPLICATES)
def _sobol_normals(piece: Piece) -> Floats:
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    engine = Sobol(len(_SOBOL_YEARS) * _FACTORS, rng=np.random.default_rng([piece.seed, piece.replicate]))
    if piece.number:
        engine.fast_forward(piece.number * piece.size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        uniforms = engine.random(piece.size) + 2.0**-31
    return np.asarray(ndtri(uniforms).T.reshape(len(_SOBOL_YEARS), _FACTORS, piece.size))


def shocks(piece: Piece, factors: int, halvings: list[int]) -> Floats:
    """Standard normal steps (factor, step, path), with 2^halvings[y] steps in year y + 1."""
    known = {0: np.zeros((factors, piece.size))}

    def at(year: int) -> Floats:
        if year not in known:
            if year in _SOBOL_YEARS:
                normal = _sobol_normals(piece)[_SOBOL_YEARS.index(year), :factors]
            else:
                normal = piece.normals(year, 0, factors, 1)[:, 0]
            width = year & -year
            if width == year >= 8:
                start = year // 2 if year > 8 else 0
                known[year] = at(start) + np.sqrt(year - start) * normal
            else:
                known[year] = (at(year - width) + at(year + width)) / 2 + np.sqrt(width / 2) * normal
        return known[year]

    years = []
    for year, depth in enumerate(halvings, 1):
        steps = (at(year) - at(year - 1))[:, None]
        for halving in range(1, depth + 1):
            bridge = piece.normals(year, halving, factors, steps.shape[1])
            steps = np.stack([steps + bridge, steps - bridge], axis=2).reshape(factors, -1, piece.size) * np.sqrt(0.5)
        years.append(steps)
    return np.concatenate(years, axis=1)
