"""Running a plan: at once on threads, or lazily through dask."""

from __future__ import annotations

import math
import uuid
import warnings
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
from lifecube.common.user_code import Inventory
from lifecube.grids.planning.attributes import coordinates, variable_attributes
from lifecube.grids.planning.chunks import BLOCK_BYTES, BLOCK_SECONDS, blocks_of, choose_chunks
from lifecube.grids.planning.estimates import core_seconds, family_costs
from lifecube.grids.planning.plan import OVERFLOW, Plan
from lifecube.grids.running.provenance import global_attributes

if TYPE_CHECKING:
    import xarray as xr

# "auto", or the points in one block: of every dimension, or of those named.
Chunks: TypeAlias = str | int | Mapping[str, int | str | None]


def plan_token(plan: Plan) -> str:
    """Stands for the plan's values. There is none if it runs the user's code, which can change unseen."""
    return "" if Inventory(plan).has_user_code else plan.fingerprint


def compute_block(plan: Plan, number: int, block: Block) -> tuple[Floats, int]:
    """A block of a family with its outputs on the first axis, and how many cells overflowed."""
    outputs = plan.families[number].outputs
    stacked = np.empty((len(outputs), *(part.stop - part.start for part in block.values())))
    return stacked, plan.fill(number, block, {name: stacked[n, ...] for n, name in enumerate(outputs)})


def compute_now(plan: Plan, workers: int) -> xr.Dataset:
    free = free_memory()
    if 8 * plan.cells > free:
        raise LifecubeError(
            f"The cube needs {8 * plan.cells / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB of memory is free. "
            'Use compute(chunks="auto") for a lazy cube, or build it to disk.'
        )
    arrays = [{name: np.empty(tuple(each.sizes.values())) for name in each.outputs} for each in plan.families]
    # The kernel writes in place, so blocks need only be small enough to keep all workers busy to the end.
    size = np.clip(8 * plan.cells / (5 * workers), BLOCK_BYTES / 4, 8 * BLOCK_BYTES)
    seconds = np.clip(core_seconds(plan) / (2 * workers), BLOCK_SECONDS / 40, BLOCK_SECONDS)
    chunks = choose_chunks(plan, "auto", size, seconds)
    tasks = [(number, block) for number, family in enumerate(plan.families) for block in blocks_of(family, chunks)]

    def run(task: tuple[int, Block]) -> int:
        number, block = task
        index: Any = (*block.values(), ...)
        return plan.fill(number, block, {name: each[index] for name, each in arrays[number].items()})

    pool = ThreadPoolExecutor(workers)
    try:
        overflowed = sum(pool.map(run, tasks))
    finally:
        pool.shutdown(cancel_futures=True)
    origins = _origins(plan)
    for own, cells in zip(origins, arrays, strict=True):
        for name, origin in own.items():
            origin.record([0] * cells[name].ndim, cells[name])
    return _dataset(plan, arrays, origins, overflowed)


@dataclass
class _FamilyArray:
    """A family as an array that dask can slice, with its outputs on the first axis. Slicing it computes."""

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
        block = dict(zip(self.plan.families[self.number].sizes, bounds, strict=True))
        stacked, overflowed = compute_block(self.plan, self.number, block)
        if overflowed:
            warnings.warn(f"Some cells have no value and are NaN: {OVERFLOW}.", LifecubeWarning, stacklevel=2)
        for n, origin in enumerate(self.origins):
            origin.record([part.start for part in bounds], stacked[n, ...])
        within = [slice(None, None, part.step) if isinstance(part, slice) else 0 for part in key[1:]]
        return np.asarray(stacked[key[0], *within])


def compute_lazily(plan: Plan, asked: Chunks) -> xr.Dataset:
    import dask.array as da

    chunks, arrays = choose_chunks(plan, asked), []
    token, origins = plan_token(plan), _origins(plan)
    for number, family in enumerate(plan.families):
        cuts = (-1, *(chunks[dim] for dim in family.sizes))
        name = f"lifecube-{token[:32] or uuid.uuid4().hex}-{number}-{'x'.join(map(str, cuts[1:]))}"
        count = math.prod(math.ceil(size / chunks[dim]) for dim, size in family.sizes.items())
        seconds = sum(family_costs(plan, family).values()) / count
        shape = (len(family.outputs), *family.sizes.values())
        stacked = da.from_array(
            _FamilyArray(plan, number, shape, name, seconds, bool(token), list(origins[number].values())),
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
                for n, output in enumerate(family.outputs)
            }
        )
    return _dataset(plan, arrays, origins, 0)


def _pick(blocks: list[Floats], n: int) -> Floats:
    return blocks[0][n, ...]


def _origins(plan: Plan) -> list[dict[str, SampledOrigin]]:
    """One for each output of each family."""
    coords, stamp = coordinates(plan), stamp_of(global_attributes(plan, ""))
    return [
        {name: SampledOrigin({dim: coords[dim][1] for dim in family.sizes}, stamp) for name in family.outputs}
        for family in plan.families
    ]


def _dataset(
    plan: Plan, arrays: list[dict[str, Any]], origins: list[dict[str, SampledOrigin]], overflowed: int
) -> xr.Dataset:
    import xarray as xr

    missing = plan.missing(overflowed)
    if missing:
        warnings.warn(missing, LifecubeWarning, stacklevel=4)
    coords, variables = coordinates(plan), {}
    for family, own, own_origins in zip(plan.families, arrays, origins, strict=True):
        for name, cells in own.items():
            attrs = variable_attributes(plan, family, name)
            variables[family.variable(name)] = (tuple(family.sizes), cells, attrs, {ORIGIN: own_origins[name]})
    cube = xr.Dataset(variables, coords, global_attributes(plan, missing))
    for coordinate in cube.coords.values():
        coordinate.encoding["_FillValue"] = None
    return cube
