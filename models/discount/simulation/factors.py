"""Moments of payments estimated from simulated paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.common.scenarios import Values, count_rows, run_bounds, take_rows
from lifecube.models.discount.factors import Discount, Lumps
from lifecube.models.discount.simulation.brownian import REPLICATES, Shocks, bundles
from lifecube.models.discount.simulation.dynamics import Dynamics, accumulated_force, discount_factors, step_times, walk
from lifecube.models.numerics.cumulants import from_raw
from lifecube.models.numerics.timeline import Timeline

_NUMBERS_AT_ONCE = 8_000_000
_POSITIONS_AT_ONCE = 1024
# With fewer, a step's time goes to Python and not to the paths.
_FEWEST_PATHS_AT_ONCE = 1024

# A scenario, a slice of the quantities, and their values as (quantity, path).
Sample: TypeAlias = tuple[int, slice, Floats]
Samples: TypeAlias = Callable[[Dynamics, range, Floats, Shocks], Iterator[Sample]]


class SimulatedDiscount(Discount):
    """Each scenario has a row from all paths, and then one from each replicate.

    Sums are taken about the first path's value, so that they cancel little and a certain amount has no variance.
    """

    rows_each = 1 + REPLICATES

    def __init__(self, params: Values, dynamics: Callable[[Values], Dynamics]) -> None:
        self._count = count_rows(params)
        self._runs = [
            (dynamics(take_rows(params, slice(a, a + 1))), range(a, b)) for a, b in pairwise(run_bounds(params))
        ]

    def _drawn(self, horizon: float) -> Iterator[tuple[Dynamics, range, Floats, Shocks]]:
        """Each run of equal scenarios with its steps and each batch of shocks, which all runs share."""
        alike: dict[tuple[int, int, tuple[int, ...]], list[tuple[Dynamics, range]]] = {}
        for dynamics, rows in self._runs:
            key = (dynamics.paths, dynamics.seed, tuple(dynamics.halvings(horizon)))
            alike.setdefault(key, []).append((dynamics, rows))
        for (paths, seed, halvings), runs in alike.items():
            steps, factors, everything = step_times(list(halvings)), len(runs[0][0].speeds), bundles(paths, seed)
            at_once = max(_NUMBERS_AT_ONCE / (len(steps) * (factors + 2)), _FEWEST_PATHS_AT_ONCE)
            for batch in batches(len(everything), at_once / everything[0].size):
                shocks = Shocks(everything[batch], factors, list(halvings))
                for dynamics, rows in runs:
                    yield dynamics, rows, steps, shocks

    def _cumulants(self, horizon: float, width: int, order: int, samples: Samples) -> Floats:
        """Cumulants of `width` quantities."""
        sums = np.zeros((order, self._count, self.rows_each, width))
        origin, seen = np.zeros((self._count, width)), np.zeros((self._count, self.rows_each, 1))
        for dynamics, rows, steps, shocks in self._drawn(horizon):
            replicates = _replicates(shocks)
            for row, part, sample in samples(dynamics, rows, steps, shocks):
                if not seen[row].any():
                    origin[row, part] = sample[:, 0]
                power = gap = (sample - origin[row, part, None]).reshape(len(sample), len(replicates), -1)
                for total in sums:
                    np.add.at(total[row, :, part], replicates, power.sum(axis=2).T)
                    power = power * gap
            for row in rows:
                np.add.at(seen[row], replicates, shocks.bundles[0].size)
        sums[:, :, 0], seen[:, 0] = sums.sum(axis=2), seen.sum(axis=1)
        result = from_raw(sums / seen)
        result[0] += origin[:, None]
        return result.reshape(order, self._count * self.rows_each, width)

    def _at_times(self, times: Floats, order: int, transform: Callable[[Floats], Floats]) -> Floats:
        distinct, index = np.unique(times, return_inverse=True)

        def samples(dynamics: Dynamics, rows: range, steps: Floats, shocks: Shocks) -> Iterator[Sample]:
            for part, total in accumulated_force(dynamics, steps, shocks, distinct):
                sample = transform(total)
                yield from ((row, part, sample) for row in rows)

        return self._cumulants(times.max(initial=0), len(distinct), order, samples).take(index, axis=-1)

    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        mean, *higher = self._at_times(times, order, lambda total: np.exp(-total))
        return np.log(mean), [cumulant / mean**size for size, cumulant in enumerate(higher, 2)]

    def force(self, times: Floats) -> tuple[Floats, Floats]:
        mean, variance = self._at_times(times, 2, lambda total: total)
        return mean, variance

    def accumulated(
        self, timeline: Timeline, payments: Floats, positions: Floats, order: int, lumps: Lumps | None = None
    ) -> Floats:
        if lumps is not None:
            timeline, payments = timeline.cut(positions, payments)
        times = timeline.times if lumps is None else np.append(timeline.times, lumps.times)
        shape = (
            len(payments) if lumps is None else max(len(payments), len(lumps.amounts)),
            self._count * self.rows_each,
        )
        payments = np.broadcast_to(payments, (*shape, len(timeline)))
        amounts = None if lumps is None else np.broadcast_to(lumps.amounts, (*shape, len(positions)))

        def samples(dynamics: Dynamics, rows: range, steps: Floats, shocks: Shocks) -> Iterator[Sample]:
            at_nodes, at_lumps = np.split(discount_factors(dynamics, steps, shocks, times), [len(timeline)])
            for row, stream in product(rows, range(shape[0])):
                paid, first = at_nodes.T * payments[stream, row * self.rows_each], stream * len(positions)
                for part in batches(len(positions), _POSITIONS_AT_ONCE):
                    sample = np.ascontiguousarray(timeline.running_total(paid, positions[part]).T)
                    if amounts is not None:
                        sample += at_lumps[part] * amounts[stream, row * self.rows_each, part, None]
                    yield row, slice(first + part.start, first + part.stop), sample

        result = self._cumulants(times.max(initial=0), shape[0] * len(positions), order, samples)
        return result.reshape(order, shape[1], shape[0], len(positions)).swapaxes(1, 2)

    def between(self, early: Floats, late: Floats) -> Floats:
        times, index = np.unique(np.concatenate([early, late]), return_inverse=True)
        i, j = np.split(index, 2)
        products = np.zeros((self._count, self.rows_each, len(i)))
        sums, seen = np.zeros((self._count, self.rows_each, len(times))), np.zeros((self._count, self.rows_each, 1))
        origin = np.zeros((self._count, 1, len(times)))
        for dynamics, run, steps, shocks in self._drawn(times.max(initial=0)):
            sample, rows = discount_factors(dynamics, steps, shocks, times), slice(run.start, run.stop)
            if not seen[rows].any():
                origin[rows] = sample[:, 0]
            gaps = np.split(sample - origin[run.start].T, len(shocks.bundles), axis=1)
            for replicate, gap in zip(_replicates(shocks), gaps, strict=True):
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
        for dynamics, _, times, shocks in self._drawn(horizon):
            for time, (factors, _) in zip(times[1:], walk(dynamics, times, shocks), strict=True):
                if time > horizon / 2:
                    np.add.at(
                        sums, _replicates(shocks), function(factors).reshape(len(shocks.bundles), -1).mean(axis=1)
                    )
                    np.add.at(seen, _replicates(shocks), 1)
        sums[0], seen[0] = sums.sum(), seen.sum()
        return np.asarray(sums / seen)


def _replicates(shocks: Shocks) -> Indices:
    """The row of each bundle's replicate."""
    return np.array([1 + bundle.replicate for bundle in shocks.bundles])
