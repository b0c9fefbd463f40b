"""Cells without a value, found before any work starts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, equal_groups
from lifecube.common.errors import LifecubeError
from lifecube.common.fields import Field, check_combinations, sizes_of
from lifecube.common.parameters import MAX_YEARS
from lifecube.common.scenarios import Rule
from lifecube.grids.planning.variables import Family
from lifecube.grids.spec.axes import label
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.spans import whole_life_span

_MOST_REASONS = 5


@dataclass
class Gap:
    """`mask` marks cells that have no value, for those `statistics`, or for all."""

    mask: Field
    reason: str
    key: str
    statistics: tuple[str, ...] = ()

    def concerns(self, statistic: str) -> bool:
        return not self.statistics or statistic in self.statistics


@dataclass
class LifeLimits:
    """For each life: how long its survival is known, when it has surely died (inf if not within the limit of years),
    and why it is known no longer.
    """

    known: Field
    span: Field
    reasons: Field

    @classmethod
    def of(cls, spec: Spec) -> LifeLimits:
        age = spec.grid.fields["age"]
        sizes = sizes_of([spec.bases, age])
        check_combinations(sizes)
        codes, ages = spec.bases.flat(sizes), age.flat(sizes)
        known, span, reasons = np.empty(len(ages)), np.empty(len(ages)), np.empty(len(ages), object)
        for rows in equal_groups(codes):
            lives = spec.bases.item(codes[rows[0]]).lives(ages[rows])
            known[rows], span[rows], reasons[rows] = lives.known, whole_life_span(lives), lives.reasons
        dims, shape = tuple(sizes), tuple(sizes.values())
        return cls(
            Field(dims, known.reshape(shape)), Field(dims, span.reshape(shape)), Field.of(reasons.tolist(), dims, shape)
        )

    @property
    def horizon(self) -> float:
        """The time by which all lives that have a whole-life value have died."""
        return float(self.span.values[np.isfinite(self.span.values)].max(initial=1))

    def gaps(self, needed: Field | None) -> Iterator[Gap]:
        """For a contract that needs survival for that long, or for life."""
        if np.isinf(self.known.values).all() and needed:
            return
        if (np.isinf(self.known.values) | (self.known.values < 0)).all():
            needed = needed and Field.of([0.0])  # A life has a value for every term or for none.
        sizes = sizes_of([self.known, *([needed] if needed else [])])
        check_combinations(sizes)
        dims = tuple(sizes)
        short = self.known.aligned(dims) < (needed.aligned(dims) - INSTANT if needed else np.inf)
        for code, reason in enumerate(self.reasons.objects or ()):
            if reason:
                yield Gap(Field(dims, np.asarray(short & (self.reasons.aligned(dims) == code))), reason, "grid.age")
        if not needed:
            endless = np.asarray(np.isinf(self.known.values) & np.isinf(self.span.values))
            yield Gap(Field(dims, endless), f"lives go on past the limit of {MAX_YEARS} years", "mortality")


def interest_gaps(spec: Spec) -> list[Gap]:
    gaps = []
    for variant, (model, keys) in enumerate(spec.interest.variants()):
        for rule in model.rules(keys):
            if not rule.statistics or any(set(rule.statistics) & set(each) for each in spec.statistics.values()):
                mask = spec.interest.evaluate(variant, rule.names, rule.broken)
                gaps += _gap(spec, rule, mask, "interest", [name for name in rule.names if name in keys], "")
    return gaps


def family_gaps(
    spec: Spec, family: Family, of_interest: list[Gap], limits: LifeLimits | None, term: Field
) -> list[Gap]:
    named, gaps = family.named, list(of_interest)
    for rule in named.contract.rules(named.part.fields):
        if not rule.statistics or set(rule.statistics) & set(family.statistics):
            given = [name for name in rule.names if name in named.part.fields or (name == "term" and family.term)]
            mask = named.evaluate(rule.names, rule.broken, term)
            gaps += _gap(spec, rule, mask, named.part.key, given, named.part.prefix)
    if family.age and limits:
        names = ("term", "deferral", "timing", "frequency", "guaranteed_years")
        gaps += limits.gaps(named.evaluate(names, named.contract.years_needed, term, float) if family.term else None)
    for code, book in enumerate(family.books.objects or () if family.books else ()):
        if family.books and book.unknown:
            gaps.append(
                Gap(Field(family.books.dims, np.asarray(family.books.values == code)), book.unknown, "mortality")
            )
    return [gap for gap in gaps if gap.mask.values.any() and any(map(gap.concerns, family.statistics))]


def _gap(spec: Spec, rule: Rule, mask: Field, section: str, names: list[str], prefix: str) -> list[Gap]:
    if not mask.values.any():
        return []
    own = [name for name in names if name != "term"]
    key = f"{section}.{own[-1] if prefix else own[0]}" if own else "grid.term" if names else section
    if rule.fatal or (mask.values.all() and not prefix and not rule.statistics):
        first = dict(zip(mask.dims, np.argwhere(mask.values)[0], strict=True))
        fields = {name: spec.axes.coordinates[name if name == "term" else prefix + name].field for name in names}
        where = ", ".join(
            f"{name} = {label(each.item(each.values[tuple(first[dim] for dim in each.dims)]))}"
            for name, each in fields.items()
        )
        raise LifecubeError(f"{section}: {rule.reason}." + (f" Here {where}." if where else ""), key)
    return [Gap(mask, rule.reason, key, rule.statistics)]


def _valid_count(sizes: dict[str, int], gaps: list[Gap], along: str | None = None) -> Floats:
    """How many cells no gap covers, in all or for each point of a dimension, without building the whole mask."""
    dims = list(sizes)
    operands: list[object] = []
    for gap in gaps:
        operands += [(~gap.mask.values).astype(float), [dims.index(dim) for dim in gap.mask.dims]]
    touched = {dim for gap in gaps for dim in gap.mask.dims}
    others = math.prod(size for dim, size in sizes.items() if dim not in touched and dim != along)
    kept = [dims.index(along)] if along in touched else []
    total = np.einsum(*operands, kept, optimize=True) if gaps else 1.0  # type: ignore[call-overload]
    return np.asarray(np.broadcast_to(total * float(others), (sizes[along],) if along else ()))


def review(spec: Spec, families: list[Family], gaps: list[list[Gap]]) -> dict[str, int]:
    """Refuse a variable or a given value that has no valid cell. Count the cells without a value by cause, and in
    all under the key "".
    """
    counts: dict[str, int] = {}
    usable: dict[str, Floats] = {}
    for family, own in zip(families, gaps, strict=True):
        for statistic in family.statistics:
            concerning = [gap for gap in own if gap.concerns(statistic)]
            cells, valid = math.prod(family.sizes.values()), int(_valid_count(family.sizes, concerning))
            if not valid and concerning:
                worst = max(concerning, key=lambda gap: gap.mask.values.mean())
                raise LifecubeError(_no_cell(spec, family.variable(statistic), worst), worst.key)
            for dim in family.sizes:
                usable[dim] = usable.get(dim, 0) + _valid_count(family.sizes, concerning, dim)
            for reason, count in [("", cells - valid)] * bool(concerning) + [
                (gap.reason, round(cells * gap.mask.values.mean())) for gap in concerning
            ]:
                counts[reason] = counts.get(reason, 0) + count
    for dim, valid_cells in usable.items():
        for point in np.flatnonzero(valid_cells == 0):
            block, coordinate = {dim: slice(point, point + 1)}, spec.axes.coordinates[dim]
            causes = [gap for own in gaps for gap in own if dim in gap.mask.dims]
            worst = max(causes, key=lambda gap: gap.mask.within(block).values.mean())
            name = coordinate.key if coordinate.key.endswith(dim.rpartition("_")[2]) else f"{coordinate.key}, {dim}"
            value = label(coordinate.field.item(coordinate.field.values[point]))
            raise LifecubeError(f"{name} = {value} yields no valid cell: {worst.reason}.", coordinate.key)
    return counts


def _no_cell(spec: Spec, variable: str, gap: Gap) -> str:
    given = [each for each in spec.axes.coordinates.values() if each.key == gap.key]
    value = f" = {', '.join(label(item) for item in given[0].field.items()[:5])}" if given else ""
    return f"{gap.key}{value} yields no valid cell of {variable}: {gap.reason}."


def describe_gaps(counts: dict[str, int], cells: int) -> str:
    """The warning's text, or nothing."""
    causes = sorted(((count, reason) for reason, count in counts.items() if reason), reverse=True)
    if not causes:
        return ""
    listed = [f"{reason} ({count:,})" if len(causes) > 1 else reason for count, reason in causes[:_MOST_REASONS]]
    more = f"; and {len(causes) - _MOST_REASONS} more causes" if len(causes) > _MOST_REASONS else ""
    return f"{counts['']:,} of {cells:,} cells have no value and are NaN: {'; '.join(listed)}{more}."
