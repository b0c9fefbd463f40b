"""The discount factors of a Gaussian model, which are lognormal."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial
from itertools import combinations, pairwise
from typing import Any, Protocol

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.common.scenarios import Values, count_rows, run_bounds, take_rows
from lifecube.models.discount.exact import ExactDiscount, JointCumulants, empty_joint
from lifecube.models.discount.factors import continue_on_pairs
from lifecube.models.discount.gaussian.increments import gaussian_increments
from lifecube.models.discount.gaussian.switching import gaussian_switches
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.discount.running_sums.sums import running_pays
from lifecube.models.numerics.cumulants import joint_cumulant, of_one_factor, orderings
from lifecube.models.numerics.timeline import Timeline

_LINKS_AT_ONCE = 500_000
# Up to this many nodes, one direct sum for all switches is quicker than a running sum for each.
_MOST_DIRECT_SWITCHES = 280


class GaussianForce(Protocol):
    """The law of the accumulated force. `GaussianModel` says what each method gives."""

    def force_mean(self, params: Values, t: Floats) -> Any: ...

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any: ...

    def log_price(self, params: Values, t: Floats, variance: Floats) -> Any: ...

    def factor_covariance(self, params: Values, u: Floats, t: Floats) -> Any: ...

    def state(self, params: Values) -> MarkovState | None: ...

    def cheap_parameters(self, params: Values) -> Collection[str]: ...


class GaussianDiscount(ExactDiscount):
    """Neighbouring scenarios with the same covariance form a group, for which it is evaluated once."""

    def __init__(self, model: GaussianForce, params: Values) -> None:
        self.model, self.params = model, params
        self._bounds = run_bounds(params, ignoring=model.cheap_parameters(params))
        self._groups = take_rows(params, self._bounds[:-1])
        self._group_of = np.repeat(np.arange(len(self._bounds) - 1), np.diff(self._bounds))
        # A policy with premiums asks several times about the same dates.
        self._singles: dict[bytes, tuple[Floats, Floats]] = {}

    def _covariance(self, s: Floats, t: Floats, groups: slice = slice(None)) -> Floats:
        params = take_rows(self._groups, groups)
        return np.broadcast_to(self.model.force_covariance(params, s, t), (count_rows(params), len(s)))

    def covariance(self, s: Floats, t: Floats) -> Floats:
        """Cov(Δ(s), Δ(t)), for s ≤ t."""
        return self._covariance(s, t)[self._group_of]

    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        if (key := times.tobytes()) not in self._singles:
            variance = self._covariance(times, times)
            log_price = self.model.log_price(self.params, times, variance[self._group_of])
            self._singles = dict(list(self._singles.items())[-2:]) | {key: (log_price, np.expm1(variance))}
        log_price, link = self._singles[key]
        relative = [cumulant[self._group_of] for cumulant in of_one_factor({2: link}, order)]
        return np.broadcast_to(log_price, (len(self._group_of), len(times))), relative

    def between(self, early: Floats, late: Floats) -> Floats:
        return np.expm1(self._covariance(early, late))[self._group_of]

    def on_pairs(self, timeline: Timeline) -> Floats:
        return np.expm1(continue_on_pairs(timeline, self._covariance))[self._group_of]

    def _links(self, timeline: Timeline) -> Iterator[tuple[Indices, Floats]]:
        """For some groups at a time: their bounds, and each one's u on the pairs."""
        for groups in batches(len(self._bounds) - 1, _LINKS_AT_ONCE / (len(timeline.pairs.late) + 1)):
            covariance = continue_on_pairs(timeline, partial(self._covariance, groups=groups))
            yield self._bounds[groups.start : groups.stop + 1], np.expm1(covariance)

    def shared_pairs(self, timeline: Timeline) -> Iterator[tuple[slice, Floats]]:
        for bounds, links in self._links(timeline):
            yield from zip(map(slice, bounds, bounds[1:]), links, strict=True)

    def force(self, times: Floats) -> tuple[Floats, Floats]:
        variance = self.covariance(times, times)
        return np.broadcast_to(self.model.force_mean(self.params, times), variance.shape), variance

    def take(self, rows: Indices) -> GaussianDiscount:
        return GaussianDiscount(self.model, take_rows(self.params, rows))

    def groups(self) -> Iterator[GaussianDiscount]:
        return (self.take(np.arange(start, stop)) for start, stop in pairwise(self._bounds))

    def states(self, timeline: Timeline, order: int, lumps: bool) -> Iterator[tuple[slice, MarkovState]]:
        for group, (start, stop) in enumerate(pairwise(self._bounds.tolist())):
            state = self.model.state(take_rows(self._groups, slice(group, group + 1)))
            if state is None or not running_pays(len(timeline), order, lumps, state.factors, affine=False):
                return
            yield slice(start, stop), state

    def joint(self, timeline: Timeline, values: Floats, counts: Indices, times: Floats, order: int) -> JointCumulants:
        result = empty_joint(len(values), len(times), order)
        early, late = np.minimum.outer(timeline.times, times).ravel(), np.tile(times, len(timeline))
        covered = np.arange(len(timeline))[:, None] < counts
        for group, (rows, links) in enumerate(self.shared_pairs(timeline)):
            own = np.expm1(self._covariance(np.append(early, times), np.append(late, times), slice(group, group + 1)))
            to_lump, of_lump = own[0, : covered.size].reshape(covered.shape), own[0, covered.size :]
            u = timeline.matrix(links)
            for size in range(1, order):
                for nodes, weights in timeline.ordered(size, _LINKS_AT_ONCE / max(len(times), len(values[rows]))):
                    products = weights * values[rows][:, nodes].prod(axis=1)
                    for copies in range(1, order - size + 1):
                        edges = {}
                        for a, b in combinations(range(size + copies), 2):
                            link = (
                                u[nodes[a], nodes[b], None] if b < size else to_lump[nodes[a]] if a < size else of_lump
                            )
                            edges[1 << a | 1 << b] = link
                        cumulants = np.where(covered[nodes[-1]], joint_cumulant(edges, size + copies), 0)
                        result[size, copies][rows] += products @ cumulants
        return result

    def increments(self, timeline: Timeline, values: Floats, order: int) -> Floats:
        pairs = timeline.pairs
        result = np.zeros((order - 1, *values.shape))
        for bounds, links in self._links(timeline):
            if not links.any():
                continue
            gaussian_increments(values, links, bounds, pairs.share, pairs.offsets, timeline.repeats, result[:2])
            if order == 4:
                for u, start, end in zip(links, bounds, bounds[1:], strict=False):
                    result[2, start:end] = _fourth_increments(timeline, values[start:end], u)
        return result

    def switch_increments(
        self, timeline: Timeline, before: Floats, after: Floats, counts: Indices, increments: Floats
    ) -> None:
        order = len(increments)
        running = len(timeline) > _MOST_DIRECT_SWITCHES and next(self.states(timeline, order, False), None)
        if running or order > 3 or (np.diff(counts) < 0).any():
            return super().switch_increments(timeline, before, after, counts, increments)
        _, _, share, offsets = timeline.pairs
        repeats = timeline.repeats
        for rows, links in self.shared_pairs(timeline):
            for part in batches(rows.stop - rows.start, 48):
                lanes = slice(rows.start + part.start, rows.start + part.stop)
                early, late = (np.ascontiguousarray(each[lanes].T) for each in (before, after))
                found = np.empty_like(increments[1:, lanes], order="C")
                gaussian_switches(early, late, counts, links, share, offsets, repeats, found)
                increments[1:, lanes] = found
        return None


def _fourth_increments(timeline: Timeline, x: Floats, links: Floats) -> Floats:
    """The sum over plain payments i ≤ j ≤ k ≤ n of their joint cumulant, for each n, as one matrix product per k."""
    early, late, _, offsets = timeline.pairs
    u = np.zeros((len(timeline), len(timeline)))
    u[early, late] = links
    products = x[:, early] * x[:, late]
    result = np.zeros_like(x)
    for k in range(len(timeline)):
        for part in batches(offsets[k + 1], 20_000 / (len(timeline) - k)):
            i, j, n = early[part, None], late[part, None], np.arange(k, len(timeline))
            edges = {3: u[i, j], 5: u[i, k], 6: u[j, k], 9: u[i, n], 10: u[j, n], 12: u[k, n]}
            result[:, k:] += x[:, k, None] * (products[:, part] @ (joint_cumulant(edges, 4) * orderings(i, j, k, n)))
    return result * x
