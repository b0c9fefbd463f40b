"""The variables of a cube, in groups that are computed together, and the order of their dimensions."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from lifecube.common.errors import LifecubeError
from lifecube.common.fields import Field, sizes_of
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.contract_section import NamedContract
from lifecube.grids.spec.insured_lives import LifeFields
from lifecube.models.contracts.conditions import PremiumBasis
from lifecube.models.statistics.declarations import ERROR, STATISTICS, STDERR, Statistic

MAX_DIMENSIONS = 30


@dataclass
class VariableGroup:
    """Statistics of one contract that have the same dimensions.

    Those are, in order: `rows` (interest and options), `shared` (which tie scenarios, lives or terms together, and are
    taken one point at a time), `lives`, and `tail`, the dimensions of `term` and of the further `axes`.
    """

    named: NamedContract
    statistics: tuple[str, ...]
    has_interest: bool
    simulated: bool
    options: dict[str, Field]
    insured: list[LifeFields]
    books: Field | None
    term: Field | None
    axes: dict[str, Field]
    rows: dict[str, int]
    shared: dict[str, int]
    lives: dict[str, int]
    tail: dict[str, int]

    @property
    def sizes(self) -> dict[str, int]:
        return self.rows | self.shared | self.lives | self.tail

    @cached_property
    def outputs(self) -> dict[str, Statistic]:
        """Each statistic under its name, and under the name of its error if it has one."""
        found: dict[str, Statistic] = {}
        for statistic in (STATISTICS[name] for name in self.statistics):
            errors = [ERROR] if statistic.approximate else [STDERR] if self.simulated else []
            found |= {statistic.name + suffix: statistic for suffix in ("", *errors)}
        return found

    @property
    def setting(self) -> tuple[object, ...] | None:
        """All that its valuation depends on, apart from the scenarios. None for a book, which is like no other."""
        dims = tuple(tuple(each) for each in (self.shared, self.lives, self.tail, self.axes))
        return None if self.books else (type(self.named.contract), tuple(self.insured), bool(self.term), dims)

    def variable(self, output: str) -> str:
        return f"{self.named.name}_{output}"

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values()) * len(self.outputs)


def variable_groups(spec: Spec, simulated: bool) -> list[VariableGroup]:
    groups = []
    for named in spec.contracts:
        alike: dict[tuple[tuple[str, ...], frozenset[str]], list[str]] = {}
        for name in named.statistics:
            axes = tuple(axis.name for axis in STATISTICS[name].axes)
            alike.setdefault((axes, _lacking(named, STATISTICS[name])), []).append(name)
        groups += [_group(spec, named, tuple(names), *kind, simulated) for kind, names in alike.items()]
    taken = {name: each.key for name, each in spec.axes.coordinates.items()}
    for group in groups:
        key = group.named.section.key
        for name in map(group.variable, group.outputs):
            if name in taken:
                raise LifecubeError(f"{key} and {taken[name]} would both give the name {name}. Rename one.", key)
            taken[name] = key
        if len(group.sizes) > MAX_DIMENSIONS:
            raise LifecubeError(f"{key} has {len(group.sizes)} dimensions, and the limit is {MAX_DIMENSIONS}.", key)
    return groups


def _lacking(named: NamedContract, statistic: Statistic) -> frozenset[str]:
    """The contract's dimensions that the statistic does without. A premium solved in the cell brings interest in."""
    solved = named.solves_premium(PremiumBasis.EQUIVALENCE).values.any()
    has = {"term": True, "duration": "duration" in named.options, "interest": not solved}
    return frozenset(name for name in statistic.without if has[name])


def _group(
    spec: Spec,
    named: NamedContract,
    statistics: tuple[str, ...],
    axis_names: tuple[str, ...],
    lacking: frozenset[str],
    simulated: bool,
) -> VariableGroup:
    books, insured, has_interest = spec.books.get(named.name), spec.lives.get(named.name, []), "interest" not in lacking
    # A portfolio's options belong to its books.
    options = {} if books else {name: each for name, each in named.options.items() if name not in lacking}
    term = spec.grid.fields["term"] if named.contract.has_term and "term" not in lacking else None
    axes = {name: spec.axes.coordinates[name].field for name in axis_names}
    parts = [
        sizes_of([*(spec.interest.section.fields.values() if has_interest else ()), *options.values()]),
        sizes_of([books] if books else [*(each.bases for each in insured), *(each.ages for each in insured)]),
        sizes_of([term] if term else []),
        sizes_of(axes.values()),
    ]
    uses = Counter(dim for part in parts for dim in part)
    shared = {dim: size for part in parts for dim, size in part.items() if uses[dim] > 1}
    rows, lives, terms, further = ({dim: size for dim, size in part.items() if dim not in shared} for part in parts)
    fields = options, insured, books, term, axes
    return VariableGroup(
        named, statistics, has_interest, simulated and has_interest, *fields, rows, shared, lives, terms | further
    )
