"""A slice as a table for people to read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecube.common.arrays import Floats
from lifecube.outputs.chunking import split_regions
from lifecube.outputs.contents import (
    as_cube,
    axis_sizes,
    dependent_parameters,
    fixed_parameters,
    is_numeric,
    labels_of,
    plain_labels,
    stacked_levels,
    variable_names,
)
from lifecube.outputs.exports.records import BATCH_ROWS
from lifecube.outputs.lazy import CubeVariable, broadcast_cells, read_cells
from lifecube.outputs.provenance import DERIVED
from lifecube.outputs.wording import (
    NO_VALUE,
    aligned_row,
    column_widths,
    label_texts,
    point_text,
    printable,
    wrapped,
)

LINE_WIDTH = 100
_DIGITS, _DERIVED_RATE_DIGITS = 7, 5
_MOST_ACROSS = 8


def format_table(cube: xr.Dataset) -> str:
    """The fixed parameters, then the values to seven digits. A lone variable has its last axis across, if it fits."""
    return "".join(table_chunks(as_cube(cube))).rstrip("\n")


def table_chunks(cube: xr.Dataset, batch: int = BATCH_ROWS) -> Iterator[str]:
    """The table in parts, each ending with a new line. The first rows set the widths and the decimals."""
    sizes, names, levels = axis_sizes(cube), variable_names(cube), stacked_levels(cube)
    varying = [name for name in dependent_parameters(cube) if set(cube.variables[name].dims) <= set(sizes)]
    across = list(sizes)[-1:] if len(names) == 1 and len(sizes) > 1 and list(sizes.values())[-1] <= _MOST_ACROSS else []
    across = [dim for dim in across if not any(dim in cube.variables[name].dims for name in varying)]
    down = [name for dim in sizes if dim not in across for name in levels.get(dim, [dim])]
    after = [name for name in varying if name not in down]
    texts = {name: np.array(label_texts(cube, name), object).reshape(cube[name].shape) for name in (*down, *after)}
    middle = [f"{printable(dim)}={text}" for dim in across for text in label_texts(cube, dim)] or names
    header = [printable(name) for name in (*down, *middle, *after)]
    places = dict(zip(texts, (*range(len(down)), *range(len(header) - len(after), len(header))), strict=True))
    left = [column for name, column in places.items() if not is_numeric(labels_of(cube, name))]
    formats: list[Callable[[Any], str]] = []
    widths: list[int] = []
    for region in split_regions(sizes, batch, whole=across):
        shape = {dim: part.stop - part.start for dim, part in region.items()}
        values = [_cells(cube, name, region, shape) for name in names]
        formats = formats or [
            column_format(cells, cube.variables[name]) if cells.dtype.kind == "f" else _plain_text
            for name, cells in zip(names, values, strict=True)
        ]
        columns = [
            list(map(spell, column))
            for spell, cells in zip(formats, values, strict=True)
            for column in plain_labels(cells.reshape(-1, sizes[across[0]] if across else 1).T)
        ]
        for name, place in places.items():
            dims = tuple(map(str, cube[name].dims))
            own = texts[name][tuple(region[dim] for dim in dims)]
            own = broadcast_cells(own, dims, {dim: size for dim, size in shape.items() if dim not in across})
            columns.insert(place, own.ravel().tolist())
        rows = list(zip(*columns, strict=True))
        if not widths:
            widths = column_widths([header, *rows])
            for name, place in places.items():
                widths[place] = column_widths(zip([header[place], *texts[name].flat]))[0]
            yield heading(cube, names[0] if across else "")
            rows[:0] = [tuple(header), tuple("-" * width for width in widths)]
        yield "".join(aligned_row(row, widths, left) + "\n" for row in rows)


def _cells(cube: xr.Dataset, name: str, region: dict[str, slice], shape: dict[str, int]) -> NDArray[Any]:
    variable = cube.variables[name]
    return broadcast_cells(read_cells(variable, tuple(region[str(dim)] for dim in variable.dims)), variable.dims, shape)


def _plain_text(value: object) -> str:
    return printable(value) or NO_VALUE


def heading(cube: xr.Dataset, variable: str) -> str:
    lines = wrapped((point_text(cube, {name: value}) for name, value in fixed_parameters(cube).items()), LINE_WIDTH)
    lines += ([""] if lines else []) + ([printable(variable)] if variable else [])
    return "".join(f"{line}\n" for line in lines)


def column_format(values: Floats, variable: CubeVariable, digits: int = _DIGITS) -> Callable[[float], str]:
    """Fixed decimals, so that the points line up. A value that they would blur gets an exponent instead."""
    if variable.attrs.get("display") == "percent" and variable.attrs.get("method") == DERIVED:
        # A rate that was solved for reads as its axis's labels do.
        plain = column_format(100 * values, xr.Variable((), 0), _DERIVED_RATE_DIGITS)
        return lambda value: NO_VALUE if math.isnan(value) else f"{plain(100 * value)}%"
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    whole_digits = math.floor(math.log10(largest)) + 1 if largest else 1
    decimals = min(max(digits - whole_digits, 0), digits + 2)
    smallest = 10.0 ** (2 - decimals)

    def spell(value: float) -> str:
        if math.isnan(value):
            return NO_VALUE
        return f"{value + 0.0:,.{decimals}f}" if smallest <= abs(value) < 1e15 or not value else f"{value:.3e}"

    return spell
