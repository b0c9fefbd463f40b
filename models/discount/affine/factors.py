"""Moments of payments under an affine model, from the Riccati coefficients that its scenarios share."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.discount.affine.increments import affine_second, affine_third, tabulated_third
from lifecube.models.discount.affine.links import Drift, Tuples, force_moments, log_links
from lifecube.models.discount.affine.state import AffineState
from lifecube.models.discount.exact import ExactDiscount, JointCumulants, empty_joint
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.discount.running_sums.sums import running_pays
from lifecube.models.numerics.cumulants import joint_cumulant, of_one_factor, orderings, subsets
from lifecube.models.numerics.timeline import Mesh, Timeline

# Up to here a direct third moment is summed over all triples. Beyond, a table of them is quicker.
MOST_TRIPLE_NODES = 160
_PANEL_NODES = 16


class AffineDiscount(ExactDiscount):
    """Scenarios bounds[g] to bounds[g + 1] share drifts[g], and differ only in `state`: θ and the starting values."""

    def __init__(self, drifts: list[Drift], bounds: Indices, state: Floats, pace: Floats) -> None:
        self._drifts, self._bounds, self._state, self._pace = drifts, bounds, state, pace

    def _groups(self) -> Iterator[tuple[Drift, slice]]:
        return zip(self._drifts, map(slice, self._bounds, self._bounds[1:]), strict=False)

    def _evaluate(self, coefficients: Floats, rows: slice) -> Floats:
        """Coefficients (time, part, unknown) as values (part, scenario, time)."""
        by_unknown = np.ascontiguousarray(coefficients.transpose(2, 1, 0))[:, :, None, :]
        total = by_unknown[0] * self._state[rows, 0, None]
        for unknown in range(1, len(by_unknown)):
            total += by_unknown[unknown] * self._state[rows, unknown, None]
        return np.asarray(total)

    def _logs(self, tuples: Tuples, masks: list[int]) -> Floats:
        parts = [self._evaluate(log_links(drift, tuples, masks), rows) for drift, rows in self._groups()]
        return np.concatenate(parts, axis=1)

    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        logs = self._logs(_repeated(times.tobytes(), order), [(1 << size) - 1 for size in range(1, order + 1)])
        return logs[0], of_one_factor(dict(enumerate(np.expm1(logs[1:]), 2)), order)

    def between(self, early: Floats, late: Floats) -> Floats:
        return np.asarray(np.expm1(self._logs(Tuples(early, late - early), [3])[0]))

    def on_pairs(self, timeline: Timeline) -> Floats:
        # The Riccati equations run backwards as well as forwards, which is the smooth continuation.
        return np.asarray(np.expm1(self._logs(_pairs(timeline), [3])[0]))

    def shared_pairs(self, timeline: Timeline) -> Iterator[tuple[slice, Floats]]:
        for drift, rows in self._groups():
            coefficients = log_links(drift, _pairs(timeline), [3])[:, 0]
            for row in range(rows.start, rows.stop):
                yield slice(row, row + 1), np.expm1(coefficients @ self._state[row])

    def force(self, times: Floats) -> tuple[Floats, Floats]:
        parts = [self._evaluate(force_moments(drift, times), rows) for drift, rows in self._groups()]
        mean, variance = np.concatenate(parts, axis=1)
        return mean, variance

    def take(self, rows: Indices) -> AffineDiscount:
        groups, starts = np.unique(np.searchsorted(self._bounds, rows, side="right") - 1, return_index=True)
        drifts = [self._drifts[group] for group in groups]
        return AffineDiscount(drifts, np.append(starts, len(rows)), self._state[rows], self._pace[rows])

    def states(self, timeline: Timeline, order: int, lumps: bool) -> Iterator[tuple[slice, MarkovState]]:
        if running_pays(len(timeline), order, lumps, len(self._drifts[0].sigma), affine=True):
            yield from ((rows, AffineState(drift, self._state[rows])) for drift, rows in self._groups())

    def joint(self, timeline: Timeline, values: Floats, counts: Indices, times: Floats, order: int) -> JointCumulants:
        result = empty_joint(len(values), len(times), order)
        for size in range(1, order):
            for nodes, weights in timeline.ordered(size, 100_000 / len(times)):
                position, chosen = np.nonzero(counts[:, None] > nodes[-1])
                if not len(position):
                    continue
                dates = np.vstack([timeline.times[nodes[:, chosen]], times[position]])
                for copies in range(1, order - size + 1):
                    tuples = Tuples(*np.diff(dates, axis=0, prepend=0), *np.zeros((copies - 1, len(chosen))))
                    for drift, rows in self._groups():
                        coefficients = log_links(drift, tuples, subsets(size + copies))
                        for row in range(rows.start, rows.stop):
                            terms = self._cumulants(coefficients, slice(row, row + 1), size + copies)[0]
                            terms *= (weights * values[row, nodes].prod(axis=0))[chosen]
                            result[size, copies][row] += np.bincount(position, terms, len(times))
        return result

    def increments(self, timeline: Timeline, values: Floats, order: int) -> Floats:
        result = np.zeros((order - 1, *values.shape))
        direct = timeline.plain and len(timeline) <= MOST_TRIPLE_NODES
        for drift, rows in self._groups():
            if not (drift.sigma.any() and len(timeline)):
                continue
            pairs = log_links(drift, _pairs(timeline), [3])[:, 0]
            triples = log_links(drift, _triples(timeline), [7])[:, 0] if order > 2 and direct else None
            for part in batches(rows.stop - rows.start, 256):
                lanes = slice(rows.start + part.start, rows.start + part.stop)
                x, state = np.ascontiguousarray(values[lanes].T), np.ascontiguousarray(self._state[lanes].T)
                result[0, lanes] = affine_second(x, state, pairs, timeline.pairs.share, timeline.pairs.offsets).T
                if triples is not None:
                    result[1, lanes] = affine_third(x, state, pairs, triples).T
            if order > 2 and not direct:
                result[1, rows] = self._tabulated_third(drift, rows, timeline, values)
            if order > 3:
                result[2, rows] = self._fourth(drift, rows, timeline, values)
        if order > 2 and not direct and timeline.repeats.any():
            result[1] -= timeline.repeats * values**3 * self.single(timeline.times, 3)[1][1]
        if order > 2 and not direct and timeline.plain:
            # The table's error is small beside its largest entries, but not beside the first payments' moments.
            first = Timeline.mixed(timeline.times[: MOST_TRIPLE_NODES // 8], np.empty(0), Mesh())
            result[1, :, : len(first)] = self.increments(first, values[:, : len(first)], 3)[1]
        return result

    def _cumulants(self, coefficients: Floats, rows: slice, order: int) -> Floats:
        links = np.expm1(self._evaluate(coefficients, rows))
        return np.asarray(joint_cumulant(dict(zip(subsets(order), links, strict=True)), order))

    def _tabulated_third(self, drift: Drift, rows: slice, timeline: Timeline, values: Floats) -> Floats:
        """Interpolates in panels of Chebyshev points that widen as the model's transients die away."""
        overlap = 0.0 if timeline.plain else float((timeline.ends - timeline.starts).max())
        tops = [min(2 / max(self._pace[rows.start], 1.0), timeline.times[-1] + 0.01)]
        while tops[-1] < timeline.times[-1]:
            tops.append(min(3 * tops[-1], timeline.times[-1] + 0.01))
        nodes, barycentric, tuples = _table(-overlap, tuple(tops))
        coefficients = log_links(drift, tuples, subsets(3))
        result = np.empty_like(values[rows])
        _, _, share, offsets = timeline.pairs
        for row in range(rows.start, rows.stop):
            parts = batches(len(coefficients), 16384)
            table = np.concatenate([self._cumulants(coefficients[part], slice(row, row + 1), 3)[0] for part in parts])
            table = table.reshape((len(nodes),) * 3)
            result[row - rows.start] = tabulated_third(
                values[row], table, nodes, np.array(tops), barycentric, timeline.times, share, offsets
            )
        return result

    def _fourth(self, drift: Drift, rows: slice, timeline: Timeline, values: Floats) -> Floats:
        """Sums over plain payments i ≤ j ≤ k ≤ n, in batches that hold every i for some spacings."""
        count, times = len(timeline), timeline.times
        result = np.zeros_like(values[rows])
        spacings = _ordered_triples(count)
        for batch in batches(len(spacings[0]), 100_000 / count):
            lengths = count - spacings[2][batch]
            i = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
            j, k, n = (i + np.repeat(spacing[batch], lengths) for spacing in spacings)
            tuples = Tuples(times[i], times[j] - times[i], times[k] - times[j], times[n] - times[k])
            coefficients, weights = log_links(drift, tuples, subsets(4)), orderings(i, j, k, n)
            for row, x in enumerate(values[rows]):
                cumulants = self._cumulants(coefficients, slice(rows.start + row, rows.start + row + 1), 4)[0]
                result[row] += x * np.bincount(n, cumulants * weights * x[i] * x[j] * x[k], count)
        return result


@lru_cache(8)
def _repeated(times: bytes, order: int) -> Tuples:
    first = np.frombuffer(times).copy()
    return Tuples(first, *[np.zeros_like(first)] * (order - 1))


@lru_cache(2)
def _pairs(timeline: Timeline) -> Tuples:
    early = timeline.times[timeline.pairs.early]
    return Tuples(early, timeline.times[timeline.pairs.late] - early)


def _ordered_triples(count: int) -> tuple[Indices, Indices, Indices]:
    """All i ≤ j ≤ k below `count`, ordered by k and then j."""
    index = np.arange(count)
    k, j, i = np.nonzero((index[:, None, None] >= index[:, None]) & (index[:, None] >= index))
    return i, j, k


@lru_cache(2)
def _triples(timeline: Timeline) -> Tuples:
    r, s, t = (timeline.times[index] for index in _ordered_triples(len(timeline)))
    return Tuples(r, s - r, t - s)


@lru_cache(2)
def _table(bottom: float, tops: tuple[float, ...]) -> tuple[Floats, Floats, Tuples]:
    angles = np.pi * (np.arange(_PANEL_NODES) + 0.5) / _PANEL_NODES
    edges = np.array([bottom, *tops])
    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (1 - np.cos(angles)) / 2).ravel()
    gaps = (gap.ravel() for gap in np.meshgrid(nodes, nodes, nodes, indexing="ij"))
    return nodes, np.sin(angles) * (-1.0) ** np.arange(_PANEL_NODES), Tuples(*gaps)
