"""Opens a stored cube without reading its cells."""

from __future__ import annotations

import copy
import math
import os
import weakref
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from lifecube.common.arrays import Floats, Indices
from lifecube.common.errors import LifecubeError, suggest
from lifecube.common.origin import ORIGIN, Origin, stamp_of
from lifecube.common.version import CUBE_FORMAT, VERSION
from lifecube.outputs.lazy import Key, lazy_variable
from lifecube.outputs.storage.encoding import decoded, is_packed, needs_decoding, with_stacked_indexes
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK
from lifecube.outputs.storage.netcdf_reader import NetcdfReader
from lifecube.outputs.storage.reader import FileVersion, Reader, file_version, replaced, zarr_attributes
from lifecube.outputs.storage.zarr_reader import ZarrReader

_SIGNATURES = (b"\x89HDF", b"CDF")
_READ_FAILURES = (OSError, RuntimeError, ValueError, KeyError, AttributeError, TypeError)
_MOST_CELLS_REREAD = 4_000_000


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a netCDF file or a zarr folder that lifecube wrote. Cells are read only when they are used.

    If a rebuild replaces a netCDF file, the open cube goes on reading the version that it opened. After a copy over
    it, or a rebuild of a zarr folder, reading is an error. Close the cube, or use `with`, to let go of the file.
    """
    if not isinstance(path, str | os.PathLike):
        raise LifecubeError(f"open_cube takes the path of a .nc file or a .zarr folder, not a {type(path).__name__}.")
    manager = _FileManager(Path(path))
    try:
        cube = _assemble(manager.reader(), manager)
    except BaseException as error:
        manager.close()
        raise manager.explained(error) from error.__cause__
    cube.encoding["source"] = str(manager.path)
    cube.set_close(manager.close)
    return cube


# Cubes share an open file, so that the ones that hold an overwritten file can be found.
_readers: weakref.WeakValueDictionary[FileVersion, Reader] = weakref.WeakValueDictionary()


class _FileManager:
    """One version of one stored cube. After closing, copying or pickling it opens that same version again, or fails."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.path = _existing(path)
        self._version: FileVersion | None = None
        self._reader: Reader | None = None

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_reader": None}

    def close(self) -> None:
        self._reader = None

    def read(self, name: str, key: Key) -> ArrayLike:
        try:
            return (self._reader or self.reader()).read(name, key)
        except _READ_FAILURES as error:
            raise self.explained(error) from error.__cause__

    def explained(self, error: BaseException) -> BaseException:
        if isinstance(error, LifecubeError) or not isinstance(error, _READ_FAILURES):
            return error
        reason = getattr(error, "strerror", None) or error
        if isinstance(error, PermissionError):
            return LifecubeError(f"{self.name} cannot be read: {reason}.")
        return LifecubeError(f"{self.name} is damaged or cut short ({reason}). Copy or build it again.")

    def reader(self) -> Reader:
        with NETCDF_LOCK:
            while True:
                version = file_version(_existing(self.path))
                if self._version not in (None, version):
                    raise replaced(self.path)
                for earlier, stale in list(_readers.items()):
                    if version.overwrites(earlier):
                        stale.close()  # HDF5 would read the new file by what it remembers of the old.
                reader = _readers.get(version) or (ZarrReader if self.path.is_dir() else NetcdfReader)(self.path)
                if file_version(self.path) == version:  # Otherwise a rebuild landed while the file was being opened.
                    self._version = version
                    self._reader = _readers[version] = reader
                    return reader


class _StoredOrigin(Origin):
    """A variable's cells are compared with the file's, for as long as that is there. This does not hold it open."""

    def __init__(self, labels: Mapping[str, NDArray[Any]], manager: _FileManager, name: str) -> None:
        super().__init__(labels)
        self._manager, self._name = copy.copy(manager), name

    def agrees(self, positions: Sequence[Indices], cells: Floats) -> bool:
        distinct = [np.unique(each) for each in positions]
        if math.prod(map(len, distinct)) > _MOST_CELLS_REREAD:
            return True
        key = tuple(slice(int(d[0]), int(d[-1]) + 1) if d[-1] - d[0] < len(d) else d for d in distinct)
        try:
            stored = np.asarray(copy.copy(self._manager).read(self._name, key))
        except LifecubeError:
            return True
        stored = stored[tuple(map(np.searchsorted, distinct, positions))]
        return np.array_equal(np.broadcast_to(stored, cells.shape), cells, equal_nan=True)


def _existing(given: Path) -> Path:
    """The absolute path, once it is known to hold netCDF or zarr."""
    try:
        path = given.expanduser().absolute()
        if not path.exists():
            cubes = sorted(other.name for pattern in ("*.nc", "*.zarr") for other in path.parent.glob(pattern))
            advice = suggest(path.name, cubes) if cubes else "Make one with: lifecube build SPEC -o CUBE"
            if path.with_name(f"{path.name}.partial").exists():
                advice = "Its build is unfinished: if that has stopped, run it again to go on."
            raise LifecubeError(f"There is no cube at {given}. {advice}")
        if path.is_dir():
            if not zarr_attributes(path).is_file():
                raise LifecubeError(f"{given} is a folder, but not a zarr cube. Name a .nc file or a .zarr folder.")
        elif not path.is_file() or not _starts_as_netcdf(path):
            advice = f"Build it first: lifecube build {given} -o cube.nc" if path.suffix == ".toml" else ""
            raise LifecubeError(f"{given} is not a netCDF file. {advice or 'Name a cube that lifecube build wrote.'}")
    except LifecubeError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise LifecubeError(f"{given} cannot be read: {getattr(error, 'strerror', None) or error}.") from error
    return path


def _starts_as_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith(_SIGNATURES)


def _check_format(attrs: Mapping[str, Any], name: str) -> None:
    if "lifecube_unfinished" in attrs:
        raise LifecubeError(f"{name} is unfinished. Run the command that was building it again, to complete it.")
    written = attrs.get("lifecube_format")
    if not isinstance(written, int | np.integer):
        raise LifecubeError(f"{name} is not a cube: it has no lifecube_format number. Try xarray.open_dataset.")
    if written > CUBE_FORMAT:
        raise LifecubeError(
            f"{name} has cube format {written}, from lifecube {attrs.get('lifecube_version', 'of a later version')}. "
            f"This is lifecube {VERSION}, which reads up to format {CUBE_FORMAT}: upgrade it."
        )


def _assemble(reader: Reader, manager: _FileManager) -> xr.Dataset:
    _check_format(reader.attrs, manager.name)
    owners = (reader.attrs, *(array.attrs for array in reader.arrays.values()))
    listed = {name for attrs in owners for name in str(attrs.get("coordinates", "")).split()}
    coordinates, variables = {}, {}
    for name, (sizes, dtype, stored_attrs) in reader.arrays.items():
        attrs = {key: value for key, value in stored_attrs.items() if key != "coordinates"}
        if name in listed or name in sizes:
            variable = decoded(name, xr.Variable(tuple(sizes), np.asarray(reader.read(name, ()), dtype), attrs))
            labels = variable.values
            if labels.dtype.kind in "OS" and all(isinstance(each, str | bytes) for each in labels.flat):
                labels = np.array(labels.tolist(), str if labels.dtype.kind == "O" else bytes)
            coordinates[name] = xr.Variable(variable.dims, labels, variable.attrs, {"_FillValue": None})
        else:
            variables[name] = decoded(name, lazy_variable(sizes, partial(manager.read, name), attrs, dtype))
    for name, variable in variables.items():
        _, dtype, attrs = reader.arrays[name]
        if dtype == np.float64 and not is_packed(attrs):
            dims = list(map(str, variable.dims))
            # Cells can be found again only by their labels, and compared only as they are stored.
            is_plain = all(dim in coordinates for dim in dims) and not needs_decoding(dtype, attrs)
            labels_by_dim = {dim: coordinates[dim].values for dim in dims if is_plain}
            variable.encoding[ORIGIN] = origin = _StoredOrigin(labels_by_dim, manager, name) if is_plain else Origin()
            origin.stamp = stamp_of(reader.attrs)
    attrs = {key: value for key, value in reader.attrs.items() if key != "coordinates"}
    return with_stacked_indexes(xr.Dataset(variables, coordinates, attrs))
