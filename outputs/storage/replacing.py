"""Puts a file or a folder in the place of another, so that its name only ever holds a whole one."""

from __future__ import annotations

import ctypes
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from lifecube.common.errors import LifecubeError

_CURRENT_FOLDER, _RENAME_EXCHANGE = -100, 2


def target_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """The path to write, once its extension and its folder are known to be right."""
    if not isinstance(path, str | os.PathLike):
        raise LifecubeError(f"Expected the path of a file to write, not a {type(path).__name__}.")
    target = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on a name such as ~draft.csv)
    if target.suffix.lower() not in suffixes:
        raise LifecubeError(f"{path}: the extension sets the format, so use one of {', '.join(suffixes)}.")
    if not os.path.isdir(target.parent):  # noqa: PTH112 (Path.is_dir fails on a name that is too long)
        raise LifecubeError(f"{path} cannot be written: there is no folder {target.parent}.")
    return target


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file beside `path` that takes its place on success, and is removed on failure."""
    draft = path.with_name(f".lifecube-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        keep_permissions(path, draft)
        draft.replace(path)
    except OSError as error:
        advice = " If another program has it open, close it there." if isinstance(error, PermissionError) else ""
        raise LifecubeError(f"{path} cannot be written: {error.strerror or error}.{advice}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def replace_file(new: Path, path: Path) -> None:
    """Give a file that is already synced its final name."""
    keep_permissions(path, new)
    os.replace(new, path)  # noqa: PTH105
    sync(path.parent)


def keep_permissions(old: Path, new: Path) -> None:
    """What was read-only, private or shared with a group stays so, as far as the file system allows."""
    with suppress(OSError):
        status = old.stat()
        if sys.platform != "win32":
            with suppress(OSError):
                os.chown(new, -1, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode))


def exchange(first: Path, second: Path) -> bool:
    """Swap two names in one step. False where the system or the file system cannot."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    names = (_CURRENT_FOLDER, os.fsencode(first), _CURRENT_FOLDER, os.fsencode(second))
    return rename is not None and not rename(*names, _RENAME_EXCHANGE)


def remove(path: Path) -> None:
    """A file or a folder of ours, read-only or not. Of a link, only the link."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    for folder, _, _ in os.walk(path):
        with suppress(OSError):
            Path(folder).chmod(stat.S_IRWXU)
    shutil.rmtree(path, ignore_errors=True)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if path.is_dir() and os.name == "nt":
        return  # Windows cannot open a folder, and journals its renames.
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
