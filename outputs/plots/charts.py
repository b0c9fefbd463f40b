"""Draws lines and heat maps."""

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
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from lifecube.common.arrays import Floats
from lifecube.outputs.contents import is_numeric, is_rate, labels_of, plain_labels
from lifecube.outputs.lazy import CubeVariable, read_region
from lifecube.outputs.plots.bands import Band, draw_fan, name_curves, probabilities, shade
from lifecube.outputs.plots.plot_layout import MOST_IN_LEGEND, PlotLayout
from lifecube.outputs.plots.plot_style import (
    COLOURS,
    FAINT,
    INK,
    axis_title,
    framed,
    label_names,
    literal,
    setting,
    tidy,
    value_title,
)
from lifecube.outputs.plots.spacing import space_ticks, spread_out
from lifecube.outputs.plots.ticks import places, scale_labels, scale_values
from lifecube.outputs.wording import amount_text

# Dark to light, without the yellow end, which is lost on white paper.
_ORDERED = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
_MOST_MARKERS = 15
_LEGEND_LETTERS = 22
_MOST_NUMBERED = (12, 8)  # Rows and columns of a heat map that has room for its values.


def draw_lines(cube: xr.Dataset, name: str, layout: PlotLayout, band: Band | None) -> Figure:
    """One line for each label of the hue, with the band around it. Along words there are only points."""
    figure, panels = _panels(cube, name, layout, [band.remark(cube)] if band else [])
    colours, scale = _line_colours(cube, layout.hue)
    x, continuous = places(cube, layout.x, log=layout.log_x), is_numeric(labels_of(cube, layout.x))
    centre, is_joined = band.centre if band else name, continuous and len(x) > 1
    values = _stacked(cube, cube.variables[centre], layout, layout.hue) if centre else None
    edges = [_stacked(cube, edge, layout, layout.hue) for edge in (band.edges(cube) if band else ())]
    levels = probabilities(cube) if band and band.is_fan else {}
    style: dict[str, Any] = {"linewidth": 1.1 if scale else 1.8, "markersize": 3.5 if continuous else 6.5}
    style |= {"marker": "o", "linestyle": "-" if continuous else "none"}
    has_markers = not continuous or (len(x) <= _MOST_MARKERS and not scale)
    names: list[list[Annotation]] = []
    for number, axes in enumerate(panels):
        for line, colour in enumerate(colours):
            y, curves = None if values is None else values[number, line], [edge[number, line] for edge in edges]
            shifted = x if continuous else x + 0.5 * ((line + 0.5) / len(colours) - 0.5)
            if y is not None:
                axes.plot(shifted, y, color=colour, markevery=None if has_markers else _isolated(y), **style)
            if levels:
                draw_fan(axes, shifted, y, dict(zip(levels, curves, strict=True)), colour, is_joined)
                if len(colours) == 1:
                    named = dict(zip(levels.values(), curves, strict=True)) | ({} if y is None else {"mean": y})
                    names.append(name_curves(axes, shifted, named))
            elif curves:
                shade(axes, shifted, curves[0], curves[1], colour, is_joined)
        # The axis keeps its full length, so that a gap at either end shows.
        axes.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
        axes.grid(axis="y", color=FAINT)
        scale_values(axes.yaxis, cube, name)
        if not continuous:
            axes.set_xlim(-0.5, len(x) - 0.5)
    _title_axes(
        panels, axis_title(cube, layout.x), "Mean and quantiles" if levels and centre else value_title(cube, name)
    )
    if layout.hue and scale:
        _colour_bar(figure, panels, scale, cube, layout.hue, axis_title(cube, layout.hue))
    elif layout.hue:
        _legend(panels, cube, layout.hue, [Line2D([], [], color=colour, **style) for colour in colours])
    space_ticks(figure, [axes.xaxis for axes in panels], are_words=not continuous)
    for each in names:
        spread_out(each)
    return figure


def draw_heat_map(cube: xr.Dataset, name: str, layout: PlotLayout, y: str) -> Figure:
    """Colour for the value. Values of both signs get two colours that meet at zero."""
    figure, panels = _panels(cube, name, layout, [])
    values = _stacked(cube, cube.variables[name], layout, y)
    low, high = np.nanmin(values), np.nanmax(values)
    signed = low < 0 < high
    norm = CenteredNorm(0, max(-low, high)) if signed else Normalize(low, high)
    scale = ScalarMappable(norm, "RdBu_r" if signed else "viridis")
    across, down = places(cube, layout.x, log=layout.log_x), places(cube, y)
    columns, rows = np.exp(_edges(np.log(across))) if layout.log_x else _edges(across), _edges(down)
    for axes, cells in zip(panels, values, strict=True):
        # As an image within a vector file, thousands of cells show no seams and take little room.
        axes.pcolormesh(columns, rows, cells, norm=norm, cmap=scale.cmap, rasterized=True)
        axes.set_facecolor("#cbd2d9")
        axes.spines[:].set_visible(False)
        scale_labels(axes.yaxis, cube, y)
    if not is_numeric(labels_of(cube, y)):
        panels[0].invert_yaxis()
    _title_axes(panels, axis_title(cube, layout.x), axis_title(cube, y))
    _colour_bar(figure, panels, scale, cube, name, value_title(cube, name))
    space_ticks(figure, [axes.xaxis for axes in panels], are_words=not is_numeric(labels_of(cube, layout.x)))
    if is_numeric(labels_of(cube, y)):
        space_ticks(figure, [axes.yaxis for axes in panels])
    if len(panels) == 1 and len(down) <= _MOST_NUMBERED[0] and len(across) <= _MOST_NUMBERED[1]:
        _number_cells(panels[0], values[0], (rows, columns), scale, is_rate(cube, name))
    return figure


def _panels(cube: xr.Dataset, name: str, layout: PlotLayout, remarks: list[str]) -> tuple[Figure, list[Axes]]:
    """Small multiples on shared scales, or one panel."""
    count = cube.sizes[layout.panel] if layout.panel else 1
    columns = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(count, 4)
    rows = math.ceil(count / columns)
    if np.isnan(cube.variables[name].values).any():
        remarks = [*remarks, "Grey cells have no value." if layout.y else "Gaps are cells without a value."]
    figure = framed(cube, name, _room(cube, layout, rows, columns), remarks, layout.title)
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    if layout.log_x:
        grid[0].set_xscale("log")
    for number, axes in enumerate(grid[:count]):
        tidy(axes)
        axes.tick_params(labelbottom=number + columns >= count)
        scale_labels(axes.xaxis, cube, layout.x, 10 if count == 1 else 5, layout.log_x)
        if layout.panel:
            label = plain_labels(labels_of(cube, layout.panel))[number]
            axes.set_title(literal(setting(cube, layout.panel, label), 26), loc="left", size=10, color=INK)
    for axes in grid[count:]:
        axes.remove()
    return figure, grid[:count]


def _room(cube: xr.Dataset, layout: PlotLayout, rows: int, columns: int) -> tuple[float, float]:
    """In inches. Long words along an axis or in the legend get more."""

    def words(axis: str | None) -> list[str]:
        is_words = axis and not is_numeric(labels_of(cube, axis))
        return [literal(text, _LEGEND_LETTERS) for text in label_names(cube, axis)] if axis and is_words else []

    across, down, legend = words(layout.x), words(layout.y), words(layout.hue)
    each_row = max(2.2, 0.17 * len(down) * max((text.count("\n") + 1 for text in down), default=0) + 0.5)
    height = max(4, 0.7 + each_row * rows, 1.2 + 0.17 * sum(text.count("\n") + 1.4 for text in legend))
    longest = max(map(len, across), default=0)
    slanted = 0.06 * longest * (len(across) * min(longest, _LEGEND_LETTERS) * columns > 70)
    beside = 0.07 * min(max(map(len, (*down, *legend)), default=0), _LEGEND_LETTERS) * (columns > 1)
    return max(8, 1.5 + beside + max(2.5, 0.12 * len(across)) * columns), height + slanted


def _stacked(cube: xr.Dataset, variable: CubeVariable, layout: PlotLayout, middle: str | None) -> Floats:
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
    scale = ScalarMappable(Normalize(labels.min(), labels[np.isfinite(labels)].max()), _ORDERED.with_extremes(over=INK))
    return list(scale.to_rgba(np.nan_to_num(labels, posinf=1e300))), scale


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
    """Write each value in its cell, unless one of them has no room."""
    rows, columns = edges
    lightness = scale.to_rgba(cells)[..., :3] @ [0.3, 0.59, 0.11]
    largest, texts, fits = np.abs(cells[np.isfinite(cells)]).max(), [], True
    for (row, column), value in np.ndenumerate(cells):
        if np.isfinite(value):
            shown = float(value) * (abs(value) > 1e-11 * largest)  # What rounding leaves of a loss of 0.
            words = f"{shown:.2%}" if rate else amount_text(shown, 4).replace(" ", "\n")
            box = Bbox([(columns[column], rows[row]), (columns[column + 1], rows[row + 1])]).transformed(axes.transData)
            x, y = axes.transData.inverted().transform(box.get_points().mean(axis=0))
            colour = INK if lightness[row, column] > 0.5 else "white"
            texts.append(axes.text(x, y, words, ha="center", va="center", size=8, color=colour, in_layout=False))
            fits &= bool((np.abs(box.size) - texts[-1].get_window_extent().size >= 2).all())
    for text in () if fits else texts:
        text.remove()


def _title_axes(panels: list[Axes], x: str, y: str) -> None:
    for axes in panels:
        if axes.xaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_xlabel(literal(x, 70 if len(panels) == 1 else 32), size=10, color=INK)
        if axes.yaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_ylabel(literal(y, 45 if len(panels) <= 3 else 26), size=10, color=INK)


def _legend(panels: list[Axes], cube: xr.Dataset, hue: str, handles: list[Line2D]) -> None:
    top_right = max(panels, key=lambda axes: (round(axes.get_position().y1, 3), axes.get_position().x1))
    top_right.legend(
        handles,
        [literal(text, _LEGEND_LETTERS) for text in label_names(cube, hue)],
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
    has_inf = name in cube.coords and np.isinf(labels_of(cube, name)).any()
    bar = figure.colorbar(scale, ax=panels, aspect=28, pad=0.02, extend="max" if has_inf else "neither")
    bar.set_label(literal(title, 45), size=10, color=INK)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(colors="#9aa5b1", labelcolor=INK, labelsize=9, length=3)
    scale_values(bar.ax.yaxis, cube, name)
