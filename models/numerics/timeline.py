"""A stream of payments as weighted nodes, so that one set of sums serves yearly, monthly and continuous contracts.

Up to twelve payments a year, each payment is a node and the sums are the plain ones. A continuous flow is cut into
panels in which everything is smooth, and each panel gets a Gauss rule. So do weekly and daily payments, with the Gauss
rule of their own dates, which sums them to rounding error at a small fraction of the cost.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, batches, distinct_times, years_begun
from lifecube.common.errors import LifecubeError
from lifecube.models.numerics.quadrature import FLOW_NODES, PAYMENT_NODES, PanelRule, panel_rule

MOST_PLAIN_PAYMENTS = 12
# Direct sums hold a number for each pair of nodes, which bounds the nodes. Running sums have no such limit.
MAX_NODES = 6000
# A panel may be this many times the model's shortest time scale.
_LONGEST_PANEL = 1.5
# Over these shares of a panel, that many nodes are as exact as the full rule is over a whole one.
_REACH = {3: 0.09, 4: 0.26, FLOW_NODES: 1.0}
# A position this close to the end of a flow's panel covers all of it.
_HAIR = INSTANT / 50


def splits_for(pace: Any) -> Any:
    """Panels a year for a model that changes at that rate: 1, 2, 4, 6 and so on, in steps that scenarios can share."""
    needed = np.clip(np.nan_to_num(pace) / _LONGEST_PANEL, 1, 1e6)
    step = np.maximum(2 ** np.floor(np.log2(needed) - 2), 2)
    return np.where(needed > 1, np.ceil(needed / step) * step, 1)


@dataclass(frozen=True)
class Mesh:
    """How finely an interest model must be followed: panels a year, and times other than whole years where it bends."""

    splits: int = 1
    bends: tuple[float, ...] = ()

    def edges(self, start: float, end: float, *more: Any) -> Floats:
        """Panel edges from `start` to `end`, which include `more` and each anniversary of `start`."""
        regular = np.arange(np.ceil(end * self.splits)) / self.splits
        inner = distinct_times(regular, self.bends, start + np.arange(end - start), *more)
        inner = inner[(inner > start + INSTANT) & (inner < end - INSTANT)]
        return np.concatenate([[start], inner, [end]]) if end > start + INSTANT else np.array([start])


class Panel(NamedTuple):
    """An interval over which `payments` (0 for a flow) are spread, and the size of its rule."""

    start: float
    end: float
    size: int
    payments: int


def _nodes_for(share: float) -> int:
    return next((size for size, reach in _REACH.items() if share < reach), FLOW_NODES)


class Pairs(NamedTuple):
    """All pairs of nodes (early, late) up to the end of late's panel, ordered by late. Late's begin at `offsets`.

    A sum over ordered times weighs each by `share`: 1 across panels, and a half for a payment with itself.
    """

    early: Indices
    late: Indices
    share: Floats
    offsets: Indices


class Timeline:
    """Nodes at `times`, with `weights` in years. `period` is the time between payments, 0 for a flow."""

    def __init__(self, panels: list[Panel], period: float) -> None:
        self.period = period
        table = np.array(panels, float).reshape(-1, 4)
        self.starts, self.ends = table[:, 0], table[:, 1]
        self._sizes, self._payments = table[:, 2].astype(np.intp), table[:, 3].astype(np.intp)
        self.first: Indices = np.concatenate([[0], np.cumsum(self._sizes)])
        self.panel_of = np.repeat(np.arange(len(table)), self._sizes)
        self.times, self.weights = np.empty((2, len(self.panel_of)))
        for rule, _, chosen, nodes in self.kinds():
            self.times[nodes] = self.at(chosen, rule.nodes)
            self.weights[nodes] = (self.ends - self.starts)[chosen, None] * rule.weights
        whole = self.times.round()
        self.times = np.where(np.abs(self.times - whole) < 1e-12, whole, self.times)

    @classmethod
    def flow(cls, edges: Floats) -> Timeline:
        return cls([Panel(start, end, FLOW_NODES, 0) for start, end in pairwise(edges)], 0.0)

    @classmethod
    def payments(cls, times: Floats, period: float, edges: Floats, years: Indices) -> Timeline:
        """Evenly spaced payments. No panel reaches over one of `edges`, or joins two `years` of cover."""
        changes = np.diff(np.searchsorted(edges, times - INSTANT)) | np.diff(years)
        panels = []
        for run in np.split(times, np.flatnonzero(changes) + 1):
            if len(run) > MOST_PLAIN_PAYMENTS:
                panels.append(Panel(run[0] - period / 2, run[-1] + period / 2, PAYMENT_NODES, len(run)))
            else:
                panels += [Panel(time - period / 2, time + period / 2, 1, 1) for time in run.tolist()]
        return cls(panels, period)

    @classmethod
    def mixed(cls, dates: Floats, edges: Floats, mesh: Mesh) -> Timeline:
        """Single payments on `dates`, which have no weight, among the panels of a flow. No panel may hold a date."""
        panels = [Panel(date, date, 1, 1) for date in dates.tolist()]
        for start, end in pairwise(edges.tolist()):
            panels.append(Panel(start, end, _nodes_for((end - start) * mesh.splits), 0))
        return cls(sorted(panels, key=lambda panel: panel.start + panel.end), 0.0)

    def __len__(self) -> int:
        return len(self.times)

    def atoms_at(self, dates: Floats) -> Indices:
        """The nodes of a mixed timeline's single payments."""
        atoms = np.flatnonzero(self.weights == 0)
        return np.take(atoms, np.searchsorted(self.times[atoms], dates - 2 * INSTANT), mode="clip")

    @property
    def years(self) -> Indices:
        """The year of each node. A flow's nodes stand for their panel together, so none may go to another year."""
        return years_begun(np.where(self._payments[self.panel_of] == 0, self.ends[self.panel_of], self.times))

    def matrix(self, on_pairs: Floats) -> Floats:
        """Values on the pairs as (early, late), with 0 elsewhere."""
        result = np.zeros((len(self), len(self)))
        result[self.pairs.early, self.pairs.late] = on_pairs
        return result

    @property
    def plain(self) -> bool:
        """Whether each node is one payment."""
        return len(self.starts) == len(self)

    @property
    def repeats(self) -> Floats:
        """Ordered sums with half weights count a payment's own third moment 1.5 times. This much of it is too much."""
        single = self._sizes[self.panel_of] == 1
        return np.asarray(0.5 * np.divide(self.period, self.weights, np.ones(len(self)), where=~single) ** 2)

    def cut(self, positions: Floats, payments: Floats) -> tuple[Timeline, Floats]:
        """The same payments, on the last axis, on a timeline where no position lies inside a panel of a flow."""
        panel_of = self.panels_covered(positions)
        inside = positions > np.append(np.where(self._payments == 0, self.starts, np.inf), np.inf)[panel_of] + _HAIR
        if not inside.any():
            return self, payments
        panels, parents = [], []
        for n, (start, end, size) in enumerate(zip(self.starts, self.ends, self._sizes.tolist(), strict=True)):
            cuts = np.sort(positions[inside & (panel_of == n)])
            edges = [start, *cuts[np.diff(cuts, prepend=start) > _HAIR / 2], end]
            for left, right in pairwise(edges):
                nodes = _nodes_for((right - left) / (end - start) * _REACH[size]) if len(cuts) else size
                panels.append(Panel(left, right, nodes, self._payments[n]))
                parents.append(n)
        finer = Timeline(panels, self.period)
        parent_of, moved = np.array(parents)[finer.panel_of], np.zeros((*payments.shape[:-1], len(finer)))
        for rule, (size, _), own, _ in self.kinds():
            chosen = np.flatnonzero(np.isin(parent_of, own))
            parent = parent_of[chosen]
            if size == 1:
                moved[..., chosen] = payments[..., self.first[parent]]
                continue
            width = self.ends[parent] - self.starts[parent]
            shares = rule.interpolation(2 * (finer.times[chosen] - self.starts[parent]) / width - 1)
            shares *= (finer.weights[chosen] / width)[:, None] / rule.weights
            for node, share in enumerate(shares.T):
                moved[..., chosen] += payments[..., self.first[parent] + node] * share
        return finer, moved

    def kinds(self) -> Iterator[tuple[PanelRule, tuple[int, int], Indices, Indices]]:
        """Each rule in use, with its arguments, its panels, and their nodes as (panels, size)."""
        for size, payments in sorted(set(zip(self._sizes.tolist(), self._payments.tolist(), strict=True))):
            chosen = np.flatnonzero((self._sizes == size) & (self._payments == payments))
            yield panel_rule(size, payments), (size, payments), chosen, self.first[chosen, None] + np.arange(size)

    @cached_property
    def shares(self) -> tuple[Indices, Floats]:
        """Each panel's rule, and the rules' shares `before`, padded to one size."""
        rule_of, kinds = np.zeros(len(self.starts), np.intp), list(self.kinds())
        shares = np.zeros((len(kinds), *[self._sizes.max(initial=0)] * 2))
        for n, (rule, (size, _), panels, _) in enumerate(kinds):
            rule_of[panels], shares[n, :size, :size] = n, rule.before
        return rule_of, shares

    def at(self, panels: Indices, points: Floats) -> Floats:
        """The times of points of [−1, 1] in each of the panels."""
        start, end = self.starts[panels, None], self.ends[panels, None]
        return np.asarray((start + end) / 2 + (end - start) / 2 * points)

    @cached_property
    def pairs(self) -> Pairs:
        if len(self) > MAX_NODES:
            raise LifecubeError(
                f"This needs a sum over all pairs of {len(self):,} points in time, and the limit is {MAX_NODES:,}. "
                "The limit holds for kurtosis, covariances between terms, unit-linked benefits, models made from your "
                "own functions, and volatilities that are extreme for so long a term. Continuous and weekly or daily "
                "payments need more points the faster interest reverts and the more terms there are. Ask for the mean "
                "alone, for fewer or shorter terms, or for monthly payments."
            )
        counts = self.first[self.panel_of + 1]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        late = np.repeat(np.arange(len(self)), counts)
        share = np.ones(len(late))
        for rule, _, _, nodes in self.kinds():
            share[offsets[nodes, None] + nodes[:, None, :]] = rule.before
        return Pairs(np.arange(len(late)) - offsets[late], late, share, offsets)

    def ordered(self, size: int, at_once: float) -> Iterator[tuple[Indices, Floats]]:
        """All sorted tuples of one to three nodes, as (size, tuple), in batches, with how often each counts in a sum
        over all tuples. Triples need a plain timeline.
        """
        if size == 1:
            yield from ((np.arange(len(self))[None, part], np.ones(1)) for part in batches(len(self), at_once))
            return
        early, late, share, offsets = self.pairs
        if size == 2:
            for part in batches(len(late), at_once):
                yield np.stack([early[part], late[part]]), 2 * share[part]
            return
        ends = np.cumsum(offsets[1:])
        for part in batches(ends[-1], at_once):
            triples = np.arange(part.start, part.stop)
            k = np.searchsorted(ends, triples, side="right")
            pair = triples - ends[k] + offsets[k + 1]
            i, j = early[pair], late[pair]
            yield np.stack([i, j, k]), np.where(i == k, 1.0, np.where((i == j) | (j == k), 3.0, 6.0))

    def panels_before(self, positions: Floats) -> Indices:
        """How many panels end at or before each position."""
        return np.searchsorted(self.ends, positions + INSTANT / 1000)

    def panels_covered(self, positions: Floats) -> Indices:
        """`panels_before`, but a position that just leaves out a date still covers the flow up to that date."""
        ends = self.ends - np.where(self._payments == 0, _HAIR, INSTANT / 1000)
        return np.searchsorted(np.maximum.accumulate(ends), positions)

    def nodes_before(self, positions: Floats) -> Indices:
        """How many nodes lie in the panels that each position covers."""
        return self.first[self.panels_covered(positions)]

    def running_total(self, increments: Floats, positions: Floats) -> Floats:
        """Sum the nodes' increments, on the last axis, up to each position. Half a period after a payment covers it."""
        totals = np.zeros((*increments.shape[:-1], len(self) + 1))
        np.cumsum(increments, axis=-1, out=totals[..., 1:])
        result = np.take(totals, self.nodes_before(positions), axis=-1)
        if not self.plain:
            result += self.begun_total(increments, positions)
        return result

    def begun_total(self, increments: Floats, positions: Floats) -> Floats:
        """What the panel that each position lies inside adds up to it."""
        result = np.zeros((*increments.shape[:-1], len(positions)))
        for rule, chosen, nodes, points in self._inside(self.panels_covered(positions), positions):
            begun = points > -1 + 1e-11
            chosen, nodes, points = chosen[begun], nodes[begun], points[begun]
            shares = zip(nodes.T, rule.share_until(points).T, strict=True)
            result[..., chosen] = sum(np.take(increments, node, axis=-1) * share for node, share in shares)
        return result

    def project(self, masses: Floats, times: Floats, cumulative: bool = False) -> Floats:
        """Move masses at sorted times, on the last axis, to the nodes, keeping their sum against any polynomial.

        With `cumulative`, a mass covers its panel up to its time instead, and a node gets the share that is covered.
        """
        result = np.zeros((*masses.shape[:-1], len(self)))
        for rule, chosen, nodes, points in self._inside(self.panels_before(times), times):
            if len(chosen):
                runs = np.flatnonzero(np.diff(nodes[:, 0], prepend=-1))
                shares = rule.share_until(points) if cumulative else rule.interpolation(points)
                for node, share in zip(nodes.T, shares.T, strict=True):
                    result[..., node[runs]] = np.add.reduceat(masses[..., chosen] * share, runs, axis=-1)
        return result

    def _inside(self, panels: Indices, times: Floats) -> Iterator[tuple[PanelRule, Indices, Indices, Floats]]:
        """For each rule: which times fall in its panels, those panels' nodes, and the times as points of [−1, 1]."""
        for rule, _, own, _ in self.kinds():
            chosen = np.flatnonzero(np.isin(panels, own))
            chosen = chosen[times[chosen] >= self.starts[panels[chosen]] - INSTANT / 1000]
            start, end = self.starts[panels[chosen]], self.ends[panels[chosen]]
            nodes = self.first[panels[chosen], None] + np.arange(len(rule.nodes))
            yield rule, chosen, nodes, (2 * times[chosen] - start - end) / (end - start)
