"""The points in time at which a book's cash flows are summed."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, distinct_times
from lifecube.models.cashflows.books.book import Book, Policies, PolicyBatch
from lifecube.models.cashflows.pricing import Legs
from lifecube.models.contracts.legs import AtMaturity, OnDeath, Stream
from lifecube.models.decrements.deaths import NODES_FOR_BIRTHDAYS, density_jumps, sharpest
from lifecube.models.numerics.quadrature import FLOW_NODES
from lifecube.models.numerics.timeline import Mesh, Timeline

# With more points in time than this, payments are spread. A variance holds a number for each pair of points.
MOST_POINTS, MOST_POINTS_FOR_A_MEAN = 6000, 50_000
# A continuous payment that is spread is first cut into slices, each of which is paid at its middle.
SLICES_A_YEAR = 48


class BookTimeline(NamedTuple):
    """`nodes` has one for each date of payment, among the panels of any continuous payments.

    Where those would be too many, it has only panels, and each payment is `spread` over the nodes of its panel by
    Lagrange's polynomials, which keeps its product with any smooth function of time.
    """

    nodes: Timeline
    spread: bool = False

    @classmethod
    def of(cls, book: Sequence[Policies], mesh: Mesh, risk: bool) -> BookTimeline:
        if (exact := _exact(book, mesh, MOST_POINTS if risk else MOST_POINTS_FOR_A_MEAN)) is not None:
            return cls(exact)
        end = max(float(each.ends.max()) for each in book)
        return cls(Timeline.flow(Mesh(2 * mesh.splits, mesh.bends).edges(0.0, max(end, 1.0))), spread=True)

    def batches(self, policies: Policies, legs: Legs | None = None) -> Iterator[PolicyBatch]:
        """Of a size that suits it."""
        pattern = policies.pattern
        if pattern.continuous and not self.spread:
            return policies.batches(len(self.nodes) / (policies.ends.max() + 1), by_birthday=True, legs=legs)
        return policies.batches(pattern.dates_a_year + (SLICES_A_YEAR if pattern.continuous else 0), legs=legs)


_TIMELINES = WeakKeyDictionary[Book, dict[tuple[Mesh, bool], BookTimeline]]()


def timeline_of(book: Book, mesh: Mesh, risk: bool) -> BookTimeline:
    """Worked out once, and kept for as long as the book is."""
    book = book.drawn_from or book
    known = _TIMELINES.setdefault(book, {})
    if (mesh, risk) not in known:
        known[mesh, risk] = BookTimeline.of(book.policies, mesh, risk)
    # A copy, because a timeline in use keeps its pairs, which are large.
    return known[mesh, risk]._replace(nodes=copy.copy(known[mesh, risk].nodes))


def has_panels(book: Book) -> bool:
    """Whether it may have payments that are continuous or spread, for which the pace of interest matters."""
    return any(each.pattern.continuous for each in book.policies) or timeline_of(book, Mesh(), True).spread


def count_points(book: Book) -> int:
    """About how many nodes its timeline has."""
    return len(timeline_of(book, Mesh(), True).nodes)


def _dates(batch: PolicyBatch) -> Iterator[Floats]:
    for leg in batch.policy.periodic:
        if not leg.continuous:
            dates, paid = leg.dates(batch.ends)
            yield dates[0] if len(dates) == 1 else dates[paid]
    if batch.policy.lapses:
        dates, _ = batch.policy.lapses.schedule(batch.ends)
        yield dates[0] if len(dates) == 1 else dates[dates < batch.ends]
    if batch.policy.of_type(AtMaturity):
        yield batch.ends


def _flow_edges(batch: PolicyBatch, mesh: Mesh) -> Floats:
    """Between these times the amounts of its continuous legs are level, and interest is smooth."""
    found = [np.empty(0)]
    for leg in batch.policy.periodic:
        if leg.continuous:
            starts, stops = leg.span(batch.ends)
            anniversaries = np.unique(np.round(leg.start, 11) % 1)[:, None] + np.arange(stops.max())
            guarantees = leg.guaranteed_until if isinstance(leg, Stream) else 0.0
            found.append(mesh.edges(starts.min(), stops.max(), starts, stops, anniversaries, guarantees))
    return distinct_times(*found)


def _exact(book: Sequence[Policies], mesh: Mesh, most: int) -> Timeline | None:
    dates, cuts = np.empty(0), np.empty(0)
    for policies in book:
        if policies.pattern.continuous and len({leg.continuous for leg in _needing_panels(policies)}) > 1:
            return None
        for batch in policies.batches(policies.pattern.dates_a_year):
            dates, cuts = distinct_times(dates, *_dates(batch)), distinct_times(cuts, _flow_edges(batch, mesh))
            if len(dates) + len(cuts) > 2 * most:
                return None
    if len(cuts):
        cuts = distinct_times(dates[(dates > cuts[0] - INSTANT) & (dates < cuts[-1] + INSTANT)], cuts)
    timeline = Timeline.mixed(dates, cuts, mesh)
    if len(timeline) > most:
        return None
    if not len(cuts):
        return timeline
    room = min(NODES_FOR_BIRTHDAYS, MOST_POINTS - len(timeline))
    return Timeline.mixed(dates, distinct_times(cuts, sharpest(*_density_jumps(book), room)), mesh)


def _needing_panels(policies: Policies) -> list[Stream | OnDeath]:
    """Deaths between two dates cannot be told apart from a continuous stream's payments there, except in slices."""
    return [leg for leg in policies.pattern.periodic if leg.continuous or isinstance(leg, OnDeath)]


def _density_jumps(book: Sequence[Policies]) -> tuple[Floats, Floats]:
    found = [(np.empty(0), np.empty(0))]
    for policies in book:
        if policies.pattern.continuous and policies.insured:
            for batch in policies.batches(FLOW_NODES, by_birthday=True):
                if len(edges := _flow_edges(batch, Mesh())) > 1:
                    insured = batch.lives()
                    found += [density_jumps(life, edges) for life in (insured.first, insured.spouse) if life]
    times, jumps = map(np.concatenate, zip(*found, strict=True))
    return times, jumps
