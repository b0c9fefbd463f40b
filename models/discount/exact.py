"""Discount factors whose joint cumulants are known: the choice between running sums and direct ones."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from math import comb
from typing import TypeAlias

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.discount.direct_sums import switch_totals
from lifecube.models.discount.factors import Discount, FinalFlows, Lumps
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.discount.running_sums.sums import run_sums
from lifecube.models.discount.running_sums.sweep import Probes, Sweep
from lifecube.models.numerics.timeline import Timeline

_NUMBERS_AT_ONCE = 2_000_000
# Direct sums of expected flows share each link among all lives, which keeps them quicker up to here.
MOST_DIRECT_FLOWS = 500

# Under (a, b): the joint cumulant of a copies of a stream and b of a scaled discount factor, as (row, position).
JointCumulants: TypeAlias = dict[tuple[int, int], Floats]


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
    def joint(self, timeline: Timeline, values: Floats, counts: Indices, times: Floats, order: int) -> JointCumulants:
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
        joint: JointCumulants = {}
        if order > 1 and nodes:
            probes = Probes(timeline.panels_covered(positions), lumps.times) if lumps and len(positions) else None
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
    ) -> JointCumulants:
        """Fill the increments by running sums where those pay and are exact, and else by direct ones."""
        order, left = len(increments) + 1, np.ones(len(values), bool)
        probed = np.zeros((3, len(values), len(probes.times) if probes else 0))
        sweeps = cache(partial(Sweep, timeline, probes))
        for rows, state in self.states(timeline, order, probes is not None):
            lanes = slice(rows.start * streams, rows.stop * streams)
            left[lanes] = ~run_sums(
                state, sweeps(state.yearly), streams, values[lanes], increments[:, lanes], probed[:, lanes]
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
                found = direct.joint(timeline, values[chosen], timeline.first[probes.panels], probes.times, order)
                for key, each in found.items():
                    joint[key][chosen] = each
        return joint

    def _with_lumps(self, stream: Floats, joint: JointCumulants, lumps: Lumps) -> Floats:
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


def empty_joint(rows: int, positions: int, order: int) -> JointCumulants:
    return {(a, b): np.zeros((rows, positions)) for a in range(1, order) for b in range(1, order - a + 1)}
