"""The options that contracts share, and what they mean for the dates and amounts of payments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.common.parameters import MAX_YEARS, ByYear, Parameter
from lifecube.common.scenarios import Values
from lifecube.models.timeline import Mesh, Timeline


class Schedule(ByYear):
    """An amount for each year of cover."""

    def to_spec(self) -> Any:
        return list(self.values)


def money(name: str, meaning: str, **more: Any) -> Parameter:
    return Parameter(name, meaning, **{"low": -1e15, "high": 1e15, "money": True, **more})


def yearly_rate(name: str, meaning: str, **more: Any) -> Parameter:
    return Parameter(name, meaning, low=-1, high=1, above=True, percent=True, **more)


AGE = Parameter("age", "age today", "year", low=0, high=MAX_YEARS)
TERM = Parameter("term", "term", "year", low=0, high=MAX_YEARS)
AMOUNT = money("amount", "benefit, or an annuity's yearly total", default=1)
# Beside amounts of this size, the default of 1 can hardly be meant.
LARGE_AMOUNT = 1000
MATURITY_AMOUNT = money("maturity_amount", "benefit on survival, by default the amount")
DEFERRAL = Parameter("deferral", "years before cover starts", "year", default=0, low=0, high=MAX_YEARS)
FREQUENCY = Parameter("frequency", "periods a year", "year-1", "integer", default=1, low=1, high=365)
GUARANTEED_YEARS = Parameter(
    "guaranteed_years", "years paid whether or not the life survives them", "year", default=0, low=0, high=MAX_YEARS
)
ANNUITY_TIMING = Parameter(
    "timing", "when in a period it pays", kind="text", choices=("due", "immediate", "continuous"), default="due"
)
DEATH_TIMING = Parameter(
    "timing", "when a death benefit is paid", kind="text", choices=("end", "continuous"), default="end"
)
PATTERNS = (
    money("increase", "amount added in each later year of cover", rate_advice=" For a yearly rate, use growth."),
    yearly_rate("growth", "compound yearly growth of the amount"),
    Parameter(
        "schedule",
        "amount in each year of cover",
        axis=False,
        convert=lambda value, key: Schedule(AMOUNT.numbers(value, key)),
    ),
)
# Numbers that move the dates of payments, so that scenarios which differ in them are valued apart.
DATE_OPTIONS = ("deferral", "frequency", "guaranteed_years")


def yearly_amounts(o: Values, years: Indices) -> Floats:
    """The amounts (scenario, len(years)) in years of cover that are counted from 0."""
    if "schedule" in o:
        return np.tile(np.take(o["schedule"].values, years, mode="clip"), (len(o["amount"]), 1))
    if "growth" in o:
        return np.asarray(o["amount"] * (1 + o["growth"]) ** years)
    return np.asarray(o["amount"] + years * o.get("increase", 0.0))


def period_of(o: Values) -> Any:
    """The years between payments, or 0 for continuous timing."""
    return 0.0 if o.get("timing") == "continuous" else 1 / o.get("frequency", 1.0)


@dataclass(frozen=True)
class Cover:
    """When a contract pays: from `start`, for each of `terms`, each `period` (0 for continuously)."""

    start: float
    terms: Floats
    period: float
    in_advance: bool = False
    guaranteed: float = 0.0
    on_death: bool = False

    @classmethod
    def of(cls, o: Values, terms: Floats) -> Cover:
        """The cover of scenarios that agree in their dates."""
        start, period, guaranteed = (
            float(np.ravel(value)[0]) for value in (o.get("deferral", 0), period_of(o), o.get("guaranteed_years", 0))
        )
        return cls(start, terms, period, o.get("timing") == "due", guaranteed)

    @property
    def ends(self) -> Floats:
        return self.start + self.terms

    @property
    def end(self) -> float:
        return float(self.ends.max())

    def periods(self, years: Any) -> Indices:
        return np.asarray(np.rint(np.asarray(years) / self.period), np.intp)

    @property
    def boundaries(self) -> Floats:
        """The times at which periods begin and end."""
        return self.start + np.arange(int(self.periods(self.terms.max())) + 1) / round(1 / self.period)

    @property
    def dates(self) -> Floats:
        return self.boundaries[:-1] if self.in_advance else self.boundaries[1:]

    def year_of(self, times: Floats) -> Indices:
        """The year of cover, from 0, that a payment at each time belongs to."""
        begun = times - (0 if self.in_advance else self.period)
        return np.maximum(np.floor(begun - self.start + INSTANT), 0).astype(np.intp)

    def position(self, years: Any) -> Floats:
        """The point on the timeline up to which that many years of cover are paid."""
        return np.asarray(self.start + years + self.period * (-0.5 if self.in_advance else 0.5))

    def edges(self, mesh: Mesh, *more: Any) -> Floats:
        return mesh.edges(self.start, self.end, self.ends, self.start + self.guaranteed, *more)

    def timeline(self, mesh: Mesh, *more: Any) -> Timeline:
        """The payments of the longest term, in cells that end at each of `more`."""
        if not self.period:
            return Timeline.flow(self.edges(mesh, *more))
        last_dates = self.start + np.append(self.terms, self.guaranteed) - self.period * self.in_advance
        edges = mesh.edges(self.start - 1, self.end + 1, last_dates, *more)
        return Timeline.payments(self.dates, self.period, edges, self.year_of(self.dates))
