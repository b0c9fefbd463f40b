"""From what the user wrote for a parameter (a value, a list, a range or a DataArray) to a labelled field."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, shown
from lifecube.common.fields import Field
from lifecube.common.parameters import Inline, Parameter, parse_number, reject_unknown
from lifecube.grids.spec.ranges import check_size, is_range, range_points

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
Check = Callable[[Any, str], Any]


@dataclass
class Coordinate:
    """What the cube shows of one parameter or dimension. `key` is where the spec sets it, and `as_given` has an
    axis's points before they were sorted.
    """

    key: str
    field: Field
    attributes: dict[str, str]
    whole_numbers: bool = False
    as_given: list[Any] | None = None

    def labels(self) -> NDArray[Any]:
        values = self.field.values
        if self.field.objects is not None:
            return np.array([label(item) for item in self.field.objects], object)[values, ...]
        whole = self.whole_numbers and np.all((values == values.round()) & (np.abs(values) < 2**31))
        return values.astype(np.int32) if whole else values


@dataclass
class Axes:
    """The coordinates of a grid, gathered as its parameters are read."""

    coordinates: dict[str, Coordinate] = field(default_factory=dict)
    _to_align: list[tuple[str, Field, dict[str, list[Any] | None]]] = field(default_factory=list)

    def read(self, value: Any, parameter: Parameter, key: str, name: str, check: Check | None = None) -> Field:
        """The field of a parameter whose coordinate is called `name`."""
        check, items = check or parameter.check, None
        if parameter.kind == "file" and not parameter.convert and hasattr(value, "to_csv"):
            raise LifecubeError(f"{key} takes the name of a file. Save the table with to_csv, and name that.", key)
        value = _as_labelled(value, key) if parameter.axis else value
        if isinstance(value, _Labelled) and value.dims == (name,) and value.is_own_axis():
            value = value.values.tolist()
        if isinstance(value, _Labelled):
            result = Field.of(
                [check(_plain(item), key) for item in value.values.ravel()], value.dims, value.values.shape
            )
            self._to_align.append((key, result, value.labels))
        elif parameter.axis and (points := _points(value, key)) is not None:
            if isinstance(value, Mapping):
                check(_plain(value["start"]), key)  # As it was written, which may be with a % sign.
            items = _axis(_checked(points, check, key, isinstance(value, Mapping | range)), key)
            numeric = all(isinstance(item, float) for item in items)
            result = Field.of(sorted(items) if numeric else items, (name,), (len(items),))
        else:
            result = Field.of([check(_plain(value), key)])
        self.add(name, key, result, parameter)
        self.coordinates[name].as_given = items
        return result

    def add(self, name: str, key: str, values: Field, parameter: Parameter) -> None:
        if name in self.coordinates:
            raise LifecubeError(f"{key} and {self.coordinates[name].key} would both be called {name} in the cube.", key)
        whole = parameter.kind == "integer" or parameter.unit == "year"
        self.coordinates[name] = Coordinate(key, values, parameter.attributes, whole)

    def share(self, key: str, values: Field, labels: Mapping[str, list[Any] | None]) -> None:
        """Line a field up, in `finish`, with all others that use these dimensions."""
        self._to_align.append((key, values, dict(labels)))

    def finish(self) -> None:
        """Give each DataArray's dimensions a coordinate, or put its values in the order of the one that is there."""
        for key, values, labels in sorted(self._to_align, key=lambda entry: None in entry[2].values()):
            for axis, dim in enumerate(values.dims):
                own, size = labels[dim], values.values.shape[axis]
                if dim not in self.coordinates:
                    items = own or [float(position) for position in range(size)]
                    self.coordinates[dim] = Coordinate(key, Field.of(items, (dim,), (size,)), {"long_name": dim}, True)
                known = self.coordinates[dim]
                if known.field.dims != (dim,):
                    raise LifecubeError(f"{key} has a dimension {dim}, but {known.key} is not an axis.", key)
                if own is None and known.as_given and len(known.as_given) == size:
                    own = known.as_given
                wanted = [label(item) for item in known.field.items()]
                have = {label(item): position for position, item in enumerate(own)} if own else None
                if (len(wanted) != size) if have is None else not self._covers(have, wanted, known):
                    raise LifecubeError(
                        f"{key} and {known.key} disagree on the dimension {dim}: "
                        f"{shown(', '.join(have) if have else f'{size} points')} against {shown(', '.join(wanted))}.",
                        key,
                    )
                if have:
                    values.values = np.take(values.values, [have[item] for item in wanted], axis)
        self._to_align.clear()

    def _covers(self, have: dict[str, int], wanted: list[str], known: Coordinate) -> bool:
        """A DataArray may hold more than a parameter's axis asks for, but not more than another DataArray."""
        borrowed = any(known.key == key for key, _, _ in self._to_align)
        return set(wanted) == have.keys() if borrowed else set(wanted) <= have.keys()

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(each.field.values) for name, each in self.coordinates.items() if each.field.dims == (name,)}

    def written(self, values: Field, name: str) -> Any:
        """A field as plain data that `read` turns into the same field."""
        items = [_written(item) for item in values.items()]
        if not values.dims:
            return items[0]
        if values.dims == (name,):
            return items
        coords = {dim: self.coordinates[dim].labels().tolist() for dim in values.dims}
        nested = np.fromiter(items, object).reshape(values.values.shape).tolist()
        return {"dims": list(values.dims), "coords": coords, "values": nested}


def label(item: Any) -> str:
    if isinstance(item, str | float):
        return item if isinstance(item, str) else shown(item)
    return "" if item is None else item.label if isinstance(item, Inline) else shown(item)


def is_axis(value: Any, key: str) -> bool:
    value = _as_labelled(value, key)
    return isinstance(value, _Labelled) or _points(value, key) is not None


def _written(item: Any) -> Any:
    if isinstance(item, float):
        return "inf" if item == np.inf else int(item) if item.is_integer() and abs(item) < 1e15 else item
    return item.to_spec() if isinstance(item, Inline) else item


def _plain(item: Any) -> Any:
    if isinstance(item, np.floating) and item.itemsize < 8:
        return float(str(item))  # So that a float32 0.06 is 0.06.
    return item.item() if isinstance(item, np.generic) or getattr(item, "shape", None) == () else item


def _rounded(number: float) -> float:
    return float(f"{number:.12g}") + 0.0


def _checked(points: list[Any], check: Check, key: str, evenly_spaced: bool) -> list[Any]:
    """Where a range's ends and its first step are valid numbers, so are the points between."""
    if evenly_spaced and all(check(point, key) == point for point in (*points[:2], points[-1])):
        return [float(point) for point in points]
    return [check(_plain(point), key) for point in points]


def _axis(items: list[Any], key: str) -> list[Any]:
    if all(isinstance(item, float) for item in items):
        # What np.arange leaves where it crosses zero.
        noise = 1e-14 * min(max(items), -min(items))
        items = [0.0 if abs(item) < noise else _rounded(item) for item in items]
        if len(set(items)) == len(items):
            return items
    seen: set[str] = set()
    for item in items:
        if label(item) in seen:
            raise LifecubeError(f"{key}: {label(item)} is there twice. Each point of an axis needs its own label.", key)
        seen.add(label(item))
    return items


def _points(value: Any, key: str) -> Any:
    """The points of a list or a range, or None for a single value."""
    if isinstance(value, Mapping):
        return range_points({name: _plain(each) for name, each in value.items()}, key) if is_range(value) else None
    if not isinstance(value, list | tuple | range) and not getattr(value, "shape", ()):
        return None
    if len(getattr(value, "shape", ())) > 1:
        raise LifecubeError(f"{key}: an array of several dimensions needs their names. Give a DataArray.", key)
    check_size(len(value[: 2**40]) if isinstance(value, range) else len(value), key)
    return list(value)


@dataclass
class _Labelled:
    dims: tuple[str, ...]
    values: NDArray[Any]
    labels: dict[str, list[Any] | None]

    def is_own_axis(self) -> bool:
        own = self.labels[self.dims[0]]
        return own is None or [label(item) for item in own] == [label(_plain(item)) for item in self.values]


def _as_labelled(value: Any, key: str) -> Any:
    """A DataArray, or its form in a spec, as a _Labelled. Anything else as it is."""
    if hasattr(value, "dims") and hasattr(value, "coords") and value.dims:
        dims, values = value.dims, value.values
        coords = {dim: value[dim].values for dim in dims if dim in value.coords}
    elif isinstance(value, Mapping) and "dims" in value:
        reject_unknown(value, ("dims", "coords", "values"), key, "a labelled array")
        dims, coords, values = value["dims"], value.get("coords", {}), np.array(value.get("values"), object)
    else:
        return value
    names_fit = isinstance(dims, list | tuple) and all(isinstance(dim, str) and NAME.fullmatch(dim) for dim in dims)
    if not (names_fit and len(set(dims)) == len(dims) == values.ndim > 0 and isinstance(coords, Mapping)):
        raise LifecubeError(f"{key}: each dimension needs a name of its own, made of letters, digits and _.", key)
    labels: dict[str, list[Any] | None] = dict.fromkeys(dims)
    for dim, size in zip(dims, values.shape, strict=True):
        check_size(size, key)
        if dim in coords:
            points = [str(point) if _is_date(point) else _plain(point) for point in _listed(coords[dim])]
            numeric = all(isinstance(point, int | float) and not isinstance(point, bool) for point in points)
            labels[dim] = [_rounded(parse_number(point, key)) if numeric else label(point) for point in points]
            if len(points) != size or len(set(labels[dim] or ())) != size:
                raise LifecubeError(f"{key}: the dimension {dim} needs {size} different labels.", key)
    return _Labelled(tuple(dims), values, labels)


def _listed(points: Any) -> list[Any]:
    return list(points) if isinstance(points, list | tuple | np.ndarray) else []


def _is_date(point: Any) -> bool:
    return isinstance(point, np.datetime64 | np.timedelta64)
