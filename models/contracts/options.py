"""The options for benefits that contracts share, and the amounts that they come to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Mask
from lifecube.common.parameters import MAX_YEARS, ByYear, Parameter
from lifecube.common.scenarios import Values
from lifecube.models.contracts.legs import Amount, Numbers


class Schedule(ByYear):
    """An amount for each year of cover."""

    def to_spec(self) -> list[float]:
        return list(self.values)


def money(name: str, meaning: str, default: float | None = None, low: float = -1e15) -> Parameter:
    return Parameter(name, meaning, default=default, low=low, high=1e15, money=True)


def yearly_rate(name: str, meaning: str, default: float | None = None) -> Parameter:
    return Parameter(name, meaning, default=default, low=-1, high=1, above=True, percent=True)


def years(name: str, meaning: str, default: float | None = None) -> Parameter:
    return Parameter(name, meaning, "year", default=default, low=0, high=MAX_YEARS, moves_dates=True)


AGE = years("age", "age today")
TERM = years("term", "term")
DURATION = years("duration", "years since issue")
SPOUSE_AGE = years("spouse_age", "spouse's age")
AGE_GAP = replace(years("age_gap", "spouse's age less the first life's"), low=-MAX_YEARS)
AMOUNT = money("amount", "benefit, or an annuity's yearly total", default=1)
# Beside amounts of this size, the default of 1 can hardly be meant.
LARGE_AMOUNT = 1000
MATURITY_AMOUNT = money("maturity_amount", "benefit on survival, by default the amount")
DEFERRAL = years("deferral", "years before cover starts", default=0)
START_AGE = years("start_age", "age at which cover starts, in place of a deferral")
GUARANTEED_YEARS = years("guaranteed_years", "years paid whether or not the life survives them", default=0)
FREQUENCY = Parameter(
    "frequency",
    "periods a year",
    "year-1",
    "integer",
    default=1,
    low=1,
    high=365,
    moves_dates=True,
    synonyms=(
        ("yearly", 1),
        ("annual", 1),
        ("annually", 1),
        ("half_yearly", 2),
        ("semiannual", 2),
        ("semi_annual", 2),
        ("quarterly", 4),
        ("monthly", 12),
        ("fortnightly", 26),
        ("weekly", 52),
        ("daily", 365),
    ),
)
ANNUITY_TIMING = Parameter(
    "timing",
    "when in a period it pays",
    kind="text",
    choices=("due", "immediate", "continuous"),
    default="due",
    synonyms=(("advance", "due"), ("in_advance", "due"), ("arrears", "immediate"), ("in_arrears", "immediate")),
)
DEATH_TIMING = Parameter(
    "timing", "when a death benefit is paid", kind="text", choices=("end", "continuous"), default="end"
)
PATTERNS = (
    replace(
        money("increase", "amount added in each later year of cover"), rate_advice=" For a yearly rate, use growth."
    ),
    yearly_rate("growth", "compound yearly growth of the amount"),
    Parameter(
        "schedule",
        "amount in each year of cover",
        axis=False,
        convert=lambda value, key: Schedule(AMOUNT.numbers(value, key)),
    ),
)


def yearly_amount(options: Values) -> Amount:
    """The amount in each year of cover."""
    if not options.keys() & {pattern.name for pattern in PATTERNS}:
        return np.asarray(options["amount"])

    def amount(elapsed: Floats) -> Floats:
        year = np.floor(elapsed + INSTANT)
        if "schedule" in options:
            return np.asarray(np.take(options["schedule"].values, year.astype(np.intp), mode="clip"))
        if "growth" in options:
            return np.asarray(options["amount"] * (1 + options["growth"]) ** year)
        return np.asarray(options["amount"] + year * options["increase"])

    return amount


def between_periods(time: Numbers, frequency: Numbers) -> Mask:
    periods = np.asarray(time * frequency)
    return np.asarray(np.abs(periods - periods.round()) > INSTANT * frequency)


def deferral_until(start_age: Floats, age: Floats) -> Floats:
    """An older life's cover starts at once."""
    return np.maximum(start_age - age, 0).round(12)
