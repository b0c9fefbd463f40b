"""A book's policies as rows of options, and fewer rows that have the same sums."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.common.scenarios import Values, take_rows
from lifecube.models.contracts.contract import Contract

# Lives on one basis lie together if rows are sorted by these before all else.
_BASIS_KEYS = ("spouse_multiplier", "duration", "multiplier")


class Weighted(NamedTuple):
    """Rows of `options`, each of one of the `kinds`. A row's payments count sizes[:, 0] times in the book's mean, and
    sizes[:, 1] times in its variance.
    """

    options: Values
    sizes: Floats
    kinds: Indices


@dataclass(frozen=True)
class PolicyRows:
    """Policies of one type. `options` has a row for each, with its age, term, duration and multipliers too.

    Policies of one kind differ only in amounts of money, to which their payments are proportional.
    """

    contract: Contract
    options: Values
    counts: Floats

    @cached_property
    def _money(self) -> list[str]:
        given = {each.name: self.options.get(each.name) for each in self.contract.parameters if each.money}
        # Amounts by year are the same for all, and so do not scale with the others.
        if "schedule" in self.options or any(hasattr(value, "to_spec") for value in given.values()):
            return []
        return [name for name, value in given.items() if isinstance(value, np.ndarray)]

    @cached_property
    def kinds(self) -> Indices:
        """A number for each row, counted from 0."""
        names = [name for name, value in self.options.items() if isinstance(value, np.ndarray) and np.ptp(value)]
        names.sort(key=lambda name: _BASIS_KEYS.index(name) if name in _BASIS_KEYS else -1)
        columns = [self.options[name][:, 0] for name in names if name not in self._money]
        order, new = np.lexsort(columns or [self.counts * 0]), np.zeros(len(self.counts), bool)
        for column in columns:
            new[1:] |= np.diff(column[order]) != 0
        kinds = np.empty(len(order), np.intp)
        kinds[order] = np.cumsum(new)
        return kinds

    @cached_property
    def typical(self) -> Values:
        """The options of one policy of each kind."""
        rows = np.empty(self.kinds.max() + 1, np.intp)
        rows[self.kinds] = np.arange(len(self.kinds))
        return take_rows(self.options, rows)

    @property
    def each(self) -> Weighted:
        """The policies as they are."""
        order = np.argsort(self.kinds, kind="stable")
        return Weighted(take_rows(self.options, order), self.counts[order, None].repeat(2, axis=1), self.kinds[order])

    @cached_property
    def merged(self) -> Weighted:
        """At most one row for each kind and each amount of money, with the policies' own sums and sums of products.

        Gram–Schmidt within each kind writes the policies' amounts as combinations of those of a few made-up ones.
        """
        kinds, count = self.kinds, self.kinds.max() + 1
        if not self._money or count == len(kinds):
            totals = np.bincount(kinds, self.counts)
            return Weighted(self.typical, np.stack([totals, totals], axis=1), np.arange(count))

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(kinds, self.counts * values), float)

        left = [self.options[name][:, 0] for name in self._money]
        negligible = [1e-28 * total(column**2) for column in left]
        amounts, sums = np.zeros((count, len(left), len(left))), np.zeros((count, len(left)))
        for n in range(len(left)):
            square = total(left[n] ** 2)
            direction = left[n] * np.where(square > negligible[n], np.maximum(square, 1e-300) ** -0.5, 0)[kinds]
            sums[:, n] = total(direction)
            for m in range(n, len(left)):
                amounts[:, n, m] = total(direction * left[m])
                left[m] = left[m] - direction * amounts[kinds, n, m]
        kind, made_up = np.nonzero(amounts.any(axis=2))
        money = {name: amounts[kind, made_up, m, None] for m, name in enumerate(self._money)}
        sizes = np.stack([sums[kind, made_up], np.ones(len(kind))], axis=1)
        return Weighted(take_rows(self.typical, kind) | money, sizes, kind)
