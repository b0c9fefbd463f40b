"""Array types, and helpers for runs, batches and times."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# Times closer than this, in years, are the same moment.
INSTANT = 1e-9


def equal_runs(keys: NDArray[Any]) -> list[Indices]:
    """The positions in each run of equal neighbours."""
    return np.split(np.arange(len(keys)), np.flatnonzero(np.diff(keys)) + 1) if len(keys) else []


def equal_groups(keys: NDArray[Any]) -> list[Indices]:
    """The positions of each distinct key, from the least key up."""
    order = np.argsort(keys, kind="stable")
    return [order[run] for run in equal_runs(keys[order])]


def batches(count: int, size: float) -> Iterator[slice]:
    step = max(1, int(size))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def on_distinct(function: Callable[[Floats], Floats], times: Floats) -> Floats:
    """`function(times)`, evaluated once for each distinct time. Time is the result's last axis."""
    _, first, inverse = np.unique(times.round(12), return_index=True, return_inverse=True)
    return function(times[first])[..., inverse]


def distinct_times(*times: Any) -> Floats:
    """Sorted times, without those that only rounding tells apart."""
    merged: Floats = np.sort(np.concatenate([np.ravel(part) for part in times]).astype(float))
    return merged[np.diff(merged, prepend=-np.inf) > INSTANT]


def years_begun(times: Any) -> Indices:
    """How many years have begun before each time: 1 for any time in (0, 1]."""
    return np.asarray(np.ceil(np.asarray(times) - INSTANT), np.intp)


def among(times: Floats, dates: Floats) -> Mask:
    """Whether each time is one of the sorted dates."""
    return np.asarray(np.searchsorted(dates, times + INSTANT) > np.searchsorted(dates, times - INSTANT))
