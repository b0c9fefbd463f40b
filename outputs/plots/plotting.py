"""A picture of one variable of a cube."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import Names, find_number_variable, find_parameter, unstacked
from lifecube.outputs.plots.bands import PROBABILITY, find_band
from lifecube.outputs.plots.charts import draw_heat_map, draw_lines
from lifecube.outputs.plots.plot_layout import arrange, check_log_scale
from lifecube.outputs.plots.plot_style import DOTS_PER_INCH
from lifecube.outputs.plots.tornado import draw_tornado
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
    hold: Names = None,
    title: str | None = None,
    log_x: bool = False,
    at: Mapping[str, Any] | None = None,
    path: str | os.PathLike[str] | None = None,
    **labels: Any,
) -> Figure:
    """Draw a variable, as in `plot(cube, "pension_mean", x="age", hue="theta", term=20, path="pension.png")`.

    Lines run along `x`, one for each label of `hue`. With `y` it is a heat map. `panel` gives one small chart for each
    label. `band` shades a fan of quantiles around a mean, or one standard deviation if the cube has no quantiles.
    `tornado` draws the swings of `sensitivity`, without the axes in `hold`.

    Other keywords, or `at`, select as in `select`. An axis that is left over is held at its middle label, which a
    warning and the caption give. `title` replaces the title, `log_x` gives `x` a logarithmic scale, and `path` saves
    the picture as PNG, SVG or PDF.
    """
    cube = unstacked(cube)
    target = None if path is None else target_path(path, PICTURE_SUFFIXES)
    name = find_number_variable(cube, var)
    selection = resolve_names(cube, at, labels)
    asked = {"x": x, "y": y, "hue": hue, "panel": panel}
    title = None if title is None else str(title)
    if tornado:
        if band or log_x or any(asked.values()):
            raise LifecubeError("A tornado chart shows every axis, so it takes no x, y, hue, panel, band or log_x.")
        figure = draw_tornado(sensitivity(cube, name, at=selection, sobol=False, hold=hold), title)
    else:
        if hold:
            raise LifecubeError("hold keeps axes out of a tornado chart. In this one, select a value of each.", "hold")
        if band and y:
            raise LifecubeError("A band goes around lines, and a heat map (y) has none. Use hue in place of y.")
        around = find_band(cube, name) if band else None
        roles = {role: None if word is None else find_parameter(cube, str(word)) for role, word in asked.items()}
        fanned = PROBABILITY if around and around.is_fan else None
        if fanned and fanned in roles.values():
            raise LifecubeError("The fan shows every probability, so that axis takes no other role. Leave out band.")
        names = [name, around.centre or name, around.spread] if around else [name]
        part, layout = arrange(select(cube, names, at=selection), name, roles, selection, fanned)
        part, layout = with_true_claims(part), replace(layout, log_x=log_x, title=title)
        if log_x:
            check_log_scale(part, layout.x)
        if not np.isfinite(part.variables[name].values).any():
            raise LifecubeError(f"{name} has no value anywhere in this selection, so there is nothing to draw.")
        figure = draw_heat_map(part, name, layout, layout.y) if layout.y else draw_lines(part, name, layout, around)
    if target:
        with replacing(target) as file:
            figure.savefig(file, format=target.suffix[1:].lower(), dpi=DOTS_PER_INCH)
    return figure
