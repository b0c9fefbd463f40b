"""Keeps two writers from one path, across processes."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from lifecube.common.errors import LifecubeError

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


class Busy(LifecubeError):
    pass


@contextlib.contextmanager
def only_writer(target: Path) -> Iterator[None]:
    """The lock ends with its process, so a killed build does not block the next."""
    with contextlib.ExitStack() as held:
        if not _flock(target, held):
            _lock_by_marker(target, held)
        yield


def _busy(target: Path, advice: str = "") -> Busy:
    return Busy(f"Another build is writing {target}. Wait for it, or choose another name.{advice}")


def _flock(target: Path, held: contextlib.ExitStack) -> bool:
    """False where the system or the file system has no flock. filelock would leave its file behind, or empty it."""
    if sys.platform == "win32":
        return False
    import fcntl

    path = target.with_name(f"{target.name}.lock")
    file = held.enter_context(path.open("ab"))
    try:
        fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise _busy(target) from None
    except (OSError, AttributeError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
            raise
        _remove_if_empty(path)
        return False
    # A build that ends removes the file, and a lock on the removed one would keep nobody out.
    if not path.exists() or not os.path.samestat(os.fstat(file.fileno()), path.stat()):
        raise _busy(target)
    held.callback(_remove_if_empty, path)
    return True


def _remove_if_empty(path: Path) -> None:
    """One with anything in it is somebody else's file of that name."""
    with contextlib.suppress(OSError):
        if not path.stat().st_size:
            path.unlink()


def _lock_by_marker(target: Path, held: contextlib.ExitStack) -> None:
    """The marker names its process, so filelock can tell when one on this machine has died."""
    import filelock

    path = target.with_name(f"{target.name}.lifecube-lock")
    lock = (filelock.FileLock if sys.platform == "win32" else filelock.SoftFileLock)(path)
    try:
        lock.acquire(timeout=0.2)  # The first attempt may only clear a dead build's marker.
    except filelock.Timeout:
        raise _busy(target, f" If none is running on any machine, delete {path}.") from None
    held.callback(lock.release)
