"""What the netCDF and zarr writers have in common."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from lifecube.common.errors import LifecubeError
from lifecube.outputs.storage.blockwise import Arrays, Attributes, BlockTask, BlockwiseCube
from lifecube.outputs.storage.journal import Journal
from lifecube.outputs.storage.replacing import remove

UNFINISHED = "lifecube_unfinished"
BlockWriter = Callable[[BlockTask, Arrays], None]


class Store(ABC):
    """A cube on its way to `path`. Until it is whole and synced it lies at `partial`, and is marked as unfinished."""

    def __init__(self, path: Path, cube: BlockwiseCube, compress: bool, identity: str) -> None:
        self.path, self.cube, self.compress, self.identity = path, cube, compress, identity
        self.partial = path.with_name(f"{path.name}.partial")
        self.journal = Journal(path.with_name(f"{path.name}.journal"))

    def scratch(self, identity: str) -> Path:
        """Where the build of that identity keeps a second copy for a moment. Nothing else can have this name."""
        return self.path.with_name(f"{self.path.name}.{identity[:16]}")

    def unfinished_attrs(self) -> Attributes:
        kept = {name: value for name, value in self.cube.global_attrs.items() if name != "lifecube_format"}
        return kept | {UNFINISHED: self.identity}

    @property
    def bytes_needed(self) -> int:
        return self.cube.bytes

    def prepare(self) -> None:
        """Called under the lock, before anything else. After it, the working files are known to be a build's."""
        if earlier := self.journal.read().identity:
            self.recover(self.scratch(earlier))
        elif not self.is_marked_unfinished():
            for path in (self.partial, self.journal.path):
                if os.path.lexists(path) and not (path.is_file() and not path.stat().st_size):
                    raise LifecubeError(
                        f"A build of {self.path.name} needs the name {path}, and what is there is not known to be "
                        "from an earlier build. Move it, or choose another name for the cube."
                    )

    def recover(self, scratch: Path) -> None:
        """Deal with the second copy that a killed build may have left."""
        remove(scratch)

    @abstractmethod
    def is_marked_unfinished(self) -> bool:
        """Whether what lies at `partial` says itself that it is an unfinished cube."""

    @abstractmethod
    def create(self) -> None: ...

    @abstractmethod
    def open(self) -> str:
        """Open the partial cube, and give a checksum of all in it but the blocks."""

    @abstractmethod
    def read(self, block: BlockTask) -> Arrays: ...

    def worker_writer(self) -> BlockWriter | None:
        """A function that workers can write their own blocks with, if the format allows that."""
        return None

    def write(self, block: BlockTask, arrays: Arrays) -> None:
        """Write a block that a worker sent back."""
        raise NotImplementedError

    @abstractmethod
    def publish(self, attrs: Attributes) -> None:
        """Set the closing attributes, sync, and take the final name."""

    def close(self) -> None:  # noqa: B027
        """Leave the partial cube as it is. This raises nothing."""

    def discard(self) -> None:
        self.close()
        self.recover(self.scratch(self.identity))
        remove(self.partial)
        self.journal.path.unlink(missing_ok=True)
