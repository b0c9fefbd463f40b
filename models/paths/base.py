"""What the tail statistics ask of one scenario of interest: quantiles of sums, by a formula or from simulated lines.

A line is a family of paths that share all their shocks but one, the main factor, which takes each of many scores. So
the main factor is integrated, and only the little that it leaves is sampled.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.models.discount.simulation.brownian import PathBundle, yearly_shocks
from lifecube.models.paths.law_tables import fill_between
from lifecube.models.paths.tabulated_laws import FINE_SCORES, PARTS, REPLICATES, WHOLE_SCORES, points_of_lines

# The numbers of lines that are tried in turn.
LINES = (128, 512, 2048, 8192, 32768)
NUMBERS_AT_ONCE = 1_000_000
_MOST_SHOCKS_A_YEAR = 400_000


@lru_cache(6)
def shared_shocks(seed: int, lines: int, factors: int, halvings: tuple[int, ...]) -> NDArray[np.float32]:
    """Standard normal steps (step, factor, line), with the replicates in turn. More years only add to them.

    Each line is followed by its mirror image, so that what is linear in the shocks has no error.
    """
    size = lines // REPLICATES
    shocks = np.empty((sum(1 << depth for depth in halvings), factors, lines), np.float32)
    for replicate in range(REPLICATES):
        years = yearly_shocks(PathBundle(seed, replicate, 0, size // 2), factors, list(halvings))
        shocks[:, :, replicate * size : (replicate + 1) * size : 2] = np.concatenate(list(years), axis=1).swapaxes(0, 1)
    np.negative(shocks[..., ::2], out=shocks[..., 1::2])
    return shocks


class Paths(ABC):
    """Payments are arrays (sum, date). `mean` is the expected present value of 1 at each date, which is certain
    unless the date is `risky`.
    """

    dates: Floats
    dates_a_year = 1
    mean: Floats
    risky: Mask
    # The scores at which a line is followed.
    scores = FINE_SCORES
    # Whether `quantiles` can give tail expectations too.
    gives_excess = False

    @abstractmethod
    def paths(self, guide: Floats, lines: int) -> Iterator[Floats]:
        """For some lines at a time, along the main factor of the payments `guide`, the present values of 1 as
        (date, line, score).
        """

    def lines(self, payments: Floats, lines: int) -> Iterator[tuple[int, Floats]]:
        """Each sum's number, and its values as (line, score)."""
        for row, own in enumerate(payments):
            yield row, np.concatenate([np.tensordot(own, units, 1) for units in self.paths(own, lines)])

    def quantiles(self, payments: Floats, scores: Floats, with_excess: bool = False) -> Floats | None:
        """Quantiles and errors, then E[X; X > quantile] and errors, as (result, sum, score), if a formula has them."""
        return None

    def points(self, payments: Floats) -> tuple[Indices, Floats]:
        """The sums whose laws a formula gives, and the points of those laws."""
        found = self.quantiles(payments, WHOLE_SCORES)
        if found is None:
            return np.zeros(0, np.intp), np.zeros((4, 0, len(FINE_SCORES)))
        return np.arange(len(payments)), fill_between(found[0], found[1], self.reach(payments), WHOLE_SCORES, PARTS)

    @property
    def attempts(self) -> int:
        return len(self.numbers_of_lines())

    def closer_points(self, payments: Floats, attempt: int) -> Floats:
        """The points of all the sums' laws, by a slower method that gains in accuracy with each attempt."""
        points = np.empty((4, len(payments), len(self.scores)))
        for row, values in self.lines(payments, LINES[attempt]):
            points[:, row] = points_of_lines(np.ascontiguousarray(values))
        return points

    def reach(self, payments: Floats) -> Floats:
        """Roughly the most that the sums' standard deviations can be."""
        return np.asarray(np.abs(payments) @ (self.mean * self.risky))

    @property
    def shocks_a_year(self) -> int:
        return 4 * self.dates_a_year

    def numbers_of_lines(self) -> list[int]:
        return [lines for lines in LINES if lines == LINES[0] or lines * self.shocks_a_year <= _MOST_SHOCKS_A_YEAR]


class OnePath(Paths):
    """Where interest is certain, each outcome is one amount, which is its present value."""

    dates, mean, risky = np.zeros(1), np.ones(1), np.zeros(1, bool)

    def paths(self, guide: Floats, lines: int) -> Iterator[Floats]:
        yield np.ones((1, lines, len(self.scores)))
