"""Decides which axis of a cube goes where in a picture, and what is held at one value."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from dataclasses import dataclass

import xarray as xr

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value
from lifecube.outputs.contents import axis_sizes, is_numeric, labels_of, middle_position, plain_labels
from lifecube.outputs.wording import point_text

MOST_IN_LEGEND = 10
MOST_PANELS = 16
MOST_LINES = 200
MOST_CELLS = 4_000_000
_MOST_WORDS = 40
_MOST_UNASKED_LINES = 6


@dataclass(frozen=True)
class PlotLayout:
    """The axis that plays each role."""

    x: str
    y: str | None = None
    hue: str | None = None
    panel: str | None = None
    log_x: bool = False
    title: str | None = None


def arrange(
    cube: xr.Dataset, name: str, asked: dict[str, str | None], selected: Collection[str], fanned: str | None = None
) -> tuple[xr.Dataset, PlotLayout]:
    """Fill the roles that were not asked for. An axis left without one is held at its middle, with a warning.

    The axis `fanned` is drawn as a fan, and needs no role.
    """
    sizes = {axis: size for axis, size in axis_sizes(cube).items() if axis != fanned}
    roles = _checked_roles(cube, name, asked)
    free = [axis for axis, size in sizes.items() if size > 1 and axis not in roles.values()]
    if "x" not in roles:
        if not free:
            raise LifecubeError(
                f"{name} has no axis left to draw along. Select less, so that one keeps several values."
            )
        roles["x"] = max(free, key=lambda axis: (is_numeric(labels_of(cube, axis)), axis not in selected, sizes[axis]))
        free.remove(roles["x"])
    # A list or a range in the selection shows that the user wants to see that axis.
    free.sort(key=lambda axis: axis not in selected)
    # Fans would cover each other, so they go side by side.
    unasked = "panel" if fanned else "hue"
    for role in ("panel",) if "y" in roles else ("panel", "hue") if fanned else ("hue", "panel"):
        fitting = [
            axis for axis in free if axis in selected or (role == unasked and sizes[axis] <= _MOST_UNASKED_LINES)
        ]
        is_last = role == "hue" and not fanned and len(free) == 1 and is_numeric(labels_of(cube, free[0]))
        if role not in roles and (fitting or is_last):
            roles[role] = (fitting or free)[0]
            free.remove(roles[role])
    if crowded := [axis for axis in free if axis in selected]:
        raise LifecubeError(f"The picture has no room for several values of {' and '.join(crowded)}. Select one value.")
    _check_sizes(cube, roles)
    held = {axis: middle_position(cube, axis) for axis in sizes if axis not in roles.values()}
    if free:
        point = point_text(cube, {axis: plain_labels(labels_of(cube, axis))[held[axis]] for axis in free})
        warnings.warn(f"The plot holds {point}. Select other values to change that.", LifecubeWarning, stacklevel=3)
    ordered = [axis for axis in roles.values() if axis in cube.coords and is_numeric(labels_of(cube, axis))]
    return cube.isel(held).compute().sortby(ordered), PlotLayout(
        roles["x"], roles.get("y"), roles.get("hue"), roles.get("panel")
    )


def check_log_scale(cube: xr.Dataset, axis: str) -> None:
    labels = labels_of(cube, axis)
    if not is_numeric(labels):
        raise LifecubeError(f"The labels of {axis} are words, so it takes no logarithmic scale.", "log_x")
    if labels.min() <= 0:
        raise LifecubeError(
            f"A logarithmic scale has no place for {point_text(cube, {axis: labels.min().item()})}. "
            "Select the labels above 0.",
            "log_x",
        )


def _checked_roles(cube: xr.Dataset, name: str, asked: dict[str, str | None]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, axis in asked.items():
        if axis is None:
            continue
        if axis not in cube.variables[name].dims:
            axes = ", ".join(axis_sizes(cube)) or "nothing"
            raise bad_value(
                role, axis, f"this is not an axis of {name} here. After the selection it varies with {axes}."
            )
        if axis in roles.values():
            raise bad_value(role, axis, "one axis cannot play two roles. Choose another.")
        roles[role] = axis
    if "y" in roles and "hue" in roles:
        raise LifecubeError("A heat map (y) uses colour for the value, so it takes no hue. Use panel for that axis.")
    return roles


def _check_sizes(cube: xr.Dataset, roles: dict[str, str]) -> None:
    for role, axis in roles.items():
        numeric = is_numeric(labels_of(cube, axis))
        limits = {"panel": MOST_PANELS, "hue": MOST_LINES if numeric else MOST_IN_LEGEND}
        limit = limits.get(role, math.inf if numeric else _MOST_WORDS)
        if cube.sizes[axis] > limit:
            raise bad_value(role, axis, f"it has {cube.sizes[axis]:,} labels, and {limit} fit. Select fewer.")
    if (cells := math.prod(cube.sizes[axis] for axis in roles.values())) > MOST_CELLS:
        raise LifecubeError(f"The picture would hold {cells:,} values, and the limit is {MOST_CELLS:,}. Select fewer.")
