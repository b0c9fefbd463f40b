"""A slice as a table for people to read."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from lifecube.outputs.contents import (
    as_cube,
    axis_sizes,
    fixed_parameters,
    is_numeric,
    labels_of,
    variable_names,
)
from lifecube.outputs.exports.records import BATCH_ROWS
from lifecube.outputs.lazy import Floats, read_region, split_regions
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
_DIGITS = 7
_MOST_ACROSS = 8


def format_table(cube: xr.Dataset) -> str:
    """The fixed parameters, then the values to seven digits. A lone variable has its last axis across, if it fits."""
    return "".join(table_chunks(as_cube(cube))).rstrip("\n")


def table_chunks(cube: xr.Dataset, batch: int = BATCH_ROWS) -> Iterator[str]:
    """The table in parts, each ending with a new line. The first rows set the widths and the decimals."""
    sizes, names = axis_sizes(cube), variable_names(cube)
    across = list(sizes)[-1:] if len(names) == 1 and len(sizes) > 1 and list(sizes.values())[-1] <= _MOST_ACROSS else []
    down = [name for name in sizes if name not in across]
    texts = {name: label_texts(cube, name) for name in sizes}
    header = [printable(name) for name in (down if across else down + names)]
    header += [f"{printable(name)}={text}" for name in across for text in texts[name]]
    left = [column for column, name in enumerate(down) if not is_numeric(labels_of(cube, name))]
    formats: list[Callable[[float], str]] = []
    widths: list[int] = []
    for region in split_regions(sizes, batch, whole=across):
        values = [read_region(cube.variables[name], region) for name in names]
        formats = formats or [_column_format(cells) for cells in values]
        columns = [
            list(map(spell, column))
            for spell, cells in zip(formats, values, strict=True)
            for column in cells.reshape(-1, sizes[across[0]] if across else 1).T.tolist()
        ]
        labels = itertools.product(*(texts[name][region[name]] for name in down))
        rows = [(*row, *cells) for row, *cells in zip(labels, *columns, strict=True)]
        if not widths:
            widths = column_widths([header, *rows])
            widths[: len(down)] = [column_widths(zip([name, *texts[name]]))[0] for name in down]
            yield _heading(cube, names[0] if across else "")
            rows[:0] = [tuple(header), tuple("-" * width for width in widths)]
        yield "".join(aligned_row(row, widths, left) + "\n" for row in rows)


def _heading(cube: xr.Dataset, variable: str) -> str:
    lines = wrapped((point_text(cube, {name: value}) for name, value in fixed_parameters(cube).items()), LINE_WIDTH)
    lines += [""] * bool(lines) + [printable(variable)] * bool(variable)
    return "".join(f"{line}\n" for line in lines)


def _column_format(values: Floats) -> Callable[[float], str]:
    """Fixed decimals, so that the points line up. A value that they would blur gets an exponent instead."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    whole_digits = math.floor(math.log10(largest)) + 1 if largest else 1
    decimals = min(max(_DIGITS - whole_digits, 0), _DIGITS + 2)
    smallest = 10.0 ** (2 - decimals)

    def spell(value: float) -> str:
        if math.isnan(value):
            return NO_VALUE
        return f"{value + 0.0:,.{decimals}f}" if smallest <= abs(value) < 1e15 or not value else f"{value:.3e}"

    return spell
