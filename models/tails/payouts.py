"""What each of a policy's grouped outcomes pays: on their dates, or as its value on given paths of interest."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.models.cashflows.timetable import dates_of
from lifecube.models.contracts.legs import Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.numerics.quadrature import panel_rule
from lifecube.models.tails.grouped_outcomes import GroupedOutcomes
from lifecube.models.tails.outcome_payments import ROUNDING, OutcomePayments

_NODES_IN_AN_INTERVAL = 3
# A time this close to a date, such as the last moment before it, is paid on that date.
_CLOSE = 10 * INSTANT


class _Instalments(NamedTuple):
    """Its payments' `times` and `amounts` (row, payment). An outcome gets those from `firsts` to `stops`."""

    times: Floats
    amounts: Floats
    firsts: Indices
    stops: Indices


def between_dates(dates: Floats, times: Floats) -> tuple[Indices, Indices, Floats]:
    """The dates on either side of each time, and the later one's share of a payment at that time."""
    early = np.clip(np.searchsorted(dates, times + _CLOSE) - 1, 0, len(dates) - 1)
    late, passed = np.minimum(early + 1, len(dates) - 1), times - dates[early]
    gaps = np.where(late > early, dates[late] - dates[early], np.inf)
    return early, late, np.where(passed > _CLOSE, passed / gaps, 0.0)


class Payouts:
    """For a policy with the outcomes' dates, whose amounts may have a row for each scenario."""

    def __init__(self, grouped: GroupedOutcomes, policy: Policy) -> None:
        timetable, self._dates = grouped.timetable, grouped.dates
        self._shape = (len(grouped.corners), len(grouped))
        self._streams = []
        for dated, leg in zip(timetable.streams, policy.of_type(Stream), strict=True):
            times, weights = self._nodes(dated, timetable.end)
            stops, firsts = np.zeros((2, *self._shape), np.intp)
            for corner, groups in enumerate(grouped.corners):
                firsts[corner] = np.concatenate([each.paid_from(dated, times) for each in groups])
                stops[corner] = np.concatenate([each.paid_until(dated).count(times, dated.rank) for each in groups])
            self._streams.append(
                _Instalments(times, leg.amounts(times[None]) * weights, np.minimum(firsts, stops), stops)
            )
        plain = [groups[0] for groups in grouped.corners]
        self._lump_dates = np.stack([outcomes.lump_dates(timetable.policy) for outcomes in plain])
        self._lumps = np.stack(
            [each.lumps(policy, dates) for each, dates in zip(plain, self._lump_dates, strict=True)], 1
        )
        self.rows = max([len(self._lumps), *(len(stream.amounts) for stream in self._streams)])

    def _nodes(self, leg: Stream, end: float) -> tuple[Floats, Floats | float]:
        if not leg.continuous:
            return dates_of(leg, end), 1.0
        start, stop = (each.item() for each in leg.span(end))
        edges = self._dates[(self._dates > start - INSTANT) & (self._dates < stop + INSTANT)]
        rule, widths = panel_rule(_NODES_IN_AN_INTERVAL), np.diff(edges)[:, None]
        return (edges[:-1, None] + widths * (rule.nodes + 1) / 2).ravel(), (widths * rule.weights).ravel()

    def on_dates(self, row: int) -> OutcomePayments:
        total = np.zeros((*self._shape, len(self._dates)))
        for times, amounts, firsts, stops in self._streams:
            cuts = np.unique(np.append(firsts, stops))
            running = np.zeros((len(cuts) + 1, len(self._dates)))
            after = np.searchsorted(cuts, range(len(times)), "right")
            (early, late, share), own = between_dates(self._dates, times), amounts[row % len(amounts)]
            np.add.at(running, (after, early), own * (1 - share))
            np.add.at(running, (after, late), own * share)
            np.cumsum(running, axis=0, out=running)
            for own_total, first, stop in zip(total, firsts, stops, strict=True):
                own_total += running[np.searchsorted(cuts, stop)] - running[np.searchsorted(cuts, first)]
        corners, outcomes = np.indices(self._lump_dates.shape)
        (early, late, share), lumps = between_dates(self._dates, self._lump_dates), self._lumps[row % len(self._lumps)]
        total[corners, outcomes, early] += lumps * (1 - share)
        total[corners, outcomes, late] += lumps * share
        return OutcomePayments.of_corners(total)

    def valued(self, row: int, discount: Callable[[Floats], Floats]) -> OutcomePayments:
        """With a column for each path, where `discount` gives the present values of 1 at times as (time, path)."""
        times = [self._lump_dates.ravel(), *(stream.times for stream in self._streams)]
        at_lumps, *at_streams = np.split(discount(np.concatenate(times)), np.cumsum([len(each) for each in times[:-1]]))
        paths, lumps = at_lumps.shape[1], self._lumps[row % len(self._lumps)]
        total = np.zeros((*self._shape, paths))
        total[:, : lumps.shape[1]] = lumps[..., None] * at_lumps.reshape(*lumps.shape, paths)
        for (_, amounts, firsts, stops), units in zip(self._streams, at_streams, strict=True):
            running = np.zeros((len(units) + 1, paths))
            np.cumsum(amounts[row % len(amounts), :, None] * units, axis=0, out=running[1:])
            added = running[stops] - running[firsts] if firsts.any() else running[stops]
            total += added
            total[np.abs(total) < ROUNDING * np.abs(added)] = 0
        return OutcomePayments.of_corners(total)
