"""The one way in which kernels are compiled."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _ingredients(function: Any, seen: set[object]) -> Iterator[object]:
    """All that is compiled into a function: its code, the constants that it reads, and the kernels that it calls."""
    seen.add(function)
    yield function.__defaults__
    codes, names = [function.__code__], list[str]()
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        names += code.co_names
        yield code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)]
    used = [function.__globals__.get(name) for name in names]
    used += [vars(module).get(name) for module in used if isinstance(module, ModuleType) for name in names]
    for value in used:
        if isinstance(value, Dispatcher):
            yield sorted(value.targetoptions.items())
            if value.py_func not in seen:
                yield from _ingredients(value.py_func, seen)
        elif isinstance(value, np.ndarray):
            yield value.shape, value.tobytes()
        elif isinstance(value, int | float | complex | str | tuple):
            yield value


class _Cache(FunctionCache):
    """A cache that is damaged or cannot be written costs a compilation, and no more."""

    def _index_key(self, signature: object, codegen: object) -> object:
        # numba itself looks only at the kernel's own file, and would keep an old copy of what that imports.
        ingredients = repr([_OPTIONS, *_ingredients(self._py_func, set())]).encode()
        return super()._index_key(signature, codegen), hashlib.sha256(ingredients).hexdigest()  # type: ignore[no-untyped-call]

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)  # type: ignore[no-untyped-call]
        except Exception:  # An emptied or garbled pickle can raise anything.
            with contextlib.suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)  # type: ignore[no-untyped-call]


def kernel(function: Kernel) -> Kernel:
    """Compile a serial loop that frees the GIL. Threads come from dask: numba's own can abort the process under it."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # No folder can hold the cache.
        compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(Kernel, compiled)


def inline(function: Kernel) -> Kernel:
    """Compile a helper into the kernels that call it, so that their loops still vectorise."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))
