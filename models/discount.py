"""What a contract may ask of an interest model: joint moments of the discount factors v(t) of some scenarios."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from math import comb
from typing import NamedTuple, TypeAlias

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.kernels.cash_flows import flow_variance
from lifecube.models.kernels.switching import switch_totals
from lifecube.models.quadrature import surface_fit
from lifecube.models.running.schedule import Probes, Schedule
from lifecube.models.running.state import MarkovState
from lifecube.models.running.sums import run_sums
from lifecube.models.timeline import Timeline

_NUMBERS_AT_ONCE = 2_000_000
# Direct sums of expected flows share each link among all lives, which keeps them quicker up to here.
MOST_DIRECT_FLOWS = 500

# Under (a, b): the joint cumulant of a copies of a stream and b of a scaled discount factor, as (row, position).
Joint: TypeAlias = dict[tuple[int, int], Floats]


class Lumps(NamedTuple):
    """For each position, one more payment: `amounts` (stream, row, position) at `times`, which follow all it covers."""

    times: Floats
    amounts: Floats


class FinalFlows(NamedTuple):
    """What is paid at each term's end: `amounts` (leg, row, term) at `times`, with `chances` (leg, life, term)."""

    times: Floats
    chances: Floats
    amounts: Floats


class PaymentUnit(ABC):
    """The present value v(t) of one unit paid at time t, whether of money or of a fund.

    Results have one row for each scenario. A simulation gives each scenario `rows_each` rows instead: the estimate
    from all paths, then one from each independent share of them. In an argument, one row stands for all.
    """

    rows_each = 1

    @abstractmethod
    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        """ln E[v(t)], and cumulants 2 to `order` of v(t)/E[v(t)]."""

    @abstractmethod
    def between(self, early: Floats, late: Floats) -> Floats:
        """Cov(v(s), v(t)) / (E[v(s)] E[v(t)]), for s ≤ t."""

    def mean(self, times: Floats) -> Floats:
        return np.exp(self.single(times, 1)[0])

    def on_pairs(self, timeline: Timeline) -> Floats:
        """`between` on the timeline's pairs, continued smoothly past s = t within a cell."""
        return continue_on_pairs(timeline, self.between)

    def shared_pairs(self, timeline: Timeline) -> Iterator[tuple[slice, Floats]]:
        """`on_pairs`, once for each run of rows that share it."""
        return ((slice(row, row + 1), links) for row, links in enumerate(self.on_pairs(timeline)))

    def variance_of_flows(
        self, timeline: Timeline, chances: Floats, amounts: Floats, positions: Floats, final: FinalFlows | None = None
    ) -> Floats:
        """The variance (row, life, term) of the present value of expected payments, up to each ascending position.

        Each leg pays `amounts` (leg, row, node) with `chances` (leg, life, node). No position is inside a cell.
        """
        counts, values = timeline.nodes_before(positions), self.mean(timeline.times) * amounts
        rows, lives = values.shape[1], chances.shape[1]
        final_chances, final_values = np.empty((0, lives, len(counts))), np.empty((0, rows, len(counts)))
        final_links = np.empty((rows, 0))
        if final is not None:
            late = np.repeat(final.times, counts + 1)
            early = np.concatenate([np.append(timeline.times[:count], np.inf) for count in counts])
            final_chances, final_values = final.chances, self.mean(final.times) * final.amounts
            final_links = np.ascontiguousarray(self.between(np.minimum(early, late), late))
        chances, final_chances = (np.ascontiguousarray(each.transpose(2, 0, 1)) for each in (chances, final_chances))
        values, final_values = (np.ascontiguousarray(each.transpose(1, 2, 0)) for each in (values, final_values))
        result, (_, _, share, offsets) = np.empty((rows, lives, len(counts))), timeline.pairs
        for run, links in self.shared_pairs(timeline) if len(timeline) else [(slice(None), np.empty(0))]:
            at_ends = final_chances, final_values[run], final_links[run]
            flow_variance(chances, values[run], links * share, offsets, counts, *at_ends, result[run])
        return result


class Discount(PaymentUnit):
    """Discount factors. Payments are signed amounts at a timeline's nodes, which include the nodes' weights."""

    @abstractmethod
    def force(self, times: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of Δ(t) = −ln v(t)."""

    @abstractmethod
    def accumulated(
        self, timeline: Timeline, payments: Floats, positions: Floats, order: int, lumps: Lumps | None = None
    ) -> Floats:
        """Cumulants (order, stream, row, position) of the present value of `payments` (stream, row, node) up to each
        position, and of its lump. One stream of payments may serve many of lumps.
        """

    def switched(
        self, timeline: Timeline, before: Floats, after: Floats, switches: Floats, positions: Floats, order: int
    ) -> Floats:
        """Cumulants (order, row, switch, position) of the present value of the payments `before` (row, node) up to each
        switch, and of those `after` from there up to each later position. No switch is inside a cell.
        """
        paid = np.arange(len(timeline)) < timeline.nodes_before(switches)[:, None, None]
        rows, parts = self.mean(np.zeros(1)).size, []
        for part in batches(len(switches), _NUMBERS_AT_ONCE / (rows * (len(timeline) + len(positions) + 1))):
            payments = np.where(paid[part], before, after)
            found = self.accumulated(timeline, payments, np.append(positions, switches[part]), order).swapaxes(1, 2)
            at_switch = found[..., len(positions) :].diagonal(axis1=2, axis2=3)[..., None]
            parts.append(np.where(positions > switches[part, None], found[..., : len(positions)], at_switch))
        return np.concatenate([np.empty((order, rows, 0, len(positions))), *parts], axis=2)


class ExactDiscount(Discount):
    """A model whose joint cumulants are known, so that a stream's cumulants are running sums over its nodes."""

    @abstractmethod
    def take(self, rows: Indices) -> ExactDiscount:
        """The scenarios of ascending rows, which may repeat."""

    @abstractmethod
    def states(self, timeline: Timeline, order: int, lumps: bool) -> Iterator[tuple[slice, MarkovState]]:
        """Each run of rows that share a Markov state, if running sums would be quicker than direct ones."""

    @abstractmethod
    def increments(self, timeline: Timeline, values: Floats, order: int) -> Floats:
        """What each node adds to cumulants 2 to `order`, given each node's expected present value."""

    @abstractmethod
    def joint(self, timeline: Timeline, values: Floats, counts: Indices, times: Floats, order: int) -> Joint:
        """How the first counts[n] nodes move with the discount factor at times[n], up to that order in all."""

    def accumulated(
        self, timeline: Timeline, payments: Floats, positions: Floats, order: int, lumps: Lumps | None = None
    ) -> Floats:
        if lumps is not None:
            timeline, payments = timeline.cut(positions, payments)
        by_row = self.mean(timeline.times)[:, None] * payments.swapaxes(0, 1)
        rows, streams, nodes = by_row.shape
        values = by_row.reshape(rows * streams, nodes)
        increments = np.zeros((order, *values.shape))
        increments[0] = values
        joint: Joint = {}
        if order > 1 and nodes:
            probes = Probes(timeline.cells_covered(positions), lumps.times) if lumps and len(positions) else None
            joint = self._sum(timeline, values, streams, probes, increments[1:])
        result = timeline.running_total(increments, positions).reshape(order, rows, streams, len(positions))
        result = result.swapaxes(1, 2)
        if lumps is not None:
            joint = {key: each.reshape(rows, streams, -1).swapaxes(0, 1) for key, each in joint.items()}
            result = self._with_lumps(result, joint, lumps)
        if order > 1:
            np.maximum(result[1], 0, out=result[1])
        return result

    def switched(
        self, timeline: Timeline, before: Floats, after: Floats, switches: Floats, positions: Floats, order: int
    ) -> Floats:
        means, counts = self.mean(timeline.times), timeline.nodes_before(switches)
        before, after, stops = means * before, means * after, timeline.nodes_before(positions)
        increments = np.zeros((order, len(means), len(switches), len(timeline)))
        increments[0] = np.where(np.arange(len(timeline)) < counts[:, None], before[:, None], after[:, None])
        if order > 1 and increments.size:
            self.switch_increments(timeline, before, after, counts, increments)
        result = np.empty((*increments.shape[:-1], len(positions)))
        switch_totals(increments, counts, stops, result)
        if not timeline.plain:
            result += timeline.begun_total(increments, positions) * (stops >= counts[:, None])
            np.maximum(result[1:2], 0, out=result[1:2])
        return result

    def switch_increments(
        self, timeline: Timeline, before: Floats, after: Floats, counts: Indices, increments: Floats
    ) -> None:
        """Fill increments (order, row, switch, node) from the first order, which has the expected present values.

        Those are `before` (row, node) for a switch's count of nodes, and then `after`.
        """
        lanes = increments.reshape(len(increments), -1, len(timeline))
        self._sum(timeline, lanes[0], len(counts), None, lanes[1:])

    def variance_of_flows(
        self, timeline: Timeline, chances: Floats, amounts: Floats, positions: Floats, final: FinalFlows | None = None
    ) -> Floats:
        if len(timeline) <= MOST_DIRECT_FLOWS or not next(self.states(timeline, 2, False), None):
            return super().variance_of_flows(timeline, chances, amounts, positions, final)
        rows, lives = self.mean(np.zeros(1)).size, chances.shape[1]
        result, lanes = np.empty((rows, lives, len(positions))), _NUMBERS_AT_ONCE / len(timeline)
        for some_rows, some_lives in product(batches(rows, lanes / lives), batches(lives, lanes)):
            payments, lumps = _over_legs(chances[:, some_lives], amounts, some_rows), None
            if final is not None:
                lumps = Lumps(final.times, _over_legs(final.chances[:, some_lives], final.amounts, some_rows))
            own = self.take(np.arange(rows)[some_rows])
            result[some_rows, some_lives] = own.accumulated(timeline, payments, positions, 2, lumps)[1].swapaxes(0, 1)
        return result

    def _sum(
        self, timeline: Timeline, values: Floats, streams: int, probes: Probes | None, increments: Floats
    ) -> Joint:
        """Fill the increments by running sums where those pay and are exact, and else by direct ones."""
        order, left = len(increments) + 1, np.ones(len(values), bool)
        probed = np.zeros((3, len(values), len(probes.times) if probes else 0))
        schedules = cache(partial(Schedule, timeline, probes))
        for rows, state in self.states(timeline, order, probes is not None):
            lanes = slice(rows.start * streams, rows.stop * streams)
            left[lanes] = ~run_sums(
                state, schedules(state.yearly), streams, values[lanes], increments[:, lanes], probed[:, lanes]
            )
        joint = empty_joint(*probed.shape[1:], order) if probes else {}
        if probes and not left.all():
            joint[1, 1], bracket, third = probed
            if order > 2:
                distinct, index = np.unique(probes.times, return_inverse=True)
                link = self.single(distinct, 2)[1][0][:, index].repeat(streams, axis=0)
                joint[1, 2], joint[2, 1] = bracket + link * (bracket + 2 * joint[1, 1]), third
        if left.any():
            direct = self if left.all() and streams == 1 else self.take(np.flatnonzero(left) // streams)
            chosen = slice(None) if left.all() else left
            increments[:, chosen] = direct.increments(timeline, values[chosen], order)
            if probes:
                found = direct.joint(timeline, values[chosen], timeline.first[probes.cells], probes.times, order)
                for key, each in found.items():
                    joint[key][chosen] = each
        return joint

    def _with_lumps(self, stream: Floats, joint: Joint, lumps: Lumps) -> Floats:
        """Each cumulant of a sum is a binomial sum of joint cumulants, here by Horner's rule in the lump's value."""
        distinct, index = np.unique(lumps.times, return_inverse=True)
        log_mean, relative = self.single(distinct, len(stream))
        values = np.exp(log_mean)[:, index] * lumps.amounts
        result = np.empty((len(stream), *np.broadcast_shapes(values.shape, stream.shape[1:])))
        np.add(stream[0], values, out=result[0])
        for order, own in enumerate(relative, 2):
            total = np.multiply(own[:, index], values, out=result[order - 1])
            for copies in range(order - 1, 0, -1):
                total += comb(order, copies) * joint.get((order - copies, copies), 0.0)
                total *= values
            total += stream[order - 1]
        return result


def _over_legs(chances: Floats, amounts: Floats, rows: slice) -> Floats:
    """Expected payments (life, row, date), from `chances` (leg, life, date) and `amounts` (leg, row or one, date)."""
    return np.asarray(np.einsum("lan,lrn->arn", chances, amounts[:, rows] if amounts.shape[1] > 1 else amounts))


def empty_joint(rows: int, positions: int, order: int) -> Joint:
    return {(a, b): np.zeros((rows, positions)) for a in range(1, order) for b in range(1, order - a + 1)}


def continue_on_pairs(timeline: Timeline, function: Callable[[Floats, Floats], Floats]) -> Floats:
    """A function of times s ≤ t on the timeline's pairs, continued by a fitted polynomial within each cell."""
    pairs = timeline.pairs
    s, t = timeline.times[pairs.early], timeline.times[pairs.late]
    result = np.array(function(np.minimum(s, t), t), order="C")
    for rule, arguments, cells, nodes in timeline.kinds():
        if len(rule.nodes) > 1:
            early, late, fit = surface_fit(*arguments)
            samples = function(timeline.at(cells, early).ravel(), timeline.at(cells, late).ravel())
            samples = samples.reshape(len(result), len(cells), -1)
            # The fit magnifies rounding, so it is given only what varies within the cell.
            level = samples[..., :1]
            fitted = level + (samples - level) @ fit.T
            result[:, (pairs.offsets[nodes, None] + nodes[:, None, :]).ravel()] = fitted.reshape(len(result), -1)
    return result
