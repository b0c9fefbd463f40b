"""The one way in which kernels are compiled."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


class _Cache(FunctionCache):
    """A cache that is damaged or cannot be written costs a compilation, and no more."""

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
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # No folder can hold the cache.
        compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(Kernel, compiled)


def inline(function: Kernel) -> Kernel:
    """Compile a helper into the kernels of its own file, so that their loops still vectorise."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))
