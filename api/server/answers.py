"""Slices and rankings as replies, by the functions that the commands call."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote

import xarray as xr
from starlette.responses import Response

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import PARENT_AXES, axis_sizes, find_variable, labels_of, notes_of
from lifecube.outputs.exports.exporting import FORMATS, export_bytes
from lifecube.outputs.exports.records import count_rows
from lifecube.outputs.queries.selection import select
from lifecube.outputs.queries.sensitivities import sensitivity
from lifecube.server import limits
from lifecube.server.query_string import Query
from lifecube.server.replies import json_reply

SLICE_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "netcdf": "application/x-netcdf",
}
RANKING_FORMATS = ("json", "csv")
_EXTENSIONS = {form: extension for extension, form in FORMATS.items()}
_QUICK_SLICE_CELLS, _QUICK_SOBOL_CELLS = 10_000, 1_000_000
_NOTES_BYTES = 2_000  # Proxies refuse a reply whose headers pass 4 kB.


class PendingReply(NamedTuple):
    """A request that is known to be within its limits. Large slices are read only when `reply` is called."""

    is_quick: bool
    reply: Callable[[], Response]


def slice_work(cube: xr.Dataset, name: str, query: Query) -> PendingReply:
    form = query.choice("format", SLICE_TYPES, "json")
    nearest, interpolate = query.flag("nearest"), query.flag("interpolate")
    part = select(cube, query.all("var"), at=query.selection(), nearest=nearest, interpolate=interpolate)
    rows = count_rows(part)
    cells = rows * len(part.data_vars)
    # Interpolation reads far more cells than it gives, and a netCDF file goes by way of the disk.
    is_quick = cells <= _QUICK_SLICE_CELLS and not interpolate and form != "netcdf"
    if cells > limits.SLICE_CELLS:
        raise LifecubeError(
            f"This slice has {cells:,} cells, and the limit is {limits.SLICE_CELLS:,}. Select by "
            f"{', '.join(axis_sizes(part))} or var, or use lifecube slice on the file, which has no limit."
        )
    if rows > 1 and (size := rows * _label_bytes(part)) > limits.SLICE_LABEL_BYTES:
        raise LifecubeError(
            f"This slice repeats {size / 1e6:,.0f} MB of labels in its rows, and the limit is "
            f"{limits.SLICE_LABEL_BYTES / 1e6:,.0f} MB. Select less."
        )
    headers = _headers(f"{name}-slice", form, notes_of(part))
    return PendingReply(is_quick, lambda: Response(export_bytes(part, form), 200, headers, SLICE_TYPES[form]))


def ranking_work(cube: xr.Dataset, name: str, query: Query) -> PendingReply:
    form, sobol = query.choice("format", RANKING_FORMATS, "json"), query.flag("sobol", default=True)
    variable, at = find_variable(cube, query.one("var")), query.selection()
    cells = cube.variables[variable].size if sobol else 0
    if cells > limits.SOBOL_CELLS:
        cells = count_rows(sensitivity(cube, variable, at=at, sobol=False)._cube)  # What the ranges leave of it.
    if cells > limits.SOBOL_CELLS:
        raise LifecubeError(
            f"Sobol indices would read {cells:,} cells, and the limit is {limits.SOBOL_CELLS:,}. "
            "Narrow the axes with ranges, or add sobol=false.",
            "sobol",
        )

    def reply() -> Response:
        result = sensitivity(cube, variable, at=at, sobol=sobol)
        headers = _headers(f"{name}-sensitivity", form, result.notes)
        if form == "json":
            return json_reply(result.to_dict(), 200, headers)
        return Response(result.to_csv(), 200, headers, SLICE_TYPES[form])

    return PendingReply(cells <= _QUICK_SOBOL_CELLS, reply)


def _label_bytes(part: xr.Dataset) -> int:
    """The most text that one row can repeat. NumPy keeps four bytes for each character of the longest label."""
    axes = [labels_of(part, axis) for axis in part.encoding[PARENT_AXES] if axis in part.variables]
    return sum(labels.itemsize // 4 for labels in axes if labels.dtype.kind == "U")


def _headers(stem: str, form: str, notes: list[str]) -> dict[str, str]:
    """Both headers are escaped to printable ASCII, so that no name or label can start another."""
    headers = {}
    if form != "json":
        file = stem + _EXTENSIONS[form]
        plain = re.sub(r"[^A-Za-z0-9.-]", "_", file)
        headers["Content-Disposition"] = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(file, safe='')}"
    if notes:
        kept, size = list[str](), 0
        for note in notes:
            if (size := size + len(json.dumps(note)) + 2) > _NOTES_BYTES:
                kept.append(f"There are {len(notes) - len(kept):,} more notes, too long for a header.")
                break
            kept.append(note)
        headers["Lifecube-Notes"] = json.dumps(kept).replace("\x7f", r"\u007f")
    return headers
