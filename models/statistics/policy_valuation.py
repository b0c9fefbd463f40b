"""The valuation of one policy: which of its lives, terms and scenarios can share a projection."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches, equal_groups
from lifecube.common.scenarios import Values, take_rows
from lifecube.models.cashflows.pricing import Loss
from lifecube.models.cashflows.timetable import Timetable, needs_mesh
from lifecube.models.contracts.conditions import Conditions, PremiumBasis
from lifecube.models.contracts.contract import Contract, ContractType
from lifecube.models.contracts.premiums import PRICING
from lifecube.models.decrements.statuses import Insured
from lifecube.models.interest.base import InterestModel
from lifecube.models.moments.cells import ORDERS, ScenarioBatch
from lifecube.models.moments.policy import PolicyCells
from lifecube.models.moments.premiums import PolicyPricing
from lifecube.models.moments.projection import Projection
from lifecube.models.numerics.timeline import Mesh
from lifecube.models.statistics.declarations import Statistic
from lifecube.models.statistics.engine import Batching, Valuation

# A fund with less volatility than this passes its guarantee or its cap abruptly.
_QUIET = 0.05


@dataclass
class _Part:
    """Lives and terms that can share a timetable, for scenarios like the one with these `options`."""

    contract: Contract
    options: Values
    mesh: Mesh
    terms: Floats
    insured: Insured
    priced: Insured
    places: Indices | None = None

    def __post_init__(self) -> None:
        duration, ends = Conditions.of(self.options).duration, self.contract.ends(self.options, self.terms[None])[0]
        self.pricing = PolicyPricing(self.contract, self.options, ends, self.mesh, self.insured, self.priced)
        policy = Loss.of(self.contract, self.options).combined()
        # A term that is over has no value, which the grid knows.
        ends = np.maximum(ends - np.ravel(duration), 0)
        self.projection = Projection(Timetable(policy, ends, self.mesh, self.insured.after(duration)))

    def split(self) -> list[_Part]:
        """Itself, or the parts that its lives and terms need."""
        timetable, (lives, terms) = self.projection.timetable, map(np.arange, self.projection.timetable.shape)
        apart = timetable.terms_apart()
        if self.contract.on_life and len(timetable.policy.legs) > 1:
            apart = np.union1d(apart, self.pricing.terms_apart())
        by_term = [*apart[:, None], np.setdiff1d(terms, apart)]
        by_life = [lives]
        if timetable.policy.pays_survivor and timetable.policy.continuous:
            # Each birthday cuts the panels of both deaths.
            by_life = equal_groups(timetable.insured.alike_birthdays())
        if len(by_term) == len(by_life) == 1:
            return [self]
        return [
            replace(
                self,
                terms=self.terms[own_terms],
                insured=self.insured.take(own_lives),
                priced=self.priced.take(own_lives),
                places=(own_lives[:, None] * len(terms) + own_terms).ravel(),
            )
            for own_lives in by_life
            for own_terms in by_term
        ]


def dated_options(contract: ContractType) -> set[str]:
    """Scenarios that differ in these cannot share a timetable."""
    return {"duration", f"{PRICING}lapse", *(each.name for each in contract.parameters if each.moves_dates)}


class PolicyValuation(Valuation):
    """`priced` are the same lives on the pricing basis."""

    def __init__(
        self, contract: Contract, insured: Insured, priced: Insured, terms: Floats, axes: Mapping[str, Floats]
    ) -> None:
        super().__init__(len(insured), terms, axes)
        self._contract, self._insured, self._priced = contract, insured, priced
        self._dated = dated_options(contract)
        self._parts: dict[Hashable, list[_Part]] = {}

    def _mesh_needed(self, options: Values) -> tuple[float, int]:
        policy = Loss.of(self._contract, options).combined()
        # With 32 panels a year, each of the most frequent payments is a node already.
        most = 1 if not needs_mesh(policy) else 1024 if policy.continuous else 32
        return float(self._contract.ends(options, self.terms[None]).max()), most

    def _meshes(
        self, mesh: Mesh, model: InterestModel, params: Values, options: Values, rows: Indices
    ) -> list[tuple[Indices, Mesh]]:
        policy = self._contract.outgo(take_rows(options, rows))
        if policy.fund is None or not needs_mesh(policy):
            return [(rows, mesh)]
        found: dict[int, tuple[float, ...]] = {}
        quiet = rows[np.hypot(policy.fund.sigma1, policy.fund.sigma2)[:, 0] < _QUIET]
        for chosen in (quiet[part] for part in batches(len(quiet), 200)):
            fund = self._contract.outgo(take_rows(options, chosen)).fund
            assert fund
            crossings = model.linked_benefit(take_rows(params, chosen), fund).crossings(
                self._mesh_needed(take_rows(options, slice(1)))[0]
            )
            found |= {int(chosen[n]): times for n, times in crossings.items()}
        groups: dict[tuple[float, ...], list[int]] = {}
        for row in rows.tolist():
            groups.setdefault(found.get(row, ()), []).append(row)
        # An option's value starts off like √t.
        early = 0.5 ** np.arange(2, 17)
        return [
            (np.array(own), Mesh(max(mesh.splits, 2), (*mesh.bends, *times, *early))) for times, own in groups.items()
        ]

    def _batchings(
        self, options: Values, mesh: Mesh, statistics: Collection[Statistic], simulated: bool
    ) -> list[Batching]:
        dates = (
            (name, value if not isinstance(value, np.ndarray) else value.item() if name in self._dated else None)
            for name, value in options.items()
        )
        key = (mesh, *dates)
        parts = self._parts.get(key)
        if parts is None:
            parts = _Part(self._contract, options, mesh, self.terms, self._insured, self._priced).split()
            self._parts = {key: parts}
        return [
            Batching(partial(self._cells, part), self._numbers_each(part, statistics, simulated), part.places)
            for part in parts
        ]

    def _cells(self, part: _Part, scenarios: ScenarioBatch) -> PolicyCells:
        return PolicyCells(
            scenarios, Loss.of(self._contract, scenarios.options), part.projection, part.pricing, self.axes
        )

    def _numbers_each(self, part: _Part, statistics: Collection[Statistic], simulated: bool) -> float:
        timetable, (lives, terms) = part.projection.timetable, part.projection.timetable.shape
        solved, order = Conditions.of(part.options).solved, max(each.order for each in statistics)
        variants = order + 1 if solved else 1
        numbers = 4 * variants * (len(timetable.exits) + terms + len(timetable.timeline))
        numbers += int(timetable.end + 1) ** 2 // 8
        solves = solved is PremiumBasis.EQUIVALENCE and "duration" in part.options
        if simulated or solves or part.places is not None or any(each.name not in ORDERS for each in statistics):
            extra = max(np.prod([len(self.axes[axis.name]) for axis in each.axes]) for each in statistics)
            numbers += lives * terms * int(extra) * variants
        if timetable.policy.pays_survivor and order > 1:
            numbers += 5 * variants * lives * terms + part.projection.couples.pairs
        if any(each.name not in ORDERS and each.order > 1 for each in statistics) and timetable.policy.periodic:
            nodes = len(part.projection.expected.timeline)
            numbers += nodes**2 if simulated or timetable.policy.fund else nodes * (len(timetable.policy.legs) + terms)
        return numbers
