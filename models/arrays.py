"""The shapes that the models pass around."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# Parameters of many scenarios: each number is a column of shape (scenarios, 1), and anything else is one shared value.
Values: TypeAlias = dict[str, Any]

# Times closer than this, in years, are the same moment.
INSTANT = 1e-9


@dataclass(frozen=True)
class Rule:
    """A cause of cells without a value. `broken` is given the parameters in `names`, and marks their scenarios.

    It concerns every statistic unless `statistics` lists some. A `fatal` rule is an error wherever it is broken.
    """

    names: tuple[str, ...]
    broken: Callable[[Values], Any]
    reason: str
    statistics: tuple[str, ...] = ()
    fatal: bool = False


def count_rows(values: Values) -> int:
    return max((len(value) for value in values.values() if isinstance(value, np.ndarray)), default=1)


def take_rows(values: Values, rows: Indices | slice) -> Values:
    return {name: value[rows] if isinstance(value, np.ndarray) else value for name, value in values.items()}


def run_bounds(values: Values, ignoring: Iterable[str] = ()) -> Indices:
    """Where each run of neighbouring scenarios with equal parameters starts, and where the last one ends."""
    changes = np.zeros(count_rows(values) + 1, bool)
    changes[[0, -1]] = True
    for name in values.keys() - set(ignoring):
        if isinstance(values[name], np.ndarray):
            changes[1:-1] |= np.diff(values[name][:, 0]) != 0
    return np.flatnonzero(changes)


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
