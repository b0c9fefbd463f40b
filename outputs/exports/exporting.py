"""Writes a cube, or a selection from one, in the formats that other tools read."""

from __future__ import annotations

import io
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr

from lifecube.common.errors import bad_value, require, suggest
from lifecube.outputs.contents import as_cube, is_numeric, json_attribute, labels_of
from lifecube.outputs.exports.excel import write_workbook
from lifecube.outputs.exports.records import Rows
from lifecube.outputs.exports.tabulating import table_chunks
from lifecube.outputs.exports.text_formats import csv_chunks, json_chunks
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.queries.rebuilding import narrowed_spec
from lifecube.outputs.storage.atomic import replacing, target_path
from lifecube.outputs.storage.saving import save

FORMATS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".xlsx": "xlsx", ".nc": "netcdf"}
_TEXT_FORMATS: dict[str, Callable[[xr.Dataset], Iterator[str]]] = {
    "table": table_chunks,
    "csv": csv_chunks,
    "json": json_chunks,
}
_ROW_GROUP = 250_000


def export(cube: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a cube or a selection as .csv, .json, .parquet, .xlsx or .nc, at full precision and in bounded memory.

    All but netCDF have one row for each cell. A netCDF file is itself a cube. If the export fails, an existing file
    stays as it was.
    """
    cube, target = as_cube(cube), target_path(path, FORMATS)
    form = FORMATS[target.suffix.lower()]
    if form == "netcdf":
        save(_standalone(cube), target)
    else:
        with replacing(target) as file:
            _write(cube, form, file)


def text_chunks(cube: xr.Dataset, form: str) -> Iterator[str]:
    """A selection as "table", "csv" or "json", in parts that are read as they are needed."""
    if form not in _TEXT_FORMATS:
        raise bad_value("format", form, f"not known. {suggest(form, _TEXT_FORMATS)}")
    return _TEXT_FORMATS[form](cube)


def export_bytes(cube: xr.Dataset, form: str) -> bytes:
    """What `export` would write, for a format named in `FORMATS`."""
    if form not in FORMATS.values():
        raise bad_value("format", form, f"not known. {suggest(form, FORMATS.values())}")
    if form == "netcdf":
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "slice.nc")
            export(cube, path)
            return path.read_bytes()
    file = io.BytesIO()
    _write(cube, form, file)
    return file.getvalue()


def _write(cube: xr.Dataset, form: str, file: BinaryIO) -> None:
    if form == "parquet":
        _write_parquet(cube, file)
    elif form == "xlsx":
        write_workbook(cube, file)
    else:
        file.writelines(chunk.encode("utf-8") for chunk in text_chunks(cube, form))


def _write_parquet(cube: xr.Dataset, file: BinaryIO) -> None:
    arrow, parquet = (require(module, "files", "Writing a Parquet file") for module in ("pyarrow", "pyarrow.parquet"))
    rows = Rows(cube)
    labels = [arrow.array(axis) for axis in rows.labels]
    types = [axis.type for axis in labels] + [arrow.float64()] * len(rows.variables)
    schema = arrow.schema(zip(rows.columns, types, strict=True), {"lifecube": json.dumps(describe(cube))})
    with parquet.ParquetWriter(file, schema, use_dictionary=rows.axes) as writer:
        for positions, values in rows.batches(_ROW_GROUP):
            columns = [axis.take(places) for axis, places in zip(labels, positions, strict=True)]
            # SQL skips a null in a sum or a maximum, where a NaN would take over the result.
            columns += [arrow.array(cells, mask=np.isnan(cells)) for cells in values]
            writer.write_batch(arrow.record_batch(columns, schema=schema))


def _standalone(cube: xr.Dataset) -> xr.Dataset:
    """A selection as a cube in its own right: numeric axes in order, and a spec that describes it."""
    numeric = {str(name): labels_of(cube, str(name)) for name in cube.dims if is_numeric(labels_of(cube, str(name)))}
    cube = cube.isel({name: np.argsort(labels) for name, labels in numeric.items() if (np.diff(labels) < 0).any()})
    spec, _ = narrowed_spec(cube)
    if spec == json_attribute(cube, "lifecube_spec", dict):
        return cube
    attrs = {"lifecube_spec": json.dumps(spec, ensure_ascii=False), "lifecube_subset": "true"}
    if "lifecube_missing" in cube.attrs and "lifecube_subset" not in cube.attrs:
        attrs["lifecube_missing"] = f"In the cube that this is part of, {cube.attrs['lifecube_missing']}"
    return cube.assign_attrs(attrs)
