"""What a policy pays in each way that it can turn out, and the cumulants of those present values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, Mask, batches, distinct_times
from lifecube.models.cashflows.timetable import Timetable, among, dates_of
from lifecube.models.contracts.legs import AtMaturity, OnDeath, OnLapse, Stream, Survivor
from lifecube.models.contracts.policy import Policy
from lifecube.models.discount.factors import Discount, Lumps, PaymentUnit
from lifecube.models.numerics.cumulants import scaled
from lifecube.models.numerics.timeline import Timeline

_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Outcomes:
    """The status `lived` until a time. Then it `died` (at `moments`, if they matter), `lapsed`, or reached the term.

    After a death, a `survivor` may have lived on until `survivor_lived`, where it died or the term ended.
    """

    lived: Floats
    moments: Floats
    died: Mask
    lapsed: Mask
    survivor: Survivor | None = None
    survivor_lived: Floats | None = None
    survivor_died: Mask | None = None

    @classmethod
    def of(cls, timetable: Timetable) -> Outcomes:
        """Each exit, and then the end of each term."""
        exits, ends, neither = timetable.exits, timetable.ends, np.zeros(len(timetable.ends), bool)
        return cls(
            np.append(exits.lived, ends),
            np.append(exits.times, ends),
            np.append(~exits.lapsed, neither),
            np.append(exits.lapsed, neither),
        )

    def __len__(self) -> int:
        return len(self.lived)

    def take(self, chosen: Indices | slice) -> Outcomes:
        arrays: dict[str, Any] = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[chosen] for name, each in arrays.items()})

    def paid_until(self, leg: Stream) -> Floats:
        """The time of the last payment that the stream may make in each outcome, or −1."""
        if leg.survivor is None:
            stopped = self.lived - 2 * INSTANT * leg.in_advance
            return np.where(self.died, leg.paid_until(self.lived[None])[0], stopped)
        if leg.survivor != self.survivor or self.survivor_lived is None or self.survivor_died is None:
            return np.full(len(self), -1.0)
        return np.where(self.died, self.survivor_lived - 2 * INSTANT * leg.in_advance * ~self.survivor_died, -1.0)

    def pays(self, leg: Stream, times: Floats) -> Mask:
        """Whether the stream pays at each time (a row), as (outcome, time)."""
        paid = times < self.paid_until(leg)[:, None] + INSTANT
        return paid & (leg.decided(times) > self.lived[:, None] + INSTANT) if leg.survivor else paid

    def lump_dates(self, policy: Policy) -> Floats:
        claims = policy.of_kind(OnDeath)
        return (
            np.where(self.died, claims[0].claims(self.lived, self.moments)[0][0], self.moments)
            if claims
            else self.moments
        )

    def lumps(self, policy: Policy, dates: Floats) -> Floats:
        """What is paid on the exit or at maturity, as (row, outcome)."""
        total = np.zeros((1, len(self)))
        for leg in policy.legs:
            if isinstance(leg, OnDeath):
                paid = self.died & leg.claims(self.lived, self.moments)[1]
            elif isinstance(leg, OnLapse | AtMaturity):
                paid = self.lapsed if isinstance(leg, OnLapse) else ~(self.died | self.lapsed)
            else:
                continue
            total = total + np.where(paid, leg.amounts(dates[None]), 0.0)
        return total


class ItemisedOutcomes:
    """Some outcomes, each with all its payments spelled out. This serves any outcome, at the cost of a stream each."""

    def __init__(self, timetable: Timetable, outcomes: Outcomes) -> None:
        self._outcomes, self._lump_dates = outcomes, outcomes.lump_dates(timetable.policy)
        reaches = [outcomes.paid_until(leg) for leg in timetable.streams]
        # Nothing later is paid, but a payment in advance on that very date is.
        end = min(np.max([self._lump_dates, *reaches]) + 3 * INSTANT, timetable.end)
        self._timetable = short = Timetable(timetable.policy, np.array([end]), timetable.mesh, timetable.insured)
        flows = [reach for leg, reach in zip(timetable.streams, reaches, strict=True) if leg.continuous]
        lumps = self._lump_dates if timetable.has_lumps else None
        self.timeline = short.mixed(short.streams, lumps, distinct_times(outcomes.lived, *flows))

    def payments(self, policy: Policy, chosen: slice = slice(None)) -> Floats:
        """As (outcome, row, node), for a policy with the timetable's dates."""
        outcomes, timetable = self._outcomes.take(chosen), self._timetable
        lumps = outcomes.lumps(policy, self._lump_dates[chosen])
        parts = []
        for dated, leg in zip(timetable.streams, policy.of_kind(Stream), strict=True):
            nodes, times, weights = timetable.place(dated, self.timeline)
            parts.append((nodes, outcomes.pays(dated, times)[:, None] * (leg.amounts(times) * weights)))
        result = np.zeros((len(outcomes), max([len(lumps), *(part.shape[1] for _, part in parts)]), len(self.timeline)))
        for nodes, part in parts:
            result[..., nodes] += part
        if timetable.has_lumps:
            result[np.arange(len(outcomes)), :, self.timeline.atoms_at(self._lump_dates[chosen])] += lumps.T
        return result

    def cumulants(self, policy: Policy, discount: Discount, rows: int, order: int) -> Floats:
        """As (order, row, outcome)."""
        result = np.empty((order, rows, len(self._outcomes)))
        everything = np.array([self.timeline.ends.max(initial=0)])
        for part in batches(len(self._outcomes), _NUMBERS_AT_ONCE / (rows * (len(self.timeline) + 1))):
            found = discount.accumulated(self.timeline, self.payments(policy, part), everything, order)
            result[..., part] = found[..., 0].swapaxes(1, 2)
        return result


def stream_payments(
    timetable: Timetable, timeline: Timeline, policy: Policy, outcome: Outcomes | None = None
) -> Floats:
    """The payments (row, node) while the status lasts, or else those of one outcome."""
    total = np.zeros((1, len(timeline)))
    for dated, leg in zip(timetable.streams, policy.of_kind(Stream), strict=True):
        nodes, times, weights = timetable.place(dated, timeline)
        amounts = leg.amounts(times) * (weights * (outcome.pays(dated, times) if outcome else not leg.survivor))
        if len(amounts) > len(total):
            total = np.repeat(total, len(amounts), axis=0)
        total[:, nodes] += amounts
    return total


def skips_payments(legs: Iterable[Stream], outcomes: Outcomes, until: Floats | float, end: float) -> Mask:
    """Whether one of the streams stops, with more to pay, before the time `until`."""
    skips = np.zeros(len(outcomes), bool)
    for leg in legs:
        stopped = outcomes.paid_until(leg)
        if leg.continuous:
            start, stop = (each.item() for each in leg.span(end))
            skips |= np.minimum(until, stop) > np.maximum(stopped, start) + 3 * INSTANT
        else:
            dates = dates_of(leg, end)
            skips |= np.searchsorted(dates, until + INSTANT) > np.searchsorted(dates, stopped + INSTANT)
    return skips


class OutcomeValues:
    """Outcomes as the engine values them at once: the streams up to a position, and one lump after that.

    The few that are not of that form, where guaranteed payments outlast other streams, are listed one by one.
    """

    def __init__(self, timetable: Timetable, outcomes: Outcomes) -> None:
        self._timetable, self._outcomes = timetable, outcomes
        streams, lived = [leg for leg in timetable.streams if not leg.survivor], outcomes.lived
        # Of two payments on the date of a lapse or of the term's end, the one in arrears is made, as part of the lump.
        opens = timetable.due_on(lived, in_advance=True) & ~outcomes.died
        self._closing = opens & timetable.due_on(lived, in_advance=False)
        guaranteed = np.max([lived, *(outcomes.paid_until(leg) for leg in streams)], axis=0)
        until = np.where(outcomes.died, guaranteed, lived - 2 * INSTANT * opens)
        self.positions = timetable.positions(timetable.timeline, until)
        self._lump_dates = outcomes.lump_dates(timetable.policy)
        early_lump = (self._lump_dates < until - INSTANT) & bool(timetable.policy.of_kind(OnDeath))
        self.listed = np.flatnonzero(
            outcomes.died & (skips_payments(streams, outcomes, until, timetable.end) | early_lump)
        )
        self.lump_times = np.maximum(self._lump_dates, np.minimum(until, timetable.end))

    @cached_property
    def _listing(self) -> ItemisedOutcomes:
        return ItemisedOutcomes(self._timetable, self._outcomes.take(self.listed))

    def payments(self, policy: Policy) -> Floats:
        return stream_payments(self._timetable, self._timetable.timeline, policy)

    def lumps(self, policy: Policy) -> Floats:
        total = self._outcomes.lumps(policy, self._lump_dates)
        if self._closing.any():
            lived = self._outcomes.lived
            for dated, leg in zip(self._timetable.streams, policy.of_kind(Stream), strict=True):
                if not (leg.in_advance or leg.survivor):
                    due = self._closing & among(lived, dates_of(dated, self._timetable.end))
                    total = total + np.where(due, leg.amounts(lived[None]), 0.0)
        return total

    def cumulants(self, policies: Sequence[Policy], unit: PaymentUnit, rows: int, order: int) -> Floats:
        """As (policy, order, row, outcome), for policies that have the timetable's dates."""
        payments, lumps = [self.payments(each) for each in policies], [self.lumps(each) for each in policies]
        found: dict[int, Floats] = {}
        for n, own in enumerate(payments):
            if not own.any():
                found[n] = self._of_lumps(lumps[n], unit, order)
            elif n not in found:
                assert isinstance(unit, Discount)
                alike = [m for m in range(n, len(payments)) if np.array_equal(payments[m], own)]
                amounts = np.stack(np.broadcast_arrays(*(lumps[m] for m in alike)))
                on_top = Lumps(self.lump_times, amounts) if self._timetable.has_lumps or amounts.any() else None
                cumulants = unit.accumulated(self._timetable.timeline, own[None], self.positions, order, on_top)
                found |= {m: cumulants[:, min(k, cumulants.shape[1] - 1)] for k, m in enumerate(alike)}
        result = np.stack([found[n] for n in range(len(policies))]) if len(policies) > 1 else found[0][None]
        if len(self.listed):
            assert isinstance(unit, Discount)
            for own, policy in zip(result, policies, strict=True):
                own[..., self.listed] = self._listing.cumulants(policy, unit, rows, order)
        return result

    def _of_lumps(self, amounts: Floats, unit: PaymentUnit, order: int) -> Floats:
        distinct, index = np.unique(self.lump_times, return_inverse=True)
        log_mean, relative = unit.single(distinct, order)
        return scaled(np.exp(log_mean)[:, index] * amounts, [cumulant[:, index] for cumulant in relative])

    def centre(self, cumulants: Floats, policy: Policy, unit: PaymentUnit) -> Floats:
        """Count the means from an origin, which is returned, in scenarios that have next to no interest.

        There, outcomes that all pay the same differ only in digits that rounding would lose.
        """
        origin = np.zeros(cumulants.shape[1])
        if self._timetable.streams or not self._outcomes.died.any():
            return origin
        amounts = np.broadcast_to(self.lumps(policy), cumulants.shape[1:])
        close = np.abs(cumulants[0, :, 0] - amounts[:, 0]) < 1e-3 * np.abs(amounts[:, 0])
        if close.any():
            log_mean = unit.single(self.lump_times, 1)[0]
            close &= (amounts[:, self._outcomes.died] == amounts[:, :1]).all(axis=1)
            close &= np.abs(log_mean).max(axis=1) < 1e-3
            origin[close] = amounts[close, 0]
            cumulants[0, close] = np.expm1(log_mean[close]) * amounts[close] + (amounts[close] - origin[close, None])
        return origin
