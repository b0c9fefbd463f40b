"""What a variable held when lifecube handed it out, so that a later change to its cells can be told.

xarray copies attributes onto the results of arithmetic, so they prove nothing. It keeps a variable's `encoding` through
selection and reordering only, and so that is where the origin travels.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import Floats, Indices

ORIGIN = "lifecube_origin"
_MOST_SAMPLED = 65_536


class Origin:
    """`labels` are those of the variable's dimensions, in order. This base class knows none of the cells."""

    def __init__(self, labels: Mapping[str, NDArray[Any]] | None = None) -> None:
        self.labels = dict(labels or {})

    def agrees(self, positions: Sequence[Indices], cells: Floats) -> bool:
        """False if a cell is known to differ from the original at its positions, which have the shape of `cells`."""
        return True

    def __deepcopy__(self, memo: object) -> Origin:
        return self

    def __repr__(self) -> str:
        return "<lifecube>"


class SampledOrigin(Origin):
    """A copy of all the cells of a small variable, or of evenly spaced ones of a large one."""

    def __init__(self, labels: Mapping[str, NDArray[Any]], cells: Floats) -> None:
        super().__init__(labels)
        self._shape, self._step = cells.shape, max(1, math.ceil(cells.size / _MOST_SAMPLED))
        while math.gcd(self._step, cells.size) > 1:  # So that the sample meets every label.
            self._step += 1
        self._sample = cells.reshape(-1)[:: self._step].copy()

    def agrees(self, positions: Sequence[Indices], cells: Floats) -> bool:
        flat = np.ravel_multi_index(tuple(positions), self._shape) if positions else np.zeros(cells.shape, np.intp)
        sampled = flat % self._step == 0
        return np.array_equal(self._sample[flat[sampled] // self._step], cells[sampled], equal_nan=True)


@runtime_checkable
class ComputedArray(Protocol):
    """The source of a lazy cube's dask array, under its `name`. If it is repeatable, the name fixes the values."""

    name: str
    seconds_per_block: float
    is_repeatable: bool
