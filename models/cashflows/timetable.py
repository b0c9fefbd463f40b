"""When one policy pays and how it can end: all that its scenarios share, whatever their amounts and interest."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, Mask, among, distinct_times
from lifecube.models.contracts.events import Events, Rank
from lifecube.models.contracts.legs import AtMaturity, OnDeath, OnLapse, Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.deaths import Deaths
from lifecube.models.decrements.exits import Exits
from lifecube.models.decrements.statuses import Insured
from lifecube.models.decrements.table import DecrementTable
from lifecube.models.numerics.timeline import MOST_PLAIN_PAYMENTS, Mesh, Timeline

# A position this far before a date leaves out its payment.
_JUST_BEFORE = 1e-11


class Placed(NamedTuple):
    """A leg on a timeline: its nodes, their times as a row, and how many payments or years each stands for."""

    nodes: Indices
    times: Floats
    weights: Floats


def needs_mesh(policy: Policy) -> bool:
    """Whether its payments may be summed by Gauss rules."""
    return any(leg.continuous or np.max(leg.frequency) > MOST_PLAIN_PAYMENTS for leg in policy.periodic)


def dates_of(leg: Stream | OnDeath, end: float) -> Floats:
    return np.empty(0) if leg.continuous else leg.dates(end)[0][0]


class Timetable:
    """`policy` is one scenario's, and `ends` are the ends of its terms, ascending, in years from today."""

    def __init__(self, policy: Policy, ends: Floats, mesh: Mesh, insured: Insured) -> None:
        self.policy, self.ends, self.mesh, self.insured = policy, ends, mesh, insured
        self.end, self.shape = float(ends[-1]), (len(insured), len(ends))
        self.streams, self.term_ends = policy.of_type(Stream), Events(ends, Rank.END_OF_TERM)
        self.decrements = DecrementTable(policy, insured, self.end)
        self.lapse_dates = self.decrements.lapse_dates[0]

    def panel_edges(self, leg: Stream | OnDeath, *more: Floats) -> Floats:
        """Between these times a continuous leg's amount is level, and interest smooth."""
        start, stop = (each.item() for each in leg.span(self.end))
        anniversaries = np.ravel(leg.start) + np.arange(stop - np.min(leg.start))
        guarantee = leg.guaranteed_until if isinstance(leg, Stream) else start
        return self.mesh.edges(start, stop, self.ends, anniversaries, guarantee, *more)

    @cached_property
    def _decisions(self) -> tuple[Floats, Floats, float]:
        """The times at which a payment depends on who is alive, the last of them in each term, and the time from which
        every moment is one.
        """
        marks, exact_from = [np.zeros(1), self.lapse_dates], np.inf
        last = [np.append(0, self.lapse_dates)[self.term_ends.count(self.lapse_dates, Rank.LAPSE)]]
        for leg in self.policy.periodic:
            times = self.panel_edges(leg) if leg.continuous else dates_of(leg, self.end)
            decided = leg.decided(times[None])[0] if isinstance(leg, Stream) and not leg.survivor else times
            last.append(np.append(0, decided)[self.term_ends.count(times, leg.rank)])
            marks += [decided, np.minimum(leg.span(self.end)[0][0], self.end)]
            if leg.continuous and len(times) > 1:
                certain = leg.guaranteed_until if isinstance(leg, Stream) and not leg.survivor else 0.0
                begins = max(times[0], np.min(certain))
                exact_from = min(exact_from, begins)
                marks.append(np.array([min(begins, self.end)]))
        if self.policy.of_type(AtMaturity):
            marks.append(self.ends)
            last.append(self.ends)
        edges, lasts = distinct_times(*marks), np.max(last, axis=0)
        return edges[edges < lasts[-1] + INSTANT], lasts, exact_from

    @property
    def edges(self) -> Floats:
        return self._decisions[0]

    @property
    def last(self) -> Floats:
        return self._decisions[1]

    @property
    def exact_from(self) -> float:
        return self._decisions[2]

    @cached_property
    def exits(self) -> Exits:
        deaths = Deaths(self.decrements.status, self.edges, self.last, self.exact_from, pooling=True)
        return Exits(self.decrements, deaths, self.ends)

    @cached_property
    def timeline(self) -> Timeline:
        """For the streams. Payments on an exit or at maturity come on top."""
        alone = len(self.policy.legs) == 1 and self.streams and not self.policy.pays_survivor
        return self.regular(self.streams[0]) if alone else self.mixed(self.streams)

    def regular(self, leg: Stream | OnDeath, *more: Floats) -> Timeline:
        """The payments of one leg, in panels that end at each of `more`."""
        if leg.continuous:
            return Timeline.flow(self.panel_edges(leg, *more))
        dates, period = dates_of(leg, self.end), 1 / np.ravel(leg.frequency)[0]
        in_advance = leg.rank is Rank.ADVANCE
        guarantee = leg.guaranteed_until if isinstance(leg, Stream) else 0.0
        start = leg.span(self.end)[0].item()
        edges = self.mesh.edges(start - 1, self.end + 1, self.ends - (period if in_advance else 0), guarantee, *more)
        years = np.floor(dates - (0 if in_advance else period) - np.min(leg.start) + INSTANT).astype(np.intp)
        return Timeline.payments(dates, period, edges, years)

    def mixed(
        self, legs: Iterable[Stream | OnDeath], dates: Floats | None = None, cuts: Floats | None = None
    ) -> Timeline:
        """The payments of several legs and further `dates`. The panels of a flow end at each of those and of `cuts`."""
        legs = list(legs)
        atoms = distinct_times([] if dates is None else dates, *(dates_of(leg, self.end) for leg in legs))
        flows = [self.panel_edges(leg) for leg in legs if leg.continuous]
        edges = distinct_times([], *flows)
        if len(edges):
            inner = distinct_times(atoms, self.lapse_dates, [] if cuts is None else cuts)
            inner = inner[(inner > edges[0]) & (inner < edges[-1])]
            edges = np.sort(np.append(_onto(edges, atoms), inner[~among(inner, edges)]))
        return Timeline.mixed(atoms, edges, self.mesh)

    def place(self, leg: Stream | OnDeath, timeline: Timeline) -> Placed:
        if leg.continuous:
            start, stop = (each.item() for each in leg.span(self.end))
            nodes = np.flatnonzero((timeline.weights > 0) & (timeline.times > start) & (timeline.times < stop))
            return Placed(nodes, timeline.times[None, nodes], timeline.weights[nodes])
        if timeline.period:
            counts = timeline.weights / timeline.period
            return Placed(np.arange(len(timeline)), timeline.times[None], np.where(abs(counts - 1) < 1e-9, 1, counts))
        dates = dates_of(leg, self.end)
        return Placed(timeline.atoms_at(dates), dates[None], np.ones(len(dates)))

    def positions(self, timeline: Timeline, times: Floats, before: Mask | bool = False) -> Floats:
        """The points of a timeline that cover all that is dated up to these times, or only what is `before` them."""
        if timeline.period:
            dates = dates_of(self.policy.periodic[0], self.end)
            paid = np.searchsorted(dates, times + INSTANT) - (before & among(times, dates))
            return np.append(dates[:1] - timeline.period, dates)[paid] + timeline.period / 2 if len(dates) else times
        atoms = timeline.times[timeline.weights == 0]
        return _onto(times, atoms) - np.where(before & among(times, atoms), _JUST_BEFORE, 0)

    def due_on(self, times: Floats, rank: Rank) -> Mask:
        """Whether a stream of that rank has a payment at each time."""
        return among(times, distinct_times([], *(dates_of(leg, self.end) for leg in self.streams if leg.rank is rank)))

    def cancels(self, events: Events) -> Mask:
        """Whether each event comes just before a payment in advance on the same date."""
        return self.due_on(events.times, Rank.ADVANCE) & (events.ranks < Rank.ADVANCE)

    @property
    def guaranteed(self) -> list[Stream]:
        return [leg for leg in self.streams if np.any(leg.guaranteed)]

    @property
    def has_lumps(self) -> bool:
        return any(isinstance(leg, OnDeath | OnLapse | AtMaturity) for leg in self.policy.legs)

    def terms_apart(self) -> Indices:
        """The terms that cannot share their outcomes with longer ones.

        Such a term cuts short the guaranteed payments that outlast a death, or ends on a date on which a survivor has
        both a payment that it includes and one that it leaves out.
        """
        apart = np.zeros(len(self.ends), bool)
        if len(self.policy.legs) > 1:
            for leg in self.guaranteed:
                apart |= self.ends < np.min(leg.start + leg.guaranteed) - INSTANT
        if self.policy.pays_survivor:
            apart |= self.due_on(self.ends, Rank.ADVANCE) & self.due_on(self.ends, Rank.ARREARS)
        return np.flatnonzero(apart & (self.ends < self.end))


def _onto(times: Floats, dates: Floats) -> Floats:
    """The times, with each that only rounding tells from one of the dates replaced by it."""
    return np.where(among(times, dates), np.append(0, dates)[np.searchsorted(dates, times + INSTANT)], times)
