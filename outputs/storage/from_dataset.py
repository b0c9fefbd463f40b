"""Any Dataset as blocks: in memory, read lazily from a file, or backed by dask."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError
from lifecube.outputs.chunking import REGION_CELLS, regions, trailing_chunks
from lifecube.outputs.storage.blockwise import BlockTask, BlockValues, BlockwiseCube, ChunkedVariable, Template
from lifecube.outputs.storage.encoding import encoded, small_variable, without_stacked_indexes
from lifecube.outputs.storage.user_code import Inventory

if TYPE_CHECKING:
    import dask.array as da
    from dask.typing import Key


@dataclass
class _Graph:
    """Not a dict or a tuple, which a cluster would look into for keys of its own."""

    tasks: dict[Key, object]
    keys: list[Key]


def blockwise(cube: xr.Dataset) -> tuple[BlockwiseCube, float]:
    """The blocks, and the least seconds that lifecube's own part of them takes on one core."""
    cube = without_stacked_indexes(cube)
    _check_names(cube)
    large = {
        str(name): encoded(str(name), each.variable)
        for name, each in cube.data_vars.items()
        if isinstance(each.dtype, np.dtype) and each.dtype.kind in "fiub"
    }
    rest = cube.drop_vars(large).compute()
    coords, small = (
        {str(name): small_variable(str(name), rest.variables[name]) for name in group}
        for group in (rest.coords, rest.data_vars)
    )
    result = BlockwiseCube(Template(coords, small, cube.attrs), {}, _load)
    lazy: dict[tuple[object, tuple[int, ...]], dict[str, da.Array]] = {}
    for name, each in large.items():
        if each.chunks is None:
            chunks = trailing_chunks(each.shape, REGION_CELLS)
            result.blocks += [BlockTask((name,), region, each[region]) for region in regions(each.shape, chunks)]
        else:
            chunks = tuple(max(*cuts, 1) for cuts in each.chunks)
            lazy.setdefault((each.dims, chunks), {})[name] = each.data.rechunk(chunks)
        sizes = {str(dim): size for dim, size in each.sizes.items()}
        result.variables[name] = ChunkedVariable(sizes, chunks, dict(each.attrs), each.dtype)
    for (_, chunks), arrays in lazy.items():
        result.blocks += _dask_blocks(arrays, chunks)
    arrays = {name: array for group in lazy.values() for name, array in group.items()}
    inventory = Inventory([array.__dask_graph__() for array in arrays.values()])
    # dask names an array by how it is computed. A user's function can change, or read what has, under the same name.
    if len(arrays) == len(large) and not inventory.has_user_code:
        labels = {name: (each.dims, each.values.tolist(), each.attrs) for name, each in result.small_variables.items()}
        names = {name: array.name for name, array in arrays.items()}
        described = (names, sorted(inventory.array_checksums), result.variables, labels, cube.attrs)
        result.token = hashlib.sha256(repr(described).encode()).hexdigest()
    keys = (key for block in result.blocks if isinstance(block.task, _Graph) for key in block.task.tasks)
    used = (inventory.computed.get(str(key[0])) for key in keys if isinstance(key, tuple))
    return result, sum(array.seconds_per_block for array in used if array is not None)


def _check_names(cube: xr.Dataset) -> None:
    for name in (*cube.variables, *cube.dims):
        if not isinstance(name, str) or not name.strip(".") or name != name.strip() or set(name) & set("/\\"):
            raise LifecubeError(f"{name!r} cannot name a variable or a dimension in a file. Rename it.")
    for name, coordinate in cube.coords.items():
        if coordinate.dims != (name,) and len(str(name).split()) > 1:
            raise LifecubeError(f"A file lists its coordinates between spaces, so rename the coordinate {name!r}.")


def _dask_blocks(arrays: Mapping[str, da.Array], chunks: tuple[int, ...]) -> Iterator[BlockTask]:
    """Each block gets just its own part of the graph, in which its variables share their work."""
    from dask.optimization import cull

    graph = {key: task for array in arrays.values() for key, task in array.__dask_graph__().items()}
    for region in regions(next(iter(arrays.values())).shape, chunks):
        index = [part.start // step for part, step in zip(region, chunks, strict=True)]
        keys: list[Any] = [(array.name, *index) for array in arrays.values()]
        yield BlockTask(tuple(arrays), region, _Graph(cull(graph, keys)[0], keys))


def _load(block: BlockTask) -> BlockValues:
    if isinstance(block.task, _Graph):
        from dask.local import get_sync

        return BlockValues([np.asarray(array) for array in get_sync(block.task.tasks, block.task.keys)])
    return BlockValues([np.asarray(block.task)])
