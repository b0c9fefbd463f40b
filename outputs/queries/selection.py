"""Takes part of a cube by the values of its parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError, shown
from lifecube.outputs.contents import (
    NOTES,
    PARENT_AXES,
    SOME_VARIABLES,
    Names,
    as_cube,
    attrs_of,
    axis_sizes,
    find_parameter,
    find_variables,
    is_numeric,
    json_attribute,
    labels_of,
    notes_of,
    spec_sections,
    variable_names,
)
from lifecube.outputs.queries.interpolation import Stencil, interpolated
from lifecube.outputs.queries.matching import Match, match
from lifecube.outputs.wording import label_text

_CURVES = {2: "a straight line between 2", 3: "a parabola through 3", 4: "a cubic through the nearest 4"}


def select(
    cube: xr.Dataset,
    var: Names = None,
    *,
    at: Mapping[str, Any] | None = None,
    nearest: bool = False,
    interpolate: bool = False,
    **labels: Any,
) -> xr.Dataset:
    """Part of a cube, such as `select(cube, theta="6%", age=slice(30, 50), term=[10, 20])`. No cell is read yet.

    A parameter takes one value, a list, a slice with both ends included, or the command line's text for any of these.
    `at` holds the same as a mapping. `var` names variables, contracts or statistics.

    A value off the grid is an error. With `nearest` the nearest label is taken. With `interpolate` the values come
    from a cubic through the four nearest labels, never beyond the ends. The attribute `lifecube_notes` records both.
    """
    cube = as_cube(cube)
    if nearest and interpolate:
        raise LifecubeError("Choose either nearest or interpolate, not both.")
    matches = {
        name: match(cube, name, wanted, nearest=nearest, interpolate=interpolate)
        for name, wanted in resolve_names(cube, at, labels).items()
    }
    notes = notes_of(cube) + [note for found in matches.values() for note in found.notes]
    part = cube if var is None else _only(cube, find_variables(cube, var))
    axes = cube.encoding.get(PARENT_AXES) or tuple(axis_sizes(part))
    on_grid = {name: _indexer(found) for name, found in matches.items() if name in part.dims and not found.targets}
    part = part.isel(on_grid)
    for name, found in matches.items():
        if found.targets and name in part.dims:
            part, note = _interpolate(part, name, found)
            notes.append(note)
    part.encoding = cube.encoding | {PARENT_AXES: axes}
    if len(part.data_vars) < len(cube.data_vars):
        part.encoding[SOME_VARIABLES] = True
    if notes:
        part.attrs = part.attrs | {NOTES: "\n".join(notes)}
    return part


def parse_selection(words: Iterable[str]) -> dict[str, str]:
    """Words such as `theta=6%` and `age=30:50` as the mapping that `at` takes."""
    selection: dict[str, str] = {}
    for word in words:
        name, _, wanted = word.partition("=")
        name = name.strip()
        if not name or not wanted.strip():
            raise LifecubeError(
                f"{shown(word)} is not a selection. Write NAME=VALUE with no spaces, such as theta=6%, age=30,40 or "
                "age=30:50. To choose a variable, use --var."
            )
        if name in selection:
            raise _twice(name)
        selection[name] = wanted
    return selection


def resolve_names(cube: xr.Dataset, at: Mapping[str, Any] | None, labels: Mapping[str, Any]) -> dict[str, Any]:
    """One selection under the cube's own names, from a mapping and keywords that may use symbols."""
    if at is not None and not isinstance(at, Mapping):
        raise LifecubeError(f'at = {shown(at)}: expected a mapping, such as {{"theta": 0.06}}.', "at")
    selection = {}
    for word, wanted in (*(at or {}).items(), *labels.items()):
        name = find_parameter(cube, str(word))
        if name in selection:
            raise _twice(name)
        if name not in cube.dims and cube.variables[name].ndim:
            axes = " and ".join(map(str, cube.variables[name].dims))
            raise LifecubeError(f"{name} is not an axis of this cube: it varies with {axes}. Select by {axes}.", name)
        selection[name] = wanted
    return selection


def _twice(name: str) -> LifecubeError:
    return LifecubeError(f"{name} is selected twice. Give it once; a list is written with commas, as in 30,40.", name)


def _only(cube: xr.Dataset, names: list[str]) -> xr.Dataset:
    """These variables, each with its standard error if it has one, and without the options of other contracts."""
    kept = dict.fromkeys(each for name in names for each in (name, f"{name}_stderr") if each in cube.variables)
    part = cube[list(kept)]
    contracts = {attrs_of(cube, name).get("contract") for name in kept}
    if all(attrs_of(cube, name).get("contract") in contracts for name in variable_names(cube)):
        return part
    prefixes = {"", *(f"{contract}_" for contract in contracts)}
    sections = spec_sections(json_attribute(cube, "lifecube_spec", dict)).values()
    options = {prefix + key: prefix in prefixes for prefix, section in sections for key in section}
    return part.drop_vars([name for name in part.coords if not options.get(str(name), True) and name not in part.dims])


def _indexer(found: Match) -> int | slice | list[int]:
    first, count = found.positions[0], len(found.positions)
    if found.single:
        return first
    # A run is one read from the file, where a list may be many.
    return slice(first, first + count) if found.positions == list(range(first, first + count)) else found.positions


def _interpolate(cube: xr.Dataset, axis: str, found: Match) -> tuple[xr.Dataset, str]:
    labels, targets = labels_of(cube, axis), np.array(found.targets)
    if len(np.unique(labels)) < len(labels):
        raise LifecubeError(f"{axis} repeats a label, so there is no one curve to interpolate along.", axis)
    stencil = Stencil.between(labels.astype(float), targets)
    is_whole = labels.dtype.kind in "iu" and (targets == targets.round()).all()
    own = xr.Variable(axis, targets.astype(labels.dtype if is_whole else float), attrs_of(cube, axis))
    coordinates = {}
    for name in map(str, cube.coords):
        coordinate = cube.variables[name]
        if axis not in coordinate.dims:
            coordinates[name] = coordinate
        elif name == axis:
            coordinates[name] = own
        elif is_numeric(coordinate.values):
            coordinates[name] = interpolated(coordinate, axis, stencil).load()
    variables = {name: cube.variables[name] for name in variable_names(cube)}
    for name, variable in variables.items():
        if axis in variable.dims:
            variables[name] = interpolated(variable, axis, stencil)
            simulated = "simulated" in variable.attrs.get("method", "")
            variables[name].attrs["method"] = "simulated and interpolated" if simulated else "interpolated"
    between = [label_text(cube, axis, target) for target in found.targets if target not in labels]
    where = f"{axis}={','.join(between)}" if len(between) <= 4 else f"{len(between):,} values of {axis}"
    note = f"Interpolated at {where}, by {_CURVES[stencil.positions.shape[1]]} grid points."
    result = xr.Dataset(variables, coordinates | {axis: own}, cube.attrs)
    return result.isel({axis: 0}) if found.single else result, note
