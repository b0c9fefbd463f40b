"""A portfolio's policies, joined to their lives under each mortality scenario."""

from __future__ import annotations

import math
import posixpath
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, equal_runs
from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.common.fields import Field, check_combinations, sizes_of
from lifecube.common.parameters import MAX_YEARS
from lifecube.grids.spec.sections import NamedContract
from lifecube.grids.spec.spans import whole_life_span
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.loading import Loader
from lifecube.inputs.policies.grouping import Group, mark_broken, read_policies
from lifecube.inputs.policies.policy_columns import BadRows
from lifecube.inputs.policies.policy_file import read_policy_table
from lifecube.inputs.tabular.table import Table
from lifecube.models.contracts.portfolio import Book, Policies
from lifecube.mortality.basis import Basis
from lifecube.mortality.lives import Lives

_MOST_BOOKS = 10_000
_LAW_KEYS = ("law", "A", "B", "c")


@dataclass(frozen=True)
class _PolicyLives:
    """A row's multiplier comes on top of the basis's own."""

    basis: Basis
    ages: Floats
    multipliers: Floats

    def __call__(self, rows: Indices) -> Lives:
        runs = [rows[run] for run in equal_runs(self.multipliers[rows])]
        bases = (replace(self.basis, multiplier=self.basis.multiplier * self.multipliers[run[0]]) for run in runs)
        return Lives.join([basis.lives(self.ages[run]) for basis, run in zip(bases, runs, strict=True)])


def load_books(named: NamedContract, mortality: Field, loader: Loader, files: Files, risk: bool) -> Field:
    """A book for each file and each of the `mortality` scenarios, which are tuples of a spec's keys and values."""
    fields, key = named.part.fields, f"{named.part.key}.file"
    sizes = sizes_of([*fields.values(), mortality])
    check_combinations(sizes, _MOST_BOOKS)
    points = {name: each.flat_items(sizes) for name, each in (fields | {"mortality": mortality}).items()}
    sources = list(zip(points["file"], points.get("sheet", [None] * math.prod(sizes.values())), strict=True))
    books: list[Any] = [None] * len(sources)
    for name, sheet in dict.fromkeys(sources):
        table = read_policy_table(name, named.part.key, files, sheet)
        bad = BadRows(table)
        groups = read_policies(table, bad)
        own = [n for n, source in enumerate(sources) if source == (name, sheet)]
        failures = []
        for point in own:
            found, scenario = bad.copy(), dict(points["mortality"][point])
            books[point] = Book(tuple(_joined(each, table, scenario, loader, files, found) for each in groups))
            if not found.good.all():
                books[point] = Book((), f"{name}, {found.first().rstrip('.')}")
                failures.append(found)
            elif risk:
                books[point].check_size(name, key)
        if len(failures) == len(own):
            raise failures[0].error()
    return Field.of(books, tuple(sizes), tuple(sizes.values()))


def _joined(
    group: Group, table: Table, scenario: dict[str, Any], loader: Loader, files: Files, bad: BadRows
) -> Policies:
    """Rows for which the scenario has no rates are marked as bad."""
    contract, o, count = group.contract, group.o, len(group.sizes)
    terms, birthdays, lives_of = o.get("term", np.ones((count, 1)))[:, 0], np.zeros(count), None
    try:
        basis = _basis(group, table, scenario, loader, files) if contract.on_life else None
    except LifecubeError as error:
        if not group.basis and scenario.keys() & {"table", "law"}:
            raise
        bad.add(group.rows, str(error))
        basis = None
    if basis:
        lives_of = _PolicyLives(basis, o["age"][:, 0], o["multiplier"][:, 0])
        lives = lives_of(np.arange(count))
        short = lives.known < (contract.years_needed(o)[:, 0] - INSTANT if contract.has_term else np.inf)
        place = dict(zip(group.rows.tolist(), group.merged.tolist(), strict=True)) if short.any() else {}
        bad.add(group.rows[short[group.merged]], lambda row: f"{lives.reasons[place[row]]}.")
        birthdays = lives.birthday
        if not contract.has_term:
            span = np.where(short, 1, whole_life_span(lives))
            bad.add(group.rows[np.isinf(span)[group.merged]], f"lives go on past the limit of {MAX_YEARS} years.")
            terms = np.minimum(span, MAX_YEARS)
            mark_broken(contract, o | {"term": terms[:, None]}, group.rows, bad, group.merged)
    cover = contract.cover(o, terms if contract.has_term else terms.max(keepdims=True))
    cover = replace(cover, terms=np.broadcast_to(cover.terms, count))
    return Policies(contract, cover, o, group.sizes, birthdays, lives_of)


def _basis(group: Group, table: Table, scenario: dict[str, Any], loader: Loader, files: Files) -> Basis:
    values = scenario | group.basis
    if "table" in group.basis:
        values = {name: value for name, value in values.items() if name not in _LAW_KEYS}
        values["table"] = _located(group.basis["table"], table, files)
    if not values.keys() & {"table", "law"}:
        raise LifecubeError('no mortality. Give the row a table, or the spec [mortality] with table = "soa:5".')
    basis = loader.load(values)
    if "select" not in values and getattr(basis.rates, "select", None) is not None:
        advice = "For policies in force, set select = false under [mortality]; for new business, select = true"
        message = f"{table.name}: {basis.label} has select rates, so each life counts as selected today. {advice}."
        warnings.warn(message, LifecubeWarning, stacklevel=2)
    return basis


def _located(name: str, policies: Table, files: Files) -> str:
    """A row's table may lie beside the spec or beside the policy file."""
    beside = posixpath.join(posixpath.dirname(policies.name.replace("\\", "/")), name)
    paths = {each: files.locate(each, "table") for each in (name, beside)}
    found = {path: each for each, path in paths.items() if len(each) < 250 and path.is_file()}
    if len(found) > 1:
        raise LifecubeError(f"the table {name} lies both beside the spec and beside this file. Rename one.")
    return next(iter(found.values()), name)
