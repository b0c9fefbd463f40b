"""The law of a pool's present value on given paths of interest, which is that of a sum of independent policies.

With many deaths, four cumulants give it by Cornish and Fisher's expansion. With few, the policies' laws are put on a
lattice and multiplied as Fourier transforms. A handful of policies can be listed in full.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.tails.lattices import multiply_by_power, on_lattice, points_at
from lifecube.models.tails.policy_pools import Members

# The lattice leaves out chances below exp(−this) at each end.
_REACH = 20.0
_MOST_LISTED, _MOST_POLICIES_LISTED = 1_000_000, 64


@dataclass(frozen=True)
class SumShape:
    """For each path. `jump` is the typical change that one policy makes, in standard deviations."""

    skewness: Floats
    kurtosis: Floats
    jump: Floats

    @classmethod
    def of(cls, members: Iterable[Members]) -> SumShape:
        _, second, third, fourth, powers = np.sum([each.cumulants() for each in members], axis=0)
        second = np.where(second > 0, second, np.inf)
        return cls(third / second**1.5, fourth / second**2, np.sqrt(powers) / second)

    @property
    def neglected(self) -> Floats:
        """The size of the first terms that the expansion leaves out."""
        return np.asarray(np.abs(self.skewness) ** 3 + np.abs(self.kurtosis) ** 1.5)

    def quantiles(self, scores: Floats) -> Floats:
        """Standardised, as (path, score)."""
        y, skewness, kurtosis = scores, self.skewness[:, None], self.kurtosis[:, None]
        cubic = kurtosis * (y * y - 3) / 24 - skewness**2 * (2 * y * y - 5) / 36
        return np.asarray(y + skewness * (y * y - 1) / 6 + y * cubic)


@dataclass(frozen=True)
class Lattice:
    """On each path, the values are origin + n·step for n from `first` on, and their `chances` wrap around.
    `noise` is the deviation that rounding has added.

    At the origin every policy has its likeliest outcome. That is not rounded, so having no claims is an atom.
    """

    origin: Floats
    first: Floats
    step: Floats
    chances: Floats
    mean: Floats
    deviation: Floats
    noise: Floats

    @classmethod
    def of(cls, members: list[Members], size: int) -> Lattice:
        from scipy.fft import irfft, rfft

        origin = np.sum([each.count * each.values[each.chances.argmax()] for each in members], axis=0)
        mean, variance = np.sum([each.moments() for each in members], axis=0)
        low, high = (mean + side * _reach(members, side, variance) for side in (-1, 1))
        step = np.maximum(high - low, 1e-12 * np.abs(mean) + 1e-100) / (0.98 * size)
        transform, added = np.ones((len(step), size // 2 + 1), complex), np.zeros(len(step))
        for each in members:
            masses, own = on_lattice(
                each.values - each.values[each.chances.argmax()], each.chances, each.widths, step, size
            )
            multiply_by_power(transform.ravel(), rfft(masses).ravel(), each.count)
            added += each.count * own
        first = np.floor((low - origin) / step - 0.01 * size)
        return cls(origin, first, step, irfft(transform), mean, np.sqrt(variance + added), np.sqrt(added))

    def law(self) -> tuple[Floats, Floats]:
        """The first path's values and their chances."""
        size = self.chances.shape[1]
        points = self.first[0] + np.arange(size)
        return self.origin[0] + points * self.step[0], np.maximum(self.chances[0, (points % size).astype(np.intp)], 0)

    def quantiles(self, probabilities: Floats) -> Floats:
        """For probabilities (path, probability)."""
        return self.origin[:, None] + points_at(self.chances, self.first, probabilities) * self.step[:, None]


def _reach(members: list[Members], side: int, variance: Floats) -> Floats:
    """How far the sum reaches from its mean: by Bennett's inequality, or with every policy at its extreme."""
    farthest = [
        (side * (each.values - each.chances @ each.values) + each.widths[:, None]).max(axis=0) for each in members
    ]
    jump = np.max(farthest, axis=0) + 1e-100
    reach = _REACH * jump / 3 + np.sqrt((_REACH * jump / 3) ** 2 + 2 * _REACH * variance)
    for _ in range(3):
        logged = np.log1p(reach * jump / (variance + 1e-200))
        reach -= ((variance / jump + reach) * logged - reach - _REACH * jump) / logged
    return np.asarray(np.fmin(reach, sum(each.count * own for each, own in zip(members, farthest, strict=True))))


def listed(members: list[Members]) -> tuple[Floats, Floats] | None:
    """Every value of the sum on the first path, in order, with its chance, unless there are too many."""
    if sum(each.count for each in members) > _MOST_POLICIES_LISTED or any(each.widths.any() for each in members):
        return None
    values, chances = np.zeros(1), np.ones(1)
    for each in members:
        own, index = np.unique(each.values[:, 0], return_inverse=True)
        for _ in range(each.count):
            if len(values) * len(own) > _MOST_LISTED:
                return None
            values = (values[:, None] + own).ravel()
            chances = np.outer(chances, np.bincount(index, each.chances)).ravel()
            order = np.argsort(values)
            firsts = np.flatnonzero(np.diff(values[order], prepend=-np.inf) > 1e-14 * np.abs(values).max())
            values, chances = values[order[firsts]], np.add.reduceat(chances[order], firsts)
    return values, chances
