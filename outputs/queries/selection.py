"""Takes part of a cube by the values of its parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, shown
from lifecube.outputs.contents import (
    NOTES,
    PARENT_AXES,
    PARENT_VARYING,
    SOME_VARIABLES,
    Names,
    as_cube,
    find_parameter,
    find_variables,
    json_attribute,
    labels_of,
    notes_of,
    stacked_levels,
    variable_names,
)
from lifecube.outputs.provenance import with_true_claims
from lifecube.outputs.queries.interpolation import interpolated_cube
from lifecube.outputs.queries.matching import AxisLabels, Match
from lifecube.outputs.stored_spec import given_values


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
    return Selector(as_cube(cube)).select(var, at, labels, nearest=nearest, interpolate=interpolate).dataset()


class Selector:
    """Makes selections from one cube, which must not change meanwhile. What it looks up once, it keeps."""

    def __init__(self, cube: xr.Dataset) -> None:
        self.cube, self.names, self.levels = cube, variable_names(cube), stacked_levels(cube)
        self.variables = {str(name): each for name, each in cube.variables.items()}
        self.dims = {name: tuple(map(str, each.dims)) for name, each in self.variables.items()}
        self.coordinates = list(map(str, cube.coords))
        self._sizes = {str(dim): size for dim, size in cube.sizes.items()}
        self._varying = [name for name in self.coordinates if self.dims[name] and name not in self._sizes]
        self._notes = notes_of(cube)
        self._axes: dict[str, AxisLabels] = {}
        self._labels: dict[str, NDArray[Any]] = {}

    def labels(self, name: str) -> NDArray[Any]:
        if name not in self._labels:
            self._labels[name] = labels_of(self.cube, name)
        return self._labels[name]

    def everything(self) -> Selection:
        return self.select(None, None, {})

    def select(
        self,
        var: Names,
        at: Mapping[str, Any] | None,
        labels: Mapping[str, Any],
        *,
        nearest: bool = False,
        interpolate: bool = False,
    ) -> Selection:
        if nearest and interpolate:
            raise LifecubeError("Choose either nearest or interpolate, not both.")
        matches: dict[str, Match] = {}
        for name, wanted in resolve_names(self.cube, at, labels).items():
            if self.levels and name in self._varying:
                self._match_level(name, wanted, nearest, matches)
            else:
                axis = self._axes.get(name) or self._axes.setdefault(name, AxisLabels(self.cube, name))
                matches[name] = axis.match(wanted, nearest=nearest, interpolate=interpolate)
        names = self.names if var is None else self._with_errors(find_variables(self.cube, var, self.names))
        shapes = sorted(dict.fromkeys(map(self.dims.__getitem__, names)), key=len, reverse=True)
        positions = {
            dim: _as_run(matches[dim].positions) if dim in matches else range(self._sizes[dim])
            for dims in shapes
            for dim in dims
        }
        return Selection(self, names, positions, matches, self._notes + [n for m in matches.values() for n in m.notes])

    def _match_level(self, name: str, wanted: Any, nearest: bool, matches: dict[str, Match]) -> None:
        """Keep the points of a stacked dimension at which one of its parameters has the wanted labels."""
        (dim,), labels = self.dims[name], self.labels(name)
        distinct = pd.unique(labels)
        level = xr.Dataset(coords={name: (name, distinct, self.variables[name].attrs)}, attrs=self.cube.attrs)
        found = AxisLabels(level, name).match(wanted, nearest=nearest)
        earlier = matches.get(dim) or Match(False, list(range(len(labels))))
        has_label = np.isin(labels, distinct[found.positions])
        if not (kept := [position for position in earlier.positions if has_label[position]]):
            raise LifecubeError(f"No point of {dim} has all of these labels.", name)
        matches[dim] = Match(False, kept, notes=earlier.notes + found.notes)

    def _with_errors(self, names: list[str]) -> list[str]:
        """Each variable, followed by its standard error or its bound if it has one."""
        found: dict[str, None] = {}
        for name in names:
            errors = str(self.variables[name].attrs.get("ancillary_variables", f"{name}_stderr {name}_error")).split()
            found |= dict.fromkeys([name, *(each for each in errors if each in self.variables)])
        return list(found)

    def other_options(self, names: list[str], among: list[str]) -> list[str]:
        """Those of some coordinates that are options of contracts without a variable in `names`."""
        if not among or len(names) == len(self.names):
            return []
        kept = {None, *(self.variables[name].attrs.get("contract") for name in names)}
        return [name for name in among if self._owners.get(name) not in kept and name not in self._sizes]

    @cached_property
    def _owners(self) -> dict[str, str | None]:
        spec = json_attribute(self.cube, "lifecube_spec", dict)
        return {name: choices.contract for name, choices in given_values(spec).items()}


@dataclass
class Selection:
    """Which cells are wanted: the variables, and the positions along each of their axes. No Dataset is made yet."""

    selector: Selector
    names: list[str]
    positions: dict[str, range | list[int]]
    matches: dict[str, Match]
    notes: list[str]

    @property
    def sizes(self) -> dict[str, int]:
        """Of the axes that are left, which are not those selected at one value."""
        sizes = {dim: len(positions) for dim, positions in self.positions.items()}
        for dim, found in self.matches.items():
            if found.single:
                sizes.pop(dim, None)
            elif found.targets and dim in sizes:
                sizes[dim] = len(found.targets)
        return sizes

    @property
    def between(self) -> list[str]:
        """The axes along which values must be interpolated."""
        return [dim for dim, found in self.matches.items() if found.targets and dim in self.positions]

    @property
    def axes(self) -> list[str]:
        """With those that an earlier selection has left one value of."""
        earlier = self._still_there(PARENT_AXES)
        return list(dict.fromkeys((*earlier, *self.positions))) if earlier else list(self.positions)

    @property
    def varying(self) -> list[str]:
        """The parameters that vary along an axis, or did before an earlier selection."""
        selector = self.selector
        if not selector._varying and PARENT_VARYING not in selector.cube.encoding:
            return []
        names = [name for name in selector._varying if self.positions.keys() >= set(selector.dims[name])]
        names = list(dict.fromkeys((*self._still_there(PARENT_VARYING), *names)))
        others = selector.other_options(self.names, names)
        return [name for name in names if name not in others]

    def _still_there(self, key: str) -> list[str]:
        dims, earlier = self.selector.dims, self.selector.cube.encoding.get(key, ())
        return [name for name in earlier if self.positions.keys() >= set(dims.get(name, (name,)))]

    def dataset(self) -> xr.Dataset:
        cube, notes, between = self.selector.cube, list(self.notes), self.between
        part = cube if self.names is self.selector.names else cube[self.names]
        if others := self.selector.other_options(self.names, list(map(str, part.coords))):
            part = part.drop_vars(others)
        on_grid = {dim: _indexer(each) for dim, each in self.matches.items() if dim in part.dims and not each.targets}
        part = part.isel(on_grid)
        if between:
            part = with_true_claims(part)  # Afterwards, labels that the spec lacks would be taken as interpolated.
        for dim in between:
            part, note = interpolated_cube(part, dim, self.matches[dim])
            notes.append(note)
        part.encoding = cube.encoding | {PARENT_AXES: tuple(self.axes), PARENT_VARYING: tuple(self.varying)}
        if len(self.names) < len(self.selector.names):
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
    selection, variables = {}, cube.variables
    for word, wanted in (*(at or {}).items(), *labels.items()):
        name = find_parameter(cube, str(word))
        if name in selection:
            raise _twice(name)
        dims = variables[name].dims if name in variables else ()
        if dims not in ((), (name,)) and name not in stacked_levels(cube).get(str(dims[0]), ()):
            axes = " and ".join(map(str, cube.variables[name].dims))
            raise LifecubeError(f"{name} is not an axis of this cube: it varies with {axes}. Select by {axes}.", name)
        selection[name] = wanted
    return selection


def _twice(name: str) -> LifecubeError:
    return LifecubeError(f"{name} is selected twice. Give it once; a list is written with commas, as in 30,40.", name)


def _as_run(positions: list[int]) -> range | list[int]:
    """A run is one read from the file, where a list may be many."""
    run = range(positions[0], positions[0] + len(positions))
    return run if len(positions) == 1 or positions == list(run) else positions


def _indexer(found: Match) -> int | slice | list[int]:
    run = _as_run(found.positions)
    return run[0] if found.single else slice(run.start, run.stop) if isinstance(run, range) else run
