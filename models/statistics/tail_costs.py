"""How long the tail statistics take for one scenario, on one core of a current server."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.contracts.legs import OnDeath
from lifecube.models.contracts.policy import Policy
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.cir import CIR
from lifecube.models.interest.fixed import Fixed
from lifecube.models.numerics.timeline import MOST_PLAIN_PAYMENTS
from lifecube.models.tails.book import MOST_LINES_TAKEN
from lifecube.models.tails.measures import UPPER_TAIL

# From these values of σ/√κ on, CIR's formula is too rough for some cells: in the upper tail, and elsewhere.
_ROUGH_IN_THE_TAIL, _ROUGH = 0.38, 0.2
# With fewer insurances than this, deaths are usually too few for the expansion.
_MANY_POLICIES = 1000
# So few have a lumpy law, which takes fine lattices and many lines.
_FEW_POLICIES = 20


@dataclass(frozen=True)
class TailWork:
    """One statistic over its `axes`, for payments until `end`. `roughness` has the grid's values of σ/√κ."""

    model: InterestModel
    roughness: Floats
    name: str
    axes: Mapping[str, Floats]
    end: float

    @property
    def _levels(self) -> Floats:
        return self.axes["threshold" if self.name == "exceedance" else "probability"]

    @property
    def _factors(self) -> int:
        return len(self.model.factors) if isinstance(self.model, CIR) else 0

    @property
    def _walking(self) -> float:
        """For the fewest lines along one main factor."""
        return self.end * (3e-4 if self._factors == 1 else 2e-3 * self._factors)

    def _laws(self, count: float, policy: Policy) -> float:
        """For that many sums of payments."""
        if policy.fund:
            return 3e-4 * count
        if isinstance(self.model, Fixed):
            return 1e-7 * count
        upper = self.name != "exceedance" and self._levels.min() >= UPPER_TAIL
        if self._factors > 1:
            return (8 * self._walking + 1.5e-3 * count) * (1 if upper else 3)
        dates = self.end / 2 + 10 * (policy.dates_a_year > 3)
        if not self._factors:
            return count * (4e-6 + 4e-7 * dates)
        induced = float(np.mean(self.roughness > (_ROUGH_IN_THE_TAIL if upper else _ROUGH)))
        return count * dates * (3e-6 + 2.5e-5 * induced)

    def _pool(self, size: float, few_deaths: bool, fund: bool = False) -> float:
        if isinstance(self.model, Fixed) and not fund:
            return 6e-3
        volatile = float(np.mean(self.roughness > _ROUGH_IN_THE_TAIL))
        more_lines = (10 + 150 * volatile) * self._walking * bool(self._factors)
        lattices = 0.5 if size <= _FEW_POLICIES else 0.03 * few_deaths
        return (2e-3 + self._walking) * (1 + 10 * fund) + more_lines + lattices

    def of_policy(self, policy: Policy, lives: int, terms: int, solved: bool) -> float:
        frequency, cells = policy.dates_a_year, lives * terms
        stretches = self.end * min(frequency, 2 if policy.pays_survivor else MOST_PLAIN_PAYMENTS)
        outcomes = stretches * (1 + bool(policy.lapses)) + terms
        if policy.pays_survivor:
            outcomes += stretches * (stretches / 2 + terms) * (1 + (policy.status == "joint"))
        tables, solutions = (4 + 2 * math.log2(terms), 4) if solved else (1, 1)
        each_level = 5e-8 + outcomes * (1e-8 if isinstance(self.model, Fixed) else 3e-9)
        laid_out = 1e-3 + 3e-8 * outcomes * stretches * (not isinstance(self.model, Fixed))
        seconds = 0.0
        for size in self.axes["portfolio_size"].tolist() if self.name.startswith("portfolio") else [1]:
            if size == 1:
                seconds += tables * (laid_out + self._laws(outcomes, policy))
                seconds += solutions * cells * len(self._levels) * each_level
            elif math.isinf(size):
                direct = not policy.fund and (
                    not self._factors or (self._factors, self.name) == (1, "portfolio_quantile")
                )
                seconds += laid_out + self._laws(
                    cells * (len(self._levels) / 8 if direct else 1 + 15 * bool(policy.fund)), policy
                )
            else:
                few_deaths = size < _MANY_POLICIES and bool(policy.of_type(OnDeath))
                seconds += laid_out + cells * self._pool(size, few_deaths, bool(policy.fund))
        return seconds

    def of_book(self, lines: int, policies: float) -> float:
        return self._pool(policies, policies < _MANY_POLICIES) + 1.3e-3 * min(lines, MOST_LINES_TAKEN)
