"""Writing a netCDF cube block by block.

The file is laid out in full before the first block, with no chunks and no compression. Blocks then change nothing but
their own bytes, so a kill at any moment leaves a file that opens. Compression is a second pass, for that reason.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xxhash
from numpy.typing import NDArray

from lifecube.outputs.chunking import regions, trailing_chunks
from lifecube.outputs.storage.blockwise import Arrays, Attributes, BlockTask, BlockwiseCube, SmallVariable
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK
from lifecube.outputs.storage.replacing import replace_file, sync
from lifecube.outputs.storage.store import UNFINISHED, Store
from lifecube.outputs.storage.stored_attributes import for_netcdf

_COMPRESSED_CHUNK_CELLS = 32_768
_BYTES_BETWEEN_SYNCS = 64_000_000
_HEADER_BYTES = 4_000_000


@contextlib.contextmanager
def _library() -> Iterator[None]:
    """The netCDF library reports a failed write as a RuntimeError."""
    try:
        with NETCDF_LOCK:
            yield
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _define_small(file: netCDF4.Dataset, name: str, variable: SmallVariable) -> NDArray[Any]:
    """Gives the values as they are to be written."""
    dims, values, attrs = variable
    # A scalar of variable-length text crashes HDF5 when the file is open twice. An array of characters does not.
    if values.dtype.kind == "S" or (values.dtype.kind in "OU" and not dims):
        if values.dtype.kind != "S":
            values, attrs = np.array(str(values.item()).encode()), {**attrs, "_Encoding": "utf-8"}
        length = values.dtype.itemsize
        dims = (*dims, f"string{length}")
        values = np.ascontiguousarray(values).view("S1").reshape(*values.shape, length)
        if dims[-1] not in file.dimensions:
            file.createDimension(dims[-1], length)
    is_text = values.dtype.kind in "OU"
    stored = file.createVariable(name, str if is_text else values.dtype, dims)
    stored.set_auto_maskandscale(False)
    stored.set_auto_chartostring(False)
    stored.setncatts(for_netcdf(attrs))
    return values.astype(object) if is_text else values


class NetcdfStore(Store):
    def __init__(self, path: Path, cube: BlockwiseCube, compress: bool, identity: str) -> None:
        super().__init__(path, cube, compress, identity)
        self._file: Any = None
        self._syncer = ThreadPoolExecutor(1)
        self._syncing: Future[None] | None = None
        self._unsynced = 0

    @property
    def bytes_needed(self) -> int:
        return self.cube.bytes * (1 + self.compress)

    def is_marked_unfinished(self) -> bool:
        with contextlib.suppress(OSError), self.partial.open("rb") as file:
            header = file.read(_HEADER_BYTES)
            return header.startswith(b"\x89HDF") and UNFINISHED.encode() in header
        return False

    def create(self) -> None:
        self._lay_out(self.partial, compress=False)

    def _lay_out(self, path: Path, compress: bool) -> None:
        with _library(), netCDF4.Dataset(path, "w") as file:
            file.setncatts(for_netcdf(self.unfinished_attrs()))
            file.set_fill_off()
            smalls = self.cube.small_variables
            sizes = {dim: size for dims, each, _ in smalls.values() for dim, size in zip(dims, each.shape, strict=True)}
            for variable in self.cube.variables.values():
                sizes |= variable.sizes
            for dim, size in sizes.items():
                file.createDimension(dim, size)
            # All is defined before anything is written, because each change between the two visits every variable.
            values = {name: _define_small(file, name, small) for name, small in smalls.items()}
            for name, variable in self.cube.variables.items():
                shape = tuple(variable.sizes.values())
                options: dict[str, Any] = {}
                if compress and shape:
                    chunks = trailing_chunks(shape, _COMPRESSED_CHUNK_CELLS)
                    options = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
                large = file.createVariable(name, variable.dtype, tuple(variable.sizes), fill_value=False, **options)
                large.set_auto_maskandscale(False)
                large.setncatts(for_netcdf(self.cube.attrs_of(name)))
            for name, small in values.items():
                if small.size:
                    file[name][...] = small
            for name, variable in self.cube.variables.items():
                if not compress and all(variable.sizes.values()):
                    file[name][(-1,) * len(variable.sizes)] = 0  # HDF5 places a variable when it is first written to.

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
                    name in self.cube.variables or np.asarray(each[...]).tolist(),
                )
                for name, each in file.variables.items()
            ]
        return xxhash.xxh3_64_hexdigest(repr(described).encode())

    def read(self, block: BlockTask) -> Arrays:
        with _library():
            return [self._file[name][block.region or ...] for name in block.names]

    def write(self, block: BlockTask, arrays: Arrays) -> None:
        with _library():
            for name, array in zip(block.names, arrays, strict=True):
                self._file[name][block.region or ...] = array
        # The disk works while we compute, and little is left for the last sync.
        self._unsynced += 8 * block.cells
        if self._unsynced > _BYTES_BETWEEN_SYNCS and not self.compress and (not self._syncing or self._syncing.done()):
            self._wait_for_sync()
            self._syncing, self._unsynced = self._syncer.submit(sync, self.partial), 0

    def _wait_for_sync(self) -> None:
        if self._syncing:
            self._syncing.result()

    def publish(self, attrs: Attributes) -> None:
        self._wait_for_sync()
        whole = self._compressed() if self.compress else self.partial
        with _library():
            self._file.close()
            with netCDF4.Dataset(whole, "r+") as file:
                file.setncatts(dict(attrs))
                file.delncattr(UNFINISHED)
        sync(whole)
        replace_file(whole, self.path)

    def _compressed(self) -> Path:
        path = self.scratch(self.identity)
        self._lay_out(path, compress=True)
        with _library():
            packed = netCDF4.Dataset(path, "r+")
        try:
            for name, variable in self.cube.variables.items():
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
            self.scratch(self.identity).unlink(missing_ok=True)
