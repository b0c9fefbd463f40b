"""Unit-linked insurance with a guarantee and a cap."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from lifecube.common.arrays import INSTANT, Mask
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.contract import LIFE_STATUS
from lifecube.models.contracts.insurances import Insurance, death_benefit
from lifecube.models.contracts.legs import AtMaturity, Fund, Leg
from lifecube.models.contracts.options import AMOUNT, DEATH_TIMING, DEFERRAL, FREQUENCY, START_AGE, money, yearly_rate
from lifecube.models.contracts.policy import Policy
from lifecube.models.contracts.premiums import PREMIUM_KEYS


def _loading(name: str, meaning: str, symbol: str) -> Parameter:
    return Parameter(name, meaning, default=0, low=-2, high=2, symbol=symbol, percent=True)


class UnitLinked(Insurance):
    """Pays `amount` times max(min(S(t), cap), guarantee·(1 + guarantee_growth)^t), on survival, on death or on both.

    Under the risk-neutral measure the fund follows dS/S = δ dt + σ₁dW + σ₂dV from `fund`, where W also drives interest
    and V is its own. Volatilities are per √year, and t and `by_year` count from today. Persson.
    """

    name = "unit_linked"
    parameters = (
        Parameter(
            "pays_on", "event on which it pays", kind="text", choices=("survival", "death", "both"), default="survival"
        ),
        DEATH_TIMING,
        FREQUENCY,
        DEFERRAL,
        replace(AMOUNT, meaning="number of units"),
        replace(money("fund", "fund's value today", default=1, low=0), above=True),
        replace(money("guarantee", "guaranteed benefit", default=0, low=0), by_year=True),
        yearly_rate("guarantee_growth", "compound yearly growth of the guarantee", default=0),
        replace(money("cap", "highest benefit", low=0), above=True, by_year=True),
        _loading("sigma1", "fund's loading on the interest factor", "σ₁"),
        _loading("sigma2", "fund's loading on its own factor", "σ₂"),
        START_AGE,
        LIFE_STATUS,
    )
    needs_risk_neutral = True

    def benefits(self, options: Values) -> list[Leg]:
        legs: dict[str, Leg] = {"death": death_benefit(options), "survival": AtMaturity(options["amount"])}
        return [leg for event, leg in legs.items() if options["pays_on"] in (event, "both")]

    def outgo(self, options: Values) -> Policy:
        return replace(super().outgo(options), fund=_fund(options))

    def why_not(self, key: str) -> str:
        if key in PREMIUM_KEYS:
            return "it values units that are already bought, without premiums, expenses or lapses"
        return "its fund and its guarantee count from today" if key == "duration" else super().why_not(key)

    def rules(self, keys: Collection[str]) -> list[Rule]:
        names = ("term", "deferral", "timing", "frequency", "pays_on", "guarantee", "guarantee_growth", "cap")
        rules = super().rules(keys)
        if "cap" in keys:
            rules.append(Rule(names, _cap_below_guarantee, "the cap is below the guarantee"))
        return rules


def _fund(options: Values) -> Fund:
    return Fund(
        value=options["fund"],
        sigma1=options["sigma1"],
        sigma2=options["sigma2"],
        guarantee=options["guarantee"],
        guarantee_growth=options["guarantee_growth"],
        cap=options.get("cap", np.inf),
    )


def _cap_below_guarantee(options: Values) -> Mask:
    """Within a year both are monotonic, so each year's first and last payment tell."""
    end, period = options["deferral"] + options["term"], Conditions.of(options).period
    times = [end]
    if options["pays_on"] != "survival":
        first_claim = np.maximum(period, 2 * INSTANT)
        first = np.minimum(options["deferral"] + first_claim, end)
        for year in range(int(end.max()) + 1):
            times += [np.clip(time, first, end) for time in (year, year + first_claim)]
    crossed = np.zeros(end.shape, bool)
    for guarantee, cap in map(_fund(options).bounds, times):
        crossed |= cap < guarantee * (1 - 1e-8)
    return crossed
