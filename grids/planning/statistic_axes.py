"""The axes whose points follow from the contracts, and not from a key of [grid]."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.fields import Field
from lifecube.common.scenarios import Values
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.contract_section import NamedContract
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.contract import DATE_KEYS, Contract
from lifecube.models.statistics.axes import StatisticAxis
from lifecube.models.statistics.declarations import STATISTICS


@dataclass
class _Contracts:
    """Those that have an axis, for a `statistic`. `term_of` gives a whole-life contract's too."""

    spec: Spec
    term_of: Callable[[NamedContract], Field]
    statistic: str
    contracts: list[NamedContract] = field(default_factory=list)

    def terms(self) -> Floats:
        for section in (self.spec.interest.section, *(each.section for each in self.contracts)):
            for name, each in section.fields.items():
                if "term" in each.dims:
                    problem = f"varies with term, so it has no one value for a {self.statistic} between terms"
                    raise LifecubeError(f"{section.key}.{name} {problem}.", f"{section.key}.{name}")
        term = self.spec.grid.fields["term"]
        if term.dims not in ((), ("term",)):
            raise LifecubeError(f"{self.statistic} needs term to be one value, a list or a range.", "grid.term")
        return term.values

    def last_payment(self) -> float:
        return max(0.0, *map(self._last_payment, self.contracts))

    def _last_payment(self, named: NamedContract) -> float:
        if not isinstance(contract := named.contract, Contract):
            return float(max(book.end for book in self.spec.books[named.name].items()))

        def remaining(options: Values) -> Floats:
            return np.asarray(contract.ends(options, options["term"]) - Conditions.of(options).duration)

        return float(named.evaluate([*DATE_KEYS, "duration"], remaining, self.term_of(named), float).values.max())


def add_statistic_axes(spec: Spec, term_of: Callable[[NamedContract], Field]) -> None:
    users: dict[StatisticAxis, _Contracts] = {}
    for named in spec.contracts:
        for name in named.statistics:
            for axis in STATISTICS[name].axes:
                users.setdefault(axis, _Contracts(spec, term_of, name)).contracts.append(named)
    for axis, contracts in users.items():
        if axis.points:
            points = axis.points(contracts)
            spec.axes.add(
                axis.name, "grid.statistics", Field((axis.name,) if points.ndim else (), points), axis.parameter
            )
