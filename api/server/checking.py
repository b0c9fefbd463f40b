"""Checks posted specs one at a time, within limits of time and memory."""

from __future__ import annotations

import threading
import time
from pathlib import Path

from lifecube.common.errors import LifecubeError
from lifecube.server import limits, tasks
from lifecube.server.child import Child
from lifecube.server.refusal import Refusal


class Checker:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._child = Child()
        self._one_at_a_time = threading.Lock()
        self._stopping = False

    def warm_up(self) -> None:
        with self._one_at_a_time:
            self._child.run(tasks.load_libraries, watch=self._refuse_if_stopping)

    def check(self, spec: bytes) -> tuple[int, list[str]]:
        """The number of cells, and the warnings."""
        with self._one_at_a_time:
            deadline = time.monotonic() + limits.CHECK_SECONDS

            def watch(_: object) -> None:
                self._refuse_if_stopping(None)
                if time.monotonic() >= deadline:
                    raise _too_much(f"{limits.CHECK_SECONDS} s")
                if self._child.memory() > limits.CHECK_BYTES:
                    raise _too_much(f"{limits.CHECK_BYTES / 1e9:g} GB of memory")

            cells, warnings = self._child.run(tasks.check_spec, spec, self._folder, watch=watch)
            return cells, warnings

    def stop(self) -> None:
        self._stopping = True
        with self._one_at_a_time:
            self._child.stop()

    def _refuse_if_stopping(self, _: object) -> None:
        if self._stopping:
            raise Refusal(503, "The service is stopping.")


def _too_much(limit: str) -> LifecubeError:
    return LifecubeError(f"Checking this spec passed the limit of {limit}. Ask for less, or use lifecube build.")
