"""Keeps cubes open between requests, since opening one takes far longer than a slice, and follows their files."""

from __future__ import annotations

import gc
import hashlib
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lifecube.common.version import VERSION
from lifecube.outputs.queries.selection import Selector
from lifecube.outputs.storage.opening import open_cube
from lifecube.outputs.storage.reader import FileVersion, file_version
from lifecube.server.local_paths import with_local_paths

# An open file cannot be replaced on Windows, and elsewhere keeps its disk space after it is deleted.
IDLE_SECONDS = 2.0
_MOST_OPEN = 32
_SHORT_AXIS = 2_000


class OpenCube:
    """`etag` stands for this version of the file. `renamed` has the labels that held a path, as they are served."""

    def __init__(self, path: Path, version: FileVersion, served: Path) -> None:
        opened = open_cube(path)
        self.path, self.version, self.close = path, version, opened.close
        self.cube, self.renamed = with_local_paths(opened, served)
        self.selector = Selector(self.cube)
        self.etag = f'"{hashlib.sha256(repr((version, VERSION)).encode()).hexdigest()[:16]}"'
        self.is_quick_to_search = max(opened.sizes.values(), default=0) <= _SHORT_AXIS
        self.readers, self.last_read = 0, 0.0


class OpenCubes:
    def __init__(self, served: Path) -> None:
        self._served = served
        self._turn = threading.Condition()
        self._open: dict[Path, OpenCube] = {}
        self._paused: set[Path] = set()
        self._last_opened: dict[Path, FileVersion] = {}

    def take(self, path: Path) -> OpenCube:
        """The version that is on the disk now. It stays open until it is given back."""
        with self._turn:
            held = self._current(path)
            held.readers += 1
            return held

    def take_at_once(self, path: Path, version: FileVersion) -> OpenCube | None:
        """None if the cube would have to be opened or waited for, or has an axis that takes long to search."""
        if not self._turn.acquire(blocking=False):
            return None
        try:
            held = self._open.get(path)
            if held is None or held.version != version or not held.is_quick_to_search:
                return None
            held.readers += 1
            return held
        finally:
            self._turn.release()

    def give_back(self, held: OpenCube) -> None:
        with self._turn:
            held.readers -= 1
            held.last_read = time.monotonic()
            if self._paused:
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
                    held.close()
                yield
            finally:
                self._paused.remove(path)
                self._turn.notify_all()

    def close_idle(self, seconds: float = IDLE_SECONDS) -> None:
        with self._turn:
            for path, held in list(self._open.items()):
                if not held.readers and time.monotonic() - held.last_read >= seconds:
                    self._open.pop(path).close()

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
                self._open[path] = OpenCube(path, version, self._served)
            elif held.version == version:
                return held
            else:
                # Close first: HDF5 would read a file that was overwritten in place by the layout of the old one.
                with self.closed(path):
                    pass
