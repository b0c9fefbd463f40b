"""The table of decrements, from which one policy, a couple, a book and their tails take every chance.

Deaths and lapses are independent, so the chance of being in force is that of survival times that of no lapse so far.
"""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.contracts.events import Events, Rank
from lifecube.models.contracts.legs import Numbers, Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.deaths import survival_at_nodes
from lifecube.models.decrements.statuses import Insured, Joint, Lifetimes
from lifecube.models.numerics.timeline import Timeline


class DecrementTable:
    """For a policy on these lives, up to `end`. Chances are (life, time).

    `lapse_dates` and the `lapse_shares` of the policies in force that lapse on them are (row, date), with one row for
    all the lives or one for each.
    """

    def __init__(self, policy: Policy, insured: Insured, end: Numbers) -> None:
        self.policy, self.insured, self.status = policy, insured, insured.status(policy.status)
        self.lapse_dates, self.lapse_shares = policy.lapses.schedule(end) if policy.lapses else np.zeros((2, 1, 0))
        self.has_lapses = bool(self.lapse_dates.size)
        kept: Floats = np.pad(1.0 - self.lapse_shares, ((0, 0), (1, 0)), constant_values=1)
        self._persistency = np.asarray(np.cumprod(kept, axis=1), np.float64)

    def _lapses_passed(self, events: Events) -> Indices:
        assert self.policy.lapses
        periods = (np.atleast_2d(events.bound(Rank.LAPSE)) - self.lapse_dates[:, :1]) * self.policy.lapses.frequency
        return np.asarray(np.clip(np.floor(periods) + 1, 0, self.lapse_dates.shape[1]), np.intp)

    def unlapsed(self, chances: Floats, events: Events) -> Floats:
        """Chances that concern the lives alone, with no lapse by each event either."""
        return chances * _gather(self._persistency, self._lapses_passed(events)) if self.has_lapses else chances

    def in_force(self, events: Events) -> Floats:
        return self.unlapsed(self.status.survival(events.times), events)

    def lapses(self) -> Floats:
        """On each of `lapse_dates`."""
        return self.status.survival(self.lapse_dates) * (self._persistency[:, :-1] * self.lapse_shares)

    def deaths(self, chances: Floats, starts: Floats) -> Floats:
        """Those in force, of deaths with these chances in intervals that hold no lapse."""
        return self.unlapsed(chances, Events.after(starts))

    def died_by(self, lives: Lifetimes, times: Floats) -> Floats:
        """The chance that the life has died in force by each time."""
        if not self.has_lapses:
            return 1 - lives.survival(times)
        passed = self._lapses_passed(Events(times, Rank.DEATH))
        alive = lives.survival(np.pad(self.lapse_dates, ((0, 0), (1, 0))))
        earlier: Floats = np.cumsum(np.pad(-np.diff(alive) * self._persistency[:, :-1], ((0, 0), (1, 0))), axis=1)
        lately = _gather(alive, passed) - lives.survival(times)
        return _gather(earlier, passed) + _gather(self._persistency, passed) * lately

    def paid(self, leg: Stream, dates: Floats) -> Floats:
        """The chance that the stream's payment of each date is made."""
        decided = leg.decided(dates)
        if leg.survivor is None:
            return self.in_force(Events(decided, leg.rank))
        life, partner = self.insured.couple(leg.survivor)
        return life.survival(dates) * self.died_by(partner, decided)

    def paid_at_nodes(self, leg: Stream, timeline: Timeline) -> Floats:
        """The same for a flow, on a timeline whose panels hold no lapse and no end of a guarantee."""
        times, starts = timeline.times[None], timeline.starts[None, timeline.panel_of]
        decided = leg.decided(times)
        if leg.survivor is None:
            found = self.unlapsed(survival_at_nodes(self.status, timeline), Events.after(starts))
            return np.where(decided < times, self.paid(leg, times), found) if np.any(leg.guaranteed) else found
        life, partner = self.insured.couple(leg.survivor)
        alive = survival_at_nodes(life, timeline)
        earlier = alive * self.died_by(partner, np.minimum(decided, starts))
        lately = alive * partner.survival(starts) - survival_at_nodes(Joint(life, partner), timeline)
        return earlier + np.where(decided < times, 0, self.deaths(lately, starts))


def _gather(table: Floats, columns: Indices) -> Floats:
    if len(table) == 1:
        return np.asarray(table[0][columns])
    return table[:, columns[0]] if len(columns) == 1 else np.take_along_axis(table, columns, axis=1)
