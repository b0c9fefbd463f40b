"""How two cubes differ: in their assumptions, and in each variable."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.html_tables import html_lines, html_table
from lifecube.outputs.accuracy import ERROR_WORDS, error_suffix, rounding_level
from lifecube.outputs.chunking import REGION_CELLS, split_regions
from lifecube.outputs.contents import Label, labels_of, notes_of, plain_labels, unstacked, variable_names
from lifecube.outputs.lazy import read_region
from lifecube.outputs.queries.assumptions import ABSENT, differing_assumptions, line_up
from lifecube.outputs.queries.changes import change, cube_of_changes
from lifecube.outputs.wording import aligned, counted, json_labels, json_ready, number_text, point_text, printable

_COLUMN_WIDTH = 44


@dataclass(frozen=True, repr=False, eq=False)
class Difference:
    """`assumptions` has a row for each that differs, and `changes` one for each variable that both cubes hold."""

    assumptions: pd.DataFrame
    changes: pd.DataFrame
    notes: list[str]
    _axes: xr.Dataset
    _lined_up: tuple[xr.Dataset, xr.Dataset]

    def to_dataset(self, *, relative: bool = False) -> xr.Dataset:
        """Every change as a cube: B − A, or with `relative` that divided by |A|. Keep both cubes open to read it."""
        differing = [f"{name} is {a} in A, and {b} in B." for name, a, b in self.assumptions.itertuples()]
        return cube_of_changes(*self._lined_up, list(self.changes.index), differing + self.notes, relative=relative)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with None where there is no value."""
        tables = {name: getattr(self, name).reset_index().to_dict("records") for name in ("assumptions", "changes")}
        for row in tables["changes"]:
            row.update(json_labels({key: row[key] for key in ("absolute_at", "relative_at")}))
        return dict(json_ready(tables | {"notes": self.notes}))

    def __repr__(self) -> str:
        lines = ["The assumptions are the same."]
        if len(self.assumptions):
            rows = [["", "A", "B"]]
            for name, *texts in self.assumptions.itertuples():
                first, second = (textwrap.wrap(text, _COLUMN_WIDTH) for text in texts)
                for line in range(max(len(first), len(second))):
                    rows.append(
                        ["" if line else printable(name), *("".join(side[line : line + 1]) for side in (first, second))]
                    )
            lines = ["Assumptions that differ", *aligned(rows, range(3), "  ")]
        for name, row in self.changes.to_dict("index").items():
            lines += ["", *self._change_lines(name, row)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        assumptions = [[printable(name), *texts] for name, *texts in self.assumptions.itertuples()]
        table = [["assumption", "A", "B"], *assumptions]
        rows, remarks = [["variable", "cells changed", "largest", "change", "values", "where"]], []
        for name, row in self.changes.to_dict("index").items():
            count = f"{row['changed']:,} of {row['cells']:,}"
            rows += [[printable(name), count, *each] for each in self._largest(row) or [[""] * 4]]
            remarks += [f"{printable(name)}: {remark}." for remark in _remarks(row)]
        first = html_table(table, range(3)) if assumptions else html_lines(["The assumptions are the same."])
        return first + html_table(rows, (0, 2, 4, 5)) + html_lines([*remarks, *map(printable, self.notes)])

    def _change_lines(self, name: str, row: dict[str, Any]) -> list[str]:
        if not row["changed"]:
            return [f"{printable(name)}: the same in {counted(row['cells'], 'cell')}"]
        return [
            f"{printable(name)}: {row['changed']:,} of {counted(row['cells'], 'cell')} changed",
            *aligned([[f"largest {kind}", *texts] for kind, *texts in self._largest(row)], (0, 2, 3), "  "),
            *(f"  {remark}" for remark in _remarks(row)),
        ]

    def _largest(self, row: dict[str, Any]) -> list[list[str]]:
        rows = []
        for kind, factor, unit in (("absolute", 1, ""), ("relative", 100, "%")):
            if (point := row[f"{kind}_at"]) is not None:
                size = number_text(row[kind] * factor, 4, "+") + unit
                values = f"from {number_text(row[f'{kind}_a'])} to {number_text(row[f'{kind}_b'])}"
                rows.append([kind, size, values, f"at {point_text(self._axes, point)}" if point else ""])
        return rows


def _remarks(row: dict[str, Any]) -> list[str]:
    remarks = {
        "from_zero": "changed from 0, which has no relative size",
        "only_in_a": "with a value in A alone",
        "only_in_b": "with a value in B alone",
    }
    return [f"{counted(row[key], 'cell')} {remark}" for key, remark in remarks.items() if row[key]]


def diff(a: xr.Dataset, b: xr.Dataset) -> Difference:
    """Compare two cubes on the labels that they share. Changes are b − a, and relative ones are over |a|.

    A parameter that is fixed in both may differ. One that is fixed in one cube and swept in the other is compared at
    that label, or with every label if the axis lacks it.
    """
    a, b = unstacked(a), unstacked(b)
    names = [name for name in variable_names(a) if name in variable_names(b)]
    if not names:
        listed = [", ".join(variable_names(cube)) for cube in (a, b)]
        raise LifecubeError(f"The cubes share no variable. A has {listed[0]}, and B has {listed[1]}.")
    first, second, notes = line_up(a, b)
    for side, cube in (("A", a), ("B", b)):
        notes += [f"{side}: {note}" for note in notes_of(cube)]
        if alone := [name for name in variable_names(cube) if name not in names]:
            notes.append(f"Only {side} has {', '.join(alone)}.")
    changes = {}
    apart = " or ".join(str(axis) for axis, size in first.sizes.items() if not size)
    for name in names:
        if any(cube.variables[name].dtype.kind not in "fiub" for cube in (first, second)):
            notes.append(f"{name} is not compared, because it holds no numbers.")
        elif first.variables[name].size and second.variables[name].size:
            changes[name] = _changes(first, second, name)
            notes += _within_errors(first, second, name, changes[name])
        else:
            notes.append(f"{name} is not compared, because the cubes share no label of {apart}.")
    if apart and not changes:
        raise LifecubeError(
            f"The cubes share no label of {apart}. Select one value of it from each, and compare those."
        )
    # A table that only one cube uses already shows as a different table.
    assumptions = {
        name: texts
        for name, texts in differing_assumptions(a, b).items()
        if not (name.startswith("checksum of ") and ABSENT in texts)
    }
    return Difference(
        pd.DataFrame(list(assumptions.values()), pd.Index(list(assumptions), name="assumption"), ["a", "b"]),
        pd.DataFrame(list(changes.values()), pd.Index(list(changes), name="variable")),
        notes,
        xr.Dataset(coords={axis: cube.variables[axis] for cube in (second, first) for axis in cube.indexes}),
        (first, second),
    )


def _within_errors(first: xr.Dataset, second: xr.Dataset, name: str, row: dict[str, Any]) -> list[str]:
    """A note if even the largest change may be no more than the error of the method."""
    total, words = 0.0, ""
    for cube in (first, second):
        if row["absolute_at"] is not None and (suffix := error_suffix(cube, name)):
            errors = cube.variables[name + suffix]
            key = tuple(plain_labels(labels_of(cube, str(dim))).index(row["absolute_at"][dim]) for dim in errors.dims)
            total, words = total + float(errors[key].values), ERROR_WORDS[suffix]
    note = f"The largest change in {name} is within the sum of the two {words}s, {number_text(total, 2)}."
    return [note] if total and abs(row["absolute"]) <= total else []


@dataclass
class _Largest:
    """The largest change so far, the two values there, and the position."""

    change: float = math.nan
    values: tuple[float, float] = (math.nan, math.nan)
    position: dict[str, int] = field(default_factory=dict)

    def update(self, changes: Floats, a: Floats, b: Floats, region: dict[str, slice]) -> None:
        sizes = np.where(np.isnan(changes), -1, np.abs(changes))
        index = np.unravel_index(sizes.argmax(), sizes.shape)
        if sizes[index] >= 0 and not sizes[index] <= abs(self.change):
            self.change, self.values = float(changes[index]), (float(a[index]), float(b[index]))
            self.position = {axis: part.start + int(at) for (axis, part), at in zip(region.items(), index, strict=True)}


def _changes(first: xr.Dataset, second: xr.Dataset, name: str) -> dict[str, Any]:
    variables = first.variables[name], second.variables[name]
    sizes = {str(axis): size for variable in variables for axis, size in variable.sizes.items()}
    row: dict[str, Any] = {"cells": math.prod(sizes.values())}
    largest = {"absolute": _Largest(), "relative": _Largest()}
    counts = dict.fromkeys(("changed", "from_zero", "only_in_a", "only_in_b"), 0)
    zero = rounding_level(first, name)
    for region in split_regions(sizes, REGION_CELLS):
        a, b = (read_region(variable, region) for variable in variables)
        in_a, in_b = ~np.isnan(a), ~np.isnan(b)
        changed = (a != b) & (in_a | in_b)
        for kind, found in largest.items():
            found.update(change(a, b, relative=kind == "relative", zero=zero), a, b, region)
        from_zero = (np.abs(a) <= zero) & (np.abs(b) > zero)
        for key, cells in zip(counts, (changed, from_zero, in_a & ~in_b, in_b & ~in_a), strict=True):
            counts[key] += int(np.count_nonzero(cells))
    for kind, found in largest.items():
        point: dict[str, Label] = {
            axis: plain_labels(labels_of(first if axis in first.dims else second, axis))[position]
            for axis, position in found.position.items()
        }
        row |= {kind: found.change, f"{kind}_at": point if abs(found.change) > 0 else None}
        row |= {f"{kind}_a": found.values[0], f"{kind}_b": found.values[1]}
    return row | counts
