"""Cutting an array into regions of bounded size."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product

REGION_CELLS = 1_000_000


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


def split_regions(sizes: Mapping[str, int], limit: int, whole: Collection[str] = ()) -> Iterator[dict[str, slice]]:
    """Regions of about `limit` cells at most that tile an array in row order. Dimensions in `whole` are not cut."""
    steps = {name: max(1, sizes[name]) for name in whole}
    cut = {name: size for name, size in sizes.items() if name not in whole}
    steps |= zip(cut, trailing_chunks(list(cut.values()), limit // math.prod(steps.values())), strict=True)
    for region in regions(list(sizes.values()), [steps[name] for name in sizes]):
        yield dict(zip(sizes, region, strict=True))
