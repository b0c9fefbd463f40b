"""A checked spec, ready to compute. It holds all its data, so a worker needs none of the user's files."""

from __future__ import annotations

import hashlib
import json
import math
import uuid
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from lifecube.common.arrays import Floats, equal_runs
from lifecube.common.fields import Block, Field, kinds
from lifecube.common.scenarios import with_defaults
from lifecube.common.version import VERSION
from lifecube.grids.planning.missing import LifeLimits, describe_gaps, family_gaps, interest_gaps, review
from lifecube.grids.planning.variables import Family, families_of
from lifecube.grids.spec.checked import Spec
from lifecube.models.book_valuation import BookValuation
from lifecube.models.contracts.base import Target
from lifecube.models.contracts.options import DATE_OPTIONS
from lifecube.models.fates import Immortal
from lifecube.models.valuation import STDERR, Valuation
from lifecube.mortality.lives import Lives

OVERFLOW = "the moments are too large for floating point; the volatility is too high for so long a term"


class Plan:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.simulated = [
            spec.interest.evaluate(variant, model.simulation_keys(keys), model.simulated)
            for variant, (model, keys) in enumerate(spec.interest.variants())
        ]
        self.families = families_of(spec, any(each.values.any() for each in self.simulated))
        self.sizes = {dim: size for family in self.families for dim, size in family.sizes.items()}
        self.cells = sum(family.cells for family in self.families)
        self.written = json.dumps(spec.written(), ensure_ascii=False)
        # A function's name does not say what it does, so no two plans with one count as the same.
        unique = uuid.uuid4().hex if '"python_function"' in self.written else ""
        self.fingerprint = hashlib.sha256(f"{VERSION}{self.written}{spec.sources}{unique}".encode()).hexdigest()
        limits = LifeLimits.of(spec) if any(family.age for family in self.families) else None
        self._horizon = Field.of([limits.horizon if limits else 1.0])
        of_interest = interest_gaps(spec)
        self._gaps = [family_gaps(spec, each, of_interest, limits, self.term_of(each)) for each in self.families]
        self.gap_counts = review(spec, self.families, self._gaps)

    def term_of(self, family: Family) -> Field:
        if family.books:
            return Field.of([max(book.end for book in family.books.items())])
        return family.term or self._horizon

    def missing(self, overflowed: int = 0) -> str:
        """What to tell the user of the cells without a value."""
        counts = self.gap_counts | (
            {OVERFLOW: overflowed, "": self.gap_counts.get("", 0) + overflowed} if overflowed else {}
        )
        return describe_gaps(
            counts, sum(math.prod(each.sizes.values()) * len(each.statistics) for each in self.families)
        )

    def fill(self, number: int, block: Block, out: Mapping[str, Floats]) -> int:
        """Compute a block of a family into `out`, an array for each of its outputs. Gives the cells that overflowed."""
        family = self.families[number]
        overflowed = False
        for point in product(*(range(size)[block[dim]] for dim, size in family.shared.items())):
            part = dict(block) | {dim: slice(n, n + 1) for dim, n in zip(family.shared, point, strict=True)}
            at = [n - block[dim].start for dim, n in zip(family.shared, point, strict=True)]
            index: Any = (*[slice(None)] * len(family.rows), *at, ...)
            views = {name: array[index] for name, array in out.items()}
            overflowed |= self._fill_point(number, part, views)
        count = 0
        for name, array in out.items():
            masks = [gap.mask.within(block) for gap in self._gaps[number] if gap.concerns(name.removesuffix(STDERR))]
            if overflowed and name in family.statistics:
                explained = np.zeros(array.shape, bool)
                for mask in masks:
                    explained |= mask.aligned(family.sizes)
                count += int((np.isnan(array) & ~explained).sum())
            for mask in masks:
                if mask.values.any():
                    np.copyto(array, np.nan, where=mask.aligned(family.sizes))
        return count

    def _fill_point(self, number: int, block: Block, views: Mapping[str, Floats]) -> bool:
        """The kernel writes straight into the views where they hold each scenario's whole plane, in its order."""
        family = self.families[number]
        outside = tuple((dim, block[dim].start, block[dim].stop) for dim in (*family.shared, *family.lives))
        valuation, plane, picks = _prepare(self, number, outside)
        tail = tuple(block[dim] for dim in family.tail)
        wanted = picks[tail].ravel()
        rows = {dim: block[dim].stop - block[dim].start for dim in family.rows}
        lives = math.prod(block[dim].stop - block[dim].start for dim in family.lives)
        first: Any = (*[0] * len(rows), ...)
        in_place = np.array_equal(wanted, np.arange(plane)) and all(
            view[first].flags.c_contiguous for view in views.values()
        )
        arrays = views if in_place else {name: np.empty((*rows.values(), lives, plane)) for name in views}
        for name, array in arrays.items():
            if name.endswith(STDERR):
                array[...] = 0
        targets = {name: _target(array, len(rows)) for name, array in arrays.items()}
        overflowed = False
        for chosen, model, p, o in self._scenarios(number, block, rows):
            overflowed |= valuation.fill(
                model, p, o, {name: (flat, at[chosen]) for name, (flat, at) in targets.items()}
            )
        if not in_place:
            for name, view in views.items():
                view[...] = arrays[name][..., wanted].reshape(view.shape)
        return overflowed

    def _scenarios(self, number: int, block: Block, rows: dict[str, int]) -> Iterator[tuple[Any, ...]]:
        """The block's scenarios that have a value, by kind: their positions, model, parameters and options."""
        family = self.families[number]
        keep = np.ones(math.prod(rows.values()), bool)
        for gap in self._gaps[number]:
            if not gap.statistics and set(gap.mask.dims) <= {*rows, *family.shared}:
                keep &= ~gap.mask.within(block).flat(rows)
        sections = (self.spec.interest.fields, family.options)
        fields = {(n, name): each.within(block) for n, section in enumerate(sections) for name, each in section.items()}
        for chosen, values in kinds(fields, rows, [(1, name) for name in DATE_OPTIONS], keep):
            interest, options = ({name: value for (m, name), value in values.items() if m == n} for n in (0, 1))
            model, p = self.spec.interest.values(interest, len(chosen))
            yield chosen, model, p, with_defaults(family.named.contract.parameters, options, len(chosen))

    def lives(self, family: Family, block: Block) -> Any:
        sizes = {dim: block[dim].stop - block[dim].start for dim in family.lives}
        if family.books:
            return family.books.within(block).flat_items(sizes)
        if not family.age:
            return Immortal()
        codes, ages = (each.within(block).flat(sizes) for each in (self.spec.bases, family.age))
        runs = equal_runs(codes)
        return Lives.join([self.spec.bases.item(codes[run[0]]).lives(ages[run]) for run in runs])


@lru_cache(4)
def _prepare(plan: Plan, number: int, outside: tuple[tuple[str, int, int], ...]) -> tuple[Valuation, int, Any]:
    """What blocks with the same lives share: their valuation, the values that it gives for each life, and which of
    those belongs at each point of the tail.
    """
    family = plan.families[number]
    block = {dim: slice(start, stop) for dim, start, stop in outside}
    distinct, index = [], []
    for each in (plan.term_of(family), family.extra or Field.of([1.0])):
        values, inverse = np.unique(each.within(block).flat(family.tail), return_inverse=True)
        distinct.append(values)
        index.append(inverse)
    kind = BookValuation if family.books else Valuation
    valuation = kind(family.named.contract, plan.lives(family, block), *distinct)
    picks = (index[0] * len(distinct[1]) + index[1]).reshape(tuple(family.tail.values()))
    return valuation, len(distinct[0]) * len(distinct[1]), picks


def _target(array: Floats, row_dims: int) -> Target:
    """The memory that a view spans as one flat array, and where each scenario begins in it."""
    steps = [stride // array.itemsize for stride in array.strides]
    offsets = np.zeros(1, np.intp)
    for size, step in zip(array.shape[:row_dims], steps, strict=False):
        offsets = (offsets[:, None] + np.arange(size) * step).ravel()
    span = 1 + sum((size - 1) * step for size, step in zip(array.shape, steps, strict=True))
    return as_strided(array, (span,), (array.itemsize,)), offsets
