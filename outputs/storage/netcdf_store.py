"""Writing a netCDF cube block by block.

The file is laid out in full before the first block, with no chunks and no compression. Blocks then change nothing but
their own bytes, so a kill at any moment leaves a file that opens. Compression is a second pass, for that reason.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xxhash

from lifecube.outputs.storage.blockwise import Arrays, Piece, Source, regions, trailing_chunks
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK
from lifecube.outputs.storage.store import UNFINISHED, Store, sync

_COMPRESSED_CHUNK_CELLS = 32_768
_BYTES_BETWEEN_SYNCS = 64_000_000


@contextlib.contextmanager
def _library() -> Iterator[None]:
    """The netCDF library reports a failed write as a RuntimeError."""
    try:
        with NETCDF_LOCK:
            yield
    except RuntimeError as error:
        raise OSError(str(error)) from error


class NetcdfStore(Store):
    def __init__(self, path: Path, source: Source, compress: bool, identity: str) -> None:
        super().__init__(path, source, compress, identity)
        self._file: Any = None
        self._syncer = ThreadPoolExecutor(1)
        self._syncing: Future[None] | None = None
        self._unsynced = 0

    @property
    def bytes_needed(self) -> int:
        return self.source.bytes * (1 + self.compress)

    def create(self) -> None:
        self._lay_out(self.partial, compress=False)

    def _lay_out(self, path: Path, compress: bool) -> None:
        with _library(), netCDF4.Dataset(path, "w") as file:
            frame = self.source.frame
            file.setncatts(self.unfinished_attributes())
            file.set_fill_off()
            smalls = frame.coords | frame.small
            sizes = {dim: size for dims, each, _ in smalls.values() for dim, size in zip(dims, each.shape, strict=True)}
            for variable in self.source.variables.values():
                sizes |= variable.sizes
            for dim, size in sizes.items():
                file.createDimension(dim, size)
            for name, (dims, each, attributes) in smalls.items():
                text = each.dtype.kind not in "iuf"
                values = each.astype(str).astype(object) if text else each
                small = file.createVariable(name, str if text else each.dtype, dims)
                small.setncatts(attributes)
                small[...] = values.item() if text and not dims else values
            listed = set()
            for name, variable in self.source.variables.items():
                shape = tuple(variable.sizes.values())
                options: dict[str, Any] = {}
                if compress and shape:
                    chunks = trailing_chunks(shape, _COMPRESSED_CHUNK_CELLS)
                    options = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
                large = file.createVariable(name, "f8", tuple(variable.sizes), fill_value=False, **options)
                large.setncatts(attributes := self.source.attributes_of(name))
                listed.update(attributes.get("coordinates", "").split())
                if not compress and all(shape):
                    large[(-1,) * len(shape)] = np.nan  # HDF5 places a variable when it is first written to.
            if unlisted := [name for name in frame.auxiliary if name not in listed]:
                file.setncattr("coordinates", " ".join(unlisted))

    def open(self) -> str:
        with _library():
            self._file = file = netCDF4.Dataset(self.partial, "r+")
            file.set_auto_maskandscale(False)
            described = [file.__dict__] + [
                (
                    name,
                    each.dimensions,
                    each.shape,
                    each.__dict__,
                    name in self.source.variables or np.asarray(each[...]).tolist(),
                )
                for name, each in file.variables.items()
            ]
        return xxhash.xxh3_64_hexdigest(repr(described).encode())

    def read(self, piece: Piece) -> Arrays:
        with _library():
            return [self._file[name][piece.region or ...] for name in piece.names]

    def write(self, piece: Piece, arrays: Arrays) -> None:
        with _library():
            for name, array in zip(piece.names, arrays, strict=True):
                self._file[name][piece.region or ...] = array
        # The disk works while we compute, and little is left for the last sync.
        self._unsynced += 8 * piece.cells
        if self._unsynced > _BYTES_BETWEEN_SYNCS and not self.compress and (not self._syncing or self._syncing.done()):
            self._wait_for_sync()
            self._syncing, self._unsynced = self._syncer.submit(sync, self.partial), 0

    def _wait_for_sync(self) -> None:
        if self._syncing:
            self._syncing.result()

    def publish(self, attributes: dict[str, Any]) -> None:
        self._wait_for_sync()
        whole = self._compressed() if self.compress else self.partial
        with _library():
            self._file.close()
            with netCDF4.Dataset(whole, "r+") as file:
                file.setncatts(attributes)
                file.delncattr(UNFINISHED)
        sync(whole)
        os.replace(whole, self.path)  # noqa: PTH105
        sync(self.path.parent)

    def _compressed(self) -> Path:
        path = self.beside("packed")
        self._lay_out(path, compress=True)
        with _library():
            packed = netCDF4.Dataset(path, "r+")
        try:
            for name, variable in self.source.variables.items():
                shape = tuple(variable.sizes.values())
                with _library():
                    packed[name].set_var_chunk_cache(1_000_000)
                for region in regions(shape, trailing_chunks(shape, _COMPRESSED_CHUNK_CELLS)):
                    with _library():
                        packed[name][region or ...] = self._file[name][region or ...]
        finally:
            with _library():
                packed.close()
        return path

    def close(self) -> None:
        with contextlib.suppress(OSError), _library():
            if self._file is not None and self._file.isopen():
                self._file.close()
        with contextlib.suppress(OSError):
            self._wait_for_sync()
        with contextlib.suppress(OSError):
            self.beside("packed").unlink(missing_ok=True)

    def discard(self) -> None:
        self.close()
        self.partial.unlink(missing_ok=True)
