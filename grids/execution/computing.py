"""Running a plan: at once on threads, or lazily through dask."""

from __future__ import annotations

import uuid
import warnings
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.common.fields import Block
from lifecube.common.memory import free_memory
from lifecube.common.origin import ORIGIN, SampledOrigin, stamp_of
from lifecube.grids.execution.global_attributes import global_attributes
from lifecube.grids.planning.attributes import coordinates, variable_attributes
from lifecube.grids.planning.chunks import BLOCK_BYTES, blocks_of, choose_chunks, count_blocks
from lifecube.grids.planning.plan import Plan, describe_problems
from lifecube.grids.planning.workload import workloads

if TYPE_CHECKING:
    import xarray as xr

# "auto", or the points in one block: of every dimension, or of those named.
Chunks: TypeAlias = str | int | Mapping[str, int | str | None]


def compute_block(plan: Plan, number: int, block: Block) -> tuple[Floats, Counter[str]]:
    """A block of a group with its outputs on the first axis, and how many cells have each problem."""
    outputs = plan.groups[number].outputs
    stacked = np.empty((len(outputs), *(part.stop - part.start for part in block.values())))
    return stacked, plan.fill(number, block, {name: stacked[n, ...] for n, name in enumerate(outputs)})


def compute_now(plan: Plan, workers: int) -> xr.Dataset:
    free = free_memory()
    if 8 * plan.cells > free:
        raise LifecubeError(
            f"The cube needs {8 * plan.cells / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB of memory is free. "
            'Use compute(chunks="auto") for a lazy cube, or build it to disk.'
        )
    arrays = [{name: np.empty(tuple(each.sizes.values())) for name in each.outputs} for each in plan.groups]
    # The kernel writes in place, so blocks need only be small enough to keep all workers busy to the end.
    size = np.clip(8 * plan.cells / (5 * workers), BLOCK_BYTES / 4, 8 * BLOCK_BYTES)
    chunks = choose_chunks(plan, "auto", size)
    tasks = [(number, block) for number, group in enumerate(plan.groups) for block in blocks_of(group, chunks)]

    def run(task: tuple[int, Block]) -> Counter[str]:
        number, block = task
        index: Any = (*block.values(), ...)
        return plan.fill(number, block, {name: each[index] for name, each in arrays[number].items()})

    pool = ThreadPoolExecutor(workers)
    try:
        problems = sum(pool.map(run, tasks), Counter[str]())
    finally:
        pool.shutdown(cancel_futures=True)
    origins = _origins(plan)
    for own, cells in zip(origins, arrays, strict=True):
        for name, origin in own.items():
            origin.record([0] * cells[name].ndim, cells[name])
    return _dataset(plan, arrays, origins, problems)


@dataclass
class _GroupArray:
    """A group as an array that dask can slice, with its outputs on the first axis. Slicing it computes."""

    plan: Plan
    number: int
    shape: tuple[int, ...]
    name: str
    seconds_per_block: float
    is_repeatable: bool
    origins: list[SampledOrigin]
    dtype = np.dtype(float)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"origins": []}  # Samples that a worker took would never come back.

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: tuple[Any, ...]) -> Floats:
        # dask may fold a later selection into the key, so it can hold integers and steps.
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        points = [np.asarray(range(size)[part], np.intp) for size, part in zip(self.shape, key, strict=True)]
        shape = [each.size for each in points if each.ndim]
        if not all(shape):
            return np.empty(shape)
        bounds = [slice(int(each.min()), int(each.max()) + 1) for each in points[1:]]
        block = dict(zip(self.plan.groups[self.number].sizes, bounds, strict=True))
        stacked, problems = compute_block(self.plan, self.number, block)
        if problems:
            warnings.warn(f"In one block of the cube: {describe_problems(problems)}", LifecubeWarning, stacklevel=2)
        for n, origin in enumerate(self.origins):
            origin.record([part.start for part in bounds], stacked[n, ...])
        within = [slice(None, None, part.step) if isinstance(part, slice) else 0 for part in key[1:]]
        return np.asarray(stacked[key[0], *within])


def compute_lazily(plan: Plan, asked: Chunks) -> xr.Dataset:
    import dask.array as da

    chunks, arrays = choose_chunks(plan, asked), []
    token, origins = plan.token, _origins(plan)
    for number, group in enumerate(plan.groups):
        cuts = (-1, *(chunks[dim] for dim in group.sizes))
        name = f"lifecube-{token[:32] or uuid.uuid4().hex}-{number}-{'x'.join(map(str, cuts[1:]))}"
        seconds = workloads(plan)[number].seconds / count_blocks(group.sizes, chunks)
        shape = (len(group.outputs), *group.sizes.values())
        stacked = da.from_array(
            _GroupArray(plan, number, shape, name, seconds, bool(token), list(origins[number].values())),
            cuts,
            name=name,
            fancy=False,
            meta=np.empty((0,) * len(cuts)),
        )
        inner = range(1, len(cuts))
        arrays.append(
            {
                output: da.blockwise(
                    _pick, inner, stacked, (0, *inner), token="lifecube-output", n=n, meta=np.empty((0,) * len(inner))
                )
                for n, output in enumerate(group.outputs)
            }
        )
    return _dataset(plan, arrays, origins, Counter())


def _pick(blocks: list[Floats], n: int) -> Floats:
    return blocks[0][n, ...]


def _origins(plan: Plan) -> list[dict[str, SampledOrigin]]:
    """One for each output of each group."""
    coords, stamp = coordinates(plan), stamp_of(global_attributes(plan, ""))
    return [
        {name: SampledOrigin({dim: coords[dim][1] for dim in group.sizes}, stamp) for name in group.outputs}
        for group in plan.groups
    ]


def _dataset(
    plan: Plan, arrays: list[dict[str, Any]], origins: list[dict[str, SampledOrigin]], problems: Counter[str]
) -> xr.Dataset:
    import xarray as xr

    missing = plan.missing(problems)
    if missing:
        warnings.warn(missing, LifecubeWarning, stacklevel=4)
    coords, variables = coordinates(plan), {}
    for group, own, own_origins in zip(plan.groups, arrays, origins, strict=True):
        for name, cells in own.items():
            attrs = variable_attributes(plan, group, name)
            variables[group.variable(name)] = (tuple(group.sizes), cells, attrs, {ORIGIN: own_origins[name]})
    cube = xr.Dataset(variables, coords, global_attributes(plan, missing))
    for name in coords:
        cube.variables[name].encoding["_FillValue"] = None
    return cube
