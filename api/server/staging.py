"""The hidden folder in which a job builds. It lies inside the served one, so that a rename publishes the cube."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import filelock

_PREFIX = ".lifecube-job-"


@contextlib.contextmanager
def staging(folder: Path, job: str) -> Iterator[Path]:
    place = folder / f"{_PREFIX}{job}"
    with _owned(place):
        place.mkdir()
        yield place


def clear_abandoned(folder: Path) -> None:
    """Remove what a killed service left. Another that serves the same folder holds the locks of its own jobs."""
    for lock in folder.glob(f"{_PREFIX}*.lock"):
        with contextlib.suppress(OSError), _owned(lock.with_suffix("")):  # filelock's Timeout is an OSError.
            pass


@contextlib.contextmanager
def _owned(place: Path) -> Iterator[None]:
    path = place.with_name(f"{place.name}.lock")
    with filelock.FileLock(path, blocking=False):
        try:
            yield
        finally:
            shutil.rmtree(place, ignore_errors=True)
            with contextlib.suppress(OSError):  # Windows keeps an open file, and filelock removes it there.
                path.unlink()
