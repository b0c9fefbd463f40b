"""What the netCDF and zarr readers have in common."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifecube.common.errors import LifecubeError
from lifecube.outputs.lazy import Key


class FileVersion(NamedTuple):
    """Changes whenever a cube is replaced or written over."""

    device: int
    inode: int
    size: int
    modified: int

    @classmethod
    def of(cls, status: os.stat_result) -> FileVersion:
        return cls(status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)

    def overwrites(self, earlier: FileVersion) -> bool:
        """A build renames a new file over the old, which stays whole for its readers. A copy writes into the same."""
        return self != earlier and self[:2] == earlier[:2]


class ArrayMetadata(NamedTuple):
    sizes: dict[str, int]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]


class Reader(ABC):
    """One version of a stored cube, not yet decoded."""

    attrs: dict[str, Any]
    arrays: dict[str, ArrayMetadata]

    @abstractmethod
    def read(self, name: str, key: Key) -> ArrayLike:
        """Some cells of an array, or all for an empty key. Never those of another version."""

    def close(self) -> None:  # noqa: B027
        """Let go of a file that has been written over."""


def replaced(path: Path) -> LifecubeError:
    return LifecubeError(f"{path} has been replaced since it was opened. Open it again.")


def file_version(path: Path) -> FileVersion:
    return FileVersion.of((zarr_attributes(path) if path.is_dir() else path).stat())


def zarr_attributes(folder: Path) -> Path:
    """The file with the cube's attributes, in zarr's format 3 or 2."""
    return folder / ("zarr.json" if (folder / "zarr.json").exists() else ".zattrs")
