"""A policy as the engine takes it: its legs, whose lives they depend on, and how it can lapse."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.parameters import ByYear
from lifecube.models.contracts.legs import Fund, Leg, Numbers, OnDeath, PaymentKind, Status, Stream, by_year

_Type = TypeVar("_Type", bound=Leg)


@dataclass(frozen=True)
class Lapses:
    """Lapses at a yearly `rate`, which fall after the deaths at the end of each period that ends before `until`."""

    rate: Floats | ByYear
    frequency: Numbers
    until: Numbers = np.inf
    issue: Numbers = 0.0

    def schedule(self, end: Numbers) -> tuple[Floats, Floats]:
        """The dates still to come, as (row, date), and the share of the policies in force that lapses on each."""
        periods = Stream(0.0, self.issue, self.frequency, "immediate")
        dates, _ = periods.dates(np.minimum(end, self.until))
        before_end = periods.periods_ended(dates) < periods.periods_begun(np.minimum(end, self.until))
        with np.errstate(divide="ignore"):
            shares = -np.expm1(np.log1p(-by_year(self.rate, dates - self.issue)) / self.frequency)
        kept = before_end.any(axis=0)
        return dates[:, kept], np.where(before_end, shares, 0.0)[:, kept]


@dataclass(frozen=True)
class Policy:
    """Outgo is positive. With a `fund`, death benefits and the maturity are numbers of its units."""

    legs: tuple[Leg, ...]
    status: Status = "single"
    lapses: Lapses | None = None
    fund: Fund | None = None

    def __post_init__(self) -> None:
        claims = self.of_type(OnDeath)
        if not all(leg.same_periods(claims[0]) for leg in claims[1:]):
            raise TypeError("The death benefits of one policy must have the same start, frequency and timing.")
        if claims and self.pays_survivor:
            raise TypeError("A policy that pays a survivor cannot have a death benefit too.")

    def of_type(self, leg_type: type[_Type]) -> list[_Type]:
        return [leg for leg in self.legs if isinstance(leg, leg_type)]

    def without(self, *kinds: PaymentKind) -> Policy:
        return replace(self, legs=tuple(leg for leg in self.legs if leg.kind not in kinds))

    @property
    def pays_survivor(self) -> bool:
        return any(leg.survivor for leg in self.of_type(Stream))

    @property
    def periodic(self) -> list[Stream | OnDeath]:
        """The legs that pay in every period, or continuously."""
        return [*self.of_type(Stream), *self.of_type(OnDeath)[:1]]

    @property
    def continuous(self) -> bool:
        return any(leg.continuous for leg in self.periodic)

    @property
    def dates_a_year(self) -> float:
        """Of its most frequent payments or lapses, apart from any that are continuous."""
        frequencies = [leg.frequency for leg in self.periodic if not leg.continuous]
        if self.lapses:
            frequencies.append(self.lapses.frequency)
        return max([1.0, *(float(np.max(each)) for each in frequencies)])

    def scaled(self, factor: Numbers) -> Policy:
        return replace(self, legs=tuple(leg.scaled(factor) for leg in self.legs))

    def __add__(self, other: Policy) -> Policy:
        """With the legs of another on the same lives."""
        return replace(self, legs=self.legs + other.legs)

    def after(self, duration: Numbers) -> Policy:
        """As seen that many years after issue."""
        if not np.any(duration):
            return self
        lapses = self.lapses and replace(
            self.lapses, until=self.lapses.until - duration, issue=self.lapses.issue - duration
        )
        return replace(self, legs=tuple(leg.after(duration) for leg in self.legs), lapses=lapses)
