"""A slice as two-way tables, with one axis down and another across: one table for each variable."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, bad_value
from lifecube.outputs.chunking import split_regions
from lifecube.outputs.contents import (
    axis_sizes,
    find_number_variable,
    find_parameter,
    is_numeric,
    labels_of,
    plain_labels,
    unstacked,
    variable_names,
)
from lifecube.outputs.exports.records import BATCH_ROWS
from lifecube.outputs.exports.tabulating import column_format, heading
from lifecube.outputs.lazy import read_region
from lifecube.outputs.wording import aligned_row, column_widths, csv_field, label_texts, printable


@dataclass(frozen=True)
class TwoWay:
    """The axes in `down` label the rows: any that the selection left over, and last the one that was asked for."""

    cube: xr.Dataset
    name: str
    down: tuple[str, ...]
    across: str

    @property
    def count(self) -> int:
        return math.prod(self.cube.sizes[axis] for axis in self.down)

    @property
    def corner(self) -> str:
        return f"{self.down[-1]} \\ {self.across}"

    def blocks(self) -> Iterator[Floats]:
        """The values, some whole rows at a time."""
        sizes = {axis: self.cube.sizes[axis] for axis in (*self.down, self.across)}
        for region in split_regions(sizes, BATCH_ROWS, whole=[self.across]):
            yield read_region(self.cube.variables[self.name], region).reshape(-1, sizes[self.across])

    def rows(self) -> Iterator[tuple[tuple[int, ...], list[float]]]:
        """Each row's positions on the axes in `down`, and its values."""
        positions = itertools.product(*(range(self.cube.sizes[axis]) for axis in self.down))
        return zip(positions, (row for block in self.blocks() for row in block.tolist()), strict=True)

    def largest(self) -> float:
        return max((float(np.abs(block[np.isfinite(block)]).max(initial=0)) for block in self.blocks()), default=0)


def two_way_tables(cube: xr.Dataset, rows: str | None, columns: str | None) -> list[TwoWay]:
    """A variable is repeated along the one of the two axes that it lacks. Where two axes remain, one may go unsaid."""
    cube = unstacked(cube)
    sizes = axis_sizes(cube)
    asked = {"rows": rows, "columns": columns}
    axes = {role: find_parameter(cube, str(word)) for role, word in asked.items() if word is not None}
    for role, axis in axes.items():
        if axis not in sizes:
            remaining = ", ".join(sizes) or "nothing"
            raise bad_value(role, axis, f"this is not an axis here. After the selection, values vary with {remaining}.")
    if empty := [axis for axis, size in sizes.items() if not size]:
        raise LifecubeError(f"The cube's {empty[0]} axis is empty, so there is no table to make.", empty[0])
    if len(set(axes.values())) < len(axes):
        raise bad_value("columns", columns, "one axis cannot go both down and across. Choose another.")
    for role in asked.keys() - axes.keys():
        others = [axis for axis, size in sizes.items() if size > 1 and axis not in axes.values()]
        if len(others) != 1:
            advice = f"Choose from: {', '.join(others)}." if others else "Select less, so that a second axis remains."
            raise LifecubeError(f"A two-way table needs an axis for its {role} too. {advice}", role)
        axes[role] = others[0]
    tables = []
    for name in variable_names(cube):
        dims = cube.variables[find_number_variable(cube, name)].dims
        outer = [axis for axis in sizes if axis in dims and axis not in axes.values()]
        tables.append(TwoWay(cube, name, (*outer, axes["rows"]), axes["columns"]))
    return tables


def two_way_text(tables: list[TwoWay]) -> Iterator[str]:
    """The fixed parameters, then each table under its variable's name."""
    for number, table in enumerate(tables):
        cube, largest = table.cube, table.largest()
        yield f"\n{printable(table.name)}\n" if number else heading(cube, table.name)
        spell = column_format(np.array([largest]), cube.variables[table.name])
        labels = [label_texts(cube, axis) for axis in table.down]
        header = [*map(printable, (*table.down[:-1], table.corner)), *label_texts(cube, table.across)]
        widths = [column_widths(zip([title, *texts]))[0] for title, texts in zip(header, labels, strict=False)]
        first = next(table.blocks(), np.empty(0)).ravel().tolist()
        widest = max(len(text) for text in (*map(spell, [*first, largest]), *header[len(labels) :]))
        widths += [widest] * cube.sizes[table.across]
        left = [column for column, axis in enumerate(table.down) if not is_numeric(labels_of(cube, axis))]
        for row in (header, ["-" * width for width in widths]):
            yield aligned_row(row, widths, left) + "\n"
        for positions, values in table.rows():
            own = (texts[position] for texts, position in zip(labels, positions, strict=True))
            yield aligned_row([*own, *map(spell, values)], widths, left) + "\n"


def two_way_csv(tables: list[TwoWay]) -> Iterator[str]:
    """One header, with the labels of the axis that goes across. With several tables, a first column names each."""
    cube, is_several = tables[0].cube, len(tables) > 1
    down = [*dict.fromkeys(axis for table in tables for axis in table.down[:-1]), tables[0].down[-1]]
    labels = {axis: list(map(csv_field, plain_labels(labels_of(cube, axis)))) for axis in (*down, tables[0].across)}
    yield ",".join((["variable"] if is_several else []) + list(map(csv_field, down)) + labels[tables[0].across]) + "\n"
    for table in tables:
        for positions, values in table.rows():
            own = {axis: labels[axis][position] for axis, position in zip(table.down, positions, strict=True)}
            fields = ([csv_field(table.name)] if is_several else []) + [own.get(axis, "") for axis in down]
            yield ",".join(fields + [repr(value) if math.isfinite(value) else "" for value in values]) + "\n"
