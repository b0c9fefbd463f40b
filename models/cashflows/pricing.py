"""Premiums: the one rule that solves them, and the loss that they leave."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lifecube.common.arrays import Floats, Mask
from lifecube.common.scenarios import Values
from lifecube.models.contracts.conditions import Conditions, PremiumBasis
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.legs import PaymentKind
from lifecube.models.contracts.policy import Policy
from lifecube.models.contracts.premiums import as_priced
from lifecube.models.numerics.compiling import inline, kernel

Legs: TypeAlias = Callable[[Values], Policy]


@inline
def level_premium(outgo: float, income: float) -> float:
    """P = E[outgo] / E[what a premium of 1 a year brings in], both at issue. There is none if that is nothing."""
    return outgo / income if income > 0 else np.nan


@kernel
def _level_premiums(outgo: Floats, income: Floats) -> Floats:
    premiums = np.empty(len(outgo))
    for n in range(len(outgo)):
        premiums[n] = level_premium(outgo[n], income[n])
    return premiums


class Pricing:
    """The legs that a contract's premium must balance on a basis."""

    def __init__(self, contract: Contract, basis: PremiumBasis) -> None:
        self._contract, self._basis = contract, basis

    def _assumed(self, legs: Legs, options: Values) -> Policy:
        policy = legs(as_priced(options) if self._basis is PremiumBasis.PRICING else options)
        if self._basis is PremiumBasis.NET:
            return policy.without(PaymentKind.EXPENSE, PaymentKind.COMMISSION)
        return policy

    def outgo(self, options: Values) -> Policy:
        return self._assumed(self._contract.outgo, options)

    def income(self, options: Values) -> Policy:
        return self._assumed(self._contract.premiums, options)

    def solve(self, mean: Callable[[Legs], Floats]) -> tuple[Floats, Mask]:
        """The premiums, and which of them do not exist. `mean` gives the expected present values of legs at issue."""
        outgo, income = mean(self.outgo), mean(self.income)
        assert outgo.shape == income.shape
        return _level_premiums(outgo.ravel(), income.ravel()).reshape(outgo.shape), income <= 0


@dataclass(frozen=True)
class Loss:
    """Outgo less premiums, as seen today. A solved premium is not known yet, so `premiums` is for one of 1 a year."""

    outgo: Policy
    premiums: Policy | None = None

    @classmethod
    def of(cls, contract: Contract, options: Values) -> Loss:
        outgo, conditions = contract.outgo(options), Conditions.of(options)
        if conditions.solved:
            return cls(outgo.after(conditions.duration), contract.premiums(options).after(conditions.duration))
        if conditions.premium is not None:
            outgo += contract.premiums(options).scaled(-conditions.premium)
        return cls(outgo.after(conditions.duration))

    def combined(self, outgo: float = 1.0, premium: Floats | float = 1.0) -> Policy:
        """That multiple of the outgo, less that premium."""
        return self.outgo.scaled(outgo) + self.premiums.scaled(-premium) if self.premiums else self.outgo
