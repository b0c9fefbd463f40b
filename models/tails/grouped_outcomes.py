"""The outcomes of a policy, with those of one interval of time as one, and how likely each is."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import INSTANT, Indices, distinct_times
from lifecube.models.cashflows.outcomes import Outcomes
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.events import Events, Rank
from lifecube.models.contracts.legs import survivors_of
from lifecube.models.decrements.deaths import Deaths
from lifecube.models.decrements.exits import Exits, Widowhood, first_terms
from lifecube.models.decrements.statuses import Insured
from lifecube.models.decrements.table import DecrementTable
from lifecube.models.tails.intervals import last_exits, regular_edges
from lifecube.models.tails.mixtures import Mixture


class GroupedOutcomes:
    """The outcomes are numbered through: the exits that leave no survivor to pay, and the ends of the terms. Then, for
    each survivor, come the pairs of deaths, and each first death with the end of each term.

    `corners` has those groups of outcomes as early in their intervals as can be, and then, unless the resolution is 0,
    with the first death as late as can be, and with the second too. Payments fall on `dates`, or are moved to them.
    """

    def __init__(self, timetable: Timetable, resolution: int) -> None:
        self.timetable, policy, ends = timetable, timetable.policy, timetable.ends
        self.dates_a_year = resolution or int(policy.dates_a_year)
        self._last = last_exits(timetable, resolution)
        self.dates = distinct_times(regular_edges(timetable, resolution), self._last, ends)
        self._edges = edges = self.dates[: np.searchsorted(self.dates, self._last[-1] + INSTANT)]
        exits, widowhoods = self._decrements(timetable.insured)
        count = len(edges) - 1 if widowhoods else 0
        self._second, self._first = np.tril_indices(count, -1)
        early, late = Events.after(edges[:-1]), Events(edges[1:], Rank.DEATH)

        def corner(leaving: Events, first: Events, second: Events) -> list[Outcomes]:
            deaths = first[np.append(self._first, np.tile(np.arange(count), len(ends)))]
            widowed = Events.joined(second[self._second], exits.ends[np.arange(len(ends)).repeat(count)])
            return [
                Outcomes.of(exits, leaving),
                *(Outcomes.of_pairs(deaths, each.survivor, widowed) for each in widowhoods),
            ]

        self.corners = [corner(exits.earliest, early, early)]
        if resolution:
            self.corners.append(corner(exits.latest, late, early))
        if resolution and widowhoods:
            self.corners.append(corner(exits.latest, late, late))
        self._starts = np.cumsum([0, *map(len, self.corners[0])])
        since = [first_terms(exits.stops, np.arange(len(exits)))]
        since += [first_terms(each.second.stops, self._second) for each in widowhoods]
        numbers = [start + np.arange(len(own)) for start, own in zip(self._starts, since, strict=False)]
        self._order = np.argsort(np.concatenate(since), kind="stable")
        self._exits = np.concatenate(numbers)[self._order]
        self._stops = np.cumsum(np.bincount(np.concatenate(since), minlength=len(ends)))[: len(ends)]

    def __len__(self) -> int:
        return int(self._starts[-1])

    def _decrements(self, insured: Insured) -> tuple[Exits, list[Widowhood]]:
        policy = self.timetable.policy
        table = DecrementTable(policy, insured, self.timetable.end)
        survivors = survivors_of(policy.status) if policy.pays_survivor else []
        exits = Exits(table, Deaths(table.status, self._edges, self._last), self.timetable.ends)
        return exits, [Widowhood(table, life, self._edges, self._last) for life in survivors]

    def mixture(self, insured: Insured) -> Mixture:
        exits, widowhoods = self._decrements(insured)
        terms = len(exits.ends)
        finals: list[Indices] = [len(exits) + np.arange(terms)[:, None]]
        surviving, pairs, alone = [exits.survival[..., None]], [], []
        for each, start in zip(widowhoods, self._starts[1:-1], strict=True):
            alone.append(each.first_chances * each.nobody_left)
            pairs.append(each.first_chances[:, self._first] * each.second.chances[:, self._second])
            widowed = each.first_chances[:, None] * each.second.survival[..., None]
            surviving.append(np.where(np.arange(len(each.first)) < each.first.stops[:, None], widowed, 0))
            finals.append(start + len(self._first) + np.arange(widowed[0].size).reshape(terms, -1))
        leaving = exits.among_lapses(np.sum(alone, axis=0)) if widowhoods else exits.chances
        chances = np.ascontiguousarray(np.hstack([leaving, *pairs])[:, self._order])
        return Mixture(self._exits, chances, self._stops, np.hstack(finals), np.concatenate(surviving, axis=2))
