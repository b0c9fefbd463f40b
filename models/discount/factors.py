"""What a contract may ask of an interest model: joint moments of the discount factors v(t) of some scenarios."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, batches
from lifecube.models.discount.direct_sums import flow_variance
from lifecube.models.numerics.quadrature import surface_fit
from lifecube.models.numerics.timeline import Timeline

_NUMBERS_AT_ONCE = 2_000_000
# A smaller variance of a logarithm is rounding.
LEAST_VARIANCE = 1e-24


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
        """`between` on the timeline's pairs, continued smoothly past s = t within a panel."""
        return continue_on_pairs(timeline, self.between)

    def shared_pairs(self, timeline: Timeline) -> Iterator[tuple[slice, Floats]]:
        """`on_pairs`, once for each run of rows that share it."""
        return ((slice(row, row + 1), links) for row, links in enumerate(self.on_pairs(timeline)))

    def variance_of_flows(
        self, timeline: Timeline, chances: Floats, amounts: Floats, positions: Floats, final: FinalFlows | None = None
    ) -> Floats:
        """The variance (row, life, term) of the present value of expected payments, up to each ascending position.

        Each leg pays `amounts` (leg, row, node) with `chances` (leg, life, node). No position is inside a panel.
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
        switch, and of those `after` from there up to each later position. No switch is inside a panel.
        """
        paid = np.arange(len(timeline)) < timeline.nodes_before(switches)[:, None, None]
        rows, parts = self.mean(np.zeros(1)).size, []
        for part in batches(len(switches), _NUMBERS_AT_ONCE / (rows * (len(timeline) + len(positions) + 1))):
            payments = np.where(paid[part], before, after)
            found = self.accumulated(timeline, payments, np.append(positions, switches[part]), order).swapaxes(1, 2)
            at_switch = found[..., len(positions) :].diagonal(axis1=2, axis2=3)[..., None]
            parts.append(np.where(positions > switches[part, None], found[..., : len(positions)], at_switch))
        return np.concatenate([np.empty((order, rows, 0, len(positions))), *parts], axis=2)


def continue_on_pairs(timeline: Timeline, function: Callable[[Floats, Floats], Floats]) -> Floats:
    """A function of times s ≤ t on the timeline's pairs, continued by a fitted polynomial within each panel."""
    pairs = timeline.pairs
    s, t = timeline.times[pairs.early], timeline.times[pairs.late]
    result = np.array(function(np.minimum(s, t), t), order="C")
    for rule, arguments, panels, nodes in timeline.kinds():
        if len(rule.nodes) > 1:
            early, late, fit = surface_fit(*arguments)
            samples = function(timeline.at(panels, early).ravel(), timeline.at(panels, late).ravel())
            samples = samples.reshape(len(result), len(panels), -1)
            # The fit magnifies rounding, so it is given only what varies within the panel.
            level = samples[..., :1]
            fitted = level + (samples - level) @ fit.T
            result[:, (pairs.offsets[nodes, None] + nodes[:, None, :]).ravel()] = fitted.reshape(len(result), -1)
    return result
