"""Premiums, expenses and lapses: the options that life contracts share, and their legs."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lifecube.common.arrays import INSTANT
from lifecube.common.errors import bad_value
from lifecube.common.parameters import ByYear, Parameter, name_or_position
from lifecube.common.scenarios import Values
from lifecube.models.contracts.conditions import Conditions, PremiumBasis
from lifecube.models.contracts.legs import (
    AtMaturity,
    Leg,
    Numbers,
    OnDeath,
    OnLapse,
    PaymentKind,
    Stream,
    at_date,
    by_year,
)
from lifecube.models.contracts.options import FREQUENCY, money, yearly_rate, years


def _share(name: str, meaning: str, high: float) -> Parameter:
    return Parameter(name, meaning, low=0, high=high, percent=True)


LAPSE_RATE = replace(_share("lapse", "yearly rate of lapse", 1), by_year=True, moves_dates=True)


@dataclass(frozen=True)
class LapseTable:
    """Where rates of lapse by policy year are to be read: the SOA's table, or a file with the keys that read it."""

    source: str | tuple[tuple[str, str | float], ...]

    @property
    def label(self) -> str:
        return self.source if isinstance(self.source, str) else ", ".join(str(value) for _, value in self.source)

    def to_spec(self) -> str | dict[str, str | float]:
        return self.source if isinstance(self.source, str) else dict(self.source)


def _check_lapse(value: object, key: str) -> float | ByYear | LapseTable:
    if isinstance(value, Mapping) and "by_year" not in value:
        if "file" not in value:
            raise bad_value(key, dict(value), 'expected { by_year = [...] }, or { file = "...", column = "..." }.')
        given = {name: os.fspath(each) if isinstance(each, os.PathLike) else each for name, each in value.items()}
        return LapseTable(tuple((name, name_or_position(each, f"{key}.{name}")) for name, each in given.items()))
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not re.fullmatch(r"[-−+\d.,eE\s]+%?\s*", value)):
        name = str(os.fspath(value))
        return LapseTable(name if name.lower().startswith("soa:") else (("file", name),))
    checked: float | ByYear = LAPSE_RATE.check(value, key)
    return checked


_SOLVED = (PremiumBasis.PRICING.value, PremiumBasis.EQUIVALENCE.value)
PREMIUM = replace(money("premium", "yearly premium, or how it is solved", low=0), choices=_SOLVED)
CLAIM_EXPENSE = money("claim_expense", "expense with a death or maturity benefit")
# None has a default, so that a contract without them has no legs for them.
PREMIUM_OPTIONS = (
    PREMIUM,
    replace(years("premium_term", "years from issue for which premiums are paid"), above=True),
    replace(FREQUENCY, name="premium_frequency", meaning="premiums a year, in advance; 1 unless given", default=None),
    money("initial_expense", "expense at issue, in place of a renewal expense"),
    money("renewal_expense", "yearly expense while in force, in parts on the premium dates after issue"),
    yearly_rate("expense_growth", "compound yearly growth of the renewal expense"),
    _share("initial_commission", "share of the first year's premiums that is paid as commission", 4),
    _share("renewal_commission", "share of later premiums that is paid as commission", 1),
    replace(LAPSE_RATE, convert=_check_lapse),
    replace(money("surrender_value", "amount paid on a lapse"), by_year=True),
    _share("surrender_refund", "share of the premiums so far that is paid back on a lapse", 4),
)
PREMIUM_KEYS = frozenset(parameter.name for parameter in (*PREMIUM_OPTIONS, CLAIM_EXPENSE))
# Among a policy's options, the keys of [pricing] have this prefix. Beside its rate, it can override these options.
PRICING = "pricing_"
PRICING_RATE = f"{PRICING}rate"
PRICED_OPTIONS = tuple(
    each for each in (*PREMIUM_OPTIONS, CLAIM_EXPENSE) if re.search("lapse|expense|commission", each.name)
)


def as_priced(options: Values) -> Values:
    """With the lapses and expenses that the pricing basis assumes."""
    return options | {name.removeprefix(PRICING): value for name, value in options.items() if name.startswith(PRICING)}


def premium_legs(options: Values, term: Numbers) -> list[Leg]:
    """What a premium of 1 a year brings in: its instalments, less commission and refunds."""
    frequency = Conditions.of(options).premium_frequency
    instalments = Stream(1 / frequency, frequency=frequency, until=term, kind=PaymentKind.PREMIUM)
    legs: list[Leg] = [instalments]
    if options.keys() & {"initial_commission", "renewal_commission"}:
        first, later = (-options.get(f"{year}_commission", 0.0) / frequency for year in ("initial", "renewal"))
        commission = replace(instalments, amount=lambda t: np.where(t < 1 - INSTANT, first, later))
        legs.append(replace(commission, kind=PaymentKind.COMMISSION))
    if "surrender_refund" in options:
        share = options["surrender_refund"] / frequency
        legs.append(OnLapse(lambda t: -share * instalments.periods_begun(np.minimum(t, term))))
    return legs


def surrender_legs(options: Values) -> list[Leg]:
    return [OnLapse(lambda t: by_year(options["surrender_value"], t))] if "surrender_value" in options else []


def renewal_expenses(options: Values) -> list[Stream]:
    if "renewal_expense" not in options:
        return []
    frequency, growth = Conditions.of(options).premium_frequency, 1 + options.get("expense_growth", 0.0)
    part = options["renewal_expense"] / frequency
    return [Stream(lambda t: part * growth ** (t + 1 / frequency), 1 / frequency, frequency, kind=PaymentKind.EXPENSE)]


def expense_legs(options: Values, benefits: list[Leg]) -> list[Leg]:
    legs: list[Leg] = [*renewal_expenses(options)]
    if "initial_expense" in options:
        legs.append(at_date(options["initial_expense"], 0.0, PaymentKind.EXPENSE))
    if "claim_expense" in options:
        claims = (leg for leg in benefits if isinstance(leg, OnDeath | AtMaturity))
        legs += [replace(leg, amount=options["claim_expense"], kind=PaymentKind.EXPENSE) for leg in claims]
    return legs
