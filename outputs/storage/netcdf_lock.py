"""The one lock around netCDF and HDF5, which crash the process when two threads call them at once."""

from __future__ import annotations

import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any


class _NetcdfLock:
    """Re-entrant, and it also holds the lock of xarray's own netCDF4 reads.

    xarray's lock is not re-entrant, so never read through `xarray.open_dataset` while holding this one.
    """

    def __init__(self) -> None:
        self._owner = threading.RLock()
        self._depth = 0
        self._theirs: Any = None
        self._waiting: deque[Callable[[], object]] = deque()

    def __enter__(self) -> None:
        self._acquire(blocking=True)

    def __exit__(self, *_: object) -> None:
        try:
            while self._depth == 1 and self._waiting:
                self._waiting.popleft()()
        finally:
            self._depth -= 1
            if not self._depth and self._theirs:
                self._theirs.release()
            self._owner.release()

    def run_when_free(self, action: Callable[[], object]) -> None:
        """Run `action` under the lock without waiting for it: now, or else when a holder next lets go.

        This is for finalizers, which the garbage collector may call in a thread that holds xarray's lock.
        """
        self._waiting.append(action)
        if self._acquire(blocking=False):
            self.__exit__()

    def _acquire(self, blocking: bool) -> bool:
        if not self._owner.acquire(blocking):
            return False
        held = False
        try:
            if not self._depth:
                # Not imported here: a build needs no xarray, and would wait long for it.
                self._theirs = getattr(sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", None)
            held = self._depth > 0 or not self._theirs or bool(self._theirs.acquire(blocking))
        finally:
            if held:
                self._depth += 1
            else:
                self._owner.release()
        return held


NETCDF_LOCK = _NetcdfLock()
