"""A cube as blocks to be computed, which is all that the writers need to know of it."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr

_BLOCK_CELLS = 1_000_000
Arrays = Sequence[NDArray[Any]]


class Variable(NamedTuple):
    """`chunks` is the shape of its blocks, which begin at multiples of it."""

    sizes: dict[str, int]
    chunks: tuple[int, ...]
    attributes: dict[str, Any]


class Frame(NamedTuple):
    """All of a cube but its large variables. Each coordinate and small variable is (dimensions, values, attributes)."""

    coords: dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]]
    attrs: dict[str, Any]
    small: dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]]

    @classmethod
    def of(cls, cube: xr.Dataset) -> Frame:
        coords, small = (
            {str(name): (tuple(map(str, each.dims)), each.values, each.attrs) for name, each in group.items()}
            for group in (cube.coords, cube.data_vars)
        )
        return cls(coords, cube.attrs, small)

    @property
    def auxiliary(self) -> list[str]:
        """The coordinates that are no dimension."""
        return [name for name, (dims, _, _) in self.coords.items() if dims != (name,)]


class Piece(NamedTuple):
    """One block of some variables with the same dimensions. `task` is what the source computes it from."""

    names: tuple[str, ...]
    region: tuple[slice, ...]
    task: Any

    @property
    def cells(self) -> int:
        return len(self.names) * math.prod(part.stop - part.start for part in self.region)


@dataclass
class Source:
    """`compute(context, task)` gives a piece's arrays, and a count of cells that turned out to have no value.

    Sources with the same `fingerprint` have the same pieces and values.
    """

    frame: Frame
    variables: dict[str, Variable]
    pieces: list[Piece]
    compute: Callable[[Any, Any], tuple[Arrays, int]]
    context: Any = None
    fingerprint: str = ""
    closing_attributes: Callable[[int], dict[str, Any]] = field(default=lambda missing: {})

    @property
    def bytes(self) -> int:
        return 8 * sum(math.prod(variable.sizes.values()) for variable in self.variables.values())

    def attributes_of(self, name: str) -> dict[str, Any]:
        """With the CF list of the coordinates that are no dimension."""
        variable, frame = self.variables[name], self.frame
        others = [key for key in frame.auxiliary if set(frame.coords[key][0]) <= set(variable.sizes)]
        return variable.attributes | ({"coordinates": " ".join(others)} if others else {})


def checksum(arrays: Arrays) -> str:
    digest = xxhash.xxh3_64()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def keep_digits(array: NDArray[Any], digits: int) -> NDArray[Any]:
    """Round to the bits that hold that many significant digits. The zeros that follow compress well."""
    dropped = 52 - math.ceil(digits * math.log2(10))
    bits = np.array(array, np.float64).view(np.uint64)
    bits += np.uint64(1 << (dropped - 1))
    bits &= ~np.uint64((1 << dropped) - 1)
    return np.where(np.isfinite(array), bits.view(np.float64), array)


def trailing_chunks(shape: Sequence[int], cells: int) -> tuple[int, ...]:
    """The largest block of at most that many cells that is one run of a C-ordered array."""
    chunks = []
    for size in reversed(shape):
        chunks.append(max(1, min(size, cells)))
        cells //= max(size, 1)
    return tuple(reversed(chunks))


def regions(shape: Sequence[int], chunks: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    cuts = (
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, chunks, strict=True)
    )
    return product(*cuts)


def source_of(cube: xr.Dataset) -> Source:
    """Any cube: in memory, read lazily from a file, or backed by dask."""
    large = {str(name): each.variable for name, each in cube.data_vars.items() if each.dtype == np.float64}
    frame = cube.drop_vars(large).drop_encoding().compute()
    variables: dict[str, Variable] = {}
    pieces: list[Piece] = []
    lazy: dict[tuple[Any, ...], dict[str, Any]] = {}
    for name, each in large.items():
        sizes = {str(dim): size for dim, size in each.sizes.items()}
        if each.chunks is None:
            chunks = trailing_chunks(each.shape, _BLOCK_CELLS)
            pieces += [Piece((name,), region, each[region]) for region in regions(each.shape, chunks)]
        else:
            chunks = tuple(max(*cuts, 1) for cuts in each.chunks)
            lazy.setdefault((each.dims, chunks), {})[name] = each.data.rechunk(chunks)
        variables[name] = Variable(sizes, chunks, dict(each.attrs))
    for (_, chunks), arrays in lazy.items():
        pieces += _dask_pieces(arrays, chunks)
    # dask names an array by how it is computed, so equal names mean equal values.
    names = [(name, array.name) for arrays in lazy.values() for name, array in arrays.items()]
    described = repr((names, variables, frame.to_dict())).encode()
    fingerprint = hashlib.sha256(described).hexdigest() if len(names) == len(large) else ""
    return Source(Frame.of(frame), variables, pieces, _load, None, fingerprint)


def _dask_pieces(arrays: Mapping[str, Any], chunks: tuple[int, ...]) -> Iterator[Piece]:
    """Each piece gets just its own part of the graph, in which its variables share their work."""
    from dask.optimization import cull

    graph = {key: task for array in arrays.values() for key, task in array.__dask_graph__().items()}
    for region in regions(next(iter(arrays.values())).shape, chunks):
        index = [part.start // step for part, step in zip(region, chunks, strict=True)]
        keys = [(array.name, *index) for array in arrays.values()]
        yield Piece(tuple(arrays), region, _Graph(cull(graph, keys)[0], keys))


@dataclass
class _Graph:
    """Not a dict or a tuple, which a cluster would look into for keys of its own."""

    tasks: dict[Any, Any]
    keys: list[Any]


def _load(context: None, task: Any) -> tuple[Arrays, int]:
    """The task is a _Graph, or part of an xarray Variable."""
    if isinstance(task, _Graph):
        from dask.local import get_sync

        return [np.asarray(array) for array in get_sync(task.tasks, task.keys)], 0
    return [task.to_numpy()], 0
