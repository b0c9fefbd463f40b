"""Legs: the plain payments that contracts are made of, with the rule for when and how much each one pays.

Times are in years from issue, and from today once `after` has moved them. Any number may be a column, with a row for
each scenario or for each policy of a book. A leg says nothing of the term: it stops when the cover ends,
which is the `end` that its methods take.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from typing import Literal, Self, TypeAlias

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, Mask, years_begun
from lifecube.common.parameters import ByYear
from lifecube.models.contracts.events import Events, Rank

Numbers: TypeAlias = float | Floats
# The same at all times, or a function of the years since the leg's start.
Amount: TypeAlias = Numbers | Callable[[Floats], Floats]
Status: TypeAlias = Literal["single", "joint", "last_survivor"]
Survivor: TypeAlias = Literal["first", "spouse"]


class PaymentKind(StrEnum):
    PREMIUM = auto()
    COMMISSION = auto()
    EXPENSE = auto()
    DEATH = auto()
    ANNUITY = auto()
    SPOUSE = auto()
    MATURITY = auto()
    SURRENDER = auto()


def survivors_of(status: Status) -> list[Survivor]:
    """Who can still be alive when the status has failed."""
    return ["spouse", "first"] if status == "joint" else ["spouse"]


def by_year(value: Numbers | ByYear, times: Floats) -> Floats:
    """The value in the year that each time belongs to, where time 1 is in the first year."""
    if isinstance(value, ByYear):
        return np.take(value.values, years_begun(times) - 1, mode="clip")
    return value + np.zeros_like(times)


@dataclass(frozen=True)
class Fund:
    """A unit of payment worth max(min(S(t), cap), guarantee·(1 + guarantee_growth)^t), for a fund S."""

    value: Floats
    sigma1: Floats
    sigma2: Floats
    guarantee: Floats | ByYear
    guarantee_growth: Floats
    cap: Numbers | ByYear

    def bounds(self, t: Floats) -> tuple[Floats, Floats]:
        """The guarantee and the cap at times t."""
        return by_year(self.guarantee, t) * (1 + self.guarantee_growth) ** t, by_year(self.cap, t)

    def of_row(self, row: int) -> Fund:
        columns = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[row % len(each), None] for name, each in columns.items()})


@dataclass(frozen=True)
class _Payment:
    amount: Amount
    start: Numbers = 0.0
    kind: PaymentKind = field(kw_only=True)

    def _amounts(self, times: Floats) -> Floats:
        if callable(self.amount):
            return np.atleast_2d(self.amount(np.maximum(times - self.start, 0)))
        return np.atleast_2d(self.amount + np.zeros_like(times))

    def scaled(self, factor: Numbers) -> Self:
        """The leg with every payment multiplied by a factor."""
        amount = self.amount
        return replace(self, amount=(lambda years: amount(years) * factor) if callable(amount) else amount * factor)

    def after(self, duration: Numbers) -> Self:
        """The leg as seen that many years after issue."""
        return replace(self, start=self.start - duration)


@dataclass(frozen=True)
class _Periodic(_Payment):
    """Its periods run from `start`, `frequency` a year, unless the timing is continuous."""

    frequency: Numbers = 1.0
    timing: str = "end"

    @property
    def continuous(self) -> bool:
        return self.timing == "continuous"

    def same_periods(self, other: _Periodic) -> bool:
        same_dates = np.all((self.start == other.start) & (self.frequency == other.frequency))
        return bool(same_dates) and self.timing == other.timing

    def span(self, end: Numbers) -> tuple[Floats, Floats]:
        """The start and the end of what is still to come."""
        start = np.atleast_2d(np.maximum(self.start, 0))
        return start, np.maximum(start, end)

    def periods_ended(self, times: Numbers) -> Indices:
        return np.maximum(np.floor((times - self.start + INSTANT) * self.frequency), 0).astype(np.intp)

    def periods_begun(self, times: Numbers) -> Indices:
        return np.maximum(np.ceil((times - self.start - INSTANT) * self.frequency), 0).astype(np.intp)

    def _boundaries(self, first: Indices, stop: Indices) -> tuple[Floats, Mask]:
        """The ends of periods first to stop − 1, as (row, date), and which of them each row has."""
        numbers = np.atleast_2d(first) + np.arange(max(int((stop - first).max()), 0))
        return self.start + numbers / self.frequency, numbers < stop

    def period_ends(self, end: Numbers) -> tuple[Floats, Mask]:
        """Those after today and up to `end`."""
        return self._boundaries(self.periods_ended(0.0) + 1, self.periods_ended(end) + 1)


@dataclass(frozen=True)
class Stream(_Periodic):
    """Pays `amount` in each period from `start` to `until`, while the status lasts. Continuously, that is a year's.

    `timing` is "due" (at the period's start), "immediate" (at its end) or "continuous". The first `guaranteed` years
    depend only on the status at `start`. With a `survivor`, it pays that life instead, once the status has failed.
    """

    timing: str = "due"
    until: Numbers = np.inf
    guaranteed: Numbers = 0.0
    survivor: Survivor | None = None
    kind: PaymentKind = field(default=PaymentKind.ANNUITY, kw_only=True)

    @property
    def in_advance(self) -> bool:
        """Whether a payment belongs to the time after its date, so that a lapse or the end on that date cancels it."""
        return self.timing == "due"

    @property
    def rank(self) -> Rank:
        return Rank.ADVANCE if self.in_advance else Rank.ARREARS

    def same_dates(self, other: Stream) -> bool:
        """Whether the two are always paid together."""
        alike = np.all((self.until == other.until) & (self.guaranteed == other.guaranteed))
        return bool(alike) and self.survivor == other.survivor and self.same_periods(other)

    def after(self, duration: Numbers) -> Self:
        return replace(super().after(duration), until=self.until - duration)

    def span(self, end: Numbers) -> tuple[Floats, Floats]:
        return super().span(np.minimum(end, self.until))

    def dates(self, end: Numbers) -> tuple[Floats, Mask]:
        """The dates still to come, as (row, date), and which of them each row has."""
        stop = np.minimum(end, self.until)
        if self.in_advance:
            return self._boundaries(self.periods_begun(0.0), self.periods_begun(stop))
        return self.period_ends(stop)

    def amounts(self, dates: Floats) -> Floats:
        return self._amounts(dates - (1 / self.frequency if self.timing == "immediate" else 0))

    @property
    def guaranteed_until(self) -> Numbers:
        """The time of the last guaranteed payment."""
        return self.start + self.guaranteed - (1 / self.frequency if self.in_advance else 0)

    def decided(self, dates: Floats) -> Floats:
        """The time at which the status settles whether the payment of each date is made."""
        if not np.any(self.guaranteed):
            return dates
        return np.where(dates < self.guaranteed_until + INSTANT, np.maximum(self.start, 0), dates)

    def paid_until(self, in_force: Events, died: Mask) -> Events:
        """The events up to which it pays. Guaranteed payments that have begun outlast a death."""
        if not np.any(self.guaranteed):
            return in_force
        bound, last = in_force.bound(self.rank), np.ravel(self.guaranteed_until)
        return in_force.extended(died & (np.ravel(self.start) < bound) & (last > bound), last)


class _Once(Stream):
    """Paid on the date that the cover ends too, and still to come on its own date."""

    def dates(self, end: Numbers) -> tuple[Floats, Mask]:
        date = np.atleast_2d(self.start)
        due = (date > -INSTANT) & (date < end + INSTANT)
        return date[:, : int(due.any())], due[:, : int(due.any())]


def at_date(amount: Numbers, date: Numbers, kind: PaymentKind = PaymentKind.MATURITY) -> Stream:
    """Pays once, if the status lasts until then."""
    return _Once(amount, date, timing="once", until=date, kind=kind)


@dataclass(frozen=True)
class OnDeath(_Periodic):
    """Pays when the status fails after `start`: at the "end" of that period, or at once if "continuous"."""

    kind: PaymentKind = field(default=PaymentKind.DEATH, kw_only=True)
    rank = Rank.DEATH

    def dates(self, end: Numbers) -> tuple[Floats, Mask]:
        """The dates of claims, as (row, date), and which of them each row has."""
        return self.period_ends(end)

    def amounts(self, dates: Floats) -> Floats:
        return self._amounts(dates - (0 if self.continuous else 1 / self.frequency))

    def claims(self, moments: Floats) -> tuple[Floats, Mask]:
        """The dates of claims for deaths just after these moments, and which are covered."""
        dates = moments if self.continuous else self.start + (self.periods_ended(moments) + 1) / self.frequency
        covered = np.atleast_2d(moments > self.start - INSTANT)
        return np.where(covered, dates, moments), covered


@dataclass(frozen=True)
class OnLapse(_Payment):
    """Pays on the date of a lapse."""

    kind: PaymentKind = field(default=PaymentKind.SURRENDER, kw_only=True)

    def amounts(self, dates: Floats) -> Floats:
        return self._amounts(dates)


@dataclass(frozen=True)
class AtMaturity(_Payment):
    """Pays when the cover ends, if the status lasts until then."""

    kind: PaymentKind = field(default=PaymentKind.MATURITY, kw_only=True)

    def amounts(self, ends: Floats) -> Floats:
        return self._amounts(ends)


Leg: TypeAlias = Stream | OnDeath | OnLapse | AtMaturity
