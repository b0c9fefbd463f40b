"""Variables whose cells are fetched only when asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike, NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from lifecube.common.arrays import Floats, Indices

Key: TypeAlias = tuple[int | slice | Indices, ...]
Fetch: TypeAlias = Callable[[Key], ArrayLike]
# Only newer versions of xarray make this generic.
CubeVariable: TypeAlias = "xr.Variable[Any]"  # type: ignore[type-arg, unused-ignore]


class _FetchedArray(BackendArray):
    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, fetch: Fetch) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self.fetch = fetch
        self.unindexed = indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        if isinstance(key, indexing.BasicIndexer) and _is_contiguous(key.tuple):
            return self.read(key.tuple)  # The adapter would double the time that one cell takes.
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self.read)

    def __deepcopy__(self, memo: object) -> _FetchedArray:
        return self

    def read(self, key: Key) -> NDArray[Any]:
        return np.asarray(self.fetch(key), self.dtype)


def lazy_variable(
    sizes: Mapping[str, int], fetch: Fetch, attrs: Mapping[str, object], dtype: DTypeLike = np.float64
) -> CubeVariable:
    """A variable that calls `fetch` with one position, slice or sorted list of positions for each dimension."""
    cells: Any = _FetchedArray(tuple(sizes.values()), dtype, fetch).unindexed
    cached = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(cells))  # type: ignore[no-untyped-call]
    return xr.Variable(tuple(sizes), cached, dict(attrs))


def unread_positions(variable: CubeVariable) -> list[Indices] | None:
    """If its cells are still to be fetched: the positions that it has kept along each of the original dimensions.

    None if they have been read, and so may have been changed, or if it is more than a selection along each dimension.
    """
    array = _unwrapped(variable)
    if not isinstance(array, indexing.LazilyIndexedArray) or not isinstance(array.array, _FetchedArray):
        return None
    return [np.atleast_1d(np.arange(size)[part]) for size, part in zip(array.array.shape, array.key.tuple, strict=True)]


def _unwrapped(variable: CubeVariable) -> object:
    array: object = variable._data
    while isinstance(array, indexing.MemoryCachedArray | indexing.CopyOnWriteArray):
        array = array.array
    return array


def read_cells(variable: CubeVariable, key: Key) -> NDArray[Any]:
    """`variable[key].values`, without the wrappers that cost more than a small read does."""
    array = _unwrapped(variable)
    fetched = getattr(array, "array", None)
    if isinstance(fetched, _FetchedArray) and array is fetched.unindexed and _is_contiguous(key):
        return fetched.read(key)
    return np.asarray((variable[key] if key else variable).values)


def read_region(variable: CubeVariable, region: Mapping[str, slice]) -> Floats:
    """A region's cells as floats in the order of its dimensions, repeated along those that the variable lacks."""
    cells = read_cells(variable, tuple(region[str(name)] for name in variable.dims)).astype(np.float64, copy=False)
    return broadcast_cells(cells, variable.dims, {name: part.stop - part.start for name, part in region.items()})


def broadcast_cells(cells: NDArray[Any], dims: tuple[object, ...], sizes: Mapping[str, int]) -> NDArray[Any]:
    """Cells over some of the dimensions in `sizes`, repeated along the others."""
    if dims == tuple(sizes):
        return cells
    order = [dims.index(name) for name in sizes if name in dims]
    spread = tuple(slice(None) if name in dims else None for name in sizes)
    return np.broadcast_to(cells.transpose(order)[*spread, ...], tuple(sizes.values()))


def _is_contiguous(key: tuple[object, ...]) -> bool:
    return not [part for part in key if not (part.step in (1, None) if type(part) is slice else type(part) is int)]
