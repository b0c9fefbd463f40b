"""Opens a stored cube without reading its cells."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError, suggest
from lifecube.common.version import CUBE_FORMAT, VERSION
from lifecube.outputs.lazy import Key, lazy_variable
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK
from lifecube.outputs.storage.readers import (
    FileVersion,
    NetcdfFile,
    ZarrFolder,
    file_version,
    replaced,
    zarr_attributes,
)

_SIGNATURES = (b"\x89HDF", b"CDF")
_READ_FAILURES = (OSError, RuntimeError, ValueError, KeyError, AttributeError, TypeError)


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a netCDF file or a zarr folder that lifecube wrote. Cells are read only when they are used.

    If a rebuild replaces a netCDF file, the open cube goes on reading the version that it opened. A zarr folder
    cannot be held like that, so reading it then is an error. Close the cube, or use `with`, to let go of the file.
    """
    if not isinstance(path, str | os.PathLike):
        raise LifecubeError(f"open_cube takes the path of a .nc file or a .zarr folder, not a {type(path).__name__}.")
    source = _Source(Path(path))
    try:
        with source.reading() as store:
            cube = _assemble(store, source)
    except BaseException:
        source.close()
        raise
    cube.encoding["source"] = str(source.path)
    cube.set_close(source.close)
    return cube


_Store = NetcdfFile | ZarrFolder
# HDF5 can crash when one process opens a file twice and closes one of the two, so cubes share an open file.
_open_stores: weakref.WeakValueDictionary[FileVersion, _Store] = weakref.WeakValueDictionary()


class _Source:
    """One version of one stored cube. After closing or pickling it opens that same version again, or fails."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.path = _existing(path)
        self._stamp: FileVersion | None = None
        self._store: _Store | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_store": None}

    def close(self) -> None:
        self._store = None

    def read(self, name: str, key: Key) -> Any:
        with self.reading() as store:
            return store.read(name, key)

    @contextmanager
    def reading(self) -> Iterator[_Store]:
        try:
            yield self._store or self._open()
        except LifecubeError:
            raise
        except PermissionError as error:
            raise LifecubeError(f"{self.name} cannot be read: {error.strerror}.") from error
        except _READ_FAILURES as error:
            reason = getattr(error, "strerror", None) or error
            raise LifecubeError(f"{self.name} is damaged or cut short ({reason}). Copy or build it again.") from error

    def _open(self) -> _Store:
        with NETCDF_LOCK:
            while True:
                stamp = file_version(_existing(self.path))
                if self._stamp not in (None, stamp):
                    raise replaced(self.path)
                store = _open_stores.get(stamp) or (ZarrFolder if self.path.is_dir() else NetcdfFile)(self.path)
                if file_version(self.path) == stamp:  # Otherwise a rebuild landed while the file was being opened.
                    self._stamp = stamp
                    self._store = _open_stores[stamp] = store
                    return store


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


def _assemble(store: _Store, source: _Source) -> xr.Dataset:
    _check_format(store.attrs, source.name)
    owners = (store.attrs, *(stored.attrs for stored in store.arrays.values()))
    listed = {name for attrs in owners for name in str(attrs.get("coordinates", "")).split()}
    coordinates, variables = {}, {}
    for name, stored in store.arrays.items():
        attrs = {key: value for key, value in stored.attrs.items() if key not in ("coordinates", "_FillValue")}
        if {"scale_factor", "add_offset"} & set(attrs) or _marks_gaps_by_number(stored.attrs):
            raise LifecubeError(f"{source.name}: another program has repacked {name}. Try xarray.open_dataset.")
        if name in listed or name in stored.sizes:
            labels = np.asarray(store.read(name, ()))
            # Plain text and native numbers, whichever way the store spelled them.
            labels = np.array(labels.tolist(), dtype=str if labels.dtype.kind in "OTU" else labels.dtype.name)
            coordinates[name] = xr.Variable(tuple(stored.sizes), labels, attrs)
        else:
            variables[name] = lazy_variable(stored.sizes, partial(source.read, name), attrs)
    return xr.Dataset(
        variables, coordinates, {key: value for key, value in store.attrs.items() if key != "coordinates"}
    )


def _marks_gaps_by_number(attrs: Mapping[str, Any]) -> bool:
    """Whether a number such as -9999 stands for "no value", which we would take for a result."""
    marks = (attrs.get(key) for key in ("_FillValue", "missing_value"))
    return any(isinstance(mark, int | float | np.number) and not np.isnan(mark) for mark in marks)
