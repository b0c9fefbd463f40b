"""What the netCDF and zarr writers have in common."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lifecube.outputs.storage.blockwise import Arrays, Piece, Source

UNFINISHED = "lifecube_unfinished"


class Store(ABC):
    """A cube on its way to `path`. Until it is whole and synced it lies at `partial`, and is marked as unfinished."""

    def __init__(self, path: Path, source: Source, compress: bool, identity: str) -> None:
        self.path, self.source, self.compress, self.identity = path, source, compress, identity
        self.partial = self.beside("partial")

    def beside(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{suffix}")

    def unfinished_attributes(self) -> dict[str, Any]:
        kept = {name: value for name, value in self.source.frame.attrs.items() if name != "lifecube_format"}
        return kept | {UNFINISHED: self.identity}

    @property
    def bytes_needed(self) -> int:
        return self.source.bytes

    def prepare(self) -> None:  # noqa: B027
        """Called under the lock, before anything else."""

    @abstractmethod
    def create(self) -> None: ...

    @abstractmethod
    def open(self) -> str:
        """Open the partial cube, and give a checksum of all in it but the blocks."""

    @abstractmethod
    def read(self, piece: Piece) -> Arrays: ...

    def worker_writer(self) -> Callable[[Piece, Arrays], None] | None:
        """A function that workers can write their own blocks with, if the format allows that."""
        return None

    def write(self, piece: Piece, arrays: Arrays) -> None:
        """Write a block that a worker sent back."""
        raise NotImplementedError

    @abstractmethod
    def publish(self, attributes: dict[str, Any]) -> None:
        """Set the closing attributes, sync, and take the final name."""

    def close(self) -> None:  # noqa: B027
        """Leave the partial cube as it is. This raises nothing."""

    @abstractmethod
    def discard(self) -> None: ...


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if path.is_dir() and os.name == "nt":
        return  # Windows cannot open a folder, and journals its renames.
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
