"""A cube as rows, one for each cell, delivered in batches so that none is ever held whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecube.outputs.chunking import split_regions
from lifecube.outputs.contents import axis_sizes
from lifecube.outputs.lazy import broadcast_cells, read_cells
from lifecube.outputs.queries.selection import Selection, Selector

BATCH_ROWS = 20_000
_FIRST = np.zeros(1, np.intp)


def count_rows(cube: xr.Dataset) -> int:
    return math.prod(axis_sizes(cube).values())


class Column(NamedTuple):
    """A coordinate's column has its selected `labels`, flattened over `dims`. A variable's has none."""

    name: str
    dims: tuple[str, ...]
    labels: NDArray[Any] | None = None


class Records:
    """The columns are the axes, with those selected at one value; the variables; and what varies along an axis."""

    def __init__(self, source: xr.Dataset | Selection) -> None:
        selection = Selector(source).everything() if isinstance(source, xr.Dataset) else source
        if selection.between:
            selection = Selector(selection.dataset()).everything()
        self._selection, self._selector = selection, selection.selector
        self._sizes = {dim: len(positions) for dim, positions in selection.positions.items()}
        self.count = math.prod(self._sizes.values())
        axes = dict.fromkeys(name for axis in selection.axes for name in self._selector.levels.get(axis, [axis]))
        self.columns = [self._coordinate(name) for name in axes]
        self.columns += [Column(name, self._selector.dims[name]) for name in selection.names]
        self.columns += [self._coordinate(name) for name in selection.varying if name not in axes]
        self.names = [column.name for column in self.columns]

    def _coordinate(self, name: str) -> Column:
        dims, labels = self._selector.dims.get(name, (name,)), self._selector.labels(name)
        for axis, dim in enumerate(dims):
            labels = labels[*[slice(None)] * axis, _indexer(self._selection.positions[dim])]
        return Column(name, dims, labels.ravel())

    def batches(self, size: int = BATCH_ROWS) -> Iterator[list[NDArray[Any]]]:
        """For each batch, an array for each column: a variable's cells, or positions among a coordinate's labels."""
        if not self.count:
            return
        if self.count == 1:  # The commonest question of all needs no regions, and no broadcasting.
            positions, variables = self._selection.positions, self._selector.variables
            yield [
                _FIRST
                if labels is not None
                else read_cells(variables[name], tuple([positions[dim][0] for dim in dims])).ravel()
                for name, dims, labels in self.columns
            ]
            return
        whole = [{dim: slice(0, length) for dim, length in self._sizes.items()}]
        for region in whole if self.count <= size else split_regions(self._sizes, size):
            sizes = {dim: part.stop - part.start for dim, part in region.items()}
            keys = {dim: _indexer(self._selection.positions[dim][part]) for dim, part in region.items()}
            first, batch = np.zeros(math.prod(sizes.values()), np.intp), []
            for name, dims, labels in self.columns:
                if labels is None:
                    cells = read_cells(self._selector.variables[name], tuple(keys[dim] for dim in dims))
                elif len(labels) == 1:
                    batch.append(first)
                    continue
                else:
                    every = np.arange(len(labels)).reshape([self._sizes[dim] for dim in dims])
                    cells = every[tuple(region[dim] for dim in dims)]
                batch.append(broadcast_cells(cells, dims, sizes).ravel())
            yield batch


def _indexer(positions: range | list[int]) -> Any:
    return slice(positions.start, positions.stop) if isinstance(positions, range) else np.array(positions, np.intp)
