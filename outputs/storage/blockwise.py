"""A cube as blocks to be computed, which is all that the stores need to know of it. A build needs no xarray for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xxhash
from numpy.typing import NDArray

Arrays: TypeAlias = Sequence[NDArray[Any]]
Attributes: TypeAlias = Mapping[str, object]


class SmallVariable(NamedTuple):
    """A variable in memory, of numbers or text, in the order in which xarray takes one."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: Attributes


class ChunkedVariable(NamedTuple):
    """`chunks` is the shape of its blocks, which begin at multiples of it."""

    sizes: dict[str, int]
    chunks: tuple[int, ...]
    attrs: Attributes
    dtype: np.dtype[Any] = np.dtype(np.float64)


class Template(NamedTuple):
    """All of a cube but its chunked variables, encoded by the CF conventions."""

    coords: Mapping[str, SmallVariable]
    data_vars: Mapping[str, SmallVariable]
    attrs: Attributes


class BlockTask(NamedTuple):
    """One region of some variables with the same dimensions. `task` is what it is computed from."""

    names: tuple[str, ...]
    region: tuple[slice, ...]
    task: object

    @property
    def cells(self) -> int:
        return len(self.names) * math.prod(part.stop - part.start for part in self.region)


class BlockValues(NamedTuple):
    """An array for each of a block's variables, and how many cells turned out to have each kind of problem."""

    arrays: Arrays
    missing: tuple[int, ...] = (0,)


@dataclass
class BlockwiseCube:
    """Cubes with the same `token` have the same blocks and values. Without one, a write cannot be resumed."""

    template: Template
    variables: dict[str, ChunkedVariable]
    compute: Callable[[BlockTask], BlockValues]
    blocks: list[BlockTask] = field(default_factory=list)
    token: str = ""
    closing_attrs: Callable[[tuple[int, ...]], Attributes] = field(default=lambda missing: {})

    @property
    def bytes(self) -> int:
        return 8 * sum(math.prod(variable.sizes.values()) for variable in self.variables.values())

    @property
    def small_variables(self) -> dict[str, SmallVariable]:
        return {**self.template.coords, **self.template.data_vars}

    def attrs_of(self, name: str) -> Attributes:
        """With the CF list of the coordinates that are no dimension."""
        others = self._listed_by(self.variables[name])
        return {**self.variables[name].attrs, **({"coordinates": " ".join(others)} if others else {})}

    @property
    def global_attrs(self) -> Attributes:
        """With the list, as xarray writes it, of the coordinates that no variable names."""
        listed = {key for variable in self.variables.values() for key in self._listed_by(variable)}
        others = [key for own in self._auxiliary.values() for key in own if key not in listed]
        return {**self.template.attrs, **({"coordinates": " ".join(others)} if others else {})}

    def _listed_by(self, variable: ChunkedVariable) -> list[str]:
        """Not other contracts' options, which would make a file grow with the square of its contracts."""
        owners = dict.fromkeys(("", str(variable.attrs.get("contract", ""))))
        found = (each for owner in owners for each in self._auxiliary.get(owner, {}).items())
        return [key for key, dims in found if dims <= variable.sizes.keys()]

    @cached_property
    def _auxiliary(self) -> dict[str, dict[str, set[str]]]:
        """Their dimensions, under the contract that they belong to, if any."""
        found: dict[str, dict[str, set[str]]] = {}
        for name, each in self.template.coords.items():
            if each.dims != (name,):
                found.setdefault(str(each.attrs.get("contract", "")), {})[name] = set(each.dims)
        return found


def checksum(arrays: Arrays) -> str:
    digest = xxhash.xxh3_64()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def keep_digits(array: NDArray[Any], digits: int) -> NDArray[Any]:
    """Round to the bits that hold that many significant digits. The zeros that follow compress well."""
    if array.dtype != np.float64:
        return array
    dropped = 52 - math.ceil(digits * math.log2(10))
    bits = np.array(array, np.float64).view(np.uint64)
    bits += np.uint64(1 << (dropped - 1))
    bits &= ~np.uint64((1 << dropped) - 1)
    return np.where(np.isfinite(array), bits.view(np.float64), array)
