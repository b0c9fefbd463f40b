"""The zero-coupon bond, and the average force of interest over a term."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.scenarios import Rule
from lifecube.models.contracts.base import Contract, Outcomes, Scenarios, Setting, without_deaths
from lifecube.models.contracts.options import AMOUNT, DEFERRAL
from lifecube.models.cumulants import scaled
from lifecube.models.interest.base import LONG_RUN
from lifecube.models.kernels.mixing import MIXED


def _needs_time(*statistics: str) -> Rule:
    reason = "there is no average force over a term of 0"
    return Rule(("term", "deferral"), lambda o: o["term"] + o.get("deferral", 0) == 0, reason, statistics)


class ZeroCouponBond(Contract):
    """b·v(n), where n is the deferral plus the term. Its `equivalent_force` is −ln E[v(n)]/n, per year."""

    name = "zero_coupon_bond"
    parameters = (DEFERRAL, AMOUNT)
    on_life = False
    statistics = (*MIXED, "covariance", "equivalent_force")

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return [*super().rules(keys), _needs_time("equivalent_force")]

    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes:
        log_mean, relative = scenarios.discount.single(setting.cover.ends, order)
        return without_deaths(scaled(np.exp(log_mean) * scenarios.o["amount"], relative))

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        ends, discount = setting.cover.ends, scenarios.discount
        if statistic == "equivalent_force":
            return -discount.single(ends, 1)[0] / ends
        values = discount.mean(ends) * scenarios.o["amount"]
        links = discount.between(np.minimum.outer(ends, ends).ravel(), np.maximum.outer(ends, ends).ravel())
        return np.asarray(links.reshape(-1, len(ends), len(ends)) * (values[:, :, None] * values[:, None, :]))


class AverageForce(Contract):
    """Δ(n)/n, per year: the average force of interest over the term. Deelstra, section 2."""

    name = "average_force"
    parameters = ()
    on_life = False
    statistics = ("mean", "variance", "std", "moment2", *LONG_RUN)
    subject = "average force of interest"

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return [*super().rules(keys), _needs_time("mean", "variance", "std", "moment2")]

    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes:
        terms = setting.cover.terms
        mean, variance = scenarios.discount.force(terms)
        years = np.where(terms > 0, terms, 1)
        return without_deaths(np.stack([mean / years, np.maximum(variance, 0) / years**2])[:order])

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        if statistic == "long_run_mean":
            limit = scenarios.model.long_run_mean(scenarios.p)
        else:
            limit = scenarios.model.long_run_variance(scenarios.p)
        limit = np.reshape(limit, (-1, 1))
        return np.repeat(limit, len(scenarios) // len(limit), axis=0)
