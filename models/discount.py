"""What a contract may ask of an interest model: joint moments of the discount factors v(t) of some scenarios."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.quadrature import surface_fit
from lifecube.models.timeline import Timeline


class Discount(ABC):
    """Results have one row for each scenario. A simulation gives each scenario `rows_each` rows instead: the
    estimate from all paths, then one from each independent share of them.
    """

    rows_each = 1

    @abstractmethod
    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        """ln E[v(t)], and cumulants 2 to `order` of v(t)/E[v(t)]."""

    @abstractmethod
    def accumulated(self, timeline: Timeline, amounts: Floats, positions: Floats, order: int) -> Floats:
        """Cumulants of the present value of the timeline's payments up to each position, at yearly `amounts`."""

    @abstractmethod
    def between(self, early: Floats, late: Floats) -> Floats:
        """Cov(v(s), v(t)) / (E[v(s)] E[v(t)]), for s ≤ t."""

    @abstractmethod
    def force(self, times: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of Δ(t) = −ln v(t)."""

    def mean(self, times: Floats) -> Floats:
        return np.exp(self.single(times, 1)[0])

    def on_pairs(self, timeline: Timeline) -> Floats:
        """`between` on the timeline's pairs, continued smoothly past s = t within a cell."""
        return continue_on_pairs(timeline, self.between)

    def shared_pairs(self, timeline: Timeline) -> Iterator[tuple[slice, Floats]]:
        """`on_pairs`, once for each run of rows that share it."""
        return ((slice(row, row + 1), links) for row, links in enumerate(self.on_pairs(timeline)))


class ExactDiscount(Discount):
    """A model whose joint cumulants are known, so that a stream's cumulants are running sums over its nodes."""

    @abstractmethod
    def increments(self, timeline: Timeline, values: Floats, order: int) -> Floats:
        """What each node adds to cumulants 2 to `order`, given each node's expected present value."""

    def accumulated(self, timeline: Timeline, amounts: Floats, positions: Floats, order: int) -> Floats:
        increments = (self.mean(timeline.times) * (amounts * timeline.weights))[None]
        if order > 1:
            increments = np.concatenate([increments, self.increments(timeline, increments[0], order)])
        result = timeline.running_total(increments, positions)
        if order > 1:
            np.maximum(result[1], 0, out=result[1])
        return result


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


def repeat_correction(timeline: Timeline) -> Floats:
    """Ordered sums with half weights count a payment's own third moment 1.5 times. This much of it is too much."""
    return np.asarray(0.5 * (timeline.period / timeline.weights) ** 2)
