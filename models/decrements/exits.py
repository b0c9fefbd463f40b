"""The ways in which one policy can leave its table of decrements, in the order in which they happen."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats, Indices, among, distinct_times
from lifecube.models.contracts.events import Events, Rank
from lifecube.models.contracts.legs import Survivor
from lifecube.models.decrements.deaths import Deaths, YearlyRuns
from lifecube.models.decrements.table import DecrementTable

# Two deaths that are closer than this are at the same node, or in the same interval.
_SAME_MOMENT = 1e-13


def _in_force(table: DecrementTable, deaths: Deaths) -> Floats:
    if table.has_lapses and not among(table.lapse_dates[0], deaths.edges).all():
        return np.maximum(np.diff(table.died_by(deaths.lives, deaths.edges)), 0)
    return table.deaths(deaths.chances, deaths.starts)


def first_terms(stops: Indices, numbers: Indices) -> Indices:
    """The first term that has each of these exits or deaths, where a term has its first `stops`. Longer ones do too."""
    return np.searchsorted(stops, numbers, side="right")


class Exits:
    """The `deaths` of the status, and among them the exits that have `lapsed`: one for the lapses of each interval.

    At an exit, the policy was in force until its `earliest` event at least and its `latest` at most. A term has the
    first `stops` exits, and then its survivors, who reach its end.
    """

    def __init__(self, table: DecrementTable, deaths: Deaths, ends: Floats) -> None:
        self._table, self._deaths, self.ends = table, deaths, Events(ends, Rank.END_OF_TERM)
        lapses = Events(table.lapse_dates[0], Rank.LAPSE)
        self._places, self._runs, lengths = np.unique(
            lapses.count(deaths.ends, Rank.DEATH), return_index=True, return_counts=True
        )
        first, last = lapses.times[self._runs], lapses.times[self._runs + lengths - 1]
        self.lapsed = np.insert(np.zeros(len(deaths), bool), self._places, True)
        self.earliest = self._events(Events.after(deaths.lived), first)
        self.latest = self._events(Events(deaths.ends, Rank.DEATH), last)
        self.stops = deaths.stops + self.ends.count(last, Rank.LAPSE)

    def _events(self, deaths: Events, lapses: Floats) -> Events:
        return Events(np.insert(deaths.times, self._places, lapses), np.where(self.lapsed, Rank.LAPSE, deaths.ranks))

    def __len__(self) -> int:
        return len(self.lapsed)

    @property
    def starts(self) -> Floats:
        """Of the intervals in which deaths fall."""
        return self._deaths.starts

    @property
    def yearly(self) -> YearlyRuns | None:
        return None if self._table.has_lapses else self._deaths.yearly

    @cached_property
    def chances(self) -> Floats:
        """As (life, exit)."""
        return self.among_lapses(_in_force(self._table, self._deaths))

    def among_lapses(self, deaths: Floats) -> Floats:
        """The exits' chances, if the deaths have these."""
        if not self._table.has_lapses:
            return deaths
        return np.insert(deaths, self._places, np.add.reduceat(self._table.lapses(), self._runs, axis=1), axis=1)

    @cached_property
    def survival(self) -> Floats:
        """As (life, term)."""
        return self._table.unlapsed(self._deaths.survival, self.ends)


class Widowhood:
    """Where a policy goes on to a `survivor`: the partner's `first` death, and then the survivor's `second`.

    The second deaths from later[n] on come after first death n. The arguments are those of `Deaths`.
    """

    def __init__(
        self, table: DecrementTable, survivor: Survivor, edges: Floats, last: Floats, exact_from: float = np.inf
    ) -> None:
        self._table, self.survivor = table, survivor
        life, partner = table.insured.couple(survivor)
        self.first = Deaths(partner, edges, last, exact_from)
        # Cut at each first death, so that the rest of its panel has a rule of its own.
        self.second = Deaths(life, distinct_times(edges, self.first.lived), last, exact_from)
        self.later = np.searchsorted(self.second.lived, self.first.lived + _SAME_MOMENT)

    @cached_property
    def first_chances(self) -> Floats:
        """As (life, first death), with the policy in force."""
        return _in_force(self._table, self.first)

    @cached_property
    def nobody_left(self) -> Floats:
        """For each first death, the chance that it ends the status and leaves no survivor to pay.

        Two deaths at once count only under the spouse. A joint status has already failed if the other died before.
        """
        if self.survivor != "spouse":
            return np.zeros_like(self.first_chances)
        dead = np.cumsum(np.pad(self.second.chances, ((0, 0), (1, 0))), axis=1)
        if self._table.policy.status != "joint":
            return dead[:, self.later]
        return dead[:, self.later] - dead[:, np.searchsorted(self.second.lived, self.first.lived - _SAME_MOMENT)]
