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

from lifecube.common.errors import LifecubeError, bad_value, require, suggest
from lifecube.outputs.contents import as_cube, is_numeric, json_attribute, labels_of, plain_labels
from lifecube.outputs.exports.excel import write_two_way_workbook, write_workbook
from lifecube.outputs.exports.rankings import RANKING_FORMATS, write_ranking
from lifecube.outputs.exports.records import Records
from lifecube.outputs.exports.tabulating import table_chunks
from lifecube.outputs.exports.text_formats import csv_chunks, json_chunks
from lifecube.outputs.exports.two_way import TwoWay, two_way_csv, two_way_tables, two_way_text
from lifecube.outputs.provenance import restated, sources_of, with_true_claims
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.queries.rebuilding import narrowed_spec
from lifecube.outputs.queries.sensitivities import Sensitivity
from lifecube.outputs.storage.replacing import replacing, target_path

FORMATS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".xlsx": "xlsx", ".nc": "netcdf"}
ROW_TEXTS: dict[str, Callable[[Records], Iterator[str]]] = {"csv": csv_chunks, "json": json_chunks}
_ROW_GROUP = 250_000


def export(
    cube: xr.Dataset | xr.DataArray | Sensitivity,
    path: str | os.PathLike[str],
    *,
    rows: str | None = None,
    columns: str | None = None,
) -> None:
    """Write a cube or a selection as .csv, .json, .parquet, .xlsx or .nc, at full precision and in bounded memory.

    All but netCDF have one row for each cell. A netCDF file is itself a cube. With `rows` and `columns`, which name
    two axes, a .csv or .xlsx file holds a two-way table instead. The results of `solve` and `sensitivity` can be
    written too. If the export fails, an existing file stays as it was.
    """
    formats = RANKING_FORMATS if isinstance(cube, Sensitivity) else FORMATS
    source = cube if isinstance(cube, Sensitivity) else as_cube(cube)
    target = target_path(path, formats)
    form = formats[target.suffix.lower()]
    if form == "netcdf" and isinstance(source, xr.Dataset) and rows is None and columns is None:
        from lifecube.outputs.storage.saving import save  # A slice that is only printed need not wait for this.

        save(_standalone(source), target)
    else:
        with replacing(target) as file:
            _write(source, form, file, rows, columns)


def text_chunks(cube: xr.Dataset, form: str, rows: str | None = None, columns: str | None = None) -> Iterator[str]:
    """A selection as "table", "csv" or "json", in parts that are read as they are needed."""
    if form != "table" and form not in ROW_TEXTS:
        raise bad_value("format", form, f"not known. {suggest(form, ['table', *ROW_TEXTS])}")
    if tables := _two_way(cube, form, rows, columns):
        return two_way_text(tables) if form == "table" else two_way_csv(tables)
    return table_chunks(cube) if form == "table" else ROW_TEXTS[form](Records(cube))


def export_bytes(
    cube: xr.Dataset | Sensitivity, form: str, rows: str | None = None, columns: str | None = None
) -> bytes:
    """What `export` would write, for a format named in `FORMATS`."""
    if form not in FORMATS.values():
        raise bad_value("format", form, f"not known. {suggest(form, FORMATS.values())}")
    if form == "netcdf":
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "slice.nc")
            export(cube, path, rows=rows, columns=columns)
            return path.read_bytes()
    file = io.BytesIO()
    _write(cube, form, file, rows, columns)
    return file.getvalue()


def _two_way(cube: xr.Dataset, form: str, rows: str | None, columns: str | None) -> list[TwoWay]:
    if rows is None and columns is None:
        return []
    if form not in ("table", "csv", "xlsx"):
        raise LifecubeError(
            f"A two-way table is text, CSV or Excel, not {form}. Choose one of those, or leave out rows and columns.",
            "format",
        )
    return two_way_tables(cube, rows, columns)


def _write(cube: xr.Dataset | Sensitivity, form: str, file: BinaryIO, rows: str | None, columns: str | None) -> None:
    if isinstance(cube, Sensitivity):
        if rows is not None or columns is not None:
            raise LifecubeError("A ranking has one row for each axis, so it takes no rows or columns.")
        write_ranking(cube, form, file)
    elif form in ROW_TEXTS:
        file.writelines(chunk.encode("utf-8") for chunk in text_chunks(cube, form, rows, columns))
    elif tables := _two_way(cube, form, rows, columns):
        write_two_way_workbook(tables, file)
    elif form == "xlsx":
        write_workbook(cube, file)
    else:
        _write_parquet(cube, file)


def _write_parquet(cube: xr.Dataset, file: BinaryIO) -> None:
    arrow, parquet = (require(module, "files", "Writing a Parquet file") for module in ("pyarrow", "pyarrow.parquet"))
    rows = Records(cube)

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
