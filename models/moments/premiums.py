"""The pricing pass of one policy, which gives each cell's premium before the loss is valued."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.common.scenarios import Values
from lifecube.models.cashflows.pricing import Legs, Pricing
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.conditions import PremiumBasis
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.premiums import PRICING_RATE
from lifecube.models.decrements.statuses import Insured
from lifecube.models.interest.fixed import Fixed
from lifecube.models.moments.cells import ScenarioBatch
from lifecube.models.moments.pooling import Premiums
from lifecube.models.moments.projection import Projection
from lifecube.models.numerics.timeline import Mesh


class PolicyPricing:
    """For scenarios with the dates of these `options`, and terms that have these `ends`.

    `priced` are the insured lives on the pricing basis.
    """

    def __init__(
        self, contract: Contract, options: Values, ends: Floats, mesh: Mesh, insured: Insured, priced: Insured
    ) -> None:
        self._options, self._ends, self._mesh = options, ends, mesh
        self._insured, self._priced = insured, priced
        self._pricings = {basis: Pricing(contract, basis) for basis in PremiumBasis}
        self._projections: dict[Legs, Projection] = {}

    def _at_issue(self, basis: PremiumBasis, legs: Legs) -> Projection:
        if legs not in self._projections:
            insured = self._priced if basis is PremiumBasis.PRICING else self._insured
            self._projections[legs] = Projection(Timetable(legs(self._options), self._ends, self._mesh, insured))
        return self._projections[legs]

    def terms_apart(self) -> Indices:
        """Those that cannot be priced together with longer ones."""
        timetables = (self._at_issue(basis, each.outgo).timetable for basis, each in self._pricings.items())
        return np.unique(np.concatenate([each.terms_apart() for each in timetables]))

    def solve(self, scenarios: ScenarioBatch, basis: PremiumBasis) -> tuple[Premiums, bool]:
        """The premiums, and whether any does not exist."""
        rows = np.arange(len(scenarios))
        if basis is PremiumBasis.PRICING:
            scenarios, rows = _on_pricing_basis(scenarios)
        table, unsolved = self._pricings[basis].solve(
            lambda legs: self._at_issue(basis, legs).mean(legs(scenarios.options), scenarios)
        )
        return Premiums(table, rows), bool(unsolved.any())


def _on_pricing_basis(scenarios: ScenarioBatch) -> tuple[ScenarioBatch, Indices]:
    """The distinct sets of options, each at its fixed rate, and which of them each scenario has."""
    columns = [value for value in scenarios.options.values() if isinstance(value, np.ndarray)]
    table = np.hstack(np.broadcast_arrays(*columns))
    _, first, rows = np.unique(table, axis=0, return_index=True, return_inverse=True)
    options = {
        name: value[first] if isinstance(value, np.ndarray) and len(value) > 1 else value
        for name, value in scenarios.options.items()
    }
    model, params = Fixed(), {"rate": np.broadcast_to(options[PRICING_RATE], (len(first), 1))}
    priced = ScenarioBatch(model, params, model.discount(params), options)
    return priced, np.broadcast_to(rows.ravel(), len(scenarios)).copy()
