"""Reads attributes and cells from a netCDF file.

HDF5 shares one state among all that have a file open in a process. That state goes stale when the file is written over,
and crashes the process if the file has a scalar of variable-length text and another holder closes it. A file that is
opened from memory shares nothing, so each is first looked at that way, and stays that way where sharing is unsafe.
"""

from __future__ import annotations

import math
import mmap
import os
import weakref
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from io import BufferedReader
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecube.outputs.lazy import Key
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK
from lifecube.outputs.storage.reader import ArrayMetadata, FileVersion, Reader, replaced
from lifecube.outputs.storage.stored_attributes import from_netcdf

_MOST_BYTES_COPIED, _MOST_BYTES_KEPT = 8_000_000, 32_000_000
# A call to the library takes as long as reading this much.
_BYTES_PER_CALL = 100_000


class NetcdfReader(Reader):
    """An open file, closed when the last cube lets go of it."""

    def __init__(self, path: Path) -> None:
        self._path, self._held = path, ExitStack()
        self._reads, self._kept = Counter[str](), dict[str, NDArray[Any]]()
        weakref.finalize(self, NETCDF_LOCK.run_when_free, self._held.close)
        with NETCDF_LOCK:
            try:
                self._open(self._held.enter_context(path.open("rb")))
            except BaseException:
                self.close()
                raise

    def _open(self, raw: BufferedReader) -> None:
        self._descriptor = raw.fileno()
        self._version, self._is_copied = FileVersion.of(os.fstat(self._descriptor)), False
        if raw.read(3) == b"CDF":
            self._file = self._held.enter_context(netCDF4.Dataset(self._path))
            if self._version.size < _least_classic_size(self._file):
                raise OSError("its end is missing")  # The library would read zeros there.
        else:
            self._file = self._open_hdf5(raw)
        self._file.set_auto_maskandscale(False)
        self._file.set_auto_chartostring(False)
        self.attrs = from_netcdf(self._file.__dict__)
        self.arrays = {
            name: ArrayMetadata(
                dict(zip(array.dimensions, array.shape, strict=True)),
                np.dtype(object if array.dtype is str else array.dtype).newbyteorder("="),
                from_netcdf(array.__dict__),
            )
            for name, array in self._file.variables.items()
        }

    def _open_hdf5(self, raw: BufferedReader) -> netCDF4.Dataset:
        is_small = self._version.size <= _MOST_BYTES_COPIED
        raw.seek(0)
        with ExitStack() as apart:
            try:
                # A map is read only where it is used. It is never closed, since netCDF4 may still hold its buffer.
                memory: Any = raw.read() if is_small else mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ)
            except OSError:  # The address space is limited, or the file system has no maps.
                return self._held.enter_context(netCDF4.Dataset(self._path))
            private = apart.enter_context(netCDF4.Dataset("cube", memory=memory))
            if not any(array.dtype is str and not array.dimensions for array in private.variables.values()):
                shared = self._held.enter_context(netCDF4.Dataset(self._path))
                if repr(shared.__dict__) == repr(private.__dict__):
                    return shared
            self._held.push(apart.pop_all())
            self._is_copied = is_small
            return private

    def read(self, name: str, key: Key) -> ArrayLike:
        if (kept := self._kept.get(name)) is not None and np.ndarray not in map(type, key):
            self._check_version()
            return kept[*key, ...].copy()
        with NETCDF_LOCK:
            self._check_version()
            array, metadata = self._file.variables[name], self.arrays[name]
            try:
                cells = _read(array, metadata, key)
                whole = _read(array, metadata, ()) if self._is_worth_keeping(name) else None
            finally:
                self._check_version()
            if whole is not None:
                self._kept[name] = whole
            return cells

    def _is_worth_keeping(self, name: str) -> bool:
        """Once the calls to read parts of a variable have cost as much as reading all of it, if there is room."""
        self._reads[name] += 1
        size = 8 * math.prod(self.arrays[name].sizes.values())
        if self._reads[name] != 2 + size // _BYTES_PER_CALL:
            return False
        return size + sum(each.nbytes for each in self._kept.values()) <= _MOST_BYTES_KEPT

    def _check_version(self) -> None:
        if not self._file.isopen():
            raise replaced(self._path)
        if not self._is_copied:
            status = os.fstat(self._descriptor)
            if status.st_mtime_ns != self._version.modified or status.st_size != self._version.size:
                raise replaced(self._path)

    def close(self) -> None:
        with NETCDF_LOCK:
            self._kept.clear()
            self._held.close()


def _read(array: Any, metadata: ArrayMetadata, key: Key) -> NDArray[Any]:
    if not key or metadata.dtype.kind != "f" or not all(type(part) in (int, slice) for part in key):
        return np.asarray(array[key or ...])
    # netCDF4 takes several times as long to turn a key into these as to read one cell.
    spans = [range(size)[part] for size, part in zip(metadata.sizes.values(), key, strict=True)]
    shape = [len(span) for span in spans if type(span) is range]
    if not all(shape):
        return np.empty(shape)
    start, count, step = zip(
        *((s.start, len(s), s.step) if type(s) is range else (s, 1, 1) for s in spans), strict=True
    )
    return np.asarray(array._get(list(start), list(count), list(step))).reshape(shape)


def _least_classic_size(file: netCDF4.Dataset) -> int:
    """The bytes of a netCDF3 file's header and data. Its variants differ in the bytes of a count and of an offset."""
    count, offset = {"NETCDF3_CLASSIC": (4, 4), "NETCDF3_64BIT_DATA": (8, 8)}.get(file.data_model, (4, 8))

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def listed(entries: Mapping[str, int]) -> int:
        return 4 + count + sum(count + padded(len(name.encode())) + size for name, size in entries.items())

    def attributes(owner: Any) -> int:
        values = {key: each.encode() if isinstance(each, str) else each for key, each in owner.__dict__.items()}
        sizes = {key: len(each) if isinstance(each, bytes) else np.asarray(each).nbytes for key, each in values.items()}
        return listed({key: 4 + count + padded(size) for key, size in sizes.items()})

    def variable(array: Any) -> int:
        data = math.prod(array.shape) * array.dtype.itemsize
        is_record = any(dim.isunlimited() for dim in array.get_dims())
        return int(count * (array.ndim + 2) + attributes(array) + 4 + offset + (data if is_record else padded(data)))

    variables = {name: variable(array) for name, array in file.variables.items()}
    return 4 + count + listed(dict.fromkeys(file.dimensions, count)) + attributes(file) + listed(variables)
