"""From a grid to a cube on disk, with no dask graph in between."""

from __future__ import annotations

import os
import time
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.common.workers import count_cores
from lifecube.grids.execution.computing import compute_block
from lifecube.grids.execution.global_attributes import global_attributes
from lifecube.grids.grid import Grid
from lifecube.grids.planning.attributes import coordinates, variable_attributes
from lifecube.grids.planning.chunks import blocks_of, choose_chunks
from lifecube.grids.planning.estimates import estimate_time, refuse_if_slow, slowness
from lifecube.grids.planning.plan import PROBLEMS, Plan, describe_problems
from lifecube.outputs.storage.blockwise import (
    Attributes,
    BlockTask,
    BlockValues,
    BlockwiseCube,
    ChunkedVariable,
    SmallVariable,
    Template,
)
from lifecube.outputs.storage.pools import Scheduler, start_workers
from lifecube.outputs.storage.saving import Progress, check_space, open_store, write_cube

_STARTING_SECONDS = 1.5
_DISK_BYTES_A_SECOND = 5e8
_ZLIB_BYTES_A_SECOND = 6e7


def build(
    grid: Grid | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    compress: bool = False,
    digits: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    allow_slow: bool = False,
    progress: Progress | None = None,
) -> None:
    """Compute a grid, or the spec in a file, into a .nc or .zarr cube of any size. The options are those of `save`.

    Work that is sure to take over two hours is refused unless `allow_slow` is set.
    `progress` is called with the share that is done.
    """
    plan = (grid if isinstance(grid, Grid) else Grid.from_file(grid))._plan
    cube = _blockwise(plan)
    store = open_store(cube, Path(path), compress, digits)
    if not store.partial.exists():
        check_space(store)
    with start_workers(workers, scheduler) as pool:
        if not allow_slow:
            refuse_if_slow(plan, count_cores(workers) if scheduler is None else pool.count())
        cube.blocks = _blocks(plan, cube)
        if missing := plan.missing():
            warnings.warn(missing, LifecubeWarning, stacklevel=2)
        counts = write_cube(cube, Path(path), pool, compress, digits, progress)
    if any(counts):
        warnings.warn(describe_problems(_problems(counts)), LifecubeWarning, stacklevel=2)


def _problems(counts: Sequence[int]) -> Counter[str]:
    return Counter(dict(zip(PROBLEMS, counts, strict=True)))


def dry_run(spec: Path, path: Path, compress: bool, digits: int | None, workers: int | None) -> str:
    """What a build would make and how long it would take, as text."""
    start, cores = time.perf_counter(), count_cores(workers)
    plan = Grid.from_file(spec)._plan
    cube = _blockwise(plan)
    reading = time.perf_counter() - start
    lines = [
        f"Dimensions  {', '.join(f'{dim} {size:,}' for dim, size in plan.sizes.items()) or 'none'}",
        f"Variables   {', '.join(cube.variables)}",
        f"Cells       {plan.cells:,}",
        f"Bytes       {cube.bytes:,} ({size_in_words(cube.bytes)}) before any compression",
    ]

    def add_time() -> object:
        estimate = estimate_time(plan, cores)
        writing = cube.bytes / (_ZLIB_BYTES_A_SECOND if compress or digits else _DISK_BYTES_A_SECOND)
        whole = estimate.likely and _STARTING_SECONDS + reading + max(estimate.likely, writing)
        lines.append(f"Time        {estimate._replace(likely=whole).in_words('roughly')}")
        return slowness(plan, estimate)

    notes: list[object] = [plan.missing()]
    for check in (partial(check_space, open_store(cube, path, compress, digits)), add_time):
        try:
            notes.append(check())
        except LifecubeError as refusal:
            notes.append(refusal)
    return "\n".join(lines + [f"Note        {note}" for note in notes if note])


def size_in_words(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.1f} kB"


def _blockwise(plan: Plan) -> BlockwiseCube:
    """Without its blocks, of which a cube that is about to be refused could have billions."""
    chunks = choose_chunks(plan)
    variables = {
        group.variable(name): ChunkedVariable(
            group.sizes, tuple(chunks[dim] for dim in group.sizes), variable_attributes(plan, group, name)
        )
        for group in plan.groups
        for name in group.outputs
    }

    def closing_attrs(counts: Sequence[int]) -> Attributes:
        return {"lifecube_missing": plan.missing(_problems(counts))} if any(counts) else {}

    coords = {name: SmallVariable(*each) for name, each in coordinates(plan).items()}
    template = Template(coords, {}, global_attributes(plan, plan.missing()))
    return BlockwiseCube(template, variables, partial(_compute, plan), [], plan.token, closing_attrs)


def _blocks(plan: Plan, cube: BlockwiseCube) -> list[BlockTask]:
    blocks = []
    for number, group in enumerate(plan.groups):
        names = tuple(map(group.variable, group.outputs))
        chunks = dict(zip(group.sizes, cube.variables[names[0]].chunks, strict=True))
        blocks += [BlockTask(names, tuple(block.values()), number) for block in blocks_of(group, chunks)]
    return blocks


def _compute(plan: Plan, block: BlockTask) -> BlockValues:
    assert isinstance(block.task, int)
    region = dict(zip(plan.groups[block.task].sizes, block.region, strict=True))
    stacked, problems = compute_block(plan, block.task, region)
    return BlockValues([stacked[n, ...] for n in range(len(stacked))], tuple(problems[each] for each in PROBLEMS))
