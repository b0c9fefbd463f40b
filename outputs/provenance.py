"""Keeps a cube's attributes true of its cells, whatever xarray has done to it since lifecube made it."""

from __future__ import annotations

import copy
import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecube.common.origin import ORIGIN, Origin, stamp_of
from lifecube.outputs.contents import (
    Label,
    attrs_of,
    is_numeric,
    json_attribute,
    notes_of,
    plain_labels,
    variable_names,
)
from lifecube.outputs.lazy import broadcast_cells
from lifecube.outputs.original_cells import holds_original_cells
from lifecube.outputs.stored_spec import GivenValues, given_values, has_label, texts_in

DERIVED = "derived"
# Why a cube holds no spec.
NO_SPEC = "lifecube_no_spec"
_METHODS = ("exact", "simulated", "approximate")
_OF_THE_SPEC = ("method", "contract_type", "measure", "independent_of", "comment")
_OF_THE_CELLS = (*_OF_THE_SPEC, "contract", "statistic", "ancillary_variables")
_OF_THE_QUANTITY = ("long_name", "units", "display")


def with_true_claims(cube: xr.Dataset) -> xr.Dataset:
    """The cube without any method, meaning, spec or source that its cells no longer bear out."""
    spec, names = json_attribute(cube, "lifecube_spec", dict), variable_names(cube)
    foreign = _foreign_coordinates(cube, spec) if spec else []
    claiming = [name for name in names if _claims_a_statistic(attrs_of(cube, name))]
    derived = [name for name in claiming if not _is_original(cube, name, compare=not foreign)]
    computed = [name for name in claiming if name not in derived]
    if not (foreign or derived or (spec and names and not computed)):
        return cube
    result = cube.copy()
    for name in derived:
        result.variables[name].attrs = _derived_attrs(cube, name)
    if foreign:
        for name in computed:
            result.variables[name].attrs = _without(attrs_of(cube, name), _OF_THE_SPEC)
        labels = _text_labels(cube, foreign)
        kept = [each for each in json_attribute(cube, "lifecube_sources", list) if each.get("label") in labels]
        reason = f"it was put together from several cubes, or relabelled, along {', '.join(foreign)}"
        result.attrs = _without_spec(cube.attrs, reason, kept)
    elif spec and not computed:
        result.attrs = _without_spec(cube.attrs, "none of its variables is as lifecube computed it", [])
    return result


def restated(cube: xr.Dataset, attrs: Mapping[str, object]) -> xr.Dataset:
    """The cube with a spec and sources that say the same of its cells in other words, such as a narrower spec."""
    result = cube.assign_attrs(attrs)
    for variable in result.variables.values():
        if isinstance(origin := variable.encoding.get(ORIGIN), Origin) and origin.stamp == stamp_of(cube.attrs):
            variable.encoding = variable.encoding | {ORIGIN: copy.copy(origin)}
            variable.encoding[ORIGIN].stamp = stamp_of(result.attrs)
    return result


def sources_of(cube: xr.Dataset) -> list[dict[str, str]]:
    """The tables and files that the cells rest on: not those of labels that a selection has left out."""
    sources = json_attribute(cube, "lifecube_sources", list)
    spec = json_attribute(cube, "lifecube_spec", dict)
    held = _text_labels(cube, list(map(str, cube.coords)))
    if NO_SPEC in cube.attrs:
        return [each for each in sources if each.get("label") in held]
    contracts = {attrs_of(cube, name).get("contract") for name in variable_names(cube)}
    left_out: set[str] = set()
    for name, choices in given_values(spec).items():
        is_shown = name in cube.coords or (choices.contract and choices.contract not in contracts)
        (left_out if is_shown else held).update(texts_in(choices.values))
    return [each for each in sources if each.get("label") not in left_out - held]


def derived_attributes(cube: xr.Dataset, reason: str) -> dict[Any, Any]:
    """The global attributes for a result that was worked out from the cube, and that its spec would not build."""
    return _without_spec(cube.attrs, reason, sources_of(cube))


def _text_labels(cube: xr.Dataset, names: Collection[str]) -> set[str]:
    arrays = (cube.variables[name].values for name in names if name in cube.variables)
    return {label for labels in arrays if not is_numeric(labels) for label in plain_labels(labels.ravel())}


def _without(attrs: Mapping[Any, Any], keys: Collection[str]) -> dict[Any, Any]:
    return {key: value for key, value in attrs.items() if key not in keys}


def _without_spec(attrs: Mapping[Any, Any], reason: str, sources: list[dict[str, str]]) -> dict[Any, Any]:
    kept = _without(attrs, ("lifecube_spec", "lifecube_missing", "lifecube_subset"))
    if "lifecube_spec" in str(kept.get("history")):
        kept["history"] = str(kept["history"]).replace(" from the spec in lifecube_spec", ", and changed since")
    return kept | {NO_SPEC: reason, "lifecube_sources": json.dumps(sources, ensure_ascii=False)}


def _claims_a_statistic(attrs: Mapping[Any, Any]) -> bool:
    return "contract" in attrs or attrs.get("method") in _METHODS


def _derived_attrs(cube: xr.Dataset, name: str) -> dict[Any, Any]:
    """A long name that the user has set stays, and so do the units with it."""
    attrs = attrs_of(cube, name)
    parent = f"{attrs.get('contract')}_{attrs.get('statistic')}"
    long_name = str(attrs.get("long_name", ""))
    is_inherited = not long_name or long_name.startswith(f"{attrs.get('contract')}: ")
    is_inherited |= parent != name and long_name == attrs_of(cube, parent).get("long_name")
    return _without(attrs, _OF_THE_CELLS + (_OF_THE_QUANTITY if is_inherited else ())) | {"method": DERIVED}


def _is_original(cube: xr.Dataset, name: str, compare: bool) -> bool:
    variable = cube.variables[name]
    if not _has_own_name(cube, name) or variable.dtype != np.float64:
        return False
    origin = variable.encoding.get(ORIGIN)
    if not isinstance(origin, Origin):
        # Arithmetic drops a variable's encoding and keeps that of its coordinates.
        return bool(variable.encoding) or not any(cube.variables[each].encoding for each in cube.coords)
    if not compare:
        return True
    if "lifecube_spec" in cube.attrs and origin.stamp not in (None, stamp_of(cube.attrs)):
        return False  # It was assigned from another cube.
    return not variable.size or holds_original_cells(cube, variable, origin)


def _foreign_coordinates(cube: xr.Dataset, spec: Mapping[str, Any]) -> list[str]:
    """The coordinates with a label that the spec does not give, and the dimensions that nothing in it varies along."""
    given = given_values(spec)
    known = {name: choices for name, choices in given.items() if name in cube.coords}
    is_interpolated = any(note.startswith("Interpolated") for note in notes_of(cube))
    foreign = [
        name
        for name, choices in known.items()
        if not (is_interpolated and is_numeric(cube.variables[name].values)) and not _follows(cube, name, choices)
    ]
    explained = {dim for name in known for dim in cube.variables[name].dims}
    # lifecube's own dimensions that are no key, such as other_term, have a long name.
    explained |= {dim for name in cube.coords if "long_name" in attrs_of(cube, str(name)) for dim in cube[name].dims}
    claiming = (cube.variables[name] for name in variable_names(cube) if _has_own_name(cube, name))
    added = {str(dim): None for each in claiming for dim, size in each.sizes.items() if size > 1}
    return foreign or [dim for dim in added if dim not in explained and dim not in given]


def _has_own_name(cube: xr.Dataset, name: str) -> bool:
    return name == f"{attrs_of(cube, name).get('contract')}_{attrs_of(cube, name).get('statistic')}"


def _follows(cube: xr.Dataset, name: str, choices: GivenValues) -> bool:
    coordinate = cube.variables[name]
    labels: list[Label] = plain_labels(coordinate.values.ravel())
    if not _can_be_told(choices.values, is_numeric(coordinate.values)):
        return True
    if not choices.labels or not all(dim in cube.coords for dim in choices.labels):
        plain = {choice for choice in choices.values if isinstance(choice, str | int | float)}
        return all(any(has_label(each, label) for each in choices.values) for label in set(labels) - plain)
    # The spec's value at each point of the axes that the parameter varies along.
    place = xr.Variable((), 0)
    for dim, own in choices.labels.items():
        along = cube.variables[dim]
        found = pd.Index(own).get_indexer(plain_labels(along.values.ravel())).reshape(along.shape)
        if (found < 0).any():
            return True  # That axis is the foreign one.
        place = place * len(own) + xr.Variable(along.dims, found)
    sizes = {str(dim): size for each in (coordinate, place) for dim, size in each.sizes.items()}
    shown = broadcast_cells(np.array(labels, object).reshape(coordinate.shape), coordinate.dims, sizes)
    pairs = set(zip(broadcast_cells(place.values, place.dims, sizes).flat, shown.flat, strict=True))
    return all(has_label(choices.values[position], label) for position, label in pairs)


def _can_be_told(values: list[Any], is_number: bool) -> bool:
    """A schedule, or a table given in the spec, has a label that only its reader could spell."""
    if any(isinstance(each, list) or (isinstance(each, Mapping) and "by_year" not in each) for each in values):
        return False
    return is_number or not all(type(each) in (int, float) for each in values)
