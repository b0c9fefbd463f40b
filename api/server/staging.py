"""The hidden folder in which a job builds. It lies inside the served one, so that a rename publishes the cube."""

from __future__ import annotations

import contextlib
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from lifecube.outputs.storage.file_lock import Busy, only_writer

_PLACE = re.compile(r"\.lifecube-job-[0-9a-f]{16}")
_TARGET = "target"


@contextlib.contextmanager
def staging(target: Path, job: str) -> Iterator[Path]:
    """Meanwhile the job holds the lock that a build of `target` would."""
    place = target.with_name(f".lifecube-job-{job}")
    with _owned(place):
        place.mkdir()
        (place / _TARGET).write_text(target.name, "utf-8")
        with only_writer(target):
            yield place


def clear_abandoned(folder: Path) -> None:
    """Remove what a killed service left. Another that serves the same folder holds the locks of its own jobs."""
    for name in {found[0] for path in folder.iterdir() if (found := _PLACE.match(path.name))}:
        with contextlib.suppress(OSError, ValueError, Busy), _owned(folder / name):
            target = folder / (folder / name / _TARGET).read_text("utf-8")
            if target.parent == folder:
                with only_writer(target):  # Letting go of it removes the lock's file.
                    pass


@contextlib.contextmanager
def _owned(place: Path) -> Iterator[None]:
    with only_writer(place):
        try:
            yield
        finally:
            shutil.rmtree(place, ignore_errors=True)
