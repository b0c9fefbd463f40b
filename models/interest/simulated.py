"""Moments of payments estimated from simulated paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.common.scenarios import Values, count_rows, run_bounds, take_rows
from lifecube.models.cumulants import from_raw
from lifecube.models.discount import Discount
from lifecube.models.interest.brownian import REPLICATES, Piece, pieces, shocks
from lifecube.models.interest.paths import Dynamics, Paths, step_times, walk
from lifecube.models.timeline import Timeline

_NUMBERS_AT_ONCE = 8_000_000
_TIMES_AT_ONCE = 128


class SimulatedDiscount(Discount):
    """Each scenario has a row from all paths, and then one from each replicate.

    Sums are taken about the first path's value, so that they cancel little and a certain amount has no variance.
    """

    rows_each = 1 + REPLICATES

    def __init__(self, p: Values, dynamics: Callable[[Values], Dynamics]) -> None:
        self._count = count_rows(p)
        self._runs = [(dynamics(take_rows(p, slice(a, a + 1))), range(a, b)) for a, b in pairwise(run_bounds(p))]

    def _drawn(self, horizon: float) -> Iterator[tuple[Dynamics, range, list[Piece], Floats, Floats]]:
        """Each run of equal scenarios with each batch of shocks. The shocks are drawn once for all runs."""
        alike: dict[tuple[int, int, tuple[int, ...]], list[tuple[Dynamics, range]]] = {}
        for dynamics, rows in self._runs:
            key = (dynamics.paths, dynamics.seed, tuple(dynamics.halvings(horizon)))
            alike.setdefault(key, []).append((dynamics, rows))
        for (paths, seed, halvings), runs in alike.items():
            times, factors, everything = step_times(list(halvings)), len(runs[0][0].speeds), pieces(paths, seed)
            for batch in batches(len(everything), _NUMBERS_AT_ONCE / (len(times) * (factors + 2) * everything[0].size)):
                normals = np.concatenate([shocks(piece, factors, list(halvings)) for piece in everything[batch]], 2)
                for dynamics, rows in runs:
                    yield dynamics, rows, everything[batch], times, normals

    def _cumulants(
        self, horizon: float, width: int, order: int, values: Callable[[Paths, int], Iterator[tuple[slice, Floats]]]
    ) -> Floats:
        """Cumulants of `width` quantities, whose values(paths, scenario) come in slices, as (quantity, path)."""
        sums = np.zeros((order, self._count, self.rows_each, width))
        origin, seen = np.zeros((self._count, width)), np.zeros((self._count, self.rows_each, 1))
        for dynamics, rows, batch, times, normals in self._drawn(horizon):
            paths, replicates = Paths(dynamics, times, normals), _replicates(batch)
            for row in rows:
                for part, sample in values(paths, row):
                    if not seen[row].any():
                        origin[row, part] = sample[:, 0]
                    power = gap = (sample - origin[row, part, None]).reshape(len(sample), len(batch), -1)
                    for total in sums:
                        np.add.at(total[row, :, part], replicates, power.sum(axis=2).T)
                        power = power * gap
                np.add.at(seen[row], replicates, batch[0].size)
        sums[:, :, 0], seen[:, 0] = sums.sum(axis=2), seen.sum(axis=1)
        result = from_raw(sums / seen)
        result[0] += origin[:, None]
        return result.reshape(order, self._count * self.rows_each, width)

    def _at_times(self, times: Floats, order: int, transform: Callable[[Floats], Floats]) -> Floats:
        def values(paths: Paths, row: int) -> Iterator[tuple[slice, Floats]]:
            for part in batches(len(times), _TIMES_AT_ONCE):
                yield part, transform(paths.accumulated_force(times[part]))

        return self._cumulants(times.max(initial=0), len(times), order, values)

    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        mean, *higher = self._at_times(times, order, lambda total: np.exp(-total))
        return np.log(mean), [cumulant / mean**size for size, cumulant in enumerate(higher, 2)]

    def force(self, times: Floats) -> tuple[Floats, Floats]:
        mean, variance = self._at_times(times, 2, lambda total: total)
        return mean, variance

    def accumulated(self, timeline: Timeline, amounts: Floats, positions: Floats, order: int) -> Floats:
        weights = np.broadcast_to(amounts * timeline.weights, (self._count * self.rows_each, len(timeline)))

        def values(paths: Paths, row: int) -> Iterator[tuple[slice, Floats]]:
            payments = np.exp(-paths.accumulated_force(timeline.times)).T * weights[row * self.rows_each]
            for part in batches(len(positions), 8 * _TIMES_AT_ONCE):
                yield part, np.ascontiguousarray(timeline.running_total(payments, positions[part]).T)

        return self._cumulants(timeline.times.max(initial=0), len(positions), order, values)

    def between(self, early: Floats, late: Floats) -> Floats:
        times, index = np.unique(np.concatenate([early, late]), return_inverse=True)
        i, j = np.split(index, 2)
        products = np.zeros((self._count, self.rows_each, len(i)))
        sums, seen = np.zeros((self._count, self.rows_each, len(times))), np.zeros((self._count, self.rows_each, 1))
        origin = np.zeros((self._count, 1, len(times)))
        for dynamics, run, batch, steps, normals in self._drawn(times.max(initial=0)):
            sample, rows = np.exp(-Paths(dynamics, steps, normals).accumulated_force(times)), slice(run.start, run.stop)
            if not seen[rows].any():
                origin[rows] = sample[:, 0]
            gaps = np.split(sample - origin[run.start].T, len(batch), axis=1)
            for replicate, gap in zip(_replicates(batch), gaps, strict=True):
                products[rows, replicate] += (gap @ gap.T)[i, j]
                sums[rows, replicate] += gap.sum(axis=1)
                seen[rows, replicate] += gap.shape[1]
        for total in (products, sums, seen):
            total[:, 0] = total.sum(axis=1)
        shift = sums / seen
        mean = origin + shift
        relative = (products / seen - shift[..., i] * shift[..., j]) / (mean[..., i] * mean[..., j])
        return np.asarray(relative.reshape(self._count * self.rows_each, len(i)))

    def on_pairs(self, timeline: Timeline) -> Floats:
        # Plain values, as `accumulated` takes them, so that the parts of a variance add up.
        return self.between(timeline.times[timeline.pairs.early], timeline.times[timeline.pairs.late])

    def settled_mean(self, horizon: float, function: Callable[[list[Floats]], Floats]) -> Floats:
        """For one scenario, the mean of a function of the factors over the second half of the horizon."""
        sums, seen = np.zeros((2, self.rows_each))
        for dynamics, _, batch, times, normals in self._drawn(horizon):
            for time, (factors, _) in zip(times[1:], walk(dynamics, times, normals), strict=True):
                if time > horizon / 2:
                    np.add.at(sums, _replicates(batch), function(factors).reshape(len(batch), -1).mean(axis=1))
                    np.add.at(seen, _replicates(batch), 1)
        sums[0], seen[0] = sums.sum(), seen.sum()
        return np.asarray(sums / seen)


def _replicates(batch: list[Piece]) -> Indices:
    """The row of each piece's replicate."""
    return np.array([1 + piece.replicate for piece in batch])
