"""A policy's expected payments, which give its cash flows and the investment part of its variance."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from lifecube.common.arrays import Floats, Indices, among, distinct_times, years_begun
from lifecube.models.cashflows.timetable import Timetable, dates_of
from lifecube.models.contracts.events import Rank
from lifecube.models.contracts.legs import AtMaturity, Leg, OnDeath, OnLapse, Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.deaths import NODES_FOR_BIRTHDAYS, birthdays, density_jumps, follow_deaths, sharpest
from lifecube.models.decrements.statuses import Joint
from lifecube.models.discount.factors import FinalFlows, PaymentUnit
from lifecube.models.numerics.timeline import MAX_NODES, Timeline


class ExpectedPayments:
    """Each leg's `chances` (leg, life, node) of paying its amount, up to each term's position and then at its end."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, policy, ends = timetable, timetable.policy, timetable.ends
        self.timeline = timeline = _smooth_timeline(timetable)
        self._running = [n for n, leg in enumerate(policy.legs) if not isinstance(leg, AtMaturity)]
        self.chances = np.zeros((len(self._running), len(timetable.insured), len(timeline)))
        for chances, n in zip(self.chances, self._running, strict=True):
            self._fill(chances, policy.legs[n])
        # On a date with a payment that the term leaves out, those that it includes count as paid at its end.
        opens = timetable.cancels(timetable.term_ends) | among(ends, timetable.lapse_dates)
        self.positions = timetable.positions(timeline, ends, before=opens)
        self._final: dict[int, Floats] = {}
        for n, leg in enumerate(policy.legs):
            if isinstance(leg, AtMaturity):
                self._final[n] = timetable.exits.survival
            elif isinstance(leg, OnDeath | Stream) and leg.rank < Rank.END_OF_TERM:
                closing = np.flatnonzero(opens & among(ends, dates_of(leg, timetable.end)))
                if len(closing):
                    self._final[n], chances = np.zeros(timetable.shape), self.chances[self._running.index(n)]
                    self._final[n][:, closing] = chances[:, timeline.atoms_at(ends[closing])]

    def _fill(self, chances: Floats, leg: Leg) -> None:
        timetable, timeline, exits = self._timetable, self.timeline, self._timetable.exits
        if isinstance(leg, Stream):
            nodes, times, weights = timetable.place(leg, timeline)
            table = timetable.decrements
            found = table.paid_at_nodes(leg, timeline)[:, nodes] if leg.continuous else table.paid(leg, times)
            chances[:, nodes] = found * weights
        elif isinstance(leg, OnDeath):
            dates, covered = (each[0] for each in leg.claims(exits.earliest.times))
            claims = np.flatnonzero(covered & ~exits.lapsed)
            if leg.continuous or timeline.period:
                chances[:] = timeline.project(exits.chances[:, claims], dates[claims])
            else:
                np.add.at(chances.T, timeline.atoms_at(dates[claims]), exits.chances[:, claims].T)
        else:
            chances[:, timeline.atoms_at(exits.earliest.times[exits.lapsed])] = exits.chances[:, exits.lapsed]

    def _amounts(self, policy: Policy) -> tuple[Floats, FinalFlows | None]:
        def at(numbers: list[int], times: Floats) -> Floats:
            amounts = (policy.legs[n].amounts(times[None]) for n in numbers)
            return np.stack(np.broadcast_arrays(*amounts)) if numbers else np.empty((0, 1, len(times)))

        ends, final = self._timetable.ends, None
        if self._final:
            final = FinalFlows(ends, np.stack(list(self._final.values())), at(list(self._final), ends))
        return at(self._running, self.timeline.times), final

    def variance(self, policy: Policy, unit: PaymentUnit) -> Floats:
        """Of the present value of the expected payments, as (row, life, term)."""
        amounts, final = self._amounts(policy)
        return unit.variance_of_flows(self.timeline, self.chances, amounts, self.positions, final)

    def _sum(self, values: Floats, first: int, stop: int) -> Floats:
        """Over the legs and some nodes, as (row, life)."""
        return np.asarray(np.tensordot(values[..., first:stop], self.chances[..., first:stop], ([0, 2], [0, 2])))

    def _counts(self) -> Indices:
        return self.timeline.nodes_before(self.positions)

    def mean(self, policy: Policy, unit: PaymentUnit) -> Floats:
        """As (row, life, term)."""
        amounts, final = self._amounts(policy)
        values = amounts * unit.mean(self.timeline.times)
        by_term = [self._sum(values, *nodes) for nodes in pairwise([0, *self._counts()])]
        total = np.cumsum(np.stack(by_term, axis=-1), axis=-1)
        if final:
            total += np.einsum("lrt,lat->rat", final.amounts * unit.mean(final.times), final.chances)
        return total

    def by_year(self, policy: Policy, years: int) -> Floats:
        """Undiscounted, as (row, life, term, year). Year k has what is dated after k − 1 and up to k."""
        amounts, final = self._amounts(policy)
        rows = max(amounts.shape[1], final.amounts.shape[1] if final else 1)
        result = np.zeros((rows, *self._timetable.shape, years))
        firsts = np.searchsorted(self.timeline.years, np.arange(years + 1))
        counts = self._counts()
        for year, (first, stop) in enumerate(pairwise(firsts.tolist())):
            for count in np.unique(np.minimum(counts[counts > first], stop)).tolist():
                result[:, :, np.minimum(counts, stop) == count, year] = self._sum(amounts, first, count)[..., None]
        if final:
            terms, at_end = np.arange(len(counts)), np.minimum(years_begun(final.times), years - 1)
            result[:, :, terms, at_end] += np.einsum("lrt,lat->rat", final.amounts, final.chances)
        return result


def _smooth_timeline(timetable: Timetable) -> Timeline:
    """One in whose panels the expected payments are smooth too, or nearly so if the birthdays are many."""
    policy = timetable.policy
    legs, lapses = policy.periodic, timetable.lapse_dates
    alone = len(legs) == 1 and not len(lapses) and not policy.of_type(OnLapse) and not policy.pays_survivor

    def cut_at(times: Floats) -> Timeline:
        if not alone:
            return timetable.mixed(legs, lapses, times)
        return timetable.regular(legs[0], times, times + (0 if legs[0].continuous else 1 / np.ravel(legs[0].frequency)))

    coarse = cut_at(np.empty(0))
    if coarse.plain:
        return coarse
    lives = Joint(*timetable.insured.couple("first")) if policy.pays_survivor else timetable.decrements.status
    edges = distinct_times(*(timetable.panel_edges(leg) for leg in legs if leg.continuous or alone))
    if policy.pays_survivor:
        cuts = distinct_times(*(follow_deaths(life, edges) for life in timetable.insured.couple("first")))
    else:
        cuts = timetable.exits.starts if policy.continuous else birthdays(lives, timetable.end)
    finer = cut_at(cuts)
    if len(finer) <= max(NODES_FOR_BIRTHDAYS, len(coarse)):
        return finer
    # Birthdays must not take direct sums past their limit. Beyond it, only running sums serve anyway.
    room = MAX_NODES - len(coarse) if len(coarse) <= MAX_NODES else NODES_FOR_BIRTHDAYS
    return cut_at(sharpest(*density_jumps(lives, edges), min(NODES_FOR_BIRTHDAYS, room) // 3))
