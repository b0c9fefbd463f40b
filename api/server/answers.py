"""Slices, solutions and rankings as replies, by the functions that the commands call."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple
from urllib.parse import quote

from starlette.responses import Response

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import find_variable, notes_of
from lifecube.outputs.exports.exporting import FORMATS, ROW_TEXTS, export_bytes
from lifecube.outputs.exports.records import Records, count_rows
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.queries.selection import Selection, Selector
from lifecube.outputs.queries.sensitivities import sensitivity
from lifecube.outputs.queries.solving import Search
from lifecube.server import limits
from lifecube.server.open_cubes import OpenCube
from lifecube.server.query_string import Query
from lifecube.server.replies import json_reply

SLICE_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "netcdf": "application/x-netcdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
RANKING_FORMATS = ("json", "csv", "parquet", "xlsx")
_EXTENSIONS = {form: extension for extension, form in FORMATS.items()}
_TINY_SLICE_CELLS, _SMALL_SLICE_CELLS, _SMALL_SOBOL_CELLS = 2_000, 10_000, 1_000_000
_CACHED_BYTES = 100_000_000
_NOTES_BYTES = 2_000  # Proxies refuse a reply whose headers pass 4 kB.


class Size(IntEnum):
    """How long a reply takes: a few milliseconds at most, a tenth of a second, or longer."""

    TINY = 1
    SMALL = 2
    LARGE = 3


class PendingReply(NamedTuple):
    """A request that is known to be within its limits. No cell is read until `reply` is called."""

    size: Size
    reply: Callable[[], Response]


def description_work(held: OpenCube, name: str) -> PendingReply:
    return PendingReply(Size.SMALL, lambda: json_reply({"name": name} | describe(held.cube)))


def slice_work(held: OpenCube, name: str, query: Query) -> PendingReply:
    form = query.choice("format", SLICE_TYPES, "json")
    nearest, interpolate = query.flag("nearest"), query.flag("interpolate")
    at = query.selection(held.renamed)
    part = held.selector.select(query.all("var"), at, {}, nearest=nearest, interpolate=interpolate)
    cells = math.prod(part.sizes.values()) * len(part.names)
    _check_size(part, part.sizes, len(part.names), form, "slice")
    down, across = query.one("rows"), query.one("columns")

    def reply() -> Response:
        if form in ROW_TEXTS and not part.between and down is None and across is None:
            body, notes = "".join(ROW_TEXTS[form](Records(part))).encode(), part.notes
        else:
            cube = part.dataset()
            body, notes = export_bytes(cube, form, down, across), notes_of(cube)
        return Response(body, 200, _headers(f"{name}-slice", form, notes), SLICE_TYPES[form])

    # Interpolation reads far more cells than it gives, and a netCDF file or a workbook goes by way of the disk.
    if cells > _SMALL_SLICE_CELLS or part.between or form in ("netcdf", "xlsx"):
        return PendingReply(Size.LARGE, reply)
    # In a large file, each cell may be a seek of its own, or a chunk to decompress.
    most = _TINY_SLICE_CELLS if held.version.size <= _CACHED_BYTES else len(part.names)
    return PendingReply(
        Size.TINY if cells <= most and form in ROW_TEXTS and not (down or across) else Size.SMALL, reply
    )


def solution_work(held: OpenCube, name: str, query: Query) -> PendingReply:
    form, (equals, along) = query.choice("format", SLICE_TYPES, "json"), map(query.one, ("equals", "along"))
    if equals is None or along is None:
        missing = "equals" if equals is None else "along"
        raise LifecubeError(f"{missing} is missing. Give a level and an axis, as in equals=35&along=theta.", missing)
    down, across, at = query.one("rows"), query.one("columns"), query.selection(held.renamed)
    nearest, interpolate = query.flag("nearest"), query.flag("interpolate")
    search = Search(held.cube, query.one("var"), equals, along, at, nearest=nearest, interpolate=interpolate)
    _check_size(Selector(search.part).everything(), search.sizes, len(search.part.data_vars), form, "solve")
    if (cells := count_rows(search.part)) > limits.SOLVE_CELLS:
        raise LifecubeError(
            f"Solving would read {cells:,} cells, and the limit is {limits.SOLVE_CELLS:,}. Select less."
        )

    def reply() -> Response:
        result = search.solution()
        headers = _headers(f"{name}-solve", form, notes_of(result))
        return Response(export_bytes(result, form, down, across), 200, headers, SLICE_TYPES[form])

    is_small = cells <= _SMALL_SLICE_CELLS and form in ROW_TEXTS and not interpolate
    return PendingReply(Size.SMALL if is_small else Size.LARGE, reply)


def ranking_work(held: OpenCube, name: str, query: Query) -> PendingReply:
    form, sobol = query.choice("format", RANKING_FORMATS, "json"), query.flag("sobol", default=True)
    cube, at = held.cube, query.selection(held.renamed)
    variable, hold = find_variable(cube, query.one("var")), query.all("hold")
    cells = cube.variables[variable].size if sobol else 0
    if cells > limits.SOBOL_CELLS:
        local = sensitivity(cube, variable, at=at, sobol=False, hold=hold)
        cells = math.prod(local._cube.sizes[axis] for axis in local.table.index)  # What ranges and hold leave of it.
    if cells > limits.SOBOL_CELLS:
        raise LifecubeError(
            f"Sobol indices would read {cells:,} cells, and the limit is {limits.SOBOL_CELLS:,}. "
            "Narrow the axes with ranges, or add sobol=false.",
            "sobol",
        )

    def reply() -> Response:
        result = sensitivity(cube, variable, at=at, sobol=sobol, hold=hold)
        headers = _headers(f"{name}-sensitivity", form, result.notes)
        if form == "json":
            return json_reply(result.to_dict(), 200, headers)
        return Response(export_bytes(result, form), 200, headers, SLICE_TYPES[form])

    return PendingReply(Size.SMALL if cells <= _SMALL_SOBOL_CELLS else Size.LARGE, reply)


def _check_size(part: Selection, sizes: Mapping[str, int], variables: int, form: str, command: str) -> None:
    rows, most = math.prod(sizes.values()), limits.WORKBOOK_CELLS if form == "xlsx" else limits.SLICE_CELLS
    if (cells := rows * variables) > most:
        raise LifecubeError(
            f"This slice has {cells:,} cells, and the limit{' for a workbook' if form == 'xlsx' else ''} is {most:,}. "
            f"Select by {', '.join(sizes)} or var, or use lifecube {command} on the file, which has no limit."
        )
    if rows > 1 and (size := rows * _label_bytes(part)) > limits.SLICE_LABEL_BYTES:
        raise LifecubeError(
            f"This slice repeats {size / 1e6:,.0f} MB of labels in its rows, and the limit is "
            f"{limits.SLICE_LABEL_BYTES / 1e6:,.0f} MB. Select less."
        )


def _label_bytes(part: Selection) -> int:
    """The most text that one row can repeat. NumPy keeps four bytes for each character of the longest label."""
    axes = [part.selector.labels(name) for name in (*part.axes, *part.varying)]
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
