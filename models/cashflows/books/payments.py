"""The payments that a batch of policies may make, with what gives their means and covariances.

Order a policy's payments by the event at which it is settled whether each is made. With amounts c and means μ, an
earlier payment e and a later one f then have the covariance

    (c(e)·[e needs the policy in force] − μ(e))·μ(f),

and a payment on an exit has the further variance c·μ. Where f goes to a survivor, who is alive then with chance S, the
covariance has one more term: ±c(e)·D(e)·c(f)·S(f). D is the chance that the partner had died by then with the policy
in force, and the sign is + if e goes to the same survivor and − if it needs the policy in force.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, Mask
from lifecube.models.cashflows.books.book import PolicyBatch
from lifecube.models.cashflows.books.book_timeline import SLICES_A_YEAR, BookTimeline
from lifecube.models.contracts.events import Events, Rank
from lifecube.models.contracts.legs import AtMaturity, Leg, OnDeath, OnLapse, Stream, Survivor
from lifecube.models.decrements.deaths import deaths_at_nodes, survival_at_nodes
from lifecube.models.decrements.table import DecrementTable

# A chance can jump at the edge of a slice, so its limit there is read this far inside.
_INSIDE = 5 * INSTANT


@dataclass(frozen=True)
class Payments:
    """Arrays (policy, payment), in which one row may stand for all. Those that a policy lacks have a `mean` of 0.

    `in_force` is the amount of what needs the policy in force, and `own` is the further variance. The `amounts` that
    go to a `survivor` come with its chance of being `alive`, and with the time `by` which the partner must have died.
    `flowing` payments are at the nodes of the timeline's panels.
    """

    dates: Floats
    settled: Events
    mean: Floats
    in_force: Floats | float = 0.0
    own: Floats | None = None
    survivor: Survivor | None = None
    amounts: Floats | float = 0.0
    alive: Floats | float = 0.0
    by: Floats | float = 0.0
    flowing: bool = False

    @property
    def guaranteed(self) -> Mask:
        """Of a stream's payments, those that are settled before they are paid."""
        return self.settled.times < self.dates


def _where_paid(amounts: Floats, chances: Floats) -> Floats:
    """Past a policy's own term its chances may be unknown, and do not matter."""
    return np.where(amounts == 0, 0.0, amounts * chances)


def _total(legs: Sequence[Leg], dates: Floats) -> Floats:
    return sum((leg.amounts(dates) for leg in legs[1:]), legs[0].amounts(dates))


def _paid_together(streams: list[Stream]) -> list[list[Stream]]:
    """Such as premiums and their commission, which then cost no more than one stream."""
    groups: dict[int, list[Stream]] = {}
    for leg in streams:
        groups.setdefault(next(n for n, first in enumerate(streams) if leg.same_dates(first)), []).append(leg)
    return list(groups.values())


class BatchPayments:
    """`all` are in the order of their ranks."""

    def __init__(self, batch: PolicyBatch, timeline: BookTimeline) -> None:
        self._policy, self._ends, self._insured = batch.policy, batch.ends, batch.lives()
        self._timeline, self._spread = timeline
        self._table = DecrementTable(batch.policy, self._insured, batch.ends)
        streams = [self._streams(legs) for legs in _paid_together(batch.policy.of_type(Stream))]
        found = (*streams, *self._deaths(streams), *self._lapses(), *self._maturity())
        self.all = sorted((each for each in found if each.mean.size), key=lambda each: int(each.settled.ranks))

    def _streams(self, legs: list[Stream]) -> Payments:
        leg = legs[0]
        if not leg.continuous:
            dates, paid = leg.dates(self._ends)
            dates = np.clip(dates, 0, self._ends.max())
            return self._stream(leg, dates, _total(legs, dates) * paid, self._table.paid(leg, dates))
        if self._spread:
            return self._sliced_streams(legs)
        nodes, dates, covered = self._nodes(leg)
        amounts = _total(legs, dates) * covered * self._timeline.weights[nodes]
        found = self._stream(leg, dates, amounts, self._table.paid_at_nodes(leg, self._timeline)[:, nodes])
        if leg.survivor:
            alive = survival_at_nodes(self._insured.couple(leg.survivor)[0], self._timeline)
            found = replace(found, alive=alive[:, nodes])
        return replace(found, flowing=True)

    def _stream(self, leg: Stream, dates: Floats, amounts: Floats, chances: Floats) -> Payments:
        decided, mean = leg.decided(dates), _where_paid(amounts, chances)
        if leg.survivor is None:
            return Payments(dates, Events(decided, leg.rank), mean, amounts)
        alive = self._insured.couple(leg.survivor)[0].survival(dates)
        settled = Events(dates, leg.rank)
        return Payments(dates, settled, mean, survivor=leg.survivor, amounts=amounts, alive=alive, by=decided)

    def _nodes(self, leg: Stream | OnDeath) -> tuple[Indices, Floats, Mask]:
        """The nodes of the panels in which a continuous leg pays, their times, and which of them each policy has."""
        timeline, (starts, stops) = self._timeline, leg.span(self._ends)
        nodes = np.flatnonzero(
            (timeline.weights > 0) & (timeline.times > starts.min()) & (timeline.times < stops.max())
        )
        dates = timeline.times[None, nodes]
        return nodes, dates, (dates > starts) & (dates < stops)

    def _slices(self, leg: Stream | OnDeath, *cuts: Floats) -> Floats:
        """Edges (policy, edge) between which a continuous leg's amount is level, and no lapse falls."""
        starts, stops = leg.span(self._ends)
        each_year = SLICES_A_YEAR * (1 if stops.max() > 4 else 4)
        regular = np.arange(stops.max() * each_year)[None] / each_year
        anniversaries = np.atleast_2d(leg.start % 1 + np.arange(stops.max()))
        return _edges(starts, stops, regular, anniversaries, self._table.lapse_dates, *cuts)

    def _sliced_streams(self, legs: list[Stream]) -> Payments:
        leg = legs[0]
        edges = self._slices(leg, np.atleast_2d(leg.guaranteed_until))
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        amounts = _total(legs, middles) * np.diff(edges)
        # Simpson's rule for the mean. One who dies within a slice is paid a part of it, not all or nothing.
        early, late = (self._table.paid(leg, each) for each in (edges[:, :-1] + _INSIDE, edges[:, 1:] - _INSIDE))
        chances = (early + 4 * self._table.paid(leg, middles) + late) / 6
        own = _where_paid(amounts**2, -np.abs(early - late) / 6)
        return replace(self._stream(leg, middles, amounts, chances), own=own)

    def _deaths(self, streams: list[Payments]) -> Iterator[Payments]:
        """Those of one period are told apart by the other payments that are settled within it."""
        if not (legs := self._policy.of_type(OnDeath)):
            return
        leg, status = legs[0], self._table.status
        if leg.continuous and not self._spread:
            nodes, dates, covered = self._nodes(leg)
            chances = deaths_at_nodes(status, self._timeline)[:, nodes]
            amounts = _total(legs, dates) * covered
            mean = _where_paid(amounts, self._table.deaths(chances, dates))
            yield Payments(dates, Events(dates, leg.rank), mean, own=mean * amounts, flowing=True)
            return
        others = [each.settled.times for each in streams]
        if leg.continuous:
            edges = self._slices(leg, *others)
        else:
            edges = _edges(*leg.span(self._ends), leg.dates(self._ends)[0], self._table.lapse_dates, *others)
        starts, stops = edges[:, :-1], edges[:, 1:]
        dates = np.minimum(leg.claims((starts + stops) / 2 if leg.continuous else starts)[0], self._ends.max())
        amounts = _total(legs, dates) * (stops > starts)
        mean = _where_paid(amounts, self._table.deaths(status.deaths(starts, stops), starts))
        yield Payments(dates, Events(stops, leg.rank), mean, own=mean * amounts)

    def _lapses(self) -> Iterator[Payments]:
        if (legs := self._policy.of_type(OnLapse)) and self._table.has_lapses:
            dates = self._table.lapse_dates
            amounts = _total(legs, dates) * (self._table.lapse_shares > 0)
            mean = _where_paid(amounts, self._table.lapses())
            yield Payments(np.minimum(dates, self._ends.max()), Events(dates, Rank.LAPSE), mean, own=mean * amounts)

    def _maturity(self) -> Iterator[Payments]:
        if legs := self._policy.of_type(AtMaturity):
            ends, amounts = Events(self._ends, Rank.END_OF_TERM), _total(legs, self._ends)
            mean = _where_paid(amounts, self._table.in_force(ends))
            yield Payments(self._ends, ends, mean, own=mean * amounts)

    @cached_property
    def factors(self) -> list[tuple[list[Floats], list[Floats]]]:
        """For each term of the covariance, its factor as an earlier and as a later payment, for each of `all`."""
        found = [([each.in_force - each.mean for each in self.all], [each.mean for each in self.all])]
        for survivor in dict.fromkeys(each.survivor for each in self.all if each.survivor):
            legs = [leg for leg in self._policy.of_type(Stream) if leg.survivor == survivor]
            found.append(self._survivors_term(survivor, None))
            # A guaranteed year's share needs the partner to have died before the guarantee began.
            for leg in [leg for leg in legs if np.any(leg.guaranteed)][:1]:
                found.append(self._survivors_term(survivor, leg.span(self._ends)[0]))
        return found

    def _survivors_term(self, survivor: Survivor, begun: Floats | None) -> tuple[list[Floats], list[Floats]]:
        partner, early, late = self._insured.couple(survivor)[1], [], []
        for each in self.all:
            paid = each.survivor == survivor
            amounts = np.atleast_2d(each.amounts if paid else -each.in_force) + np.zeros_like(each.mean)
            by = np.atleast_2d(each.by) if paid else each.settled.times
            died = self._table.died_by(partner, by if begun is None else np.minimum(by, begun))
            early.append(_where_paid(amounts, died))
            in_term = paid & ((by < each.dates - INSTANT) == (begun is not None))
            late.append(_where_paid(amounts * in_term, np.atleast_2d(each.alive)))
        return early, late


def _edges(starts: Floats, stops: Floats, *times: Floats) -> Floats:
    """Each row's distinct times from its start to its stop, which is repeated to fill the row."""
    parts = [starts, stops, *times]
    rows = max(map(len, parts))
    edges = np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])
    edges = np.sort(np.clip(edges, starts, stops))
    edges[:, 1:] = np.where(np.diff(edges) > INSTANT, edges[:, 1:], stops)
    edges.sort()
    return edges[:, : int((edges < stops - INSTANT).sum(axis=1).max()) + 1]
