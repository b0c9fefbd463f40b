"""Insurances: one payment, on death or on survival."""

from __future__ import annotations

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from lifecube.common.arrays import INSTANT, Floats
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.annuities import premium_annuity
from lifecube.models.contracts.base import Contract, Outcomes, Scenarios, Setting
from lifecube.models.contracts.options import (
    AMOUNT,
    DEATH_TIMING,
    DEFERRAL,
    FREQUENCY,
    MATURITY_AMOUNT,
    PATTERNS,
    yearly_amounts,
)
from lifecube.models.cumulants import scaled
from lifecube.models.discount import PaymentUnit
from lifecube.models.fates import Fates
from lifecube.models.kernels.mixing import MIXED
from lifecube.models.statistics import VARIANCE_PARTS


class TermInsurance(Contract):
    """b·v(t) on death within the term, where t is the end of that period or the moment of death."""

    name = "term_insurance"
    parameters: ClassVar[tuple[Parameter, ...]] = (DEATH_TIMING, FREQUENCY, DEFERRAL, AMOUNT, *PATTERNS)
    statistics: ClassVar[tuple[str, ...]] = (*MIXED, "net_premium", *VARIANCE_PARTS)

    def rules(self, keys: Collection[str]) -> list[Rule]:
        reason = "with no term and no deferral, no premium is paid"
        unpaid = Rule(("term", "deferral"), lambda o: o["term"] + o["deferral"] == 0, reason, ("net_premium",))
        return [*super().rules(keys), unpaid]

    def on_survival(self, o: Values) -> Floats | None:
        return None

    def unit(self, scenarios: Scenarios) -> PaymentUnit:
        """The present value of a benefit of 1."""
        return scenarios.discount

    def fates(self, setting: Setting) -> Fates:
        cover = setting.cover
        if not cover.on_death:
            return Fates(setting.lives, np.append([0, 0], cover.ends), cover.ends)
        if cover.period:
            return Fates(setting.lives, np.append(0, cover.boundaries), cover.ends)
        return Fates(setting.lives, np.append(0, cover.edges(setting.mesh)), cover.ends, cover.start)

    def benefits(self, setting: Setting, o: Values) -> tuple[Floats, Floats]:
        """The time and the amount of each outcome: the deaths, and then each term's survivors."""
        cover, fates = setting.cover, setting.fates
        years = np.maximum(np.floor(fates.starts - cover.start + INSTANT), 0).astype(np.intp)
        on_death = yearly_amounts(o, years) * cover.on_death
        on_death[:, 0] = 0  # Death in the deferral.
        maturity = self.on_survival(o)
        on_survival = np.broadcast_to(0.0 if maturity is None else maturity, (len(on_death), len(cover.terms)))
        return np.append(fates.times, cover.ends), np.hstack([on_death, on_survival])

    def split(self, setting: Setting, cumulants: Floats, origin: Floats | None = None) -> Outcomes:
        deaths = len(setting.fates.times)
        return Outcomes(cumulants[..., :deaths], cumulants[..., deaths:], origin)

    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes:
        times, amounts = self.benefits(setting, scenarios.o)
        distinct, index = np.unique(times, return_inverse=True)
        log_mean, relative = self.unit(scenarios).single(distinct, order)
        cumulants = scaled(np.exp(log_mean)[:, index] * amounts, [cumulant[:, index] for cumulant in relative])
        # Without interest, outcomes that all pay the same differ only in digits that rounding would lose.
        origin = amounts[:, 1] * (np.abs(log_mean[:, -1]) < 1e-3) * (setting.cover.start == 0)
        if origin.any():
            deaths = len(setting.fates.times)
            origin *= (amounts[:, 1:deaths] == amounts[:, 1:2]).all(axis=1) & (np.abs(log_mean).max(axis=1) < 1e-3)
            close = origin != 0
            cumulants[0, close] = (
                np.expm1(log_mean[close])[:, index] * amounts[close] + (amounts - origin[:, None])[close]
            )
        return self.split(setting, cumulants, origin)

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        cover, fates = setting.cover, setting.fates
        if statistic == "premium_annuity":
            return premium_annuity(setting, scenarios, cover.ends)
        if not cover.on_death:
            log_mean, (relative,) = self.unit(scenarios).single(cover.ends, 2)
            variance = (np.exp(log_mean) * self.on_survival(scenarios.o)) ** 2 * relative
            return np.asarray(variance[:, None] * fates.survival**2)
        timeline = setting.flow_timeline
        chances = timeline.project(fates.chances[:, 1:], fates.times[1:])
        amounts = yearly_amounts(scenarios.o, cover.year_of(timeline.times))
        maturity = self.on_survival(scenarios.o) if self.has_term else None
        return setting.variance_of_flows(self.unit(scenarios), chances, amounts, maturity)


class WholeLifeInsurance(TermInsurance):
    """`TermInsurance` with no end to its term."""

    name = "whole_life_insurance"
    has_term = False

    def on_survival(self, o: Values) -> Floats:
        """Under a law, fewer than 1 in 10¹⁵ outlive the horizon. They are paid then, so that everyone is paid."""
        return np.asarray(o["amount"])


class Endowment(TermInsurance):
    """`TermInsurance`, and `maturity_amount` (by default `amount`) for those who survive the term."""

    name = "endowment"
    parameters = (*TermInsurance.parameters, MATURITY_AMOUNT)

    def on_survival(self, o: Values) -> Floats | None:
        return np.asarray(o.get("maturity_amount", o["amount"]))


class PureEndowment(Endowment):
    """b·v(n) for those who survive the deferral and the term, which end at n."""

    name = "pure_endowment"
    parameters = (DEFERRAL, AMOUNT, MATURITY_AMOUNT)

    def pays_on_death(self, o: Values) -> bool:
        return False
