"""What a variable held when lifecube handed it out, so that a later change to its cells can be told.

xarray copies attributes onto the results of arithmetic, so they prove nothing. It keeps a variable's `encoding` through
selection and reordering only, and so that is where the origin travels.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecube.common.arrays import Floats, Indices

ORIGIN = "lifecube_origin"
_MOST_SAMPLED = 65_536


def stamp_of(attrs: Mapping[Any, Any]) -> tuple[str, str]:
    """What a cube's global attributes say that it was computed from."""
    return str(attrs.get("lifecube_spec")), str(attrs.get("lifecube_sources"))


class Origin:
    """`labels` are those of the variable's dimensions, in order, and `stamp` is that of its cube.

    This base class knows none of the cells.
    """

    def __init__(self, labels: Mapping[str, NDArray[Any]] | None = None, stamp: tuple[str, str] | None = None) -> None:
        self.labels, self.stamp = dict(labels or {}), stamp

    def agrees(self, positions: Sequence[Indices], cells: Floats) -> bool:
        """False if a cell is known to differ from the original at its positions, which have the shape of `cells`."""
        return True

    def __deepcopy__(self, memo: object) -> Origin:
        return self

    def __repr__(self) -> str:
        return "<lifecube>"


class SampledOrigin(Origin):
    """A copy of all the cells of a small variable, or evenly spaced ones of a large one, taken as they come."""

    def __init__(self, labels: Mapping[str, NDArray[Any]], stamp: tuple[str, str]) -> None:
        super().__init__(labels, stamp)
        self._shape = tuple(map(len, self.labels.values()))
        size = math.prod(self._shape)
        self._step = max(1, math.ceil(size / _MOST_SAMPLED))
        while math.gcd(self._step, size) > 1:  # So that the sample meets every label.
            self._step += 1
        self._sample = np.empty(len(range(0, size, self._step)))
        self._is_taken = np.zeros(len(self._sample), bool)

    def record(self, corner: Sequence[int], cells: Floats) -> None:
        """Take the sample from a block whose first cell is at `corner`."""
        if cells.shape == self._shape:
            self._sample[:], self._is_taken[:] = cells.reshape(-1)[:: self._step], True
        elif len(self._sample) * self._step < np.iinfo(np.intp).max:
            far = [start + size - 1 for start, size in zip(corner, cells.shape, strict=True)]
            first, last = np.ravel_multi_index(tuple(zip(corner, far, strict=True)), self._shape) // self._step
            places = np.arange(first, last + 1)
            within = np.transpose(np.unravel_index(places * self._step, self._shape)) - corner
            inside = ((within >= 0) & (within < cells.shape)).all(axis=1)
            self._sample[places[inside]], self._is_taken[places[inside]] = cells[tuple(within[inside].T)], True

    def agrees(self, positions: Sequence[Indices], cells: Floats) -> bool:
        if not self._is_taken.any():  # A cluster has computed them, if anything has.
            return True
        flat = np.ravel_multi_index(tuple(positions), self._shape) if positions else np.zeros(cells.shape, np.intp)
        places = np.asarray(flat // self._step)
        known = (flat % self._step == 0) & self._is_taken[places]
        return np.array_equal(self._sample[places[known]], cells[known], equal_nan=True)
