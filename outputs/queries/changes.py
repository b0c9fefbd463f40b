"""The cube of the changes from one cube to another."""

from __future__ import annotations

import json
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecube.common.arrays import Floats
from lifecube.outputs.accuracy import ERROR_WORDS, error_suffix, rounding_level
from lifecube.outputs.contents import NOTES, attrs_of, labels_of, plain_labels
from lifecube.outputs.lazy import CubeVariable, Key, broadcast_cells, lazy_variable, read_cells
from lifecube.outputs.provenance import DERIVED, derived_attributes, sources_of


def change(a: Floats, b: Floats, *, relative: bool, zero: float = 0) -> Floats:
    """b − a, or that over |a|. A change from 0, or from within `zero` of it, has no relative size."""
    with np.errstate(all="ignore"):
        difference = np.where(a == b, 0, b - a)
        if not relative:
            return difference
        return np.where(np.abs(a) <= zero, np.where(np.abs(b) <= zero, 0, np.nan), difference / np.abs(a))


def cube_of_changes(a: xr.Dataset, b: xr.Dataset, names: list[str], notes: list[str], *, relative: bool) -> xr.Dataset:
    """Of two cubes that are lined up. No cell is read yet."""
    errors = {name + suffix for name in names for suffix in ERROR_WORDS}
    variables = {}
    for name in (name for name in names if name not in errors):
        pair = [a.variables[name], b.variables[name]]
        sizes = {str(dim): size for each in pair for dim, size in each.sizes.items()}
        own = attrs_of(b, name)
        attrs = {key: own[key] for key in ("units", "display") if key in own} | {"method": DERIVED}
        attrs |= {"units": "1", "display": "percent"} if relative else {}
        meaning = f"{'relative ' if relative else ''}change in {own.get('long_name', name)}"
        zero = rounding_level(a, name)
        fetch = partial(_changes, pair, tuple(sizes), relative, zero)
        variables[name] = lazy_variable(sizes, fetch, attrs | {"long_name": meaning})
        suffixes = [error_suffix(cube, name) for cube in (a, b)]
        if suffix := suffixes[1] or suffixes[0]:
            none = xr.Variable((), 0.0)
            pair = pair + [
                cube.variables[name + own] if own else none for cube, own in zip((a, b), suffixes, strict=True)
            ]
            fetch = partial(_errors, pair, tuple(sizes), relative, zero)
            long_name = f"upper bound on the {ERROR_WORDS[suffix]} of the {meaning}"
            variables[name + suffix] = lazy_variable(sizes, fetch, attrs | {"long_name": long_name})
    sources = {each.get("label"): each for cube in (b, a) for each in sources_of(cube)}
    attributes = derived_attributes(b, "it holds the changes between two cubes") | {
        "title": "Relative changes, (B − A) / |A|" if relative else "Changes, B − A",
        "lifecube_sources": json.dumps(list(sources.values()), ensure_ascii=False),
        NOTES: "\n".join(notes),
    }
    dims = {dim for variable in variables.values() for dim in variable.dims}
    return xr.Dataset(variables, _shared_coordinates(a, b, dims), attributes)


def _shared_coordinates(a: xr.Dataset, b: xr.Dataset, dims: set[object]) -> dict[str, CubeVariable]:
    """The axes, and the parameters on which both cubes agree. One that differs is true of neither's change."""
    shared = {}
    for cube, other in ((a, b), (b, a)):
        for name in map(str, cube.coords):
            own = cube.variables[name]
            agrees = name in other.coords and other.variables[name].dims == own.dims
            agrees = agrees and repr(plain_labels(labels_of(cube, name))) == repr(plain_labels(labels_of(other, name)))
            if set(own.dims) <= dims and (own.dims == (name,) or (agrees and name not in dims)):
                shared[name] = own
    return shared


def _changes(pair: list[CubeVariable], dims: tuple[str, ...], relative: bool, zero: float, key: Key) -> Floats:
    a, b = _read(pair, dims, key)
    return change(a, b, relative=relative, zero=zero)


def _errors(variables: list[CubeVariable], dims: tuple[str, ...], relative: bool, zero: float, key: Key) -> Floats:
    """Errors add at most, however the two are correlated, and cubes that share a seed are."""
    a, b, error_a, error_b = _read(variables, dims, key)
    if not relative:
        return error_a + error_b
    size = np.where(np.abs(a) <= zero, np.nan, np.abs(a))
    return np.asarray((error_b + error_a * np.abs(b) / size) / size)


def _read(variables: list[CubeVariable], dims: tuple[str, ...], key: Key) -> list[Floats]:
    """The cells of each at the key, repeated along the dimensions that it lacks."""
    parts = dict(zip(dims, key, strict=True))
    cells: list[tuple[NDArray[np.generic], tuple[str, ...]]] = []
    for variable in variables:
        own = tuple(map(str, variable.dims))
        kept = tuple(dim for dim in own if not isinstance(parts[dim], int | np.integer))
        cells.append((read_cells(variable, tuple(parts[dim] for dim in own)), kept))
    found = {dim: size for values, kept in cells for dim, size in zip(kept, values.shape, strict=True)}
    sizes = {dim: found[dim] for dim in dims if dim in found}
    return [broadcast_cells(values.astype(float), kept, sizes) for values, kept in cells]
