"""Unit-linked insurance with a guarantee and a cap."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, batches
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values, take_rows
from lifecube.models.contracts.base import Scenarios, Setting
from lifecube.models.contracts.insurances import TermInsurance
from lifecube.models.contracts.linked_benefit import LinkedBenefit, bounds
from lifecube.models.contracts.options import (
    AMOUNT,
    DEATH_TIMING,
    DEFERRAL,
    FREQUENCY,
    Cover,
    money,
    period_of,
    yearly_rate,
)
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.gaussian import GaussianDiscount
from lifecube.models.timeline import Mesh

_QUIET = 0.05


def _loading(name: str, meaning: str, symbol: str) -> Parameter:
    return Parameter(name, meaning, default=0, low=-2, high=2, symbol=symbol, percent=True)


class UnitLinked(TermInsurance):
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
        money("fund", "fund's value today", default=1, low=0, above=True),
        money("guarantee", "guaranteed benefit", default=0, low=0, by_year=True),
        yearly_rate("guarantee_growth", "compound yearly growth of the guarantee", default=0),
        money("cap", "highest benefit", low=0, above=True, by_year=True),
        _loading("sigma1", "fund's loading on the interest factor", "σ₁"),
        _loading("sigma2", "fund's loading on its own factor", "σ₂"),
    )
    statistics = (*TermInsurance.statistics, "guarantee_cost", "hedge_units")
    needs_risk_neutral = True

    def rules(self, keys: Collection[str]) -> list[Rule]:
        names = ("term", "deferral", "timing", "frequency", "pays_on", "guarantee", "guarantee_growth", "cap")
        crossing = [Rule(names, self._cap_below_guarantee, "the cap is below the guarantee")] * ("cap" in keys)
        return super().rules(keys) + crossing

    def _cap_below_guarantee(self, o: Values) -> Any:
        """Within a year both are monotonic, so each year's first and last payment tell."""
        end = o["deferral"] + o["term"]
        times = [end]
        if self.pays_on_death(o):
            first = np.minimum(o["deferral"] + period_of(o) + 2 * INSTANT * (period_of(o) == 0), end)
            for year in range(int(end.max()) + 1):
                times += [
                    np.clip(time, first, end)
                    for time in (year, year + period_of(o) + 2 * INSTANT * (period_of(o) == 0))
                ]
        crossed: Any = False
        for time in times:
            guarantee, cap = bounds(o, time)
            crossed = crossed | (cap < guarantee * (1 - 1e-8))
        return crossed

    def pays_on_death(self, o: Values) -> bool:
        return bool(o["pays_on"] != "survival")

    def on_survival(self, o: Values) -> Floats | None:
        return None if o["pays_on"] == "death" else o["amount"]

    def refine(self, mesh: Mesh) -> Mesh:
        """An option's value starts off like √t."""
        return Mesh(max(mesh.splits, 2), (*mesh.bends, *(0.5 ** np.arange(2, 17))))

    def turns(
        self, cover: Cover, model: InterestModel, p: Values, o: Values, rows: Indices
    ) -> Iterable[tuple[Indices, tuple[float, ...]]]:
        """The benefit turns sharply when a quiet fund meets the guarantee or the cap."""
        if not self.needs_mesh(cover):
            return [(rows, ())]
        found: dict[int, tuple[float, ...]] = {}
        quiet = rows[np.hypot(o["sigma1"], o["sigma2"])[rows, 0] < _QUIET]
        for part in batches(len(quiet), 200):
            discount = model.discount(take_rows(p, quiet[part]))
            assert isinstance(discount, GaussianDiscount)
            turns = LinkedBenefit(discount, take_rows(o, quiet[part])).turns(cover.end)
            found |= {int(quiet[part][n]): times for n, times in turns.items()}
        groups: dict[tuple[float, ...], list[int]] = {}
        for row in rows.tolist():
            groups.setdefault(found.get(row, ()), []).append(row)
        return [(np.array(group), times) for times, group in groups.items()]

    def unit(self, scenarios: Scenarios) -> LinkedBenefit:
        assert isinstance(scenarios.discount, GaussianDiscount)
        return LinkedBenefit(scenarios.discount, scenarios.o)

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        if statistic not in ("guarantee_cost", "hedge_units"):
            return super().derived(statistic, setting, scenarios)
        times, amounts = self.benefits(setting, scenarios.o)
        benefit = self.unit(scenarios)
        values = benefit.guarantee_cost(times) if statistic == "guarantee_cost" else benefit.hedge_units(times)
        return setting.mean_of(self.split(setting, (values * amounts)[None]))
