"""Reads attributes and cells from the two stored forms of a cube: a netCDF file and a zarr folder."""

from __future__ import annotations

import itertools
import json
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from lifecube.common.errors import LifecubeError, require
from lifecube.outputs.contents import spec_sections
from lifecube.outputs.lazy import Key
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK

FileVersion = tuple[int, ...]


class Stored(NamedTuple):
    sizes: dict[str, int]
    attrs: dict[str, Any]


def replaced(path: Path) -> LifecubeError:
    return LifecubeError(f"{path} has been replaced since it was opened. Open it again.")


def file_version(path: Path) -> FileVersion:
    """A value that changes whenever the cube at `path` is replaced."""
    status = (zarr_attributes(path) if path.is_dir() else path).stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def zarr_attributes(folder: Path) -> Path:
    """The file with the cube's attributes, in zarr's format 3 or 2."""
    return folder / ("zarr.json" if (folder / "zarr.json").exists() else ".zattrs")


class NetcdfFile:
    """An open file, closed when the last cube lets go of it."""

    def __init__(self, path: Path) -> None:
        with NETCDF_LOCK:
            self._file = netCDF4.Dataset(path)
            weakref.finalize(self, NETCDF_LOCK.run_when_free, self._file.close)
            self._file.set_auto_maskandscale(False)
            self.attrs = dict(self._file.__dict__)
            self.arrays = {
                name: Stored(dict(zip(array.dimensions, array.shape, strict=True)), dict(array.__dict__))
                for name, array in self._file.variables.items()
            }

    def read(self, name: str, key: Key) -> Any:
        with NETCDF_LOCK:
            return self._file.variables[name][key or ...]


class ZarrFolder:
    def __init__(self, path: Path) -> None:
        group = require("zarr", "cluster", "Opening a zarr cube").open_group(path, mode="r")
        self._path, self._stamp = path, file_version(path)
        self._arrays = dict(group.arrays())
        self.attrs = dict(group.attrs)
        self._spec = json.loads(self.attrs.get("lifecube_spec", "{}"))
        self.arrays: dict[str, Stored] = {}
        for name in sorted(self._arrays, key=self._rank):
            array = self._arrays[name]
            attrs = dict(array.attrs)
            dims = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None) or ()
            self.arrays[name] = Stored(dict(zip(dims, array.shape, strict=True)), attrs)

    def read(self, name: str, key: Key) -> Any:
        array = self._arrays[name]
        try:
            cells = array.oindex[key] if key else array[...]
            # zarr fills in for a lost file without a word. Every block of a variable is written, even one of NaN.
            if "statistic" in self.arrays[name].attrs and np.isnan(cells).any():
                self._check_chunks(name, key)
            elif name in self.arrays[name].sizes and array.size > 1:
                self._check_chunks(name, (slice(None),))
        finally:
            if not zarr_attributes(self._path).exists() or file_version(self._path) != self._stamp:
                raise replaced(self._path)
        return cells

    def _check_chunks(self, name: str, key: Key) -> None:
        array = self._arrays[name]
        touched = (
            np.unique(np.arange(size)[part] // step).tolist()
            for size, step, part in zip(array.shape, array.chunks, key, strict=True)
        )
        for chunk in map(array.metadata.encode_chunk_key, itertools.product(*touched)):
            if not (self._path / name / chunk).is_file():
                raise OSError(f"it lacks the file {name}/{chunk}")

    def _rank(self, name: str) -> tuple[int, int, str]:
        """A folder has no order, so coordinates and variables take that of the spec."""
        attrs, spec = self._arrays[name].attrs, self._spec
        contracts = spec.get("contracts", {})
        if (contract := attrs.get("contract")) not in contracts:
            keys = [prefix + key for prefix, section in spec_sections(spec).values() for key in section]
            return -1, [*keys, name].index(name), name
        listed = contracts[contract].get("statistics") or spec.get("grid", {}).get("statistics", [])
        statistic = str(attrs.get("statistic")).removesuffix("_stderr")
        return list(contracts).index(contract), [*listed, statistic].index(statistic), name
