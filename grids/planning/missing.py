"""Cells without a value, found before any work starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifecube.common.arrays import Floats, Mask
from lifecube.common.errors import LifecubeError
from lifecube.common.fields import Field, check_combinations, sizes_of
from lifecube.common.scenarios import Rule
from lifecube.grids.planning.life_limits import LifeLimits
from lifecube.grids.planning.variables import VariableGroup
from lifecube.grids.spec.axes import label
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.insured_lives import LifeFields, needs_spouse
from lifecube.grids.spec.reach import ALL_DEAD, ENDLESS, all_dead, is_endless, stops_short, years_needed
from lifecube.models.contracts.conditions import PremiumBasis
from lifecube.models.contracts.contract import DATE_KEYS, LifeContract

_MOST_REASONS = 5


@dataclass
class MissingCells:
    """`mask` marks cells that have no value, for those `statistics`, or for all."""

    mask: Field
    reason: str
    key: str
    statistics: tuple[str, ...] = ()

    def concerns(self, statistic: str) -> bool:
        return not self.statistics or statistic in self.statistics


def missing_by_interest(spec: Spec) -> list[MissingCells]:
    causes, asked = [], {name for each in spec.contracts for name in each.statistics}
    for variant, (model, keys) in enumerate(spec.interest.variants()):
        for rule in model.rules(keys):
            if not rule.statistics or asked & set(rule.statistics):
                mask = spec.interest.evaluate(variant, rule.names, rule.broken)
                given = {name: name for name in rule.names if name in keys}
                key = f"interest.{next(iter(given))}" if given else "interest"
                if rule.fatal or (mask.values.all() and not rule.statistics):
                    _refuse(spec, rule, mask, "interest", given, key)
                causes.append(MissingCells(mask, rule.reason, key, rule.statistics))
    return causes


def missing_in_group(
    spec: Spec,
    group: VariableGroup,
    of_interest: list[MissingCells],
    limits: Mapping[LifeFields, LifeLimits],
    term: Field,
) -> list[MissingCells]:
    causes = [*(of_interest if group.has_interest else ()), *_missing_by_contract(spec, group, term)]
    for life in group.insured:
        causes += _missing_by_life(group, life, limits[life], term)
    for code, book in enumerate(group.books.objects or () if group.books else ()):
        if group.books and book.unknown:
            causes.append(
                MissingCells(Field(group.books.dims, np.asarray(group.books.values == code)), book.unknown, "mortality")
            )
    return [cause for cause in causes if cause.mask.values.any() and any(map(cause.concerns, group.statistics))]


def _missing_by_contract(spec: Spec, group: VariableGroup, term: Field) -> Iterator[MissingCells]:
    named, section = group.named, group.named.section
    rules = named.contract.rules(group.options)
    if isinstance(named.contract, LifeContract) and "duration" in group.options:
        rules += named.contract.duration_rules(group.options)
    for rule in rules:
        if not rule.statistics or set(rule.statistics) & set(group.statistics):
            mask = named.evaluate(rule.names, rule.broken, term)
            names = ["start_age" if name == "deferral" and name not in section.fields else name for name in rule.names]
            own = {name: section.prefix + name for name in names if name in section.fields}
            of_grid = {name: name for name in names if name == "duration" or (name == "term" and group.term)}
            keys = [*(f"grid.{name}" for name in of_grid), *(f"{section.key}.{name}" for name in own)]
            key = "grid.duration" if "duration" in of_grid else keys[-1] if keys else section.key
            if rule.fatal:
                _refuse(spec, rule, mask, section.key, of_grid | own, key)
            yield MissingCells(mask, rule.reason, key, rule.statistics)


def _missing_by_life(group: VariableGroup, life: LifeFields, limits: LifeLimits, term: Field) -> Iterator[MissingCells]:
    """Where a life's table does not reach as far as the contract needs it to."""
    named, contract, options = group.named, group.named.contract, group.options
    assert isinstance(contract, LifeContract)

    concerned = [needs_spouse(named)] if life.spouse else []
    statistics: tuple[str, ...] = ()
    whose = "the spouse: " if life.spouse else ""
    if life.priced:
        concerned.append(named.solves_premium(PremiumBasis.PRICING))
        statistics, whose = tuple(name for name in group.statistics if name != "net_premium"), f"[pricing]: {whose}"
        if not statistics:
            return

    def cause(broken: Callable[..., Mask], fields: list[Field], reason: str, key: str) -> MissingCells:
        sizes = sizes_of([*fields, *concerned])
        check_combinations(sizes)
        mask = broken(*(each.aligned(sizes) for each in fields))
        for each in concerned:
            mask = mask & each.aligned(sizes)
        return MissingCells(Field(tuple(sizes), np.asarray(mask)), whose + reason, key, statistics)

    needed = Field.of([0.0 if group.term else np.inf])
    # Otherwise a life has a value for every term or for none.
    if group.term and not (np.isinf(limits.known.values) | (limits.known.values < 0)).all():
        needed = named.evaluate(
            [*DATE_KEYS, *options.keys() & {"duration"}], partial(years_needed, contract, options), term, float
        )
    for code, reason in enumerate(limits.reasons.objects or ()):
        if reason:
            fields = [limits.known, needed, Field(limits.reasons.dims, np.asarray(limits.reasons.values == code))]
            yield cause(lambda known, years, own: own & stops_short(known, years), fields, reason, life.key)
    if not group.term:
        yield cause(is_endless, [limits.known, limits.span], ENDLESS, "mortality")
    if "duration" in options and not life.priced:
        yield cause(all_dead, [limits.span, options["duration"]], ALL_DEAD, "grid.duration")


def _refuse(spec: Spec, rule: Rule, mask: Field, section: str, coordinates: Mapping[str, str], key: str) -> None:
    """Where the rule is broken anywhere. `coordinates` has, under each key concerned, its name in the cube."""
    if mask.values.any():
        first = dict(zip(mask.dims, np.argwhere(mask.values)[0], strict=True))
        fields = {name: spec.axes.coordinates[coordinate].field for name, coordinate in coordinates.items()}
        where = ", ".join(
            f"{name} = {label(each.item(each.values[tuple(first[dim] for dim in each.dims)]))}"
            for name, each in fields.items()
        )
        raise LifecubeError(f"{section}: {rule.reason}." + (f" Here {where}." if where else ""), key)


def _valid_count(sizes: dict[str, int], causes: list[MissingCells], along: str | None = None) -> Floats:
    """How many cells no cause covers, in all or for each point of a dimension, without building the whole mask."""
    dims = list(sizes)
    operands: list[object] = []
    for cause in causes:
        operands += [(~cause.mask.values).astype(float), [dims.index(dim) for dim in cause.mask.dims]]
    touched = {dim for cause in causes for dim in cause.mask.dims}
    others = math.prod(size for dim, size in sizes.items() if dim not in touched and dim != along)
    kept = [dims.index(along)] if along in touched else []
    total = np.einsum(*operands, kept, optimize=True) if causes else 1.0  # type: ignore[call-overload]
    return np.asarray(np.broadcast_to(total * float(others), (sizes[along],) if along else ()))


def review(spec: Spec, groups: list[VariableGroup], causes: list[list[MissingCells]]) -> tuple[int, dict[str, int]]:
    """Refuse a variable or a given value that has no valid cell. Count the cells without one, in all and by reason."""
    missing, counts = 0, dict[str, int]()
    usable: dict[str, Floats] = {}
    for group, own in zip(groups, causes, strict=True):
        for statistic in group.statistics:
            concerning = [cause for cause in own if cause.concerns(statistic)]
            cells, valid = math.prod(group.sizes.values()), int(_valid_count(group.sizes, concerning))
            if not valid and concerning:
                worst = max(concerning, key=lambda cause: cause.mask.values.mean())
                raise LifecubeError(_no_cell(spec, group.variable(statistic), worst), worst.key)
            for dim in group.sizes:
                usable[dim] = usable.get(dim, 0) + _valid_count(group.sizes, concerning, dim)
            for cause in concerning:
                counts[cause.reason] = counts.get(cause.reason, 0) + round(cells * cause.mask.values.mean())
            if concerning:
                missing += cells - valid
    for dim, valid_cells in usable.items():
        for point in np.flatnonzero(valid_cells == 0):
            block, coordinate = {dim: slice(point, point + 1)}, spec.axes.coordinates[dim]
            culprits = [cause for own in causes for cause in own if dim in cause.mask.dims]
            worst = max(culprits, key=lambda cause: cause.mask.within(block).values.mean())
            name = coordinate.key if coordinate.key.endswith(dim.rpartition("_")[2]) else f"{coordinate.key}, {dim}"
            value = label(coordinate.field.item(coordinate.field.values[point]))
            raise LifecubeError(f"{name} = {value} yields no valid cell: {worst.reason}.", coordinate.key)
    return missing, counts


def _no_cell(spec: Spec, variable: str, cause: MissingCells) -> str:
    given = [each for each in spec.axes.coordinates.values() if each.key == cause.key]
    value = f" = {', '.join(label(item) for item in given[0].field.items()[:5])}" if given else ""
    return f"{cause.key}{value} yields no valid cell of {variable}: {cause.reason}."


def describe_missing(counts: dict[str, int], missing: int, cells: int) -> str:
    """The warning's text, or nothing."""
    causes = sorted(((count, reason) for reason, count in counts.items()), reverse=True)
    if not causes:
        return ""
    listed = [f"{reason} ({count:,})" if len(causes) > 1 else reason for count, reason in causes[:_MOST_REASONS]]
    more = f"; and {len(causes) - _MOST_REASONS} more causes" if len(causes) > _MOST_REASONS else ""
    return f"{missing:,} of {cells:,} cells have no value and are NaN: {'; '.join(listed)}{more}."
