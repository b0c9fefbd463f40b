"""A picture of one variable of a cube."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import attrs_of, find_number_variable, find_parameter, unstacked, variable_names
from lifecube.outputs.lazy import Variable
from lifecube.outputs.plots.charts import draw_heat_map, draw_lines, draw_tornado
from lifecube.outputs.plots.plot_layout import arrange
from lifecube.outputs.plots.plot_style import DOTS_PER_INCH
from lifecube.outputs.provenance import with_true_claims
from lifecube.outputs.queries.selection import resolve_names, select
from lifecube.outputs.queries.sensitivities import sensitivity
from lifecube.outputs.storage.replacing import replacing, target_path

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def plot(
    cube: xr.Dataset,
    var: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    hue: str | None = None,
    panel: str | None = None,
    band: bool = False,
    tornado: bool = False,
    at: Mapping[str, Any] | None = None,
    path: str | os.PathLike[str] | None = None,
    **labels: Any,
) -> Figure:
    """Draw a variable, as in `plot(cube, "pension_mean", x="age", hue="theta", term=20, path="pension.png")`.

    Lines run along `x`, one for each label of `hue`. With `y` it is a heat map. `panel` gives small multiples, `band`
    shades one standard deviation around a mean, and `tornado` draws the swings of `sensitivity`. Other keywords, or
    `at`, select as in `select`. An axis that is left over is held at its middle label, which a warning and the caption
    give. `path` saves the picture as PNG, SVG or PDF.
    """
    cube = unstacked(cube)
    target = None if path is None else target_path(path, PICTURE_SUFFIXES)
    name = find_number_variable(cube, var)
    selection = resolve_names(cube, at, labels)
    asked = {"x": x, "y": y, "hue": hue, "panel": panel}
    if tornado:
        if band or any(asked.values()):
            raise LifecubeError("A tornado chart shows every axis, so it takes no x, y, hue, panel or band.")
        result = sensitivity(cube, name, at=selection, sobol=False)
        figure = draw_tornado(with_true_claims(select(cube, name, at=result.point)), result)
    else:
        if band and y:
            raise LifecubeError("A band goes around lines, and a heat map (y) has none. Use hue in place of y.")
        spread = _spread_variable(cube, name) if band else None
        roles = {role: None if word is None else find_parameter(cube, str(word)) for role, word in asked.items()}
        part, layout = arrange(select(cube, [name, spread or name], at=selection), name, roles, selection)
        deviation = _standard_deviation(part, spread) if spread else None
        part = with_true_claims(part)
        if not np.isfinite(part.variables[name].values).any():
            raise LifecubeError(f"{name} has no value anywhere in this selection, so there is nothing to draw.")
        figure = draw_heat_map(part, name, layout, layout.y) if layout.y else draw_lines(part, name, layout, deviation)
    if target:
        with replacing(target) as file:
            figure.savefig(file, format=target.suffix[1:].lower(), dpi=DOTS_PER_INCH)
    return figure


def _spread_variable(cube: xr.Dataset, name: str) -> str:
    """The variable that holds the standard deviation or the variance that goes with a mean."""
    attrs = attrs_of(cube, name)
    if attrs.get("statistic") != "mean":
        raise LifecubeError(f"A band goes around a mean, and {name} is not one.")
    for statistic in ("std", "variance"):
        if (spread := f"{attrs.get('contract')}_{statistic}") in variable_names(cube):
            return spread
    raise LifecubeError(f'A band around {name} needs "std" or "variance". Add one to the statistics, and build again.')


def _standard_deviation(cube: xr.Dataset, spread: str) -> Variable:
    variable = cube.variables[spread]
    return variable if variable.attrs.get("statistic") == "std" else variable**0.5
