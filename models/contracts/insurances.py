"""Insurances: one payment, on death or on survival."""

from __future__ import annotations

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from lifecube.common.arrays import Mask
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.contract import LIFE_STATUS, LifeContract
from lifecube.models.contracts.legs import AtMaturity, Leg, OnDeath
from lifecube.models.contracts.options import (
    AMOUNT,
    DEATH_TIMING,
    DEFERRAL,
    FREQUENCY,
    MATURITY_AMOUNT,
    PATTERNS,
    START_AGE,
    yearly_amount,
)
from lifecube.models.contracts.premiums import CLAIM_EXPENSE, PREMIUM_OPTIONS

_DEATH_BENEFIT = (DEATH_TIMING, FREQUENCY, DEFERRAL, AMOUNT, *PATTERNS)
_POLICY = (START_AGE, LIFE_STATUS, *PREMIUM_OPTIONS, CLAIM_EXPENSE)


def death_benefit(options: Values) -> OnDeath:
    return OnDeath(yearly_amount(options), options["deferral"], options["frequency"], options["timing"])


def _maturity(options: Values) -> AtMaturity:
    return AtMaturity(options["maturity_amount" if "maturity_amount" in options else "amount"])


class Insurance(LifeContract):
    """Its premiums are paid through the deferral and the term."""

    def rules(self, keys: Collection[str]) -> list[Rule]:
        def no_time(options: Values) -> Mask:
            return np.asarray(options["term"] + Conditions.of(options).deferral == 0)

        def unsolved(options: Values) -> Mask:
            return np.asarray(no_time(options) & bool(Conditions.of(options).solved))

        reason = "with no term and no deferral, no premium is paid"
        rules = [*super().rules(keys), Rule(("term", "deferral"), no_time, reason, ("net_premium", "gross_premium"))]
        if "premium" in keys:
            rules.append(Rule(("term", "deferral", "premium"), unsolved, reason))
        return rules


class TermInsurance(Insurance):
    """b·v(t) on death within the term, where t is the end of that period or the moment of death."""

    name = "term_insurance"
    parameters: ClassVar[tuple[Parameter, ...]] = (*_DEATH_BENEFIT, *_POLICY)

    def benefits(self, options: Values) -> list[Leg]:
        return [death_benefit(options)]


class WholeLifeInsurance(TermInsurance):
    """`TermInsurance` with no end to its term."""

    name = "whole_life_insurance"
    has_term = False

    def benefits(self, options: Values) -> list[Leg]:
        # Under a law, fewer than 1 in 10¹⁵ outlive the horizon. They are paid then, so that everyone is paid.
        return [death_benefit(options), _maturity(options)]


class Endowment(TermInsurance):
    """`TermInsurance`, and `maturity_amount` (by default `amount`) for those who survive the term."""

    name = "endowment"
    parameters = (*_DEATH_BENEFIT, MATURITY_AMOUNT, *_POLICY)

    def benefits(self, options: Values) -> list[Leg]:
        return [death_benefit(options), _maturity(options)]


class PureEndowment(Insurance):
    """b·v(n) for those who survive the deferral and the term, which end at n."""

    name = "pure_endowment"
    parameters = (DEFERRAL, AMOUNT, MATURITY_AMOUNT, *_POLICY)

    def benefits(self, options: Values) -> list[Leg]:
        return [_maturity(options)]
