"""Reads attributes and cells from a zarr folder. zarr fills in for a lost file without a word, and this does not."""

from __future__ import annotations

import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecube.common.errors import require
from lifecube.outputs.lazy import Key
from lifecube.outputs.storage.reader import ArrayMetadata, Reader, file_version, replaced, zarr_attributes
from lifecube.outputs.stored_spec import given_values, has_label


class ZarrReader(Reader):
    def __init__(self, path: Path) -> None:
        group = require("zarr", "cluster", "Opening a zarr cube").open_group(path, mode="r")
        self._path, self._version = path, file_version(path)
        self._arrays = dict(group.arrays())
        self.attrs = dict(group.attrs)
        self._spec = json.loads(self.attrs.get("lifecube_spec", "{}"))
        self._choices = given_values(self._spec)
        self._key_ranks = {name: rank for rank, name in enumerate(self._choices)}
        self._contract_ranks = {name: rank for rank, name in enumerate(self._spec.get("contracts", {}))}
        self.arrays = {name: _metadata(self._arrays[name]) for name in sorted(self._arrays, key=self._rank)}

    def read(self, name: str, key: Key) -> ArrayLike:
        array = self._arrays[name]
        try:
            cells = np.asarray(array.oindex[key] if key else array[...])
            if self._may_be_lost(name, cells):
                self._check_chunks(name, key or (slice(None),) * array.ndim)
        finally:
            if not zarr_attributes(self._path).exists() or file_version(self._path) != self._version:
                raise replaced(self._path)
        return cells

    def _may_be_lost(self, name: str, cells: NDArray[Any]) -> bool:
        """Whether a missing file behind these cells would be damage, and not a chunk that held only the fill value."""
        array, metadata = self._arrays[name], self.arrays[name]
        is_ours = getattr(getattr(array.metadata, "chunk_key_encoding", None), "separator", None) == "."
        if cells.dtype.kind == "f" and (is_ours or "statistic" in metadata.attrs):
            return bool((np.isnan(cells) | (cells == array.fill_value)).any())
        if is_ours or (name in metadata.sizes and array.size > 1):
            return True
        # xarray, which wrote the labels of earlier cubes, leaves such a chunk out. Only the spec can tell.
        if name not in self._choices or not cells.size:
            return False
        label = cells.ravel().tolist()[0]
        return not any(has_label(choice, label) for choice in self._choices[name].values)

    def _check_chunks(self, name: str, key: Key) -> None:
        array = self._arrays[name]
        touched = (
            np.unique(np.arange(size)[part] // step).tolist()
            for size, step, part in zip(array.shape, array.shards or array.chunks, key, strict=True)
        )
        for chunk in map(array.metadata.encode_chunk_key, itertools.product(*touched)):
            if not (self._path / name / chunk).is_file():
                raise OSError(f"it lacks the file {name}/{chunk}")

    def _rank(self, name: str) -> tuple[int, int, str]:
        """A folder has no order, so coordinates and variables take that of the spec."""
        attrs, spec = self._arrays[name].attrs, self._spec
        if (contract := attrs.get("contract")) not in self._contract_ranks:
            return -1 if name in self._key_ranks else len(self._contract_ranks), self._key_ranks.get(name, 0), name
        listed = spec["contracts"][contract].get("statistics") or spec.get("grid", {}).get("statistics", [])
        statistic = str(attrs.get("statistic")).removesuffix("_stderr").removesuffix("_error")
        return self._contract_ranks[contract], [*listed, statistic].index(statistic), name


def _metadata(array: Any) -> ArrayMetadata:
    attrs = dict(array.attrs)
    dims = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None) or ()
    dtype = np.dtype(object) if array.dtype.kind in "OTU" else array.dtype
    if array.metadata.zarr_format == 2 and array.fill_value is not None and dtype.kind in "fiu":
        attrs["_FillValue"] = array.fill_value
    elif "_FillValue" in attrs and dtype.kind == "f":
        from xarray.backends.zarr import FillValueCoder

        attrs["_FillValue"] = FillValueCoder.decode(attrs["_FillValue"], dtype)
    return ArrayMetadata(dict(zip(dims, array.shape, strict=True)), dtype, attrs)
