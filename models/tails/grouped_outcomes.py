"""Each way in which a policy can end, by the stretch of time in which it does, and how likely that is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, distinct_times
from lifecube.models.cashflows.outcomes import Outcomes
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.legs import Survivor
from lifecube.models.decrements.statuses import Insured, Lifetimes
from lifecube.models.tails.intervals import last_exits, payments_a_year, regular_edges
from lifecube.models.tails.mixtures import Mixture

# A death this far inside its stretch is after the payments at the start, and before those at the end.
INSIDE = 5 * INSTANT


class GroupedOutcomes:
    """The outcomes are numbered through: deaths that leave no survivor to pay, lapses, and the ends of the terms. Then,
    for each kind of survivor, come the pairs of deaths, and each first death with the end of each term.

    `corners` has those groups of outcomes as early in their stretches as can be, and then, unless the resolution is 0,
    with the first death as late as can be, and with the second too. Payments fall on `dates`, or are moved to them.
    """

    def __init__(self, timetable: Timetable, resolution: int) -> None:
        self.timetable, policy, ends = timetable, timetable.policy, timetable.ends
        self.dates_a_year = resolution or int(payments_a_year(policy))
        self._last = last_exits(timetable, resolution)
        self.dates = distinct_times(regular_edges(timetable, resolution), self._last, ends)
        self._edges = edges = self.dates[: np.searchsorted(self.dates, self._last[-1] + INSTANT)]
        lapses = timetable.persistency.dates[0]
        self._lapse_runs = np.flatnonzero(np.diff(np.searchsorted(self.dates, lapses + INSTANT), prepend=-1))
        lapsing = lapses[self._lapse_runs], lapses[np.append(self._lapse_runs, len(lapses))[1:] - 1]
        dying, count = (edges[:-1] + INSIDE, edges[1:] - INSIDE), len(edges) - 1
        kinds = np.repeat([0, 1, 2], [count, len(self._lapse_runs), len(ends)])
        plain = [np.concatenate([deaths, own, ends]) for deaths, own in zip(dying, lapsing, strict=True)]
        self.survivors: list[Survivor] = []
        if policy.pays_survivor:
            self.survivors = ["spouse", "first"] if policy.status == "joint" else ["spouse"]
        self._second, self._first = np.tril_indices(count * policy.pays_survivor, -1)
        self.corners: list[list[Outcomes]] = []
        for first, second in [(0, 0), (1, 0), (1, 1)][: 1 + bool(resolution) * (1 + policy.pays_survivor)]:
            groups = [Outcomes(plain[first], plain[first], kinds == 0, kinds == 1)]
            if self.survivors:
                lived = np.append(dying[first][self._first], np.tile(dying[first], len(ends)))
                widowed = np.append(dying[second][self._second], ends.repeat(count))
                died, both = np.ones(len(lived), bool), np.arange(len(lived)) < len(self._first)
                pairs = Outcomes(lived, lived, died, ~died, None, widowed, both)
                groups += [replace(pairs, survivor=survivor) for survivor in self.survivors]
            self.corners.append(groups)
        self._starts = np.cumsum([0, *map(len, self.corners[0])])
        pair_numbers = [start + np.arange(len(self._first)) for start in self._starts[1:-1]]
        times = np.concatenate([edges[1:], lapsing[1] + 3 * INSTANT, *[edges[1:][self._second]] * len(pair_numbers)])
        self._order = np.argsort(times, kind="stable")
        self._exits = np.concatenate([np.arange(len(kinds) - len(ends)), *pair_numbers])[self._order]
        self._stops = np.searchsorted(times[self._order], np.minimum(ends + INSTANT, self._last + INSIDE))

    def __len__(self) -> int:
        return int(self._starts[-1])

    def mixture(self, insured: Insured) -> Mixture:
        timetable, persistency, edges = self.timetable, self.timetable.persistency, self._edges
        status, terms = insured.status(timetable.policy.status), len(timetable.ends)
        finals: list[Indices] = [self._starts[1] - terms + np.arange(terms)[:, None]]
        surviving = [(status.survival(self._last) * persistency.staying(timetable.ends, inclusive=False))[..., None]]
        deaths, pairs = self._deaths_in_force(status), []
        for survivor, start in zip(self.survivors, self._starts[1:-1], strict=True):
            life, partner = insured.couple(survivor)
            first, second = self._deaths_in_force(partner), life.deaths(edges[:-1], edges[1:])
            if survivor == "spouse":
                deaths = first * (second if timetable.policy.status == "joint" else np.cumsum(second, axis=1))
            pairs.append(first[:, self._first] * second[:, self._second])
            widowed = first[:, None] * life.survival(self._last)[..., None]
            surviving.append(np.where(edges[1:] < self._last[:, None] + INSTANT, widowed, 0))
            finals.append(start + len(self._first) + np.arange(widowed[0].size).reshape(terms, -1))
        lapses = np.zeros((len(insured), 0))
        if len(persistency):
            lapses = np.add.reduceat(persistency.lapsing(status), self._lapse_runs, axis=1)
        chances = np.ascontiguousarray(np.hstack([deaths, lapses, *pairs])[:, self._order])
        return Mixture(self._exits, chances, self._stops, np.hstack(finals), np.concatenate(surviving, axis=2))

    def _deaths_in_force(self, lives: Lifetimes) -> Floats:
        edges, persistency = self._edges, self.timetable.persistency
        if len(persistency) and len(self.corners) > 1:  # Some lapses may fall within a stretch.
            return np.maximum(np.diff(persistency.died_in_force(lives, edges)), 0)
        return np.asarray(lives.deaths(edges[:-1], edges[1:]) * persistency.staying(edges[:-1], inclusive=True))
