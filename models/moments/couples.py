"""Annuities that go on to a survivor, whose outcomes are pairs of deaths.

Blending two survival curves would give the right mean and a wrong variance. So each first death switches the payments
from the status's to the survivor's, and the survivor's own death or the term's end stops those.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, batches, distinct_times
from lifecube.models.cashflows.outcomes import Outcomes, stream_payments
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.events import NEVER, Events, Rank
from lifecube.models.contracts.legs import survivors_of
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.deaths import follow_deaths
from lifecube.models.decrements.exits import Widowhood, first_terms
from lifecube.models.discount.factors import Discount
from lifecube.models.moments.mixing_pairs import pool_pairs
from lifecube.models.moments.outcome_values import ItemisedOutcomes, OutcomeValues
from lifecube.models.moments.pooling import blank_overflow
from lifecube.models.numerics.cumulants import scaled

_PAIRS_AT_ONCE = 1_500_000


class Couples:
    def __init__(self, timetable: Timetable) -> None:
        self._timetable, edges = timetable, timetable.edges
        if timetable.exact_from < edges[-1]:
            for life in timetable.insured.couple("first"):
                exact = edges > timetable.exact_from - INSTANT
                edges = distinct_times(edges, follow_deaths(life, edges[exact]))
        self._branches = [
            _PairValues(timetable, Widowhood(timetable.decrements, life, edges, timetable.last, timetable.exact_from))
            for life in survivors_of(timetable.policy.status)
        ]
        self.pairs = max(branch.pairs for branch in self._branches)
        # What ends with nobody widowed: a lapse, or the term.
        exits, terms = timetable.exits, np.arange(len(timetable.ends))
        lapses = np.flatnonzero(exits.lapsed)
        self._unbroken = OutcomeValues(
            timetable, Outcomes.of(exits, exits.earliest).take(np.append(lapses, len(exits) + terms))
        )
        self._chances = np.hstack([exits.chances[:, lapses], exits.survival]).T.copy()
        since = np.append(first_terms(exits.stops, lapses), terms)
        self._terms = np.stack([since, np.append(np.full(len(lapses), len(terms)), terms + 1)], axis=1)

    def overflows(self, discount: Discount, order: int) -> bool:
        log_mean, relative = discount.single(self._timetable.ends[-1:], order)
        return blank_overflow(scaled(np.exp(log_mean), relative))

    def cumulants(self, policy: Policy, discount: Discount, rows: int, order: int) -> Floats:
        """Over interest and both lives, as (order, row, life, term)."""
        lives, terms = self._timetable.shape
        totals = np.zeros((rows, terms, 5, lives))
        unbroken = self._unbroken.cumulants([policy], discount, rows, order)[0]
        table = np.repeat(unbroken[..., None], terms + 1, axis=-1)
        _pool_certain(table, self._chances, self._terms, totals)
        for branch in self._branches:
            branch.add(policy, discount, order, totals)
        return np.ascontiguousarray(totals[:, :, 1 : order + 1].transpose(2, 0, 3, 1))


def _pool_certain(table: Floats, chances: Floats, terms: Indices, totals: Floats) -> None:
    """Outcomes in which no second life matters."""
    count, lives = totals.shape[1], totals.shape[3]
    starts, stops, nobody = np.zeros(len(chances), np.intp), np.zeros(count, np.intp), np.zeros((count, lives))
    pool_pairs(table, chances, terms, np.ones_like(chances), starts, nobody[:0], stops, nobody, totals)


class _Stage(NamedTuple):
    """First deaths after which the same is paid, as before and after a guarantee begins: the positions of their
    `switches` and of the columns, and a `typical` outcome that shows what is paid after a switch.
    """

    firsts: Indices
    switches: Floats
    positions: Floats
    typical: Outcomes


class _PairValues:
    """The outcomes of one widowhood, as a table. It has a row for each first death, and a column for each second
    death, for each term's end, and last for nobody left.
    """

    def __init__(self, timetable: Timetable, widowhood: Widowhood) -> None:
        self._timetable, self._widowhood, first = timetable, widowhood, widowhood.first
        self._firsts = Events.after(first.lived)
        self._columns = Events.joined(
            Events.after(widowhood.second.lived), timetable.term_ends, Events.after(np.array([NEVER]))
        )
        self.pairs = len(self._firsts) * len(self._columns)
        since = first_terms(first.stops, np.arange(len(first)))
        self._terms = np.stack([since, np.full(len(first), len(timetable.ends))], axis=1)
        self._timeline = timetable.mixed(timetable.streams, cuts=first.lived)

    def _outcomes(self, firsts: Indices, columns: Indices) -> Outcomes:
        return Outcomes.of_pairs(self._firsts[firsts], self._widowhood.survivor, self._columns[columns])

    @cached_property
    def _stages(self) -> list[_Stage]:
        timetable, lived, stages = self._timetable, self._firsts.times, []
        begun = sum((lived > np.min(leg.start) - INSTANT for leg in timetable.guaranteed), np.zeros(len(lived)))
        for count in np.unique(begun):
            firsts = np.flatnonzero(begun == count)
            typical = self._outcomes(firsts[:1], np.array([len(self._columns) - 2]))
            guarantees = (typical.paid_until(leg).times[0] for leg in timetable.guaranteed if not leg.survivor)
            certain = max((each for each in guarantees if each > lived[firsts[0]]), default=NEVER)
            until = self._columns.extended(self._columns.bound(Rank.ADVANCE) < certain, np.array(certain))
            positions = timetable.positions(self._timeline, until.times, before=timetable.cancels(until))
            stages.append(_Stage(firsts, timetable.positions(self._timeline, lived[firsts]), positions, typical))
        return stages

    @cached_property
    def _irregular(self) -> tuple[Indices, Indices, ItemisedOutcomes | None]:
        """The pairs in which guaranteed payments outlast what the survivor is paid."""
        timetable, widowhood = self._timetable, self._widowhood
        # The survivor's share begins only after the guarantee, so this concerns the expenses.
        legs = [leg for leg in timetable.streams if leg.survivor == widowhood.survivor and not np.any(leg.guaranteed)]
        found = [(np.empty(0, np.intp), np.empty(0, np.intp))]
        for stage in self._stages:
            certain = stage.positions[-1:]
            early = stage.firsts[self._firsts.times[stage.firsts] < certain]
            firsts, columns = (each.ravel() for each in np.meshgrid(early, np.flatnonzero(stage.positions <= certain)))
            skips = self._outcomes(firsts, columns).skips_payments(legs, certain, timetable.end)
            skips &= columns >= widowhood.later[firsts]
            found.append((firsts[skips], columns[skips]))
        firsts, columns = map(np.concatenate, zip(*found, strict=True))
        return firsts, columns, ItemisedOutcomes(timetable, self._outcomes(firsts, columns)) if len(firsts) else None

    def add(self, policy: Policy, discount: Discount, order: int, totals: Floats) -> None:
        timetable, timeline, widowhood, rows = self._timetable, self._timeline, self._widowhood, len(totals)
        before = stream_payments(timetable, timeline, policy)
        odd_firsts, odd_columns, itemised = self._irregular
        odd = itemised.cumulants(policy, discount, rows, order) if itemised else np.empty((order, rows, 0))
        second = widowhood.second.chances.T.copy(), widowhood.second.stops, widowhood.second.survival.T.copy()
        for firsts, switches, positions, typical in self._stages:
            after = stream_payments(timetable, timeline, policy, typical)
            for part in batches(len(firsts), _PAIRS_AT_ONCE / (rows * len(positions))):
                own = firsts[part]
                table = discount.switched(timeline, before, after, switches[part], positions, order)
                inside = (odd_firsts >= own[0]) & (odd_firsts <= own[-1])
                table[:, :, odd_firsts[inside] - own[0], odd_columns[inside]] = odd[..., inside]
                chances, nobody = (each[:, own].T.copy() for each in (widowhood.first_chances, widowhood.nobody_left))
                first = chances, self._terms[own], nobody, widowhood.later[own]
                pool_pairs(np.ascontiguousarray(table), *first, *second, totals)
