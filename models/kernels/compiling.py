"""The one way in which kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile a serial loop that frees the GIL. Threads come from dask: numba's own can abort the process under it."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can hold the cache.
        return cast(Kernel, numba.njit(**options)(function))


def inline(function: Kernel) -> Kernel:
    """Compile a helper into the kernels of its own file, so that their loops still vectorise."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))
