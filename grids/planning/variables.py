"""The variables of a cube, in families that are computed together, and the order of their dimensions."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError
from lifecube.common.fields import Field, sizes_of
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.sections import NamedContract
from lifecube.models.interest.base import LONG_RUN
from lifecube.models.valuation import STDERR

MAX_DIMENSIONS = 30


@dataclass
class Family:
    """Statistics of one contract that have the same dimensions.

    Those are, in order: `rows` (interest and options), `shared` (which tie scenarios, lives or terms together, and are
    taken one point at a time), `lives`, and `tail`, the dimensions of `term` and of `extra`.
    """

    named: NamedContract
    statistics: tuple[str, ...]
    simulated: bool
    age: Field | None
    books: Field | None
    term: Field | None
    extra: Field | None
    rows: dict[str, int]
    shared: dict[str, int]
    lives: dict[str, int]
    tail: dict[str, int]

    @property
    def sizes(self) -> dict[str, int]:
        return self.rows | self.shared | self.lives | self.tail

    @property
    def options(self) -> dict[str, Field]:
        """The contract's fields that vary by scenario. A portfolio's files belong to its books."""
        return {} if self.books else self.named.part.fields

    @property
    def outputs(self) -> list[str]:
        return [name + suffix for name in self.statistics for suffix in ("", STDERR)[: 1 + self.simulated]]

    def variable(self, output: str) -> str:
        return f"{self.named.name}_{output}"

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values()) * len(self.outputs)


def families_of(spec: Spec, simulated: bool) -> list[Family]:
    families = []
    for named in spec.contracts:
        groups: dict[str, list[str]] = {}
        for name in spec.statistics[named.name]:
            kind = "long_run" if name in LONG_RUN else name if name in ("covariance", "portfolio_std") else ""
            groups.setdefault(kind, []).append(name)
        families += [_family(spec, named, kind, tuple(names), simulated) for kind, names in groups.items()]
    taken = {name: each.key for name, each in spec.axes.coordinates.items()}
    for family in families:
        key = f"contracts.{family.named.name}"
        for name in map(family.variable, family.outputs):
            if name in taken:
                raise LifecubeError(f"{key} and {taken[name]} would both give the name {name}. Rename one.", key)
            taken[name] = key
        if len(family.sizes) > MAX_DIMENSIONS:
            raise LifecubeError(f"{key} has {len(family.sizes)} dimensions, and the limit is {MAX_DIMENSIONS}.", key)
    return families


def _family(spec: Spec, named: NamedContract, kind: str, statistics: tuple[str, ...], simulated: bool) -> Family:
    contract, coordinates = named.contract, spec.axes.coordinates
    age = spec.grid.fields["age"] if contract.on_life and contract.has_age else None
    term = spec.grid.fields["term"] if contract.has_term and kind != "long_run" else None
    extra_name = {"covariance": "other_term", "portfolio_std": "portfolio_size"}.get(kind)
    extra = coordinates[extra_name].field if extra_name else None
    books = spec.books.get(named.name)
    groups = [
        sizes_of([*spec.interest.part.fields.values(), *(() if books else named.part.fields.values())]),
        sizes_of([books] if books else [spec.bases, age] if age else []),
        sizes_of([term] if term else []),
        sizes_of([extra] if extra else []),
    ]
    uses = Counter(dim for group in groups for dim in group)
    shared = {dim: size for group in groups for dim, size in group.items() if uses[dim] > 1}
    rows, lives, terms, extras = ({dim: size for dim, size in group.items() if dim not in shared} for group in groups)
    return Family(named, statistics, simulated, age, books, term, extra, rows, shared, lives, terms | extras)
