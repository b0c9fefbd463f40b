"""The ways in which a policy can turn out, and what it pays in each."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, Mask
from lifecube.models.cashflows.timetable import Timetable, dates_of
from lifecube.models.contracts.events import NEVER, Events
from lifecube.models.contracts.legs import AtMaturity, OnDeath, OnLapse, Stream, Survivor
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.exits import Exits
from lifecube.models.numerics.timeline import Timeline


@dataclass(frozen=True)
class Outcomes:
    """The policy was `in_force` until an event. Then the status `died`, or it `lapsed`, or else the term ended.

    After a death, a `survivor` may have been `widowed` until an event of its own: its death, or the term's end.
    """

    in_force: Events
    died: Mask
    lapsed: Mask
    survivor: Survivor | None = None
    widowed: Events | None = None

    @classmethod
    def of(cls, exits: Exits, events: Events) -> Outcomes:
        """Each exit at its event, and then the end of each term."""
        neither = np.zeros(len(exits.ends), bool)
        return cls(
            Events.joined(events, exits.ends), np.append(~exits.lapsed, neither), np.append(exits.lapsed, neither)
        )

    @classmethod
    def of_pairs(cls, deaths: Events, survivor: Survivor, widowed: Events) -> Outcomes:
        return cls(deaths, np.ones(len(deaths), bool), np.zeros(len(deaths), bool), survivor, widowed)

    def __len__(self) -> int:
        return len(self.in_force)

    def take(self, chosen: Indices | slice) -> Outcomes:
        widowed = None if self.widowed is None else self.widowed[chosen]
        return Outcomes(self.in_force[chosen], self.died[chosen], self.lapsed[chosen], self.survivor, widowed)

    def paid_until(self, leg: Stream) -> Events:
        """The event after which the stream pays no more, in each outcome."""
        if leg.survivor is None:
            return leg.paid_until(self.in_force, self.died)
        if leg.survivor == self.survivor and self.widowed is not None:
            return self.widowed
        return Events.after(np.full(len(self), NEVER))

    def paid_from(self, leg: Stream, times: Floats) -> Indices:
        """How many of its payments at these times are passed over. A survivor's begin when the status has failed."""
        if leg.survivor is None:
            return np.zeros(len(self), np.intp)
        return self.in_force.count(leg.decided(times[None])[0], leg.rank)

    def pays(self, leg: Stream, times: Floats) -> Mask:
        """Whether the stream pays at each of some rising times, as (outcome, time)."""
        first, stop = self.paid_from(leg, times), self.paid_until(leg).count(times, leg.rank)
        return (np.arange(len(times)) >= first[:, None]) & (np.arange(len(times)) < stop[:, None])

    def lump_dates(self, policy: Policy) -> Floats:
        moments, claims = self.in_force.last_moments, policy.of_type(OnDeath)
        return np.where(self.died, claims[0].claims(moments)[0][0], moments) if claims else moments

    def lumps(self, policy: Policy, dates: Floats) -> Floats:
        """What is paid on the exit or at maturity, as (row, outcome)."""
        total = np.zeros((1, len(self)))
        for leg in policy.legs:
            if isinstance(leg, OnDeath):
                paid = self.died & leg.claims(self.in_force.last_moments)[1]
            elif isinstance(leg, OnLapse | AtMaturity):
                paid = self.lapsed if isinstance(leg, OnLapse) else ~(self.died | self.lapsed)
            else:
                continue
            total = total + np.where(paid, leg.amounts(dates[None]), 0.0)
        return total

    def skips_payments(self, legs: Iterable[Stream], until: Floats, end: float) -> Mask:
        """Whether one of the streams stops, with more to pay, before the time `until`."""
        skips = np.zeros(len(self), bool)
        for leg in legs:
            stopped = self.paid_until(leg)
            if leg.continuous:
                start, stop = (each.item() for each in leg.span(end))
                skips |= np.minimum(until, stop) > np.maximum(stopped.times, start) + INSTANT
            else:
                dates = dates_of(leg, end)
                skips |= Events.after(until).count(dates, leg.rank) > stopped.count(dates, leg.rank)
        return skips


def stream_payments(
    timetable: Timetable, timeline: Timeline, policy: Policy, outcome: Outcomes | None = None
) -> Floats:
    """The payments (row, node) while the status lasts, or else those of one outcome."""
    total = np.zeros((1, len(timeline)))
    for dated, leg in zip(timetable.streams, policy.of_type(Stream), strict=True):
        nodes, times, weights = timetable.place(dated, timeline)
        amounts = leg.amounts(times) * (weights * (outcome.pays(dated, times[0]) if outcome else not leg.survivor))
        if len(amounts) > len(total):
            total = np.repeat(total, len(amounts), axis=0)
        total[:, nodes] += amounts
    return total
