"""Which assumption matters most: slopes and swings at a point, and shares of the variance over the grid."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import (
    Label,
    attrs_of,
    axis_sizes,
    find_number_variable,
    is_numeric,
    labels_of,
    middle_position,
    notes_of,
    plain_labels,
    unstacked,
)
from lifecube.outputs.exports.text_formats import csv_field
from lifecube.outputs.queries.interpolation import polynomial_weights, window
from lifecube.outputs.queries.matching import Axis
from lifecube.outputs.queries.selection import resolve_names, select
from lifecube.outputs.queries.sobol import sobol_indices
from lifecube.outputs.wording import aligned, counted, json_ready, label_text, number_text, point_text, printable

_SLOPE_POINTS = 5
_LOCAL_COLUMNS = ["at", "derivative", "elasticity", "low", "high", "value_at_low", "value_at_high", "swing"]


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """A variable's value at a point, and `table`, with one row for each axis and the most important first."""

    variable: str
    point: dict[str, Label]
    value: float
    duration: float
    convexity: float
    table: pd.DataFrame
    ranked_by: Literal["swing", "total"]
    notes: list[str]
    _cube: xr.Dataset

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with None where there is no value."""
        summary = {name: value for name, value in vars(self).items() if name not in ("table", "_cube")}
        return dict(json_ready(summary | {"axes": self.table.reset_index().to_dict("records")}))

    def to_csv(self) -> str:
        """The table at full precision. Duration and convexity stand in the row of theta."""
        lines = [["axis", "value", *self.table.columns, "duration", "convexity"]]
        for axis, row in self.table.to_dict("index").items():
            in_theta = (self.duration, self.convexity) if axis == "theta" else (math.nan, math.nan)
            lines.append([axis, self.value, *row.values(), *in_theta])
        return "".join(",".join(map(csv_field, line)) + "\n" for line in lines)

    def __repr__(self) -> str:
        lines = [f"{printable(self.variable)} = {number_text(self.value)} at {point_text(self._cube, self.point)}"]
        if not math.isnan(self.duration):
            lines.append(
                f"In theta: duration {number_text(self.duration, 5)}, convexity {number_text(self.convexity, 5)}"
            )
        has_indices = "total" in self.table
        rows = [["axis", "derivative", "elasticity", "low", "high", "swing", *["first order", "total"] * has_indices]]
        for axis, row in self.table.to_dict("index").items():
            slopes = [number_text(row[name], 5) for name in ("derivative", "elasticity")]
            ends = [label_text(self._cube, axis, row[name]) for name in ("low", "high")]
            shares = [f"{row[name]:.2%}".replace("nan%", "n/a") for name in ("first_order", "total") if has_indices]
            rows.append([printable(axis), *slopes, *ends, number_text(row["swing"], 5, "+"), *shares])
        legend = ["Swing: the change from the low label to the high one, with the other axes at the point."]
        legend += [
            "First order, total: Sobol shares of the grid's variance, alone and with interactions."
        ] * has_indices
        return "\n".join([*lines, "", *aligned(rows), "", f"Ranked by {self.ranked_by}.", *legend])


def sensitivity(
    cube: xr.Dataset, var: str | None = None, *, at: Mapping[str, Any] | None = None, sobol: bool = True, **labels: Any
) -> Sensitivity:
    """Rank the axes by how much they move one variable, as in `sensitivity(cube, "pension_mean", age=40, term=20)`.

    One value places the point on that axis; other axes take their middle label. A list or a range narrows the axis.
    At the point come each axis's derivative f′ (per unit, so per 1.00 of a rate), elasticity x·f′/f and swing, and
    in theta the duration −f′/f and convexity f″/f. Sobol indices cover the whole grid, so they read every cell of the
    variable; `sobol=False` leaves them out. The ranking is by swing, or by total index if no point is given.
    """
    cube = unstacked(cube)
    name = find_number_variable(cube, var)
    selection = resolve_names(cube, at, labels)
    chosen = {axis: wanted for axis, wanted in selection.items() if Axis(cube, axis).match(wanted).single}
    part = select(cube, name, at={axis: wanted for axis, wanted in selection.items() if axis not in chosen})
    sizes = axis_sizes(part)
    axes = [axis for axis, size in sizes.items() if size > 1]
    if not axes:
        raise LifecubeError(f"{name} varies along no axis here, so there is nothing to rank. Sweep a parameter.")
    positions = {
        axis: Axis(part, axis).match(chosen[axis]).positions[0] if axis in chosen else middle_position(part, axis)
        for axis in sizes
    }
    point = {axis: plain_labels(labels_of(part, axis))[position] for axis, position in positions.items()}
    variable = part.variables[name]
    value = float(variable.isel(positions).values)
    if math.isnan(value):
        raise LifecubeError(f"{name} has no value at {point_text(part, point)}. Choose another point.")

    notes = notes_of(part) + _point_notes(part, name, {axis: point[axis] for axis in axes if axis not in chosen})
    lines = {axis: _Line(part, name, axis, positions) for axis in axes}
    notes += [note for line in lines.values() for note in line.notes()]
    table = pd.DataFrame([line.row() for line in lines.values()], pd.Index(axes, name="axis"), _LOCAL_COLUMNS, object)
    table = table.astype({column: float for column in _LOCAL_COLUMNS if column not in ("at", "low", "high")})
    ranked_by: Literal["swing", "total"] = "swing"
    if sobol:
        indices = sobol_indices(variable)
        table["first_order"] = [indices.first_order.get(axis, math.nan) for axis in axes]
        table["total"] = [indices.total.get(axis, math.nan) for axis in axes]
        if indices.problem:
            notes.append(f"There are no Sobol indices, because {indices.problem}.")
        elif not set(chosen) & set(axes):
            ranked_by = "total"
    table = table.sort_values(ranked_by, key=abs, ascending=False, kind="stable")
    slope, curvature = (lines["theta"].derivative(order) if "theta" in lines else math.nan for order in (1, 2))
    return Sensitivity(
        name, point, value, _ratio(-slope, value), _ratio(curvature, value), table, ranked_by, notes, part
    )


def _point_notes(cube: xr.Dataset, name: str, assumed: dict[str, Label]) -> list[str]:
    notes = [f"Took the middle label where none was given: {point_text(cube, assumed)}."] if assumed else []
    if "simulated" in attrs_of(cube, name).get("method", ""):
        notes.append(f"{name} is simulated, so these figures carry its sampling error.")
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
        self.has_scale = self.has_scale and bool(np.isfinite(labels).all())
        order = np.argsort(labels) if self.has_scale else np.arange(len(labels))
        others = {other: position for other, position in point.items() if other != axis}
        self.labels = plain_labels(labels[order])
        self.values: Floats = cube.variables[name].isel(others).values[order].astype(float)
        self.here = order.tolist().index(point[axis])
        gaps = np.flatnonzero(np.isnan(self.values))
        first, stop = gaps[gaps < self.here].max(initial=-1) + 1, gaps[gaps > self.here].min(initial=len(labels))
        near = window(stop - first, self.here - first, _SLOPE_POINTS)
        self.near = slice(first + near.start, first + near.stop)
        valid = np.flatnonzero(~np.isnan(self.values))
        self.ends = (
            valid[[0, -1]] if self.has_scale else np.array([np.nanargmin(self.values), np.nanargmax(self.values)])
        )

    def derivative(self, order: int) -> float:
        labels = self.labels[self.near]
        if not self.has_scale or len(labels) <= order:
            return math.nan
        weights = polynomial_weights(np.array(labels, dtype=float), self.labels[self.here], order)
        return float(weights @ (self.values[self.near] - self.values[self.here])) + 0.0

    def row(self) -> list[Label]:
        at, slope = self.labels[self.here], self.derivative(1)
        elasticity = _ratio(slope * at, float(self.values[self.here])) if self.has_scale else math.nan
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
