"""Arrays whose cells are fetched only when asked for, and walks over large ones in pieces of bounded size."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from lifecube.outputs.storage.blockwise import regions, trailing_chunks

Floats = NDArray[np.float64]
Key = tuple[int | slice | NDArray[np.intp], ...]
# Only newer versions of xarray make this generic.
Variable: TypeAlias = "xr.Variable[Any]"  # type: ignore[type-arg, unused-ignore]
REGION_CELLS = 1_000_000


class _Fetched(BackendArray):
    def __init__(self, shape: tuple[int, ...], fetch: Callable[[Key], Any]) -> None:
        self.shape = shape
        self.dtype = np.dtype(np.float64)
        self.fetch = fetch

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        if isinstance(key, indexing.BasicIndexer) and all(getattr(part, "step", 1) in (1, None) for part in key.tuple):
            return self._floats(key.tuple)  # The adapter would double the time that one cell takes.
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._floats)

    def __deepcopy__(self, memo: object) -> _Fetched:
        return self

    def _floats(self, key: Key) -> Floats:
        return np.asarray(self.fetch(key), dtype=np.float64)


def lazy_variable(sizes: Mapping[str, int], fetch: Callable[[Key], Any], attrs: Mapping[str, Any]) -> Variable:
    """A variable that calls `fetch` with one position, slice or sorted list of positions for each dimension."""
    cells: Any = indexing.LazilyIndexedArray(_Fetched(tuple(sizes.values()), fetch))
    cached = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(cells))  # type: ignore[no-untyped-call]
    return xr.Variable(tuple(sizes), cached, dict(attrs))


def split_regions(sizes: Mapping[str, int], limit: int, whole: Collection[str] = ()) -> Iterator[dict[str, slice]]:
    """Regions of about `limit` cells at most that tile an array in row order. Dimensions in `whole` are not cut."""
    steps = {name: max(1, sizes[name]) for name in whole}
    cut = {name: size for name, size in sizes.items() if name not in whole}
    steps |= zip(cut, trailing_chunks(list(cut.values()), limit // math.prod(steps.values())), strict=True)
    for region in regions(list(sizes.values()), [steps[name] for name in sizes]):
        yield dict(zip(sizes, region, strict=True))


def read_region(variable: Variable, region: Mapping[str, slice]) -> Floats:
    """A region's cells in the order of its dimensions, repeated along those that the variable lacks."""
    if variable.dims:
        variable = variable[tuple(region[str(name)] for name in variable.dims)]
    order = [variable.dims.index(name) for name in region if name in variable.dims]
    spread = tuple(slice(None) if name in variable.dims else None for name in region)
    cells = np.asarray(variable.values, dtype=np.float64).transpose(order)[spread]
    return np.broadcast_to(cells, [part.stop - part.start for part in region.values()])
