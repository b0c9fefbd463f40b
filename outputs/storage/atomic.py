"""Writes an export so that its name only ever holds a whole file."""

from __future__ import annotations

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from lifecube.common.errors import LifecubeError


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
        draft.replace(path)
    except OSError as error:
        advice = " If another program has it open, close it there." if isinstance(error, PermissionError) else ""
        raise LifecubeError(f"{path} cannot be written: {error.strerror or error}.{advice}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
