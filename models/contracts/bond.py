"""The zero-coupon bond, and the average force of interest over a term."""

from __future__ import annotations

from collections.abc import Collection

from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.contract import Contract, ContractType
from lifecube.models.contracts.legs import AtMaturity, Leg
from lifecube.models.contracts.options import AMOUNT, DEFERRAL


def _needs_time(*statistics: str) -> Rule:
    reason = "there is no average force over a term of 0"
    return Rule(
        ("term", "deferral"), lambda given: given["term"] + Conditions.of(given).deferral == 0, reason, statistics
    )


class ZeroCouponBond(Contract):
    """b·v(n), where n is the deferral plus the term. Its `equivalent_force` is −ln E[v(n)]/n, per year."""

    name = "zero_coupon_bond"
    parameters = (DEFERRAL, AMOUNT)

    def benefits(self, options: Values) -> list[Leg]:
        return [AtMaturity(options["amount"])]

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return [*super().rules(keys), _needs_time("equivalent_force")]


class AverageForce(ContractType):
    """Δ(n)/n, per year: the average force of interest over the term. Deelstra, section 2."""

    name = "average_force"
    parameters = ()
    quantity = "average force of interest"

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return [*super().rules(keys), _needs_time("mean", "variance", "std", "moment2")]
