"""Keeps cubes open between requests, since opening one takes far longer than a slice, and follows their files."""

from __future__ import annotations

import gc
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from lifecube.outputs.storage.opening import open_cube
from lifecube.outputs.storage.reader import FileVersion, file_version

# An open file cannot be replaced on Windows, and elsewhere keeps its disk space after it is deleted.
IDLE_SECONDS = 2.0
_MOST_OPEN = 32


@dataclass
class OpenCube:
    cube: xr.Dataset
    version: FileVersion
    readers: int = 0
    last_read: float = 0.0


class OpenCubes:
    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._open: dict[Path, OpenCube] = {}
        self._paused: set[Path] = set()
        self._last_opened: dict[Path, FileVersion] = {}

    @contextmanager
    def reading(self, path: Path) -> Iterator[OpenCube]:
        """The version that is on the disk now."""
        with self._turn:
            held = self._current(path)
            held.readers += 1
        try:
            yield held
        finally:
            with self._turn:
                held.readers -= 1
                held.last_read = time.monotonic()
                self._turn.notify_all()

    @contextmanager
    def closed(self, path: Path) -> Iterator[None]:
        """Lets the readers finish, closes the file, and keeps new readers waiting."""
        with self._turn:
            self._turn.wait_for(lambda: path not in self._paused)
            self._paused.add(path)
            try:
                if held := self._open.pop(path, None):
                    self._turn.wait_for(lambda: not held.readers)
                    held.cube.close()
                yield
            finally:
                self._paused.remove(path)
                self._turn.notify_all()

    def close_idle(self, seconds: float = IDLE_SECONDS) -> None:
        with self._turn:
            for path, held in list(self._open.items()):
                if not held.readers and time.monotonic() - held.last_read >= seconds:
                    self._open.pop(path).cube.close()

    def _current(self, path: Path) -> OpenCube:
        while True:
            self._turn.wait_for(lambda: path not in self._paused)
            version, held = file_version(path), self._open.get(path)
            if held is None:
                if len(self._open) >= _MOST_OPEN:
                    self.close_idle(0)
                if version.overwrites(self._last_opened.get(path, version)):
                    gc.collect()  # The traceback of a read that failed during the copy may still hold the file open.
                self._last_opened[path] = version
                # The next round finds out if the file was replaced between the version and the opening.
                self._open[path] = OpenCube(open_cube(path), version)
            elif held.version == version:
                return held
            else:
                # Close first: HDF5 would read a file that was overwritten in place by the layout of the old one.
                with self.closed(path):
                    pass
