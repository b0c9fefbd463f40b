"""How a cube is cut into blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value, suggest
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import VariableGroup
from lifecube.grids.planning.workload import Workload, workloads

BLOCK_BYTES = 24_000_000
# A group is cut into this many blocks for the cores to share, if the least time of each then lies within these bounds.
_BLOCKS_TO_SHARE, _QUICKEST_BLOCK, _SLOWEST_BLOCK = 16, 0.01, 0.5
_LIFE_OUTCOMES = 1_000_000
_MOST_LIVES = 4096
_MOST_SCENARIOS = 200_000
# Working out a life's probabilities costs about as much as valuing it in this many scenarios.
_SCENARIOS_WORTH_A_LIFE = 256


def choose_chunks(plan: Plan, asked: Any = "auto", block_bytes: float = 0) -> dict[str, int]:
    """The points of each dimension in one block. Dimensions that `asked` does not name are cut only if need be."""
    fixed = _checked(asked, plan.sizes)
    chunks = plan.sizes | fixed
    for group, work in zip(plan.groups, workloads(plan), strict=True):
        _fit(group, work, chunks, set(fixed), block_bytes or BLOCK_BYTES)
    return chunks


def _checked(asked: Any, sizes: dict[str, int]) -> dict[str, int]:
    if isinstance(asked, int) and not isinstance(asked, bool):
        asked = dict.fromkeys(sizes, asked)
    if asked != "auto" and not isinstance(asked, Mapping):
        raise bad_value("chunks", asked, 'expected "auto", or the points of some dimensions, as in {"sigma": 1}.')
    fixed = {}
    for dim, size in ({} if asked == "auto" else asked).items():
        if dim not in sizes:
            raise LifecubeError(f"chunks: the cube has no dimension {dim}. {suggest(dim, sizes)}")
        if size is None or size == -1:
            fixed[dim] = sizes[dim]
        elif hasattr(size, "__index__") and size > 0:
            fixed[dim] = min(int(size), sizes[dim])
        elif size != "auto":
            raise bad_value(f"chunks.{dim}", size, 'expected a positive whole number, -1 for all, or "auto".')
    return fixed


def _fit(group: VariableGroup, work: Workload, chunks: dict[str, int], fixed: set[str], block_bytes: float) -> None:
    """Cut first along what scenarios do not share, so that those with one covariance stay together."""

    def points(dims: Any) -> int:
        return math.prod(chunks[dim] for dim in dims)

    def cut(dims: list[str], among: Any, most: float) -> None:
        for dim in dims:
            if dim not in fixed and points(among) > most:
                size = max(1, int(chunks[dim] * most / points(among)))
                chunks[dim] = math.ceil(group.sizes[dim] / math.ceil(group.sizes[dim] / size))

    cheap = work.cheap_dims
    fitting = block_bytes / (8 * len(group.outputs) * math.prod(group.tail.values()))
    lives = min(
        _MOST_LIVES,
        _LIFE_OUTCOMES / (work.outcomes + 1),
        max(64, fitting / min(points(group.rows), _SCENARIOS_WORTH_A_LIFE)),
    )
    cut(list(group.lives), group.lives, lives)
    scenarios = [*group.shared, *sorted(group.rows, key=lambda dim: dim in cheap)]
    cut(scenarios, scenarios, _MOST_SCENARIOS)
    cut([*scenarios, *group.lives], [*scenarios, *group.lives], fitting)
    cells = math.prod(group.sizes[dim] for dim in [*scenarios, *group.lives])
    each = work.seconds_of_scenarios * points(group.lives) / cells
    seconds = min(max(work.seconds_of_scenarios / _BLOCKS_TO_SHARE, _QUICKEST_BLOCK), _SLOWEST_BLOCK)
    cut([dim for dim in scenarios if work.shares_little or dim not in cheap], scenarios, seconds / each)
    cut(scenarios, scenarios, 10 * _SLOWEST_BLOCK / each)


def count_blocks(sizes: Mapping[str, int], chunks: Mapping[str, int]) -> int:
    return math.prod(math.ceil(size / chunks[dim]) for dim, size in sizes.items())


def blocks_of(group: VariableGroup, chunks: Mapping[str, int]) -> Iterator[dict[str, slice]]:
    """Blocks with the same lives follow each other, and reuse their probabilities."""
    sizes = group.shared | group.lives | group.rows | group.tail
    cuts = [
        [slice(start, min(start + chunks[dim], size)) for start in range(0, size, chunks[dim])]
        for dim, size in sizes.items()
    ]
    for slices in product(*cuts):
        block = dict(zip(sizes, slices, strict=True))
        yield {dim: block[dim] for dim in group.sizes}
