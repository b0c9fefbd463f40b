"""At which value of an assumption a variable reaches a given level."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value
from lifecube.common.parameters import parse_number
from lifecube.outputs.accuracy import ERROR_WORDS, error_suffix, rounding_level
from lifecube.outputs.chunking import split_regions
from lifecube.outputs.contents import (
    NOTES,
    PARENT_AXES,
    PARENT_VARYING,
    attrs_of,
    find_number_variable,
    find_parameter,
    is_numeric,
    labels_of,
    notes_of,
    unstacked,
)
from lifecube.outputs.lazy import read_region
from lifecube.outputs.provenance import DERIVED, derived_attributes, with_true_claims
from lifecube.outputs.queries.crossings import find_crossings
from lifecube.outputs.queries.interpolation import is_never_negative
from lifecube.outputs.queries.matching import AxisLabels
from lifecube.outputs.queries.selection import resolve_names, select
from lifecube.outputs.queries.smooth_scales import smooth_scale
from lifecube.outputs.wording import counted, label_text, number_text

COUNT = "crossings"
_REGION_CELLS = 50_000  # The work takes some 40 arrays of this size.


def solve(
    cube: xr.Dataset,
    var: str | None = None,
    *,
    equals: float | str,
    along: str,
    at: Mapping[str, Any] | None = None,
    nearest: bool = False,
    interpolate: bool = False,
    **labels: Any,
) -> xr.DataArray:
    """Where a variable reaches a level, as in `solve(cube, "savings_net_premium", equals=35, along="theta", age=40)`.

    The result is the value of `along` at which `var` equals that level, for each point of the remaining axes. Between
    labels it follows the curve that `select` interpolates on. It never extrapolates, and is NaN where there is no
    crossing. Of several crossings it gives the lowest, with a warning, and the coordinate `crossings` counts them.

    Other keywords, or `at`, select as in `select`. A range of `along` itself limits the search. If the variable has
    errors beside it, the coordinate `<along>_stderr` or `<along>_error` has those of the result.
    """
    selection = resolve_names(cube := unstacked(cube), at, labels)
    result = Search(cube, var, equals, along, selection, nearest=nearest, interpolate=interpolate).solution()
    if COUNT in result.data_vars:
        warnings.warn(notes_of(result)[-1], LifecubeWarning, stacklevel=2)
    name, *others = result.data_vars
    kept = {key: result.attrs[key] for key in (NOTES, "lifecube_sources", "lifecube_format") if key in result.attrs}
    return result.set_coords(others)[name].assign_attrs(kept)


class Search:
    """A request that has been checked. No cell is read until `solution` is called."""

    def __init__(
        self,
        cube: xr.Dataset,
        var: str | None,
        equals: float | str,
        along: str,
        at: Mapping[str, Any],
        *,
        nearest: bool = False,
        interpolate: bool = False,
    ) -> None:
        cube = unstacked(cube)
        self.name, self.along = find_number_variable(cube, var), find_parameter(cube, str(along))
        in_thousands = isinstance(equals, str) and re.fullmatch(r"[-−]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", equals)
        self.level = parse_number(str(equals).replace(",", "") if in_thousands else equals, "equals")
        self._positions = _finite_positions(cube, self.name, self.along)
        self._labels: Floats = labels_of(cube, self.along)[self._positions].astype(float)
        self._scale = smooth_scale(self.along, self._labels)
        self._nodes = self._scale.of(self._labels)
        selection = resolve_names(cube, at, {})
        low, high = _limits(cube, self.along, selection.pop(self.along, slice(None)))
        self._limits = max(low, self._labels[0]), min(high, self._labels[-1])
        self.part = with_true_claims(select(cube, self.name, at=selection, nearest=nearest, interpolate=interpolate))
        self.sizes = {str(dim): size for dim, size in self.part.variables[self.name].sizes.items() if dim != self.along}

    def solution(self) -> xr.Dataset:
        """A variable named after the axis, then its errors if there are any, and a count if there are several."""
        part, along, suffix = self.part, self.along, error_suffix(self.part, self.name)
        places, errors, counts = (np.zeros(tuple(self.sizes.values())) for _ in range(3))
        for region in split_regions(self.sizes | {along: part.sizes[along]}, _REGION_CELLS, whole=[along]):
            key = tuple(region[dim] for dim in self.sizes)
            for whole, found in zip((places, errors, counts), self._solved(region, suffix), strict=True):
                whole[key] = found.reshape(np.shape(whole[key]))
        own = {key: value for key, value in attrs_of(part, along).items() if key in ("units", "display", "symbol")}
        meaning = f"{along} at which {self.name} is {self._level_text}"
        dims, attrs = tuple(self.sizes), own | {"method": DERIVED}
        variables = {along: xr.Variable(dims, places, attrs | {"long_name": meaning})}
        if suffix:
            variables[along + suffix] = xr.Variable(
                dims, errors, attrs | {"long_name": f"{ERROR_WORDS[suffix]} of the {meaning}", "symbol": ""}
            )
        if (counts > 1).any():
            variables[COUNT] = xr.Variable(
                dims, np.nan_to_num(counts).astype(np.int32), {"long_name": "number of crossings"}
            )
        coordinates = {name: each.variable for name, each in part.coords.items() if along not in each.dims}
        attributes = derived_attributes(part, f"it holds the {meaning}") | {NOTES: "\n".join(self._notes(counts))}
        result = xr.Dataset(variables, coordinates, attributes)
        for kind in (PARENT_AXES, PARENT_VARYING):
            result.encoding[kind] = tuple(name for name in part.encoding[kind] if name in coordinates)
        return result

    def _solved(self, region: dict[str, slice], suffix: str | None) -> tuple[Floats, Floats, Floats]:
        """For each point of the region, the lowest crossing, its error and the number of crossings, or NaN."""

        def rows(name: str) -> Floats:
            cells = read_region(self.part.variables[name], region)
            return cells.reshape(-1, cells.shape[-1])[:, self._positions]

        values = rows(self.name)
        found = find_crossings(
            self._nodes,
            values,
            self.level,
            rounding=rounding_level(self.part, self.name),
            on_labels_only=self.level <= 0 and is_never_negative(self.part.variables[self.name]),
        )
        low, high = self._scale.of(np.array(self._limits))
        inside = np.flatnonzero((found.place >= low) & (found.place <= high))
        inside = inside[np.argsort(found.place[inside], kind="stable")]
        row, first = np.unique(found.row[inside], return_index=True)
        places, errors = np.full((2, len(values)), np.nan)
        place, slope = found.place[inside[first]], found.slope[inside[first]]
        before, after = np.searchsorted(self._nodes, place, "right") - 1, np.searchsorted(self._nodes, place)
        with np.errstate(divide="ignore", invalid="ignore"):
            places[row] = np.where(before == after, self._labels[before], self._scale.label_at(place))
            if suffix:
                # The larger error of the labels on either side, turned into the axis's units by the slope.
                larger = rows(self.name + suffix)[row, np.minimum([before, after], len(self._nodes) - 1)].max(axis=0)
                errors[row] = np.where(larger == 0, 0, larger / np.abs(slope * self._scale.slope_at(place)))
        counts = np.bincount(found.row[inside], minlength=len(values))
        return places, errors, np.where(np.isnan(values).all(axis=1), np.nan, counts)

    @property
    def _level_text(self) -> str:
        is_rate = attrs_of(self.part, self.name).get("display") == "percent"
        return number_text(100 * self.level, 12) + "%" if is_rate else number_text(self.level, 12)

    def _notes(self, counts: Floats) -> list[str]:
        def where(cells: int) -> str:
            return f" at {cells:,} of {counted(counts.size, 'point')}" if counts.size > 1 else ""

        span = " to ".join(label_text(self.part, self.along, float(end)) for end in self._limits)
        notes = notes_of(self.part)
        if blank := int(np.isnan(counts).sum()):
            notes.append(f"{self.name} has no value for any {self.along}{where(blank)}.")
        if none := int((counts == 0).sum()):
            notes.append(f"{self.name} does not reach {self._level_text} for {self.along} from {span}{where(none)}.")
        if several := int((counts > 1).sum()):
            notes.append(
                f"{self.name} reaches {self._level_text} at several values of {self.along}{where(several)}. "
                f"The lowest is given. For another, select a range of {self.along}."
            )
        return notes


def _finite_positions(cube: xr.Dataset, name: str, along: str) -> list[int]:
    """In ascending order of their labels. The label inf is left out, unless the axis's scale has a place for it."""
    if along not in cube.variables[name].dims:
        axes = ", ".join(map(str, cube.variables[name].dims)) or "nothing"
        raise bad_value("along", along, f"this is not an axis of {name}, which varies with {axes}.")
    labels = labels_of(cube, along)
    if not is_numeric(labels):
        raise bad_value("along", along, "its labels are words, so there is nothing between them. Choose another axis.")
    if len(np.unique(labels)) < len(labels):
        raise bad_value("along", along, "it repeats a label, so there is no one curve to follow.")
    nodes = smooth_scale(along, labels).of(labels.astype(float))
    positions = [int(position) for position in np.argsort(labels) if np.isfinite(nodes[position])]
    if len(positions) < 2:
        raise bad_value("along", along, "a curve needs two finite labels at least. Sweep it over more values.")
    return positions


def _limits(cube: xr.Dataset, along: str, wanted: Any) -> tuple[float, float]:
    """The ends of a range, which need not be labels, or the lowest and highest of a list."""
    axis = AxisLabels(cube, along)
    wanted = axis.parse(wanted) if isinstance(wanted, str) else wanted
    if isinstance(wanted, slice) and wanted.step is None:
        low = -math.inf if wanted.start is None else axis.typed_end(wanted.start)
        high = math.inf if wanted.stop is None else axis.typed_end(wanted.stop)
        if low >= min(high, axis.labels.max()) or high <= axis.labels.min():
            raise LifecubeError(f"The range of {along} leaves nothing to search. {axis.offer()}", along)
        return low, high
    chosen = axis.labels[axis.match(wanted).positions]
    if len(chosen) < 2:
        raise LifecubeError(f"{along} is what is solved for, so give it a range, such as LOW:HIGH, or nothing.", along)
    return float(chosen.min()), float(chosen.max())
