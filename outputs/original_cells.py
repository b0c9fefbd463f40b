"""Whether a variable still has, under each label, the cell that lifecube put there."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from lifecube.common.arrays import Indices
from lifecube.common.origin import Origin
from lifecube.outputs.lazy import CubeVariable, broadcast_cells, unread_positions

_MOST_COMPARED = 250_000
# The dask operations that only pick cells, or move them along with their labels. `roll` concatenates, and does not.
_MOVES = ("lifecube", "getitem", "take", "shuffle", "transpose", "rechunk", "stack", "reshape", "broadcast_to")


def holds_original_cells(cube: xr.Dataset, variable: CubeVariable, origin: Origin) -> bool:
    """Nothing is computed. Of many cells, a spread is compared."""
    # Each label's position in the original, over the variable's present dimensions.
    positions = []
    for dim, labels in origin.labels.items():
        coordinate, places = cube.variables.get(dim), {label: place for place, label in enumerate(labels.tolist())}
        if coordinate is None or len(places) < len(labels) or not set(coordinate.dims) <= set(variable.dims):
            return True  # There is no telling which cells these were.
        found = np.array([places.get(label, -1) for label in coordinate.values.ravel().tolist()], np.intp)
        # Labels that were assigned afresh have no encoding, and a lazy variable has no cells to check them by.
        if (found < 0).any() or (variable.chunks is not None and not coordinate.encoding):
            return False
        positions.append((coordinate.dims, found.reshape(coordinate.shape)))
    if variable.chunks is not None:
        return _only_moves_cells(variable)
    if type(origin) is Origin:
        return True
    if (kept := unread_positions(variable)) is not None and len(kept) == len(positions):
        return all(np.array_equal(own, found.ravel()) for own, (_, found) in zip(kept, positions, strict=True))
    picked = _spread({str(dim): size for dim, size in variable.sizes.items()})
    sizes = {dim: len(each) for dim, each in picked.items()}
    compared = [
        broadcast_cells(np.asarray(found[np.ix_(*(picked[str(dim)] for dim in dims))]), dims, sizes)
        for dims, found in positions
    ]
    cut = {dim: each for dim, each in picked.items() if len(each) < variable.sizes[dim]}
    return origin.agrees(compared, np.asarray(variable.isel(cut).values))


def _only_moves_cells(variable: CubeVariable) -> bool:
    needs: Mapping[str, set[str]] = variable.data.__dask_graph__().dependencies
    roots = [layer for layer, needed in needs.items() if not needed]
    return len(roots) == 1 and all(layer.startswith((*_MOVES, "xarray")) for layer in needs.keys() - roots)


def _spread(sizes: Mapping[str, int]) -> dict[str, Indices]:
    """The leading dimensions are thinned first, so that what is left lies in long runs in a file."""
    picked = {dim: np.arange(size) for dim, size in sizes.items()}
    while math.prod(map(len, picked.values())) > _MOST_COMPARED:
        dim = next((dim for dim in picked if len(picked[dim]) > 4), max(picked, key=lambda dim: len(picked[dim])))
        picked[dim] = picked[dim][np.linspace(0, len(picked[dim]) - 1, (len(picked[dim]) + 1) // 2).astype(int)]
    return picked
