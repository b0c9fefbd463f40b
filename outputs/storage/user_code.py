"""Whether a computation runs the user's own code, whose results no name or token can vouch for."""

from __future__ import annotations

import io
import pickle
import sys
import types
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xxhash

_LIBRARIES = {"lifecube", "numpy", "scipy", "pandas", "xarray", "dask", "toolz", "cytoolz", "tlz", "numba"}
_PLAIN_MODULES = {"builtins", "operator", "_operator", "functools", "collections", "copyreg", "pathlib", "datetime"}


@runtime_checkable
class ComputedArray(Protocol):
    """The source of a lazy cube's dask array, under its `name`. If it is repeatable, the name fixes the values."""

    name: str
    seconds_per_block: float
    is_repeatable: bool


class Inventory(pickle.Pickler):
    """All that an object refers to, found by pickling it to nowhere."""

    def __init__(self, root: object) -> None:
        super().__init__(_Nowhere(), pickle.HIGHEST_PROTOCOL)
        self.has_user_code = False
        self.computed: dict[str, ComputedArray] = {}
        self.array_checksums: set[str] = set()
        self._seen: dict[int, object] = {}
        waiting = self._waiting = [root]
        while waiting:
            try:
                self.dump(waiting.pop())
            except Exception:  # What cannot be pickled cannot be vouched for either.
                self.has_user_code = True

    def reducer_override(self, obj: object) -> Any:
        if obj is _placeholder:
            return NotImplemented
        if isinstance(obj, type | types.FunctionType | types.ModuleType):
            self._note_code(obj)
        elif isinstance(obj, np.ndarray) and not obj.dtype.hasobject:
            self.array_checksums.add(xxhash.xxh3_64_hexdigest(obj.tobytes()))
        elif hasattr(type(obj), "__getitem__") and hasattr(type(obj), "ndim") and isinstance(obj, ComputedArray):
            self.computed[obj.name] = obj
            self.has_user_code |= not obj.is_repeatable
        else:
            self._note_code(type(obj))
            try:
                reduced = obj.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
            except TypeError:
                return NotImplemented  # Such as a ufunc, which pickle knows by its name.
            if isinstance(reduced, str):
                return NotImplemented
            # Only the parts matter, and pickle would check that the class which rebuilds them is the real one.
            self._waiting += [list(part) if hasattr(part, "__next__") else part for part in reduced]
        return _placeholder, ()

    def _note_code(self, code: type | types.FunctionType | types.ModuleType) -> None:
        if id(code) in self._seen:
            return
        self._seen[id(code)] = code
        # A decorator can lend a function another's __module__, but not its globals.
        module = code.__globals__.get("__name__") if isinstance(code, types.FunctionType) else None
        module = module or (code.__name__ if isinstance(code, types.ModuleType) else code.__module__)
        package = str(module).partition(".")[0]
        is_plain = package in _PLAIN_MODULES or (isinstance(code, type) and package in sys.stdlib_module_names)
        self.has_user_code |= package not in _LIBRARIES and not is_plain
        if isinstance(code, types.FunctionType):
            self._waiting += [cell.cell_contents for cell in code.__closure__ or ()]


class _Nowhere(io.RawIOBase):
    def write(self, data: object) -> int:
        return 0


def _placeholder() -> None:
    pass
