"""Writes a cube, or a selection from one, in the formats that other tools read."""

from __future__ import annotations

import io
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecube.common.errors import bad_value, require, suggest
from lifecube.outputs.contents import as_cube, is_numeric, json_attribute, labels_of, plain_labels
from lifecube.outputs.exports.excel import write_workbook
from lifecube.outputs.exports.records import Rows
from lifecube.outputs.exports.tabulating import table_chunks
from lifecube.outputs.exports.text_formats import csv_chunks, json_chunks
from lifecube.outputs.provenance import restated, sources_of, with_true_claims
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.queries.rebuilding import narrowed_spec
from lifecube.outputs.storage.replacing import replacing, target_path

FORMATS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".xlsx": "xlsx", ".nc": "netcdf"}
ROW_TEXTS: dict[str, Callable[[Rows], Iterator[str]]] = {"csv": csv_chunks, "json": json_chunks}
_ROW_GROUP = 250_000


def export(cube: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a cube or a selection as .csv, .json, .parquet, .xlsx or .nc, at full precision and in bounded memory.

    All but netCDF have one row for each cell. A netCDF file is itself a cube. If the export fails, an existing file
    stays as it was.
    """
    cube, target = as_cube(cube), target_path(path, FORMATS)
    form = FORMATS[target.suffix.lower()]
    if form == "netcdf":
        from lifecube.outputs.storage.saving import save  # A slice that is only printed need not wait for this.

        save(_standalone(cube), target)
    else:
        with replacing(target) as file:
            _write(cube, form, file)


def text_chunks(cube: xr.Dataset, form: str) -> Iterator[str]:
    """A selection as "table", "csv" or "json", in parts that are read as they are needed."""
    if form != "table" and form not in ROW_TEXTS:
        raise bad_value("format", form, f"not known. {suggest(form, ['table', *ROW_TEXTS])}")
    return table_chunks(cube) if form == "table" else ROW_TEXTS[form](Rows(cube))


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

    def as_arrow(values: NDArray[Any]) -> Any:
        if values.dtype.kind in "OUST":
            return arrow.array(plain_labels(values), arrow.string())
        if values.dtype.kind in "iu":
            return arrow.array(values.astype(np.int64))
        # SQL skips a null in a sum or a maximum, where a NaN would take over the result.
        return arrow.array(values, from_pandas=True)

    labels = {name: as_arrow(own) for name, _, own in rows.columns if own is not None}
    empty = {name: as_arrow(np.empty(0, cube.variables[name].dtype)) for name in rows.names if name not in labels}
    types = [(name, (labels | empty)[name].type) for name in rows.names]
    schema = arrow.schema(types, {"lifecube": json.dumps(describe(cube))})
    with parquet.ParquetWriter(file, schema, use_dictionary=list(labels)) as writer:
        for batch in rows.batches(_ROW_GROUP):
            named = zip(rows.names, batch, strict=True)
            columns = [labels[name].take(cells) if name in labels else as_arrow(cells) for name, cells in named]
            writer.write_batch(arrow.record_batch(columns, schema=schema))


def _standalone(cube: xr.Dataset) -> xr.Dataset:
    """A selection as a cube in its own right: numeric axes in order, and a spec that describes it."""
    numeric = {str(name): labels_of(cube, str(name)) for name in cube.dims if is_numeric(labels_of(cube, str(name)))}
    cube = cube.isel({name: np.argsort(labels) for name, labels in numeric.items() if (np.diff(labels) < 0).any()})
    cube = with_true_claims(cube)
    spec, _ = narrowed_spec(cube)
    if "lifecube_sources" in cube.attrs:
        cube = restated(cube, {"lifecube_sources": json.dumps(sources_of(cube), ensure_ascii=False)})
    if spec == json_attribute(cube, "lifecube_spec", dict):
        return cube
    attrs = {"lifecube_spec": json.dumps(spec, ensure_ascii=False), "lifecube_subset": "true"}
    if "lifecube_missing" in cube.attrs and "lifecube_subset" not in cube.attrs:
        attrs["lifecube_missing"] = f"In the cube that this is part of, {cube.attrs['lifecube_missing']}"
    return restated(cube, attrs)
