"""What a cube holds: its axes, fixed parameters, variables and notes, found by the names that people use."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from lifecube.common.errors import LifecubeError, shown, suggest

Label = float | int | str
Names = str | Iterable[str] | None
NOTES = "lifecube_notes"
# The key in a selection's `encoding` for the axes of the cube that it came from, which stay columns of its rows.
PARENT_AXES = "lifecube_axes"
# And for the parameters that varied along them.
PARENT_VARYING = "lifecube_varying"
# And the key that is set when it has left out some of the variables.
SOME_VARIABLES = "lifecube_some_variables"


def as_cube(cube: object) -> xr.Dataset:
    """A Dataset as it is, or one variable as a Dataset."""
    if isinstance(cube, xr.DataArray):
        # The result of `solve` carries its notes and its sources itself.
        lifted = {key: value for key, value in cube.attrs.items() if str(key).startswith("lifecube_")}
        return cube.to_dataset(name=cube.name or "value").assign_attrs(lifted)
    if not isinstance(cube, xr.Dataset):
        raise LifecubeError(
            f"Expected a cube, not a {type(cube).__name__}. Get one from open_cube(path) or Grid.compute()."
        )
    return cube


def stacked_levels(cube: xr.Dataset) -> dict[str, list[str]]:
    """The coordinates that each stacked dimension was made of."""
    stacked = (dim for dim in cube.dims if dim in cube.variables and cube.variables[dim].dtype == object)
    indexes = {str(dim): cube.indexes.get(dim) for dim in stacked}
    return {dim: list(map(str, index.names)) for dim, index in indexes.items() if isinstance(index, pd.MultiIndex)}


def unstacked(cube: object) -> xr.Dataset:
    """A cube with an axis for each parameter. A combination that a stacked dimension lacks has no value."""
    cube = as_cube(cube)
    return cube.unstack(list(stacked)) if (stacked := stacked_levels(cube)) else cube


def variable_names(cube: xr.Dataset) -> list[str]:
    coordinates = set(cube.coords)
    return [str(name) for name in cube.variables if name not in coordinates]


def axis_sizes(cube: xr.Dataset) -> dict[str, int]:
    """The axes that the variables depend on, in the order of the variable that has most."""
    sizes: dict[str, int] = {}
    for variable in sorted((cube.variables[name] for name in variable_names(cube)), key=lambda each: -each.ndim):
        sizes |= {str(name): size for name, size in variable.sizes.items()}
    return sizes


def labels_of(cube: xr.Dataset, name: str) -> NDArray[Any]:
    """A coordinate's values. An axis without labels counts from 0."""
    return np.asarray(cube.variables[name].values) if name in cube.variables else np.arange(cube.sizes[name])


def attrs_of(cube: xr.Dataset, name: str) -> Mapping[Any, Any]:
    return cube.variables[name].attrs if name in cube.variables else {}


def is_numeric(labels: NDArray[Any]) -> bool:
    return labels.dtype.kind in "fiu"


def is_rate(cube: xr.Dataset, name: str) -> bool:
    return attrs_of(cube, name).get("display") == "percent"


def plain_labels(labels: NDArray[Any]) -> Any:
    """Labels as Python numbers or text, whatever type a user's own dimension has."""
    if is_numeric(labels) or labels.dtype.kind == "U":
        return labels.tolist()
    if labels.dtype.kind == "b":
        return np.where(labels, "true", "false").tolist()
    if labels.dtype.kind == "M":
        return np.where(np.isnat(labels), "", np.datetime_as_string(labels, "auto")).tolist()
    return np.array([_label_text(each) for each in labels.flat], object).reshape(labels.shape).tolist()


def _label_text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    if isinstance(label, tuple):
        return " ".join(map(_label_text, label))
    if pd.isna(label):
        return ""
    return str(pd.Timedelta(label) if isinstance(label, np.timedelta64) else label)


def middle_position(cube: xr.Dataset, name: str) -> int:
    """Where to hold an axis that the user has not placed: at its median number, or its first word."""
    labels = labels_of(cube, name)
    return int(np.argsort(labels)[(len(labels) - 1) // 2]) if is_numeric(labels) else 0


def fixed_parameters(cube: xr.Dataset) -> dict[str, Label]:
    """The coordinates that have one value, except those that the selected scenario lacks."""
    values = {
        str(name): plain_labels(cube.variables[name].values) for name in cube.coords if not cube.variables[name].ndim
    }
    return {name: value for name, value in values.items() if value == value and value != ""}


def dependent_parameters(cube: xr.Dataset) -> list[str]:
    """The coordinates that vary along other axes, as a scenario's parameters do."""
    return [str(name) for name in cube.coords if cube.variables[name].ndim and name not in cube.dims]


def independent_of(cube: xr.Dataset, name: str) -> list[str]:
    """The fixed parameters that have no bearing on a variable, such as another contract's options."""
    return str(attrs_of(cube, name).get("independent_of", "")).split()


def bears_on(cube: xr.Dataset, parameter: str, variable: str) -> bool:
    """A cube of many contracts leaves their options out of `independent_of`, but each option names its contract."""
    owner, contract = (attrs_of(cube, name).get("contract") for name in (parameter, variable))
    return parameter not in independent_of(cube, variable) and (owner == contract or None in (owner, contract))


def find_parameter(cube: xr.Dataset, word: str) -> str:
    """The axis or parameter that a name or a symbol stands for."""
    if word in cube.dims or word in cube.coords:
        return word
    names = list(dict.fromkeys(map(str, (*cube.dims, *cube.coords))))
    meant = [name for name in names if attrs_of(cube, name).get("symbol") == word]
    if len(meant) == 1:
        return meant[0]
    meant = meant or [name for name in names if name.endswith(f"_{word}")]
    advice = f"Did you mean {' or '.join(meant)}?" if meant else suggest(word, names)
    raise LifecubeError(f"The cube has no axis or parameter {shown(word)}. {advice}", word)


def find_variables(cube: xr.Dataset, words: Names, names: list[str] | None = None) -> list[str]:
    """The variables that names of variables, contracts or statistics stand for. None means all of `names`."""
    names = variable_names(cube) if names is None else names
    if words is None:
        return names
    found = []
    for word in words if isinstance(words, Iterable) and not isinstance(words, str) else [words]:
        for part in map(str.strip, [word] if word in names else str(word).split(",")):
            meant = [part] if part in names else [name for name in names if part in _groups(cube, name)]
            if not meant:
                capital = "Capital is the quantile less the mean. " if part.lower().endswith("capital") else ""
                raise LifecubeError(f"The cube has no variable {shown(part)}. {capital}{suggest(part, names)}", "var")
            found += meant
    return list(dict.fromkeys(found)) or names


def find_variable(cube: xr.Dataset, word: str | None) -> str:
    """One variable. Without a name, or with a contract's, it is the first mean."""
    names = find_variables(cube, word)
    if not names:
        raise LifecubeError("The cube has no variables.", "var")
    means = [name for name in names if attrs_of(cube, name).get("statistic") == "mean"]
    if word is None or len(names) == 1 or all(attrs_of(cube, name).get("contract") == word for name in names):
        return (means or names)[0]
    raise LifecubeError(f"{shown(word)} stands for several variables. Choose one of: {', '.join(names)}.", "var")


def find_number_variable(cube: xr.Dataset, word: str | None) -> str:
    """As `find_variable`, for one that can be drawn or ranked. Booleans count as 0 and 1."""
    name = find_variable(cube, word)
    if cube.variables[name].dtype.kind not in "fiub":
        raise LifecubeError(f"{name} holds no numbers. Choose another variable.", "var")
    return name


def notes_of(cube: xr.Dataset) -> list[str]:
    """What a reader must know about a selection: the nearest labels that were taken, and what was interpolated."""
    return str(cube.attrs.get(NOTES, "")).splitlines()


def json_attribute(cube: xr.Dataset, name: str, kind: type) -> Any:
    """A global attribute that holds JSON, or an empty value if the cube lacks it."""
    try:
        value = json.loads(cube.attrs[name]) if name in cube.attrs else kind()
    except (ValueError, TypeError, RecursionError):
        value = None
    if not isinstance(value, kind):
        raise LifecubeError(f"The cube's {name} attribute is damaged. Build the cube again.")
    return value


def _groups(cube: xr.Dataset, name: str) -> tuple[object, object]:
    attrs = attrs_of(cube, name)
    return attrs.get("contract"), attrs.get("statistic")
