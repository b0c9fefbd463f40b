"""A checked spec, ready to compute. It holds all its data, so a worker needs none of the user's files."""

from __future__ import annotations

import hashlib
import json
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from lifecube.common.arrays import Floats, Indices
from lifecube.common.fields import Block, Field, kinds
from lifecube.common.scenarios import Values, with_defaults
from lifecube.common.version import VERSION
from lifecube.grids.planning.life_limits import LifeLimits
from lifecube.grids.planning.missing import describe_missing, missing_by_interest, missing_in_group, review
from lifecube.grids.planning.preparing import ScenarioCells, prepare
from lifecube.grids.planning.statistic_axes import add_statistic_axes
from lifecube.grids.planning.variables import VariableGroup, variable_groups
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.contract_section import NamedContract
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.fixed import Fixed
from lifecube.models.moments.cells import OVERFLOW, UNSOLVED
from lifecube.models.moments.pooling import Target
from lifecube.models.statistics.declarations import STDERR
from lifecube.models.statistics.engine import INACCURATE, Valuation
from lifecube.models.statistics.policy_valuation import dated_options

# What can be wrong with a cell that shows only when it is computed.
PROBLEMS = (OVERFLOW, UNSOLVED, INACCURATE)


class Plan:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.simulated = [
            spec.interest.evaluate(variant, model.simulation_keys(keys), model.simulated)
            for variant, (model, keys) in enumerate(spec.interest.variants())
        ]
        limits = {
            life: LifeLimits.of(life) for life in dict.fromkeys(each for own in spec.lives.values() for each in own)
        }
        self._horizons = {name: max(limits[each].horizon for each in own) for name, own in spec.lives.items()}
        add_statistic_axes(
            spec, lambda named: spec.grid.fields["term"] if named.contract.has_term else self._horizon(named)
        )
        self.groups = variable_groups(spec, any(each.values.any() for each in self.simulated))
        self.sizes = {dim: size for group in self.groups for dim, size in group.sizes.items()}
        self.cells = sum(group.cells for group in self.groups)
        self.written = json.dumps(spec.written(), ensure_ascii=False)
        # Plans with the same token have the same values. The user's own code can change unseen, and so leaves none.
        described = f"{VERSION}{self.written}{spec.sources}".encode()
        self.token = "" if self._runs_user_code() else hashlib.sha256(described).hexdigest()
        # Contracts of one type on the same lives and terms share a valuation, and so their probabilities.
        firsts: dict[Hashable, int] = {}
        self._first_alike = [firsts.setdefault(each.setting or n, n) for n, each in enumerate(self.groups)]
        of_interest = missing_by_interest(spec)
        self._causes = [missing_in_group(spec, each, of_interest, limits, self.term_of(each)) for each in self.groups]
        self._missing, self._by_reason = review(spec, self.groups, self._causes)

    def _runs_user_code(self) -> bool:
        books = (book for each in self.spec.books.values() for book in each.objects or ())
        parts: list[object] = [each.rows.contract for book in books for each in book.policies]
        parts += [*self.spec.interest.models.values(), *(each.contract for each in self.spec.contracts)]
        foreign = any(not type(each).__module__.startswith("lifecube.") for each in parts)
        return foreign or '"python_function"' in self.written

    def _horizon(self, named: NamedContract) -> Field:
        """The time by which all its lives have died."""
        return Field.of([self._horizons.get(named.name, 1.0)])

    def term_of(self, group: VariableGroup) -> Field:
        return group.term or self._horizon(group.named)

    def missing(self, problems: Counter[str] | None = None) -> str:
        """What to tell the user of the cells without a value, and of those that miss their accuracy."""
        found = +(problems or Counter())
        inaccurate = describe_problems(Counter({INACCURATE: found.pop(INACCURATE, 0)}))
        cells = sum(math.prod(each.sizes.values()) * len(each.statistics) for each in self.groups)
        missing = describe_missing(self._by_reason | found, self._missing + found.total(), cells)
        return " ".join(filter(None, [missing, inaccurate]))

    def fill(self, number: int, block: Block, out: Mapping[str, Floats]) -> Counter[str]:
        """Compute a block of a group into `out`, an array for each of its outputs. Counts the cells with PROBLEMS."""
        group, found = self.groups[number], Counter[str]()
        for point in product(*(range(size)[block[dim]] for dim, size in group.shared.items())):
            part = dict(block) | {dim: slice(n, n + 1) for dim, n in zip(group.shared, point, strict=True)}
            at = [n - block[dim].start for dim, n in zip(group.shared, point, strict=True)]
            index: Any = (*[slice(None)] * len(group.rows), *at, ...)
            found += self._fill_point(number, part, {name: array[index] for name, array in out.items()})
        problems, reason = Counter({INACCURATE: found.pop(INACCURATE, 0)}), OVERFLOW if OVERFLOW in found else UNSOLVED
        for name, array in out.items():
            masks = [
                cause.mask.within(block) for cause in self._causes[number] if cause.concerns(group.outputs[name].name)
            ]
            if found and name in group.statistics:
                explained = np.zeros(array.shape, bool)
                for mask in masks:
                    explained |= mask.aligned(group.sizes)
                problems[reason] += int((np.isnan(array) & ~explained).sum())
            for mask in masks:
                if mask.values.any():
                    np.copyto(array, np.nan, where=mask.aligned(group.sizes))
        return +problems

    def _fill_point(self, number: int, block: Block, views: Mapping[str, Floats]) -> Counter[str]:
        """The kernel writes straight into the views where they hold all of each scenario's cells, in their order."""
        group, problems = self.groups[number], Counter[str]()
        rows = {dim: block[dim].stop - block[dim].start for dim in group.rows}
        if not (scenarios := list(self.scenarios(number, block, rows))):
            return problems
        outside = tuple((dim, block[dim].start, block[dim].stop) for dim in (*group.shared, *group.lives))
        valuation, cells = _prepare(self, self._first_alike[number], outside)
        first: Any = (*[0] * len(rows), ...)
        in_place = cells.is_all_of(block) and all(view[first].flags.c_contiguous for view in views.values())
        shape = (*rows.values(), valuation.shape[0], cells.size)
        arrays = views if in_place else {name: np.empty(shape) for name in views}
        for name, array in arrays.items():
            if name.endswith(STDERR):
                array[...] = 0
        targets = {name: _target(array, len(rows)) for name, array in arrays.items()}
        for chosen, model, params, options in scenarios:
            problems += valuation.fill(
                model, params, options, {name: each.take(chosen) for name, each in targets.items()}
            )
        if not in_place:
            for name, view in views.items():
                view[...] = arrays[name][..., cells.places(block)].reshape(view.shape)
        return problems

    def scenarios(
        self, number: int, block: Block, rows: dict[str, int]
    ) -> Iterator[tuple[Indices, InterestModel, Values, Values]]:
        """The block's scenarios that have a value, by kind: their positions, model, parameters and options."""
        group, contract = self.groups[number], self.groups[number].named.contract
        keep = np.ones(math.prod(rows.values()), bool)
        for cause in self._causes[number]:
            if not cause.statistics:
                keep &= ~_everywhere(cause.mask.within(block), rows).flat(rows)
        sections = (self.spec.interest.fields if group.has_interest else {}, group.options)
        fields = {(n, name): each.within(block) for n, section in enumerate(sections) for name, each in section.items()}
        for chosen, values in kinds(fields, rows, [(1, name) for name in dated_options(contract)], keep):
            interest, options = ({name: value for (m, name), value in values.items() if m == n} for n in (0, 1))
            no_interest = Fixed(), {"theta": np.zeros((len(chosen), 1))}
            model, params = self.spec.interest.values(interest, len(chosen)) if interest else no_interest
            yield chosen, model, params, with_defaults(contract.parameters, options, len(chosen)) | options


def describe_problems(problems: Counter[str]) -> str:
    """Of cells that were computed, whose counts `fill` gave."""
    return " ".join(
        f"In {count:,} cells {reason}; see the variables that end in _error."
        if reason == INACCURATE
        else f"{count:,} cells have no value and are NaN: {reason}."
        for reason, count in (+problems).items()
    )


def _everywhere(mask: Field, dims: Mapping[str, int]) -> Field:
    """Where among these dimensions a mask holds at every point of its others."""
    others = tuple(n for n, dim in enumerate(mask.dims) if dim not in dims)
    return Field(tuple(dim for dim in mask.dims if dim in dims), np.asarray(mask.values.all(axis=others)))


@lru_cache(4)
def _prepare(plan: Plan, number: int, outside: tuple[tuple[str, int, int], ...]) -> tuple[Valuation, ScenarioCells]:
    """What blocks with the same lives share."""
    group = plan.groups[number]
    return prepare(group, plan.term_of(group), {dim: slice(start, stop) for dim, start, stop in outside})


def _target(array: Floats, row_dims: int) -> Target:
    """The memory that a view spans as one flat array, and where each scenario begins in it."""
    steps = [stride // array.itemsize for stride in array.strides]
    offsets = np.zeros(1, np.intp)
    for size, step in zip(array.shape[:row_dims], steps, strict=False):
        offsets = (offsets[:, None] + np.arange(size) * step).ravel()
    span = 1 + sum((size - 1) * step for size, step in zip(array.shape, steps, strict=True))
    return Target(as_strided(array, (span,), (array.itemsize,)), offsets)
