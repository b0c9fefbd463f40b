"""Which assumption matters most: slopes and swings at a point, and shares of the variance over the grid."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.html_tables import html_lines, html_table
from lifecube.outputs.accuracy import error_note, error_suffix, rounding_level
from lifecube.outputs.contents import (
    Label,
    Names,
    find_number_variable,
    find_parameter,
    is_numeric,
    labels_of,
    middle_position,
    notes_of,
    plain_labels,
    unstacked,
)
from lifecube.outputs.provenance import with_true_claims
from lifecube.outputs.queries.interpolation import polynomial_weights, window
from lifecube.outputs.queries.matching import AxisLabels
from lifecube.outputs.queries.selection import resolve_names, select
from lifecube.outputs.queries.smooth_scales import smooth_scale
from lifecube.outputs.queries.sobol import sobol_indices
from lifecube.outputs.wording import (
    aligned,
    counted,
    csv_field,
    json_labels,
    json_ready,
    label_text,
    number_text,
    point_text,
    printable,
)

_SLOPE_POINTS = 5
_RATE_AXES = ("theta", "rate", "shift")
_LABEL_COLUMNS = ("at", "low", "high")
_LOCAL_COLUMNS = ["at", "derivative", "elasticity", "low", "high", "value_at_low", "value_at_high", "swing"]


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """A variable's `value` at a `point`, and a `table` with the most important axis first.

    `duration` and `convexity` are those in `rate_axis`, which is theta, rate or shift. `error` is the standard error
    or the estimated error of the value, where the cube has one.
    """

    variable: str
    point: dict[str, Label]
    value: float
    duration: float
    convexity: float
    table: pd.DataFrame
    ranked_by: Literal["swing", "total"]
    notes: list[str]
    _cube: xr.Dataset
    rate_axis: str | None = None
    error: float = math.nan

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with None where there is no value."""
        summary = {name: value for name, value in vars(self).items() if name not in ("table", "_cube")}
        labels = {"point": json_labels(self.point)}
        rows = self.table.reset_index().to_dict("records")
        axes = [row | json_labels({name: row[name] for name in _LABEL_COLUMNS}) for row in rows]
        return dict(json_ready(summary | labels | {"axes": axes}))

    def to_csv(self) -> str:
        """The table at full precision. Duration and convexity stand in the row of their axis."""
        return "".join(",".join(map(csv_field, row)) + "\n" for row in self._rows())

    def _rows(self) -> list[list[Label]]:
        error = {} if math.isnan(self.error) else {"error": self.error}
        rows: list[list[Label]] = [["axis", "value", *self.table.columns, "duration", "convexity", *error]]
        for axis, row in self.table.to_dict("index").items():
            in_rate = (self.duration, self.convexity) if axis == self.rate_axis else (math.nan, math.nan)
            rows.append([axis, self.value, *row.values(), *in_rate, *error.values()])
        return rows

    def _at_point(self) -> xr.Dataset:
        return with_true_claims(select(self._cube, at=self.point))

    def __repr__(self) -> str:
        return "\n".join([*self._headlines(), "", *aligned(self._texts()), "", *self._legend()])

    def _repr_html_(self) -> str:
        return html_lines(self._headlines()) + html_table(self._texts()) + html_lines([*self._legend(), *self.notes])

    def _headlines(self) -> list[str]:
        lines = [f"{printable(self.variable)} = {number_text(self.value)} at {point_text(self._cube, self.point)}"]
        if not math.isnan(self.duration):
            # A policy's duration, the time since its issue, is another thing.
            word = "interest duration" if "duration" in self._cube.coords else "duration"
            duration, convexity = number_text(self.duration, 5), number_text(self.convexity, 5)
            lines.append(f"In {self.rate_axis}: {word} {duration}, convexity {convexity}")
        return lines

    def _texts(self) -> list[list[str]]:
        has_indices = "total" in self.table
        rows = [["axis", "derivative", "elasticity", "low", "high", "swing"]]
        if has_indices:
            rows[0] += ["first order", "total"]
        for axis, row in self.table.to_dict("index").items():
            slopes = [number_text(row[name], 5) for name in ("derivative", "elasticity")]
            ends = [label_text(self._cube, axis, row[name]) for name in ("low", "high")]
            shares = [f"{row[name]:.2%}".replace("nan%", "n/a") for name in ("first_order", "total") if has_indices]
            rows.append([printable(axis), *slopes, *ends, number_text(row["swing"], 5, "+"), *shares])
        return rows

    def _legend(self) -> list[str]:
        shares = "First order, total: Sobol shares of the grid's variance, alone and with interactions."
        swing = "Swing: the change from the low label to the high one, with the other axes at the point."
        return [f"Ranked by {self.ranked_by}.", swing, *([shares] if "total" in self.table else [])]


def sensitivity(
    cube: xr.Dataset,
    var: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    sobol: bool = True,
    hold: Names = None,
    **labels: Any,
) -> Sensitivity:
    """Rank the axes by how much they move one variable, as in `sensitivity(cube, "pension_mean", age=40, term=20)`.

    One value places the point on that axis; other axes take their middle label. A list or a range narrows the axis.
    The axes in `hold` stay at the point and out of the ranking.

    At the point come each axis's derivative f′ (per unit, so per 1.00 of a rate), elasticity x·f′/f and swing. The
    duration −f′/f and convexity f″/f are in theta, or else in rate or shift. Sobol indices read every cell along the
    ranked axes; `sobol=False` leaves them out. The ranking is by swing, or by total index if no point is given.
    """
    cube = unstacked(cube)
    name = find_number_variable(cube, var)
    selection, held = resolve_names(cube, at, labels), _held_axes(cube, hold)
    chosen = {axis: wanted for axis, wanted in selection.items() if AxisLabels(cube, axis).match(wanted).single}
    part = select(cube, name, at={axis: wanted for axis, wanted in selection.items() if axis not in chosen})
    sizes = {str(axis): size for axis, size in part.variables[name].sizes.items()}
    swept = [axis for axis, size in sizes.items() if size > 1]
    if not (axes := [axis for axis in swept if axis not in held]):
        problem = f"Every axis of {name} is held" if swept else f"{name} varies along no axis here"
        raise LifecubeError(
            f"{problem}, so there is nothing to rank. {'Hold fewer' if swept else 'Sweep a parameter'}."
        )
    positions = {
        axis: AxisLabels(part, axis).match(chosen[axis]).positions[0] if axis in chosen else middle_position(part, axis)
        for axis in sizes
    }
    point = {axis: plain_labels(labels_of(part, axis))[position] for axis, position in positions.items()}
    value = float(part.variables[name].isel(positions).values)
    if math.isnan(value):
        raise LifecubeError(f"{name} has no value at {point_text(part, point)}. Choose another point.")

    rate_axis = next((axis for axis in _RATE_AXES if axis in swept), None)
    lines = {axis: _Line(part, name, axis, positions) for axis in swept if axis in axes or axis == rate_axis}
    size = max(float(np.nanmax(np.abs(line.values))) for line in lines.values())
    base = 0.0 if abs(value) <= rounding_level(part, name, size) else value
    errors = _errors(part, name, axes, positions)
    notes = notes_of(part) + _point_notes(
        part, name, {axis: point[axis] for axis in swept if axis not in chosen}, errors
    )
    notes += [note for line in lines.values() for note in line.notes()]
    if not base:
        notes.append(f"{name} is 0 at the point, so it has no elasticity, interest duration or convexity.")
    table = pd.DataFrame([lines[axis].row(base) for axis in axes], pd.Index(axes, name="axis"), _LOCAL_COLUMNS, object)
    table = table.astype({column: float for column in _LOCAL_COLUMNS if column not in _LABEL_COLUMNS})
    ranked_by: Literal["swing", "total"] = "swing"
    if sobol:
        indices = sobol_indices(part.variables[name].isel({axis: positions[axis] for axis in sizes if axis in held}))
        table["first_order"] = [indices.first_order.get(axis, math.nan) for axis in axes]
        table["total"] = [indices.total.get(axis, math.nan) for axis in axes]
        if indices.problem:
            notes.append(f"There are no Sobol indices, because {indices.problem}.")
        elif not set(chosen) & set(axes):
            ranked_by = "total"
    table = table.sort_values(ranked_by, key=abs, ascending=False, kind="stable")
    slope, curvature = (lines[rate_axis].derivative(order) if rate_axis else math.nan for order in (1, 2))
    duration, convexity, error = _ratio(-slope, base), _ratio(curvature, base), errors[0] if errors else math.nan
    return Sensitivity(name, point, value, duration, convexity, table, ranked_by, notes, part, rate_axis, error)


def _held_axes(cube: xr.Dataset, hold: Names) -> set[str]:
    words = [] if hold is None else hold if isinstance(hold, Iterable) and not isinstance(hold, str) else [hold]
    parts = (part.strip() for word in words for part in ([word] if word in cube.dims else str(word).split(",")))
    held = {find_parameter(cube, part) for part in parts if part}
    resolve_names(cube, dict.fromkeys(held), {})  # It refuses a parameter that varies along another axis.
    return held


def _errors(cube: xr.Dataset, name: str, axes: list[str], point: dict[str, int]) -> list[float]:
    """The error at the point, and then all those along each axis through it."""
    if (suffix := error_suffix(cube, name)) is None:
        return []
    variable = cube.variables[name + suffix]
    keys = [point, *({other: at for other, at in point.items() if other != axis} for axis in axes)]
    return [error for key in keys for error in variable.isel(key, missing_dims="ignore").values.ravel().tolist()]


def _point_notes(cube: xr.Dataset, name: str, assumed: dict[str, Label], errors: list[float]) -> list[str]:
    notes = [f"Took the middle label where none was given: {point_text(cube, assumed)}."] if assumed else []
    if inexact := error_note(cube, name, errors):
        notes.append(f"{name} is {inexact}, and these figures carry that error.")
    if digits := cube.attrs.get("lifecube_digits"):
        notes.append(f"The cube is rounded to {digits} significant digits, and derivatives have fewer.")
    return notes


def _ratio(amount: float, value: float) -> float:
    return amount / value + 0.0 if value else math.nan


class _Line:
    """The values along one axis through the point, in ascending order of a numeric axis."""

    def __init__(self, cube: xr.Dataset, name: str, axis: str, point: dict[str, int]) -> None:
        labels = labels_of(cube, axis)
        self.axis = axis
        # An axis without labels, or with repeated ones, has no scale to take a slope along.
        self.has_scale = axis in cube.coords and is_numeric(labels) and len(np.unique(labels)) == len(labels)
        order = np.argsort(labels) if self.has_scale else np.arange(len(labels))
        others = {other: position for other, position in point.items() if other != axis}
        self.labels = plain_labels(labels[order])
        self.values: Floats = cube.variables[name].isel(others).values[order].astype(float)
        self.here = order.tolist().index(point[axis])
        gaps = np.flatnonzero(np.isnan(self.values))
        first, stop = gaps[gaps < self.here].max(initial=-1) + 1, gaps[gaps > self.here].min(initial=len(labels))
        if self.has_scale:
            self.scale = smooth_scale(axis, labels)
            self.nodes = self.scale.of(labels[order].astype(float))
            stop = min(stop, int(np.isfinite(self.nodes).sum()))
        near = window(stop - first, self.here - first, _SLOPE_POINTS)
        self.near = slice(first + near.start, first + near.stop)
        valid = np.flatnonzero(~np.isnan(self.values))
        self.ends = (
            valid[[0, -1]] if self.has_scale else np.array([np.nanargmin(self.values), np.nanargmax(self.values)])
        )

    def derivative(self, order: int) -> float:
        labels = self.labels[self.near]
        if not self.has_scale or len(labels) <= order or math.isinf(self.labels[self.here]):
            return math.nan
        weights = polynomial_weights(self.nodes[self.near], self.nodes[self.here], order)
        # Curvature is asked only of rates, whose scale is plain.
        weights *= self.scale.slope_at(self.nodes[[self.here]]) ** order
        return float(weights @ (self.values[self.near] - self.values[self.here])) + 0.0

    def row(self, value: float) -> list[Label]:
        at, slope = self.labels[self.here], self.derivative(1)
        elasticity = _ratio(slope * at, value) if self.has_scale else math.nan
        low, high = self.values[self.ends].tolist()
        return [at, slope, elasticity, *(self.labels[end] for end in self.ends), low, high, high - low]

    def notes(self) -> list[str]:
        notes = []
        if gaps := int(np.isnan(self.values).sum()):
            notes.append(f"The swing of {self.axis} leaves out {counted(gaps, 'label')} without a value.")
        if self.has_scale and len(self.labels[self.near]) == 2:
            notes.append(f"The derivative in {self.axis} is only the slope between two labels.")
        low, high = self.values[self.ends]
        spread = np.nanmax(self.values) - np.nanmin(self.values)
        if spread > 1.01 * abs(high - low) + 1e-12 * abs(low):
            notes.append(f"The value turns along {self.axis}: it spans {number_text(spread, 5)}, more than the swing.")
        return notes
