"""Draws lines, heat maps and tornado charts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lifecube.common.arrays import Floats
from lifecube.outputs.contents import is_numeric, labels_of, plain_labels
from lifecube.outputs.lazy import Variable, read_region
from lifecube.outputs.plots.plot_layout import MOST_IN_LEGEND, Layout
from lifecube.outputs.plots.plot_style import (
    COLOURS,
    FAINT,
    GREY,
    INK,
    axis_title,
    framed,
    literal,
    places,
    scale_labels,
    scale_values,
    setting,
    tidy,
    value_title,
)
from lifecube.outputs.queries.sensitivities import Sensitivity
from lifecube.outputs.wording import is_rate, label_text, label_texts, number_text

# Dark to light, without the yellow end, which is lost on white paper.
_ORDERED = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
_MOST_MARKERS = 15
_MOST_NUMBERED = (12, 8)  # Rows and columns of a heat map that has room for its values.


def draw_lines(cube: xr.Dataset, name: str, layout: Layout, spread: Variable | None) -> Figure:
    """One line for each label of the hue, with a band of ± `spread` around it. Along words there are only points."""
    remarks = ["The band is one standard deviation either side of the mean."] * (spread is not None)
    figure, panels = _panels(cube, name, layout, remarks)
    colours, scale = _line_colours(cube, layout.hue)
    x, continuous = places(cube, layout.x), is_numeric(labels_of(cube, layout.x))
    values = _stacked(cube, cube.variables[name], layout, layout.hue)
    widths = None if spread is None else _stacked(cube, spread, layout, layout.hue)
    for number, axes in enumerate(panels):
        for line, colour in enumerate(colours):
            y = values[number, line]
            shifted = x if continuous else x + 0.5 * ((line + 0.5) / len(colours) - 0.5)
            style: dict[str, Any] = {"linewidth": 1.1 if scale else 1.8, "markersize": 3.5 if continuous else 6.5}
            few = not continuous or (len(x) <= _MOST_MARKERS and not scale)
            axes.plot(
                shifted, y, "o-" if continuous else "o", color=colour, markevery=None if few else _isolated(y), **style
            )
            if widths is not None:
                low, high = y - widths[number, line], y + widths[number, line]
                if continuous and len(x) > 1:
                    axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
                    axes.fill_between(x, low, high, facecolor="none", edgecolor=colour, alpha=0.5, linewidth=0.5)
                else:
                    axes.vlines(shifted, low, high, color=colour, alpha=0.3, linewidth=6)
        # The axis keeps its full length, so that a gap at either end shows.
        axes.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
        axes.grid(axis="y", color=FAINT)
        scale_values(axes.yaxis, cube, name)
        if not continuous:
            axes.set_xlim(-0.5, len(x) - 0.5)
    _title_axes(panels, axis_title(cube, layout.x), value_title(cube, name))
    if layout.hue and scale:
        _colour_bar(figure, panels, scale, cube, layout.hue, axis_title(cube, layout.hue))
    elif layout.hue:
        _legend(panels, cube, layout.hue)
    return figure


def draw_heat_map(cube: xr.Dataset, name: str, layout: Layout, y: str) -> Figure:
    """Colour for the value. Values of both signs get two colours that meet at zero."""
    figure, panels = _panels(cube, name, layout, [])
    values = _stacked(cube, cube.variables[name], layout, y)
    low, high = np.nanmin(values), np.nanmax(values)
    signed = low < 0 < high
    norm = CenteredNorm(0, max(-low, high)) if signed else Normalize(low, high)
    scale = ScalarMappable(norm, "RdBu_r" if signed else "viridis")
    columns, rows = _edges(places(cube, layout.x)), _edges(places(cube, y))
    for axes, cells in zip(panels, values, strict=True):
        # As an image within a vector file, thousands of cells show no seams and take little room.
        axes.pcolormesh(columns, rows, cells, norm=norm, cmap=scale.cmap, rasterized=True)
        axes.set_facecolor("#cbd2d9")
        axes.spines[:].set_visible(False)
        scale_labels(axes.yaxis, cube, y)
        if len(panels) == 1 and cells.shape[0] <= _MOST_NUMBERED[0] and cells.shape[1] <= _MOST_NUMBERED[1]:
            _number_cells(axes, cells, (rows, columns), scale, is_rate(cube, name))
    if not is_numeric(labels_of(cube, y)):
        panels[0].invert_yaxis()
    _title_axes(panels, axis_title(cube, layout.x), axis_title(cube, y))
    _colour_bar(figure, panels, scale, cube, name, value_title(cube, name))
    return figure


def draw_tornado(cube: xr.Dataset, result: Sensitivity) -> Figure:
    """For each axis, bars from the value at the point to those at its two ends. `cube` is selected at the point."""
    rows = result.table.to_dict("index")
    remarks = ["Each bar moves one assumption to the ends of its range, and holds the others."]
    remarks += [note for note in result.notes if note.startswith(("The swing", "The value turns"))]
    figure = framed(cube, result.variable, (8, 1.3 + 0.45 * len(rows)), remarks, hide=rows)
    axes = figure.subplots()
    tidy(axes)
    for place, (axis, row) in enumerate(rows.items()):
        ends = [(row[f"value_at_{end}"] - result.value, row[end]) for end in ("low", "high")]
        one_side = ends[0][0] * ends[1][0] > 0
        leftmost = int(ends[1][0] < ends[0][0])
        for number, (change, label) in enumerate(ends):
            middle = place + (0.3 * number - 0.15) * one_side
            axes.barh(middle, change, 0.3 if one_side else 0.6, left=result.value, color=COLOURS[number])
            to_left = change < 0 if one_side else number == leftmost
            axes.annotate(
                literal(label_text(cube, axis, label), 22),
                (result.value + change, middle),
                (-4 if to_left else 4, 0),
                textcoords="offset points",
                ha="right" if to_left else "left",
                va="center",
                size=8.5,
                color=GREY,
            )
    axes.axvline(result.value, color=INK, linewidth=1)
    shown = f"{result.value:.3%}" if is_rate(cube, result.variable) else number_text(result.value, 5)
    axes.annotate(shown, (result.value, 1), (0, 3), ("data", "axes fraction"), "offset points", ha="center", size=9)
    axes.set_yticks(range(len(rows)), [literal(setting(cube, axis, row["at"]), 28) for axis, row in rows.items()])
    axes.use_sticky_edges = False
    axes.margins(x=0.16)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0, labelsize=10)
    axes.grid(axis="x", color=FAINT)
    scale_values(axes.xaxis, cube, result.variable)
    _title_axes([axes], value_title(cube, result.variable), "")
    handles = [Patch(color=colour) for colour in COLOURS[:2]]
    axes.legend(handles, ["Low end", "High end"], loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _panels(cube: xr.Dataset, name: str, layout: Layout, remarks: list[str]) -> tuple[Figure, list[Axes]]:
    """Small multiples on shared scales, or one panel."""
    count = cube.sizes[layout.panel] if layout.panel else 1
    columns = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(count, 4)
    rows = math.ceil(count / columns)
    if np.isnan(cube.variables[name].values).any():
        remarks = [*remarks, "Grey cells have no value." if layout.y else "Gaps are cells without a value."]
    figure = framed(cube, name, (max(8, 1.5 + 2.5 * columns), max(4, 0.7 + 2.2 * rows)), remarks)
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    for number, axes in enumerate(grid[:count]):
        tidy(axes)
        axes.tick_params(labelbottom=number + columns >= count)
        scale_labels(axes.xaxis, cube, layout.x, 10 if count == 1 else 5)
        if layout.panel:
            label = plain_labels(labels_of(cube, layout.panel))[number]
            axes.set_title(literal(setting(cube, layout.panel, label), 30), loc="left", size=10, color=INK)
    for axes in grid[count:]:
        axes.remove()
    return figure, grid[:count]


def _stacked(cube: xr.Dataset, variable: Variable, layout: Layout, middle: str | None) -> Floats:
    """The values by panel, then line or row, then x."""
    roles = (layout.panel, middle, layout.x)
    cells = read_region(variable, {axis: slice(0, cube.sizes[axis]) for axis in roles if axis})
    return cells.reshape([cube.sizes[axis] if axis else 1 for axis in roles])


def _line_colours(cube: xr.Dataset, hue: str | None) -> tuple[list[Any], ScalarMappable | None]:
    """Distinct colours for words or a few numbers, shades for more, and a scale once a legend would be too long."""
    labels = labels_of(cube, hue) if hue else np.zeros(1)
    if len(labels) <= 3 or not is_numeric(labels):
        return list(COLOURS[: len(labels)]), None
    if len(labels) <= MOST_IN_LEGEND:
        return list(_ORDERED(np.linspace(0, 1, len(labels)))), None
    scale = ScalarMappable(Normalize(labels.min(), labels.max()), _ORDERED)
    return list(scale.to_rgba(labels)), scale


def _isolated(values: Floats) -> list[bool]:
    """The points with no neighbour, which a line alone would not show."""
    present = np.pad(np.isfinite(values), 1)
    return list(map(bool, present[1:-1] & ~present[:-2] & ~present[2:]))


def _edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1))
    between = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - between[0]], between, [2 * centres[-1] - between[-1]]])


def _number_cells(axes: Axes, cells: Floats, edges: tuple[Floats, Floats], scale: ScalarMappable, rate: bool) -> None:
    if any(np.diff(each).min() < np.ptp(each) / most * 0.99 for each, most in zip(edges, _MOST_NUMBERED, strict=True)):
        return  # On an uneven axis, some cell is too narrow.
    rows, columns = (((each[1:] + each[:-1]) / 2).tolist() for each in edges)
    lightness = scale.to_rgba(cells)[..., :3] @ [0.3, 0.59, 0.11]
    for (row, column), value in np.ndenumerate(cells):
        if np.isfinite(value):
            text = f"{value:.2%}" if rate else number_text(value, 4)
            colour = INK if lightness[row, column] > 0.5 else "white"
            axes.text(columns[column], rows[row], text, ha="center", va="center", size=8, color=colour)


def _title_axes(panels: list[Axes], x: str, y: str) -> None:
    for axes in panels:
        if axes.xaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_xlabel(literal(x, 70 if len(panels) == 1 else 32), size=10, color=INK)
        if axes.yaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_ylabel(literal(y, 45 if len(panels) <= 3 else 26), size=10, color=INK)


def _legend(panels: list[Axes], cube: xr.Dataset, hue: str) -> None:
    top_right = max(panels, key=lambda axes: (round(axes.get_position().y1, 3), axes.get_position().x1))
    top_right.legend(
        panels[0].get_lines(),
        [literal(text, 24) for text in label_texts(cube, hue)],
        title=literal(axis_title(cube, hue), 20),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        alignment="left",
        frameon=False,
        fontsize=9,
        title_fontsize=9,
    )


def _colour_bar(
    figure: Figure, panels: list[Axes], scale: ScalarMappable, cube: xr.Dataset, name: str, title: str
) -> None:
    bar = figure.colorbar(scale, ax=panels, aspect=28, pad=0.02)
    bar.set_label(literal(title, 45), size=10, color=INK)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(colors="#9aa5b1", labelcolor=INK, labelsize=9, length=3)
    scale_values(bar.ax.yaxis, cube, name)
