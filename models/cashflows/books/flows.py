"""A book's summed cash flows and their covariance, from which each scenario of interest gives its moments."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import INSTANT, Floats, Indices, years_begun
from lifecube.models.cashflows.books.book import Book, Policies, PolicyBatch
from lifecube.models.cashflows.books.book_timeline import BookTimeline, timeline_of
from lifecube.models.cashflows.books.covariances import add_covariances, add_spread, sort_dates_by_rank
from lifecube.models.cashflows.books.payments import BatchPayments, Payments
from lifecube.models.cashflows.pricing import Legs, Pricing
from lifecube.models.contracts.conditions import PremiumBasis
from lifecube.models.contracts.events import Events
from lifecube.models.contracts.premiums import PRICING_RATE
from lifecube.models.discount.factors import Discount
from lifecube.models.numerics.quadrature import FLOW_NODES, panel_rule
from lifecube.models.numerics.timeline import Mesh

# Of two policies' payments in one panel, which comes first is known to this part of the panel.
_PARTS_OF_A_PANEL = 256
_Number = TypeVar("_Number", bound=np.generic)


def with_premiums(policies: Policies) -> Policies:
    """With numbers in place of premiums that are solved, or NaN where there is none."""
    if not policies.priced:
        return policies
    new, force = policies.at_issue(), np.log1p(policies.pricing[PRICING_RATE])
    timeline = BookTimeline.of([new], Mesh(), risk=False)

    def mean(legs: Legs) -> Floats:
        totals = np.zeros((len(new), 1))
        for batch in timeline.batches(new, legs):
            for each in BatchPayments(batch, timeline).all:
                totals[batch.rows, 0] += (each.mean * np.exp(-force * each.dates)).sum(axis=1)
        return totals

    premiums, unsolved = Pricing(policies.rows.contract, PremiumBasis.PRICING).solve(mean)
    # A row of no policies needs none.
    return policies.with_options(premium=np.where(unsolved & (policies.weighted.sizes[:, 1:] == 0), 0, premiums))


class BookFlows:
    """`expected` has the cash flows at the nodes of `timeline`, and `by_year` those of each year.

    With `risk` it has their covariance over mortality and lapses too, for `variance_parts`.
    """

    def __init__(self, book: Book, mesh: Mesh, risk: bool) -> None:
        self.policies = [with_premiums(each) for each in book.policies]
        timeline = timeline_of(book, mesh, risk)
        (self.timeline, self._spread), size = timeline, len(timeline.nodes)
        self.by_year = np.zeros(int(years_begun(book.end)) + 1)
        self._basis = _lagrange_basis() if self._spread else np.ones((1, 1))
        places = len(self.timeline.starts) * _PARTS_OF_A_PANEL if self._spread else size
        self._means, self._owns = np.zeros((2, places, len(self._basis)))
        self._products = np.zeros((size, size) if risk else (0, 0))
        self._share = self.timeline.matrix(self.timeline.pairs.share) if risk else np.empty(0)
        for policies in self.policies:
            for batch in timeline.batches(policies):
                self._add(batch, BatchPayments(batch, timeline), risk and policies.insured is not None)
        self.expected, self._own = (self._at_nodes(each) for each in (self._means, self._owns))
        if risk:
            self._covariance, self._investment = self._ordered_covariance(), self._ordered_means()
            del self._products, self._share

    def _at_nodes(self, parts: Floats) -> Floats:
        return (parts.reshape(-1, _PARTS_OF_A_PANEL, FLOW_NODES).sum(axis=1) if self._spread else parts).ravel()

    def _place(self, payments: Payments) -> tuple[Indices, Floats]:
        """Each payment's node, or else its panel and its point there."""
        timeline, dates = self.timeline, payments.dates
        if self._spread:
            panels = np.minimum(np.searchsorted(timeline.ends, dates - INSTANT), len(timeline.ends) - 1)
            starts, ends = timeline.starts[panels], timeline.ends[panels]
            return panels, (2 * dates - starts - ends) / (ends - starts)
        if payments.flowing:
            return np.searchsorted(timeline.times, dates), dates
        return timeline.atoms_at(dates), dates

    def _add(self, batch: PolicyBatch, payments: BatchPayments, risk: bool) -> None:
        placed = [self._place(each) for each in payments.all]
        for each, (panels, points) in zip(payments.all, placed, strict=True):
            mean = _weighted(each.mean, batch.sizes[:, 0], len(panels))
            years = self.timeline.years[panels] if each.flowing else years_begun(each.dates)
            years = np.minimum(years, len(self.by_year) - 1)
            self.by_year += np.bincount(years.ravel(), mean.ravel(), len(self.by_year))
            self._add_at(panels, points, mean, self._means)
            if risk and each.own is not None:
                self._add_at(panels, points, _weighted(each.own, batch.sizes[:, 1], len(panels)), self._owns)
        if not (risk and placed):
            return
        join = partial(_side_by_side, rows=len(batch.rows))
        order = join([_in_order([each.settled for each in payments.all])])
        panels, points = (join(each) for each in zip(*placed, strict=True))
        for early, late in payments.factors:
            early = [each * batch.sizes[:, 1:] for each in early]
            add_covariances(order, panels, points, join(early), join(late), self._basis, self._products)
            self._share_within_panels(payments.all, [each for each, _ in placed], early, late)

    def _add_at(self, panels: Indices, points: Floats, amounts: Floats, out: Floats) -> None:
        if self._spread:
            parts = np.clip((points + 1) * (_PARTS_OF_A_PANEL / 2), 0, _PARTS_OF_A_PANEL - 1).astype(np.intp)
            add_spread((panels * _PARTS_OF_A_PANEL + parts).ravel(), points.ravel(), amounts.ravel(), self._basis, out)
        else:
            out[:, 0] += np.bincount(panels.ravel(), amounts.ravel(), len(out))

    def _share_within_panels(
        self, payments: list[Payments], nodes: list[Indices], early: list[Floats], late: list[Floats]
    ) -> None:
        """The nodes of a panel stand for all of it, so each comes partly before and partly after every other."""
        flowing = [n for n, each in enumerate(payments) if each.flowing]
        for e, f in product(flowing, flowing):
            if early[e].any() and late[f].any():
                i, j = np.nonzero(self.timeline.panel_of[nodes[e][0], None] == self.timeline.panel_of[nodes[f][0]])
                before, after = nodes[e][0][i], nodes[f][0][j]
                first = np.sign(f - e)
                counted = (1 + np.where(before == after, first, np.sign(after - before))) / 2
                # What a guarantee settled long before comes wholly before what is settled now.
                alike = payments[e].guaranteed[:, i] == payments[f].guaranteed[:, j]
                sums = (early[e][:, i] * late[f][:, j] * alike).sum(axis=0)
                self._products[after, before] += sums * (self._share[before, after] - counted)

    def _ordered_covariance(self) -> Floats:
        """As (early, late), for a sum over ordered times that counts each pair once."""
        panels = self.timeline.panel_of
        later = panels[:, None] < panels
        return np.asarray(self._products.T * (panels[:, None] <= panels) + self._products * later)

    def _ordered_means(self) -> Floats:
        """The products of the expected cash flows, in the same way."""
        products = np.outer(self.expected, self.expected) * self._share
        if self._spread:
            parts = self._means.reshape(-1, _PARTS_OF_A_PANEL, FLOW_NODES)
            nodes = np.arange(len(self.timeline)).reshape(-1, FLOW_NODES)
            before = np.cumsum(parts, axis=1) - parts / 2
            products[nodes[:, :, None], nodes[:, None, :]] = before.swapaxes(1, 2) @ parts
        return products

    def covariance(self) -> Floats:
        """Between the nodes' cash flows, over mortality and lapses."""
        return np.asarray(self._covariance + self._covariance.T + np.diag(self._own))

    def mean(self, discount: Discount) -> Floats:
        return np.asarray((discount.mean(self.timeline.times) * self.expected).sum(axis=1))

    def variance_parts(self, discount: Discount) -> tuple[Floats, Floats]:
        """The investment part and the insurance part."""
        log_mean, (relative,) = discount.single(self.timeline.times, 2)
        factors = np.exp(log_mean)
        investment, insurance = np.zeros((2, len(factors)))
        for rows, links in discount.shared_pairs(self.timeline):
            u = self.timeline.matrix(links)
            investment[rows] = 2 * np.vecdot(factors[rows] @ (u * self._investment), factors[rows])
            insurance[rows] = 2 * np.vecdot(factors[rows] @ ((u + 1) * self._covariance), factors[rows])
        squares = (factors**2 * (1 + relative) * self._own).sum(axis=1)
        insurance += squares
        # Where deaths make no difference, only the rounding of that sum is left.
        return np.maximum(investment, 0), np.where(insurance < 2e-15 * np.abs(squares), 0, insurance)


@cache
def _lagrange_basis() -> Floats:
    """Each node's polynomial on [−1, 1], as (node, power)."""
    return np.linalg.inv(np.vander(panel_rule(FLOW_NODES).nodes, increasing=True)).T.astype(float, order="C")


def _weighted(values: Floats, sizes: Floats, rows: int) -> Floats:
    """Times each policy's size, and summed already if all have the same dates."""
    values = np.broadcast_to(values, (len(sizes), values.shape[1]))
    return (sizes @ values)[None] if rows == 1 else values * sizes[:, None]


def _in_order(parts: Sequence[Events]) -> Indices:
    """Each policy's events, side by side, sorted by time and rank."""
    times = _side_by_side([each.times for each in parts], max(map(len, parts)))
    order = np.argsort(times, axis=1, kind="stable")
    sort_dates_by_rank(order, times, np.concatenate([np.full(each.times.shape[1], each.ranks) for each in parts]))
    return order


def _side_by_side(parts: Sequence[NDArray[_Number]], rows: int) -> NDArray[_Number]:
    result = np.empty((rows, sum(part.shape[1] for part in parts)), parts[0].dtype)
    return np.concatenate([np.broadcast_to(part, (rows, part.shape[1])) for part in parts], axis=1, out=result)
