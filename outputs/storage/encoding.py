"""Between the types of a Dataset and those of a file, by xarray's own coders."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray import conventions

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import stacked_levels
from lifecube.outputs.lazy import CubeVariable
from lifecube.outputs.storage.blockwise import SmallVariable

# No format holds a MultiIndex, so its levels are stored as coordinates, and named here.
_STACKED = "lifecube_stacked"
_CODING = {"scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned", "_Encoding", "dtype", "calendar"}
_TIME_UNITS = ("days", "hours", "minutes", "seconds")


def without_stacked_indexes(cube: xr.Dataset) -> xr.Dataset:
    stacked = stacked_levels(cube)
    return cube.reset_index(list(stacked)).assign_attrs({_STACKED: json.dumps(stacked)}) if stacked else cube


def with_stacked_indexes(cube: xr.Dataset) -> xr.Dataset:
    for dim, levels in json.loads(cube.attrs.pop(_STACKED, "{}")).items():
        if all(level in cube.coords and cube[level].dims == (dim,) for level in levels):
            cube = cube.set_xindex(levels)
    return cube


def encoded(name: str, variable: CubeVariable) -> CubeVariable:
    """As numbers or text. Dates become days since one of them, and booleans bytes."""
    if variable.dtype.kind in "fiu" and isinstance(variable.dtype, np.dtype):
        return variable
    result: CubeVariable = conventions.encode_cf_variable(variable.to_base_variable().drop_encoding(), name=name)
    return result


def small_variable(name: str, variable: CubeVariable) -> SmallVariable:
    if not isinstance(variable.dtype, np.dtype):  # One of pandas' own types, such as a categorical.
        variable = xr.Variable(variable.dims, np.asarray(variable.values), variable.attrs)
    variable = encoded(name, variable)
    values = np.asarray(variable.values)
    if values.dtype.kind in "OT":
        given = values.astype(object)
        is_text = any(isinstance(each, str) for each in given.flat) or not given.size
        inferred = np.array(
            np.where(pd.isna(given), "" if is_text else np.nan, given).tolist(), str if is_text else None
        )
        if inferred.dtype.kind != "O" and inferred.shape == values.shape:
            return small_variable(name, xr.Variable(variable.dims, inferred, variable.attrs))
    if values.dtype.kind not in "fiuUS":
        kind = type(values.flat[0]).__name__ if values.size else values.dtype.name
        raise LifecubeError(f"{name} holds values of the type {kind}, which no file can. Make them numbers or text.")
    return SmallVariable(tuple(map(str, variable.dims)), values, variable.attrs)


def is_packed(attrs: Mapping[str, Any]) -> bool:
    """Whether another program has stored the values with fewer digits."""
    return "scale_factor" in attrs or "add_offset" in attrs


def needs_decoding(dtype: np.dtype[Any], attrs: Mapping[str, Any]) -> bool:
    mark, units = attrs.get("_FillValue"), str(attrs.get("units"))
    keys = attrs.keys() - {"_FillValue"} if mark != mark else attrs.keys()
    return dtype.kind == "S" or bool(_CODING & keys) or " since " in units or units.endswith(_TIME_UNITS)


def decoded(name: str, variable: CubeVariable) -> CubeVariable:
    """A lazy variable stays lazy. Most need no decoding, and are spared its cost."""
    if not needs_decoding(variable.dtype, variable.attrs):
        variable.attrs.pop("_FillValue", None)
        return variable
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # Some versions announce how they will treat durations.
        return conventions.decode_cf_variable(name, variable, stack_char_dim=variable.dtype == "S1").drop_encoding()
