"""Joins a book's policies to their lives, under one scenario of [mortality], [spouse] and [pricing]."""

from __future__ import annotations

import posixpath
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Mask, equal_runs
from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.common.parameters import MAX_YEARS
from lifecube.common.scenarios import Values
from lifecube.grids.spec.mortality_sections import MortalitySections, section_of
from lifecube.grids.spec.reach import (
    ALL_DEAD,
    ENDLESS,
    all_dead,
    is_endless,
    stops_short,
    whole_life_span,
    years_needed,
)
from lifecube.inputs.files import Files
from lifecube.inputs.policies.grouping import Group, mark_broken
from lifecube.inputs.policies.policy_columns import BadRows
from lifecube.inputs.tabular.table import Table
from lifecube.models.cashflows.books.book import Policies
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.premiums import PRICING
from lifecube.models.decrements.statuses import Insured
from lifecube.mortality.basis import Basis
from lifecube.mortality.lives import Lives

_LAW_KEYS = ("law", "A", "B", "c")


@dataclass(frozen=True)
class _PolicyLives:
    """A row's multiplier comes on top of the basis's own. The basis's valuation_year is today."""

    first: Basis
    spouse: Basis | None

    def __call__(self, options: Values) -> Insured:
        return Insured(*self.each(options))

    def each(self, options: Values) -> list[Lives]:
        bases = {"": self.first} | ({"spouse_": self.spouse} if self.spouse else {})
        return [_lives(basis, options, prefix) for prefix, basis in bases.items()]


def _lives(basis: Basis, options: Values, prefix: str) -> Lives:
    ages, multipliers = options[f"{prefix}age"][:, 0], options[f"{prefix}multiplier"][:, 0]
    years = np.floor(np.ravel(Conditions.of(options).duration) + INSTANT) if basis.valuation_year else 0
    years = np.broadcast_to(years, len(ages))
    parts = []
    for run in equal_runs(multipliers + 1j * years):
        entry_year = basis.valuation_year - int(years[run[0]])
        own = replace(basis, multiplier=basis.multiplier * multipliers[run[0]], valuation_year=entry_year)
        parts.append(own.lives(ages[run]))
    return Lives.join(parts)


@dataclass(frozen=True)
class BookScenario:
    """`point` has the (key, value) pairs of each section that the book needs, and the other keys of [pricing]."""

    point: dict[str, Any]
    sections: MortalitySections
    table: Table
    files: Files

    def lives(self, group: Group, priced: bool) -> _PolicyLives:
        own, spouses = (section_of(spouse, priced, self.point) for spouse in (False, True))
        first = self._basis(group.basis, own, "table", "duration" in group.policies.options)
        spouse = self._basis(group.spouse_basis, spouses, "spouse_table", True) if group.two_lives else None
        return _PolicyLives(first, spouse)

    def _basis(self, own: dict[str, str], section: str, column: str, durations: bool) -> Basis:
        values = dict(self.point[section]) | own
        if "table" in own:
            values = {name: value for name, value in values.items() if name not in _LAW_KEYS}
            values["table"] = self._located(own["table"])
        if not values.keys() & {"table", "law"}:
            raise LifecubeError(f"no mortality. Give the row a {column}, or the spec a section [mortality].")
        basis: Basis = getattr(self.sections, section).loader.load(values)
        if not durations and "select" not in values and getattr(basis.rates, "select", None) is not None:
            advice = (
                "For policies in force, give their duration, or set select = false under [mortality]; "
                "for new business, select = true"
            )
            message = (
                f"{self.table.name}: {basis.label} has select rates, so each life counts as selected today. {advice}."
            )
            warnings.warn(message, LifecubeWarning, stacklevel=2)
        return basis

    def _located(self, name: str) -> str:
        """A row's table may lie beside the spec or beside the policy file."""
        beside = posixpath.join(posixpath.dirname(self.table.name.replace("\\", "/")), name)
        paths = {each: self.files.locate(each, "table") for each in (name, beside)}
        found = {path: each for each, path in paths.items() if len(each) < 250 and path.is_file()}
        if len(found) > 1:
            raise LifecubeError(f"the table {name} lies both beside the spec and beside this file. Rename one.")
        return next(iter(found.values()), name)


def join_lives(group: Group, scenario: BookScenario, bad: BadRows) -> Policies | None:
    """Rows for which the scenario has no rates are marked as bad. None where there is nothing to value."""
    rows = group.policies
    terms, bases = rows.typical.get("term", np.zeros((1, 1)))[:, 0], []
    if rows.contract.on_life:
        try:
            bases = [scenario.lives(group, priced) for priced in ((False, True) if group.priced else (False,))]
        except LifecubeError as error:
            if not (group.basis or group.spouse_basis) and dict(scenario.point["mortality"]).keys() & {"table", "law"}:
                raise
            bad.add(group.rows, str(error))
            return None
        spans = [
            _checked_span(group, lives, n > 0, bad) for each in bases for n, lives in enumerate(each.each(rows.typical))
        ]
        if not rows.contract.has_term:
            terms = np.max(spans, axis=0)
            mark_broken(rows.contract, rows.typical | {"term": terms[:, None]}, group.rows, bad, rows.kinds)
    insured, priced = [*bases, None, None][:2]
    pricing = {name: value for name, value in scenario.point.items() if name.startswith(PRICING)}
    # An expense of the pricing basis is the same for every policy, and so is not in proportion to a merged row.
    weighted = rows.each if priced and any(name.endswith("_expense") for name in pricing) else rows.merged
    policies = Policies(rows, weighted, terms, insured, priced, pricing)
    return policies if len(policies) else None


def _checked_span(group: Group, lives: Lives, spouse: bool, bad: BadRows) -> Floats:
    """When each kind of policy's life has surely died. Rows whose lives the table does not cover are marked as bad."""
    contract, options, kinds = group.policies.contract, group.policies.typical, group.policies.kinds
    whose, duration = "spouse: " if spouse else "", np.ravel(Conditions.of(options).duration)

    def mark(broken: Mask, problem: Any) -> None:
        if broken.any():
            kind_of = dict(zip(group.rows.tolist(), kinds.tolist(), strict=True))
            bad.add(group.rows[broken[kinds]], lambda row: f"{whose}{problem(kind_of[row])}.")

    short = stops_short(lives.known, years_needed(contract, options, options)[:, 0] if contract.has_term else np.inf)
    mark(short, lambda kind: lives.reasons[kind])
    mark(~short & all_dead(lives.span, duration), lambda _: ALL_DEAD)
    if contract.has_term:
        return lives.span
    span = np.where(short, 1, whole_life_span(lives))
    mark(is_endless(lives.known, span), lambda _: ENDLESS)
    return np.minimum(span, MAX_YEARS)
