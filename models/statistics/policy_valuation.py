"""The valuation of one policy: its timetables, which all scenarios share, and its premiums."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches, equal_groups
from lifecube.common.scenarios import Values, take_rows
from lifecube.models.cashflows.timetable import Timetable, needs_mesh
from lifecube.models.contracts.contract import Contract, ContractType
from lifecube.models.contracts.policy import Policy
from lifecube.models.contracts.premiums import PRICING, PRICING_RATE, as_priced
from lifecube.models.decrements.statuses import Insured
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.fixed import Fixed
from lifecube.models.moments.cells import ORDERS, ScenarioBatch
from lifecube.models.moments.policy import Loss, PolicyCells, PolicyModel
from lifecube.models.moments.pooling import Premiums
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
    _at_issue: dict[tuple[str, bool], PolicyModel] = field(default_factory=dict)

    def __post_init__(self) -> None:
        duration = self.options.get("duration", 0.0)
        self._ends = self.contract.ends(self.options, self.terms[None])[0]
        policy = Loss.of(self.contract, self.options).combined()
        # A term that is over has no value, which the grid knows.
        ends = np.maximum(self._ends - np.ravel(duration), 0)
        self.layout = PolicyModel(Timetable(policy, ends, self.mesh, self.insured.after(duration)))

    def split(self) -> list[_Part]:
        """Itself, or the parts that its lives and terms need."""
        timetable, (lives, terms) = self.layout.timetable, map(np.arange, self.layout.timetable.shape)
        apart = timetable.terms_apart()
        if self.contract.on_life and len(timetable.policy.legs) > 1:
            # Premiums are solved at issue.
            for options in (self.options, as_priced(self.options)):
                at_issue = Timetable(self.contract.outgo(options), self._ends, self.mesh, self.insured)
                apart = np.union1d(apart, at_issue.terms_apart())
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
                _at_issue={},
            )
            for own_lives in by_life
            for own_terms in by_term
        ]

    def _mean_at_issue(self, basis: str, income: bool, scenarios: ScenarioBatch) -> Floats:
        legs: Callable[[Values, bool], Policy] = self.contract.premiums if income else self.contract.outgo
        if (basis, income) not in self._at_issue:
            insured, options = (
                (self.priced, as_priced(self.options)) if basis == "pricing" else (self.insured, self.options)
            )
            timetable = Timetable(legs(options, basis != "net"), self._ends, self.mesh, insured)
            self._at_issue[basis, income] = PolicyModel(timetable)
        return self._at_issue[basis, income].mean(legs(scenarios.options, basis != "net"), scenarios)

    def solve(self, scenarios: ScenarioBatch, basis: str) -> Premiums:
        """The level premium whose mean equals the outgo's at issue, or −inf where premiums bring in nothing."""
        rows = np.arange(len(scenarios))
        if basis == "pricing":
            scenarios, rows = _on_pricing_basis(scenarios)
        outgo, income = (self._mean_at_issue(basis, each, scenarios) for each in (False, True))
        return Premiums(np.where(income <= 0, -np.inf, outgo / income), rows)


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
    priced = ScenarioBatch(model, params, model.discount(params), as_priced(options))
    return priced, np.broadcast_to(rows.ravel(), len(scenarios)).copy()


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
        return PolicyCells(scenarios, Loss.of(self._contract, scenarios.options), part.layout, part.solve, self.axes)

    def _numbers_each(self, part: _Part, statistics: Collection[Statistic], simulated: bool) -> float:
        timetable, (lives, terms) = part.layout.timetable, part.layout.timetable.shape
        premium, order = part.options.get("premium"), max(each.order for each in statistics)
        variants = order + 1 if isinstance(premium, str) else 1
        numbers = 4 * variants * (len(timetable.exits.lived) + terms + len(timetable.timeline))
        numbers += int(timetable.end + 1) ** 2 // 8
        solves = isinstance(premium, str) and premium == "equivalence" and "duration" in part.options
        if simulated or solves or part.places is not None or any(each.name not in ORDERS for each in statistics):
            extra = max(np.prod([len(self.axes[name]) for name in each.axes]) for each in statistics)
            numbers += lives * terms * int(extra) * variants
        if timetable.policy.pays_survivor and order > 1:
            numbers += 5 * variants * lives * terms + part.layout.couples.pairs
        if any(each.name not in ORDERS and each.order > 1 for each in statistics) and timetable.policy.periodic:
            nodes = len(part.layout.expected.timeline)
            numbers += nodes**2 if simulated or timetable.policy.fund else nodes * (len(timetable.policy.legs) + terms)
        return numbers
