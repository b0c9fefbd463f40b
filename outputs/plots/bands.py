"""What `band` shades around a line: a fan of quantiles, or one standard deviation either side of the mean."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.typing import ColorType

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.outputs.accuracy import error_note
from lifecube.outputs.contents import attrs_of, labels_of, variable_names
from lifecube.outputs.lazy import CubeVariable
from lifecube.outputs.plots.plot_style import GREY
from lifecube.outputs.wording import label_texts

PROBABILITY = "probability"


@dataclass(frozen=True)
class Band:
    """The variable of the line, if there is one, and that of the spread around it."""

    centre: str | None
    spread: str
    is_fan: bool

    def edges(self, cube: xr.Dataset) -> list[CubeVariable]:
        """From the lowest curve to the highest."""
        spread = cube.variables[self.spread]
        if self.is_fan:
            order = np.argsort(labels_of(cube, PROBABILITY).ravel())
            return [spread.isel({PROBABILITY: position}, missing_dims="ignore") for position in order]
        deviation = spread if spread.attrs.get("statistic") == "std" else spread**0.5
        return [cube.variables[self.centre] - deviation, cube.variables[self.centre] + deviation]

    def remark(self, cube: xr.Dataset) -> str:
        if not self.is_fan:
            return "The band is one standard deviation either side of the mean."
        *others, last = probabilities(cube).values()
        levels = f"{', '.join(others)} and {last} quantiles" if others else f"{last} quantile"
        inexact = error_note(cube, self.spread)
        line = "The heavy line is the mean. " if self.centre else ""
        return f"{line}The fan shows the {levels}" + (f" ({inexact})." if inexact else ".")


def find_band(cube: xr.Dataset, name: str) -> Band:
    attrs = attrs_of(cube, name)

    def sibling(statistic: str) -> str | None:
        found = f"{attrs.get('contract')}_{statistic}"
        return found if found in variable_names(cube) else None

    if attrs.get("statistic") in ("quantile", "portfolio_quantile") and PROBABILITY in cube.coords:
        return Band(sibling("mean"), name, is_fan=True)
    if attrs.get("statistic") != "mean":
        raise LifecubeError(f"A band goes around a mean or a quantile, and {name} is neither.")
    if (quantile := sibling("quantile")) and PROBABILITY in cube.coords:
        return Band(name, quantile, is_fan=True)
    if spread := sibling("std") or sibling("variance"):
        return Band(name, spread, is_fan=False)
    raise LifecubeError(
        f'A band around {name} needs "std" or "variance", or "quantile" for a fan. '
        "Add one to the statistics, and build again."
    )


def probabilities(cube: xr.Dataset) -> dict[float, str]:
    """In rising order, with their texts."""
    return dict(sorted(zip(labels_of(cube, PROBABILITY).ravel().tolist(), label_texts(cube, PROBABILITY), strict=True)))


def shade(axes: Axes, x: Floats, low: Floats, high: Floats, colour: ColorType, is_joined: bool) -> None:
    if is_joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
        axes.fill_between(x, low, high, facecolor="none", edgecolor=colour, alpha=0.5, linewidth=0.5)
    else:
        axes.vlines(x, low, high, color=colour, alpha=0.3, linewidth=6)


def draw_fan(
    axes: Axes, x: Floats, mean: Floats | None, curves: dict[float, Floats], colour: ColorType, is_joined: bool
) -> None:
    """Darkest at the median. Quantiles on one side of it alone are shaded from the mean."""
    bounds = dict(curves)
    if mean is not None and not min(curves) <= 0.5 <= max(curves):
        bounds[0.5] = mean
    for lower, upper in itertools.pairwise(sorted(bounds)):
        alpha = 0.36 - 0.52 * abs((lower + upper) / 2 - 0.5)
        if is_joined:
            axes.fill_between(x, bounds[lower], bounds[upper], color=colour, alpha=alpha, linewidth=0)
        else:
            axes.vlines(x, bounds[lower], bounds[upper], color=colour, alpha=alpha, linewidth=12)
    for curve in curves.values():
        axes.plot(x, curve, "-" if is_joined else "_", color=colour, linewidth=0.6, markersize=12)


def name_curves(axes: Axes, x: Floats, curves: dict[str, Floats]) -> list[Annotation]:
    """Each name stands at the end of its curve, or at the start if the fan closes, as it does at a maturity."""
    stacked = np.array(list(curves.values()))
    if not (whole := np.flatnonzero(np.isfinite(stacked).all(axis=0))).size:
        return []
    first, last = np.ptp(stacked[:, whole[[0, -1]]], axis=0)
    at, offset, side = (whole[0], (-6, 0), "right") if last < first / 2 else (whole[-1], (9, 0), "left")
    if side == "right":
        axes.margins(x=0.11)
    return [
        axes.annotate(
            text, (x[at], y[at]), offset, textcoords="offset points", ha=side, va="center", size=8.5, color=GREY
        )
        for text, y in curves.items()
    ]
