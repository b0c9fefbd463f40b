"""Checks posted specs one at a time, within limits of time and memory."""

from __future__ import annotations

import threading
from pathlib import Path

from lifecube.server import limits, tasks
from lifecube.server.child import Caps, Child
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
        caps = Caps("Checking this spec", limits.CHECK_SECONDS, limits.CHECK_BYTES)
        with self._one_at_a_time:
            cells, warnings = self._child.run(
                tasks.check_spec, spec, self._folder, watch=self._refuse_if_stopping, caps=caps
            )
            return cells, warnings

    def stop(self) -> None:
        self._stopping = True
        with self._one_at_a_time:
            self._child.stop()

    def _refuse_if_stopping(self, _: object) -> None:
        if self._stopping:
            raise Refusal(503, "The service is stopping.")
