"""Annuities: streams of payments, for a term certain or while a life lasts."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, distinct_times, years_begun
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.base import Contract, Outcomes, Scenarios, Setting, without_deaths
from lifecube.models.contracts.options import (
    AMOUNT,
    ANNUITY_TIMING,
    DEFERRAL,
    FREQUENCY,
    GUARANTEED_YEARS,
    PATTERNS,
    Cover,
    period_of,
    yearly_amounts,
)
from lifecube.models.fates import Fates
from lifecube.models.kernels.mixing import MIXED
from lifecube.models.statistics import VARIANCE_PARTS

_OPTIONS = (ANNUITY_TIMING, FREQUENCY, DEFERRAL, AMOUNT, *PATTERNS)


def _paid_until(setting: Setting, scenarios: Scenarios, years: Floats, order: int) -> Floats:
    """Cumulants of the present value of that many years of payments."""
    cover, timeline = setting.cover, setting.timeline
    amounts = yearly_amounts(scenarios.o, cover.year_of(timeline.times))
    return scenarios.discount.accumulated(timeline, (amounts * timeline.weights)[None], cover.position(years), order)[
        :, 0
    ]


class AnnuityCertain(Contract):
    """Σ c(t)·v(t) over the term, or the integral for continuous timing. `amount` is a year's total."""

    name = "annuity_certain"
    parameters = _OPTIONS
    on_life = False
    stream = True
    statistics = (*MIXED, "covariance")

    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes:
        return without_deaths(_paid_until(setting, scenarios, setting.cover.terms, order))

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        """The covariance between terms, as running sums of that between the stretches from one term to the next."""
        cover, timeline, discount = setting.cover, setting.timeline, scenarios.discount
        early, late, share, _ = timeline.pairs
        values = discount.mean(timeline.times) * timeline.weights
        values *= yearly_amounts(scenarios.o, cover.year_of(timeline.times))
        parts = discount.on_pairs(timeline) * share * values[:, early] * values[:, late]
        terms = len(cover.terms)
        stretch = np.searchsorted(cover.position(cover.terms), timeline.times)
        sums = np.stack([np.bincount(stretch[early] * terms + stretch[late], row, terms * terms) for row in parts])
        half = sums.reshape(-1, terms, terms).cumsum(axis=1).cumsum(axis=2)
        return np.asarray(half + half.mT, float)


class LifeAnnuity(Contract):
    """Σ c(t)·v(t) over the payments in the term that the life survives to, or the integral up to its death.

    The first `guaranteed_years` are paid to anyone who is alive when the deferral ends. `amount` is a year's total.
    """

    name = "life_annuity"
    parameters = (*_OPTIONS, GUARANTEED_YEARS)
    stream = True
    statistics = (*MIXED, "net_premium", *VARIANCE_PARTS)

    def rules(self, keys: Collection[str]) -> list[Rule]:
        reason = "an annuity's premiums are paid through its deferral, and it has none"
        return [*super().rules(keys), Rule(("deferral",), lambda o: o["deferral"] == 0, reason, ("net_premium",))]

    def years_needed(self, o: Values) -> Any:
        at_risk = o["term"] - (period_of(o) if o["timing"] == "due" else 0)
        return o["deferral"] + np.where(o["term"] > o["guaranteed_years"] + INSTANT, at_risk, 0)

    def fates(self, setting: Setting) -> Fates:
        cover = setting.cover
        last = alive_for(cover, cover.ends - cover.period * cover.in_advance)
        if cover.period:
            return Fates(setting.lives, np.append(0, distinct_times(cover.start, alive_for(cover, cover.dates))), last)
        edges, certain_until = cover.edges(setting.mesh), cover.start + cover.guaranteed
        edges = edges[(edges == cover.start) | (edges > certain_until - INSTANT)]
        return Fates(setting.lives, np.append(0, edges), last, certain_until)

    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes:
        cover, fates = setting.cover, setting.fates
        if cover.period:
            years = cover.period * np.searchsorted(alive_for(cover, cover.dates), fates.starts + INSTANT)
        else:
            years = fates.times - cover.start
        years[0] = 0  # Death in the deferral.
        paid = _paid_until(setting, scenarios, np.append(years, cover.terms), order)
        return Outcomes(paid[..., : len(years)], paid[..., len(years) :])

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        cover = setting.cover
        if statistic == "premium_annuity":
            return premium_annuity(setting, scenarios, np.array([cover.start]))
        timeline = setting.flow_timeline
        if cover.period:
            chances = setting.lives.survival(alive_for(cover, timeline.times)) * timeline.weights
        else:
            chances = flowing_chances(setting)
        amounts = yearly_amounts(scenarios.o, cover.year_of(timeline.times))
        return setting.variance_of_flows(scenarios.discount, chances, amounts)


class WholeLifeAnnuity(LifeAnnuity):
    """`LifeAnnuity` with no end to its term."""

    name = "whole_life_annuity"
    has_term = False


def alive_for(cover: Cover, dates: Floats) -> Floats:
    """When the life must be alive for a payment on each date to be made."""
    last_guaranteed = cover.start + cover.guaranteed - cover.period * cover.in_advance
    return np.where(dates < last_guaranteed + INSTANT, cover.start, dates)


def flowing_chances(setting: Setting) -> Floats:
    """A continuous annuity's expected years of payment at each node: the cell's survivors, and those who die in it."""
    cover, timeline = setting.cover, setting.flow_timeline
    ends = alive_for(cover, timeline.ends)[timeline.cell_of]
    chances, times = setting.fates.chances, setting.fates.times
    at_risk = setting.fates.starts > cover.start + cover.guaranteed - INSTANT
    at_risk[0] = False
    lived = timeline.project(chances[:, at_risk], times[at_risk], cumulative=True)
    return np.asarray((setting.lives.survival(ends) + lived) * timeline.weights)


def premium_annuity(setting: Setting, scenarios: Scenarios, years: Floats) -> Floats:
    """The mean of a yearly life annuity-due of 1, paid before each of `years`."""
    if "premiums" not in setting.related:
        cover = Cover(0.0, years_begun(years).astype(float), 1.0, in_advance=True)
        setting.related["premiums"] = Setting(LifeAnnuity(), cover, setting.mesh, setting.lives)
    premiums: Setting = setting.related["premiums"]
    unit = Scenarios(scenarios.model, scenarios.p, scenarios.discount, {"amount": np.ones((len(scenarios), 1))})
    return premiums.mean_of(premiums.contract.outcomes(premiums, unit, 1))
