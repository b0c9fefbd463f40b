"""A cube as rows, one for each cell, delivered in batches so that none is ever held whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecube.outputs.contents import PARENT_AXES, axis_sizes, labels_of, plain_labels, variable_names
from lifecube.outputs.lazy import Floats, read_region, split_regions

BATCH_ROWS = 20_000


def count_rows(cube: xr.Dataset) -> int:
    return math.prod(axis_sizes(cube).values())


class Rows:
    """The columns are the axes, those selected at one value among them, and then the variables."""

    def __init__(self, cube: xr.Dataset) -> None:
        self.cube = cube
        self.sizes = axis_sizes(cube)
        selected = [name for name in cube.encoding.get(PARENT_AXES, ()) if name in cube.variables or name in self.sizes]
        self.axes = list(dict.fromkeys((*selected, *self.sizes)))
        self.labels: list[list[Any]] = [plain_labels(labels_of(cube, name).ravel()) for name in self.axes]
        self.variables = variable_names(cube)
        self.columns = self.axes + self.variables

    def batches(self, size: int = BATCH_ROWS) -> Iterator[tuple[list[NDArray[np.intp]], list[Floats]]]:
        """For each batch, every row's position along each axis, and its value of each variable."""
        for region in split_regions(self.sizes, size):
            shape = [part.stop - part.start for part in region.values()]
            first = np.zeros(math.prod(shape), np.intp)
            grids = zip(region.items(), np.indices(shape), strict=True)
            positions = {name: grid.ravel() + part.start for (name, part), grid in grids}
            values = [read_region(self.cube.variables[name], region).ravel() for name in self.variables]
            yield [positions.get(name, first) for name in self.axes], values
