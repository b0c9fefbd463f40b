"""Annuities that go on to a survivor, whose outcomes are pairs of deaths.

Blending two survival curves would give the right mean and a wrong variance. So each first death switches the payments
from the status's to the survivor's, and the survivor's own death or the term's end stops those.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, batches, distinct_times
from lifecube.models.cashflows.outcomes import (
    ItemisedOutcomes,
    Outcomes,
    OutcomeValues,
    skips_payments,
    stream_payments,
)
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.legs import Survivor
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.exits import Exits, follow_deaths
from lifecube.models.discount.factors import Discount
from lifecube.models.moments.mixing import pool_pairs
from lifecube.models.moments.pooling import blank_overflow
from lifecube.models.numerics.cumulants import scaled

_PAIRS_AT_ONCE = 1_500_000
_SAME_MOMENT = 1e-13


class Couples:
    def __init__(self, timetable: Timetable) -> None:
        self._timetable, edges = timetable, timetable.edges
        if timetable.exact_from < edges[-1]:
            for life in timetable.insured.couple("first"):
                exact = edges > timetable.exact_from - INSTANT
                edges = distinct_times(edges, follow_deaths(life, edges[exact]))
        survivors: list[Survivor] = ["spouse", "first"] if timetable.policy.status == "joint" else ["spouse"]
        self._branches = [_Widowhood(timetable, edges, survivor) for survivor in survivors]
        self.pairs = max(branch.pairs for branch in self._branches)
        # What ends with nobody widowed: a lapse, or the term.
        exits, terms = timetable.exits, np.arange(len(timetable.ends))
        lapses = np.flatnonzero(exits.lapsed)
        self._unbroken = OutcomeValues(
            timetable, Outcomes.of(timetable).take(np.append(lapses, len(exits.lapsed) + terms))
        )
        self._chances = np.hstack([exits.chances[:, lapses], exits.survival]).T.copy()
        first_terms = np.append(np.searchsorted(exits.stops, lapses, side="right"), terms)
        self._terms = np.stack([first_terms, np.append(np.full(len(lapses), len(terms)), terms + 1)], axis=1)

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


class _Widowhood:
    """The outcomes in which the status fails by the death of the `survivor`'s partner."""

    def __init__(self, timetable: Timetable, edges: Floats, survivor: Survivor) -> None:
        self._timetable, self.survivor = timetable, survivor
        life, partner = timetable.insured.couple(survivor)
        self.first = first = Exits(partner, edges, timetable.last, timetable.exact_from, pooling=False)
        # Cut at each first death, so that the rest of its panel has a rule of its own.
        finer = distinct_times(edges, first.lived)
        self.second = second = Exits(life, finer, timetable.last, timetable.exact_from, pooling=False)
        self.pairs = len(first.lived) * (len(second.lived) + len(timetable.ends))
        self.first_chances = (first.chances * timetable.persistency.staying(first.starts, inclusive=True)).T.copy()
        # Two deaths in one interval count once, under the spouse.
        tie = -_SAME_MOMENT if survivor == "spouse" else _SAME_MOMENT
        self.starts = np.searchsorted(second.lived, first.lived + tie)
        earlier = np.cumsum(np.pad(second.chances, ((0, 0), (1, 0))), axis=1)[:, self.starts].T
        self._earlier = np.ascontiguousarray(earlier * (timetable.policy.status == "single"))
        first_terms = np.searchsorted(first.stops, np.arange(len(first.lived)), side="right")
        self._terms = np.stack([first_terms, np.full(len(first_terms), len(timetable.ends))], axis=1)
        self._timeline = timetable.mixed(timetable.streams, cuts=first.lived)

    def outcomes(self, firsts: Indices, columns: Indices) -> Outcomes:
        """Pairs of a first death and a column: a second death, a term's end, or last a survivor who died before."""
        first, ends = self.first, self._timetable.ends
        lived = np.concatenate([self.second.lived, ends, [-1.0]])[columns]
        died = (columns < len(self.second.lived)) | (lived < 0)
        yes = np.ones(len(firsts), bool)
        return Outcomes(first.lived[firsts], first.times[firsts], yes, ~yes, self.survivor, lived, died)

    @cached_property
    def _stages(self) -> list[tuple[Indices, Floats, Floats, Outcomes]]:
        """First deaths in runs after which the same is paid, as before and after a guarantee begins.

        Each run has its switches, its columns' positions, and the outcome that shows what is paid after a switch.
        """
        timetable, first = self._timetable, self.first
        guaranteed = [leg for leg in timetable.streams if np.any(leg.guaranteed)]
        begun = sum((first.lived > np.min(leg.start) - INSTANT for leg in guaranteed), np.zeros(len(first.lived)))
        ends = timetable.ends - 2 * INSTANT * timetable.due_on(timetable.ends, in_advance=True)
        stops = np.concatenate([self.second.lived, ends, [-1.0]])
        stages = []
        for count in np.unique(begun):
            firsts = np.flatnonzero(begun == count)
            typical = self.outcomes(firsts[:1], np.array([len(stops) - 2]))
            certain = max((typical.paid_until(leg)[0] for leg in guaranteed if not leg.survivor), default=-1.0)
            until = np.maximum(stops, certain if certain > typical.lived[0] else -1.0)
            switches, positions = (timetable.positions(self._timeline, each) for each in (first.lived[firsts], until))
            stages.append((firsts, switches, positions, typical))
        return stages

    @cached_property
    def _listed(self) -> tuple[Indices, Indices, ItemisedOutcomes | None]:
        """The pairs in which guaranteed payments outlast what the survivor is paid."""
        # The survivor's share begins only after the guarantee, so this concerns the expenses.
        legs = [leg for leg in self._timetable.streams if leg.survivor == self.survivor and not np.any(leg.guaranteed)]
        found = [(np.empty(0, np.intp), np.empty(0, np.intp))]
        for firsts, _, positions, typical in self._stages:
            certain = positions[-1]
            columns = np.flatnonzero(positions <= certain)
            grid = [each.ravel() for each in np.meshgrid(firsts[self.first.lived[firsts] < certain], columns)]
            skips = skips_payments(legs, self.outcomes(*grid), certain, self._timetable.end)
            skips &= (grid[1] >= self.starts[grid[0]]) & (certain > typical.lived[0])
            found.append((grid[0][skips], grid[1][skips]))
        firsts, columns = map(np.concatenate, zip(*found, strict=True))
        return (
            firsts,
            columns,
            ItemisedOutcomes(self._timetable, self.outcomes(firsts, columns)) if len(firsts) else None,
        )

    def add(self, policy: Policy, discount: Discount, order: int, totals: Floats) -> None:
        timetable, timeline, second, rows = self._timetable, self._timeline, self.second, len(totals)
        before = stream_payments(timetable, timeline, policy)
        listed_firsts, listed_columns, listing = self._listed
        listed = listing.cumulants(policy, discount, rows, order) if listing else np.empty((order, rows, 0))
        survivor = second.chances.T.copy(), second.stops, second.survival.T.copy()
        for firsts, switches, positions, typical in self._stages:
            after = stream_payments(timetable, timeline, policy, typical)
            for part in batches(len(firsts), _PAIRS_AT_ONCE / (rows * len(positions))):
                own = firsts[part]
                table = discount.switched(timeline, before, after, switches[part], positions, order)
                inside = (listed_firsts >= own[0]) & (listed_firsts <= own[-1])
                table[:, :, listed_firsts[inside] - own[0], listed_columns[inside]] = listed[..., inside]
                partner = self.first_chances[own], self._terms[own], self._earlier[own], self.starts[own]
                pool_pairs(np.ascontiguousarray(table), *partner, *survivor, totals)
