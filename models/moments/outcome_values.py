"""The cumulants of the present value of each of a policy's outcomes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, among, batches, distinct_times
from lifecube.models.cashflows.outcomes import Outcomes, stream_payments
from lifecube.models.cashflows.timetable import Timetable, dates_of
from lifecube.models.contracts.events import Rank
from lifecube.models.contracts.legs import OnDeath, Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.discount.factors import Discount, Lumps, PaymentUnit
from lifecube.models.numerics.cumulants import scaled

_NUMBERS_AT_ONCE = 2_000_000


class OutcomeValues:
    """Outcomes as the engine values them at once: the streams up to a position, and one lump after that.

    The few that are not of that form, where guaranteed payments outlast other streams, are itemised.
    """

    def __init__(self, timetable: Timetable, outcomes: Outcomes) -> None:
        self._timetable, self._outcomes = timetable, outcomes
        streams, in_force = [leg for leg in timetable.streams if not leg.survivor], outcomes.in_force
        # Of two payments on the date of a lapse or of the term's end, the one in arrears is made, as part of the lump.
        cancelled = timetable.cancels(in_force)
        self._closing = cancelled & timetable.due_on(in_force.times, Rank.ARREARS)
        until = np.max([in_force.times, *(outcomes.paid_until(leg).times for leg in streams)], axis=0)
        self.positions = timetable.positions(timetable.timeline, until, before=cancelled)
        self._lump_dates = outcomes.lump_dates(timetable.policy)
        irregular = outcomes.skips_payments(streams, until, timetable.end)
        if timetable.policy.of_type(OnDeath):
            irregular |= self._lump_dates < until - INSTANT
        self._irregular = np.flatnonzero(outcomes.died & irregular)
        self.lump_times = np.maximum(self._lump_dates, np.minimum(until, timetable.end))

    @cached_property
    def _itemised(self) -> ItemisedOutcomes:
        return ItemisedOutcomes(self._timetable, self._outcomes.take(self._irregular))

    def payments(self, policy: Policy) -> Floats:
        return stream_payments(self._timetable, self._timetable.timeline, policy)

    def lumps(self, policy: Policy) -> Floats:
        total = self._outcomes.lumps(policy, self._lump_dates)
        if self._closing.any():
            lived = self._outcomes.in_force.times
            for dated, leg in zip(self._timetable.streams, policy.of_type(Stream), strict=True):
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
        if len(self._irregular):
            assert isinstance(unit, Discount)
            for own, policy in zip(result, policies, strict=True):
                own[..., self._irregular] = self._itemised.cumulants(policy, unit, rows, order)
        return result

    def _of_lumps(self, amounts: Floats, unit: PaymentUnit, order: int) -> Floats:
        # Outcomes that pay nothing need no time of their own.
        paid = amounts.any(axis=0)
        times = np.where(paid, self.lump_times, self.lump_times[paid.argmax()])
        distinct, index = np.unique(times, return_inverse=True)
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


class ItemisedOutcomes:
    """Some outcomes, each with all its payments spelled out. This serves any outcome, at the cost of a stream each."""

    def __init__(self, timetable: Timetable, outcomes: Outcomes) -> None:
        self._outcomes, self._lump_dates = outcomes, outcomes.lump_dates(timetable.policy)
        reaches = [outcomes.paid_until(leg).times for leg in timetable.streams]
        end = min(np.floor(np.max([self._lump_dates, *reaches]) + INSTANT) + 1, timetable.end)
        self._timetable = short = Timetable(timetable.policy, np.array([end]), timetable.mesh, timetable.insured)
        flows = [reach for leg, reach in zip(timetable.streams, reaches, strict=True) if leg.continuous]
        lumps = self._lump_dates if timetable.has_lumps else None
        self.timeline = short.mixed(short.streams, lumps, distinct_times(outcomes.in_force.times, *flows))

    def payments(self, policy: Policy, chosen: slice = slice(None)) -> Floats:
        """As (outcome, row, node), for a policy with the timetable's dates."""
        outcomes, timetable = self._outcomes.take(chosen), self._timetable
        lumps = outcomes.lumps(policy, self._lump_dates[chosen])
        parts = []
        for dated, leg in zip(timetable.streams, policy.of_type(Stream), strict=True):
            nodes, times, weights = timetable.place(dated, self.timeline)
            parts.append((nodes, outcomes.pays(dated, times[0])[:, None] * (leg.amounts(times) * weights)))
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
