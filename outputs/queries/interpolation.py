"""Values and slopes between an axis's labels, from the polynomial through the nearest ones."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.origin import ORIGIN, Origin
from lifecube.outputs.contents import attrs_of, is_numeric, labels_of, variable_names
from lifecube.outputs.lazy import CubeVariable, Key, lazy_variable
from lifecube.outputs.queries.matching import Match
from lifecube.outputs.queries.smooth_scales import smooth_scale
from lifecube.outputs.wording import label_text

CUBIC_POINTS = 4
_CURVES = {2: "a straight line between 2", 3: "a parabola through 3", 4: "a cubic through the nearest 4"}
# A cubic can dip below zero between small values, which these never do.
_NEVER_NEGATIVE = ("variance", "std", "stderr", "_error", "moment2", "moment4", "exceedance")


def is_never_negative(variable: CubeVariable) -> bool:
    return str(variable.attrs.get("statistic")).endswith(_NEVER_NEGATIVE)


def window(size: int, centre: int, points: int) -> slice:
    """So many consecutive positions around `centre`, moved inwards at the ends of the axis."""
    start = max(0, min(centre - points // 2, size - points))
    return slice(start, min(size, start + points))


def polynomial_weights(labels: Floats, at: float, derivative: int = 0) -> Floats:
    """The w for which Σ wᵢ·f(labelᵢ) is that derivative, at `at`, of the polynomial through all the labels."""
    offsets = labels - at
    weights = np.empty(len(labels))
    for position, offset in enumerate(offsets):
        others = np.delete(offsets, position)
        weights[position] = polynomial.polyfromroots(others)[derivative] / np.prod(offset - others)
    return weights * math.factorial(derivative)


@dataclass(frozen=True)
class Stencil:
    """For each target, the positions on the axis that it draws on, and their weights."""

    positions: NDArray[np.intp]
    cubic: Floats
    linear: Floats

    @classmethod
    def between(cls, labels: Floats, targets: Floats) -> Stencil:
        """The labels may be in any order, and the targets must lie within their range."""
        order = np.argsort(labels)
        ascending, finite = labels[order], int(np.isfinite(labels).sum())
        shape = (len(targets), min(CUBIC_POINTS, finite))
        stencil = cls(np.empty(shape, np.intp), np.zeros(shape), np.zeros(shape))
        for row, target in enumerate(targets):
            above = int(np.searchsorted(ascending, target))
            if ascending[above] == target:
                # Only itself, so that a neighbour without a value does not spoil it.
                stencil.positions[row] = order[above]
                stencil.cubic[row, 0] = stencil.linear[row, 0] = 1
                continue
            near = window(finite, above, CUBIC_POINTS)
            pair = slice(above - 1 - near.start, above + 1 - near.start)
            stencil.positions[row] = order[near]
            stencil.cubic[row] = polynomial_weights(ascending[near], target)
            stencil.linear[row, pair] = polynomial_weights(ascending[near][pair], target)
        return stencil


def interpolated_cube(cube: xr.Dataset, axis: str, found: Match) -> tuple[xr.Dataset, str]:
    """The cube at the targets, and a note that says so."""
    labels, targets = labels_of(cube, axis), np.array(found.targets)
    if len(np.unique(labels)) < len(labels):
        raise LifecubeError(f"{axis} repeats a label, so there is no one curve to interpolate along.", axis)
    scale = smooth_scale(axis, labels)
    nodes, wanted = scale.of(labels.astype(float)), scale.of(targets)
    if (wanted[np.isfinite(wanted)] > nodes[np.isfinite(nodes)].max(initial=nodes.min())).any():
        raise LifecubeError(f"No curve along {axis} runs on to its label inf. Stay between the other labels.", axis)
    stencil = Stencil.between(nodes, wanted)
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
            if variable.dtype.kind not in "fiu":
                raise LifecubeError(f"{name} holds no numbers, so it cannot be interpolated. Leave it out.", "var")
            variables[name] = interpolated(variable, axis, stencil)
            method = str(variable.attrs.get("method", "exact")).removesuffix(" and interpolated")
            is_exact = method in ("exact", "interpolated")
            if "method" in variable.attrs or "contract" not in variable.attrs:
                variables[name].attrs["method"] = "interpolated" if is_exact else f"{method} and interpolated"
            variables[name].encoding[ORIGIN] = Origin()
    between = [label_text(cube, axis, target) for target in found.targets if target not in labels]
    where = f"{axis}={','.join(between)}" if len(between) <= 4 else f"{len(between):,} values of {axis}"
    note = f"Interpolated at {where}, by {_CURVES[stencil.positions.shape[1]]} grid points"
    note += f", in {scale.words}." if scale.words else "."
    result = xr.Dataset(variables, coordinates | {axis: own}, cube.attrs)
    return result.isel({axis: 0}) if found.single else result, note


def interpolated(variable: CubeVariable, axis: str, stencil: Stencil) -> CubeVariable:
    """The variable at the stencil's targets. Like the cube that it comes from, it reads only what is asked of it."""
    sizes = {str(name): size for name, size in variable.sizes.items()} | {axis: len(stencil.positions)}
    return lazy_variable(sizes, partial(_fetch, variable, axis, stencil), variable.attrs)


def _fetch(variable: CubeVariable, axis: str, stencil: Stencil, key: Key) -> Floats:
    number = variable.dims.index(axis)
    # Whole numbers become lists for now, so that no dimension drops out and shifts the others.
    wanted = [
        np.atleast_1d(np.arange(len(stencil.positions))[part]) if place == number else part
        for place, part in enumerate(key)
    ]
    kept = [slice(part, part + 1) if isinstance(part, int) else part for part in wanted]
    targets = kept[number]
    kept[number], places = np.unique(stencil.positions[targets], return_inverse=True)
    near = np.moveaxis(variable[tuple(kept)].values, number, -1)[..., places.reshape(stencil.positions[targets].shape)]
    cells = (near * stencil.cubic[targets]).sum(axis=-1)
    if is_never_negative(variable):
        highest = 1 if variable.attrs.get("statistic") == "exceedance" else np.inf
        cells = np.where((cells < 0) | (cells > highest), (near * stencil.linear[targets]).sum(axis=-1), cells)
    dropped = tuple(0 if isinstance(part, int | np.integer) else slice(None) for part in key)
    return np.asarray(np.moveaxis(cells, -1, number)[dropped])
