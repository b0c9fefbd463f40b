"""Annuities: streams of payments, for a term certain or while a life lasts."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Mask
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.contract import LIFE_STATUS, Contract, LifeContract
from lifecube.models.contracts.legs import Leg, Numbers, PaymentKind, Status, Stream, Survivor, survivors_of
from lifecube.models.contracts.options import (
    AMOUNT,
    ANNUITY_TIMING,
    DEFERRAL,
    FREQUENCY,
    GUARANTEED_YEARS,
    PATTERNS,
    START_AGE,
    yearly_amount,
)
from lifecube.models.contracts.premiums import PREMIUM_KEYS, PREMIUM_OPTIONS, renewal_expenses

_OPTIONS = (ANNUITY_TIMING, FREQUENCY, DEFERRAL, AMOUNT, *PATTERNS)
_SURVIVOR_SHARE = Parameter(
    "survivor_share", "share of the annuity that goes on to a survivor", low=0, high=1, percent=True, moves_dates=True
)


def _instalments(options: Values) -> Stream:
    conditions = Conditions.of(options)
    stream = Stream(yearly_amount(options), conditions.deferral, conditions.frequency, conditions.timing)
    return replace(stream, guaranteed=conditions.guaranteed_years).scaled(1 if stream.continuous else conditions.period)


class AnnuityCertain(Contract):
    """Σ c(t)·v(t) over the term, or the integral for continuous timing. `amount` is a year's total."""

    name = "annuity_certain"
    parameters = _OPTIONS

    def benefits(self, options: Values) -> list[Leg]:
        return [_instalments(options)]


class LifeAnnuity(LifeContract):
    """Σ c(t)·v(t) over the payments in the term that the life survives to, or the integral up to its death.

    The first `guaranteed_years` are paid to anyone who is alive when the deferral ends. `amount` is a year's total.
    """

    name = "life_annuity"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        *_OPTIONS,
        GUARANTEED_YEARS,
        START_AGE,
        replace(LIFE_STATUS, choices=(*LIFE_STATUS.choices, "reversionary")),
        _SURVIVOR_SHARE,
        *PREMIUM_OPTIONS,
    )

    def benefits(self, options: Values) -> list[Leg]:
        annuity = _instalments(options)
        to_survivors: list[Leg] = [
            replace(annuity, survivor=life, kind=PaymentKind.SPOUSE) for life in _survivors(options)
        ]
        if options["life_status"] == "reversionary":
            return to_survivors
        return [annuity, *(leg.scaled(options["survivor_share"]) for leg in to_survivors)]

    def expenses(self, options: Values, benefits: list[Leg]) -> list[Leg]:
        """Renewal expenses run while anyone lives who can still be paid."""
        payable = options["life_status"] == "reversionary" or np.sign(Conditions.of(options).survivor_share)
        return super().expenses(options, benefits) + [
            replace(leg, survivor=life).scaled(payable)
            for leg in renewal_expenses(options)
            for life in _survivors(options)
        ]

    def status(self, options: Values) -> Status:
        return "joint" if options["life_status"] == "reversionary" else super().status(options)

    def premium_term(self, options: Values) -> Numbers:
        return np.asarray(options["deferral"])

    def lapses_until(self, options: Values) -> Numbers:
        return np.asarray(options["deferral"])

    def why_not(self, key: str) -> str:
        return "an annuity has no death or maturity benefit" if key == "claim_expense" else ""

    def rules(self, keys: Collection[str]) -> list[Rule]:
        def has_share(options: Values) -> Mask:
            return np.asarray((options["survivor_share"] > 0) & (options["life_status"] not in ("single", "joint")))

        def has_guarantee(options: Values) -> Mask:
            return np.asarray((options["guaranteed_years"] > 0) & (options["life_status"] == "reversionary"))

        rules = super().rules(keys)
        if "life_status" in keys and "survivor_share" in keys:
            reason = "survivor_share goes with a single or a joint status; the others already pay a survivor in full"
            rules.append(Rule(("life_status", "survivor_share"), has_share, reason))
        if "life_status" in keys and "guaranteed_years" in keys:
            reason = "a reversionary annuity has no guaranteed years, because it has no fixed start"
            rules.append(Rule(("life_status", "guaranteed_years"), has_guarantee, reason))
        if "premium_term" not in keys:
            reason = "an annuity's premiums are paid through its deferral, and it has none (or give premium_term)"
            rules.append(Rule(("deferral",), _immediate, reason, ("net_premium", "gross_premium")))
            if "premium" in keys:
                rules.append(Rule(("deferral", "premium"), _premium_unpaid, reason))
        return rules

    def years_needed(self, keys: Collection[str], options: Values) -> Floats:
        if (PREMIUM_KEYS | {"survivor_share"}) & set(keys):
            return super().years_needed(keys, options)
        at_risk = options["term"] - (Conditions.of(options).period if options["timing"] == "due" else 0)
        certain = options["term"] < options["guaranteed_years"] + INSTANT
        return np.asarray(options["deferral"] + np.where(certain, 0, at_risk))


class WholeLifeAnnuity(LifeAnnuity):
    """`LifeAnnuity` with no end to its term."""

    name = "whole_life_annuity"
    has_term = False


def _survivors(options: Values) -> list[Survivor]:
    """Who can be paid after the status has failed."""
    if options["life_status"] == "reversionary":
        return ["spouse"]
    return survivors_of(options["life_status"]) if np.any(Conditions.of(options).survivor_share) else []


def _immediate(options: Values) -> Mask:
    return np.asarray(options["deferral"] == 0)


def _premium_unpaid(options: Values) -> Mask:
    return np.asarray((options["deferral"] == 0) & (options["premium"] != 0))
