"""A parameter's values over named dimensions, and how several of them become scenarios."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import Indices, equal_groups
from lifecube.common.errors import LifecubeError
from lifecube.common.scenarios import Values

MAX_COMBINATIONS = 10_000_000
Block: TypeAlias = Mapping[str, slice]


@dataclass
class Field:
    """Numbers, with NaN where a scenario has none, or positions in `objects`, where None means the same."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    objects: tuple[Any, ...] | None = None

    @classmethod
    def of(cls, items: list[Any], dims: tuple[str, ...] = (), shape: tuple[int, ...] = ()) -> Field:
        if all(item is None or isinstance(item, float) for item in items):
            return cls(dims, np.array(items, float).reshape(shape))
        positions: dict[Any, int] = {}
        codes = [positions.setdefault(item, len(positions)) for item in items]
        return cls(dims, np.array(codes).reshape(shape), tuple(positions))

    def within(self, block: Block) -> Field:
        return replace(self, values=np.asarray(self.values[tuple(block.get(dim, slice(None)) for dim in self.dims)]))

    def aligned(self, dims: Iterable[str]) -> NDArray[Any]:
        """The values with an axis for each of `dims`, which include its own, ready to broadcast."""
        dims = list(dims)
        moved = self.values.transpose([self.dims.index(dim) for dim in dims if dim in self.dims])
        sizes = iter(moved.shape)
        return moved.reshape([next(sizes) if dim in self.dims else 1 for dim in dims])

    def flat(self, sizes: Mapping[str, int]) -> NDArray[Any]:
        """One value for each point of the dimensions. Any other dimension of its own must have one point."""
        spare = [dim for dim in self.dims if dim not in sizes]
        return np.broadcast_to(self.aligned([*spare, *sizes]), [1] * len(spare) + list(sizes.values())).ravel()

    def item(self, value: Any) -> Any:
        if self.objects is not None:
            return self.objects[int(value)]
        return None if math.isnan(value) else float(value)

    def flat_items(self, sizes: Mapping[str, int]) -> list[Any]:
        return [self.item(value) for value in self.flat(sizes)]

    def items(self) -> list[Any]:
        return [self.item(value) for value in self.values.ravel()]


def sizes_of(fields: Iterable[Field]) -> dict[str, int]:
    return {dim: size for field in fields for dim, size in zip(field.dims, field.values.shape, strict=True)}


def values_at_points(fields: Mapping[str, Field], sizes: Mapping[str, int]) -> list[dict[str, Any]]:
    """For each point of the dimensions, the values of the fields that have one there."""
    columns = {name: each.flat_items(sizes) for name, each in fields.items()}
    count = math.prod(sizes.values())
    return [{name: items[n] for name, items in columns.items() if items[n] is not None} for n in range(count)]


def check_combinations(sizes: Mapping[str, int], most: int = MAX_COMBINATIONS) -> None:
    """Refuse axes that are too many to check together before the work starts."""
    if (count := math.prod(sizes.values())) > most:
        raise LifecubeError(f"The axes {', '.join(sizes)} have {count:,} combinations, and the limit is {most:,}.")


def kinds(
    fields: Mapping[Any, Field], sizes: Mapping[str, int], apart: Collection[Any] = (), keep: Any = None
) -> Iterator[tuple[Indices, dict[Any, Any]]]:
    """The points of `sizes` in groups that differ only in numbers not named in `apart`, with each group's values."""
    flat = {name: field.flat(sizes) for name, field in fields.items()}
    kind = np.zeros(math.prod(sizes.values()), np.intp)
    for name, field in fields.items():
        key = flat[name] if field.objects is not None or name in apart else np.isnan(flat[name])
        if field.dims and (key != key[0]).any():
            distinct, index = np.unique(key, return_inverse=True)
            kind = np.unique(kind * len(distinct) + index, return_inverse=True)[1]
    points = np.arange(len(kind)) if keep is None else np.flatnonzero(keep)
    for rows in (points[group] for group in equal_groups(kind[points])):
        values = {}
        for name, field in fields.items():
            first = field.item(flat[name][rows[0]])
            if isinstance(first, float):
                values[name] = flat[name][rows, None] if field.objects is None else np.full((len(rows), 1), first)
            elif first is not None:
                values[name] = first
        yield rows, values


def evaluate(
    function: Callable[[Values], Any], fields: Mapping[str, Field], dtype: type = float, where: Field | None = None
) -> Field:
    """A function of the fields' values, over just the dimensions that they have. It is 0 outside the mask `where`."""
    sizes = sizes_of([*fields.values(), where] if where else fields.values())
    check_combinations(sizes)
    result: NDArray[Any] = np.zeros((math.prod(sizes.values()), 1), dtype)
    with np.errstate(all="ignore"):
        for rows, values in kinds(fields, sizes, keep=where.flat(sizes) if where else None):
            result[rows] = function(values)
    return Field(tuple(sizes), result.reshape(tuple(sizes.values())))
