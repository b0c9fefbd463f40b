"""The routes that read cubes."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from fastapi import FastAPI, Request, Response

from lifecube.server import shapes
from lifecube.server.answers import (
    RANKING_FORMATS,
    SLICE_TYPES,
    PendingReply,
    Size,
    description_work,
    ranking_work,
    slice_work,
    solution_work,
)
from lifecube.server.folder import Folder
from lifecube.server.open_cubes import OpenCube
from lifecube.server.query_string import Query
from lifecube.server.replies import json_reply, not_modified

_SHORT_QUERY_BYTES = 500
_TABLE_OPTIONS = [
    shapes.format_option(SLICE_TYPES),
    shapes.option("rows", "The axis down a two-way table, in csv or xlsx.", type="string"),
    shapes.option("columns", "The axis across a two-way table.", type="string"),
    shapes.flag("nearest", "Take the nearest label to a value off the grid."),
    shapes.flag("interpolate", "Interpolate a value off the grid."),
]
_SLICE_OPTIONS = [
    shapes.option("var", "Variables, contracts or statistics. By default all.", type="array", items={"type": "string"}),
    *_TABLE_OPTIONS,
]
_SOLVE_OPTIONS = [
    shapes.option("var", "The variable. By default the first mean.", type="string"),
    shapes.option("equals", "The level to reach.", type="string") | {"required": True},
    shapes.option("along", "The axis to solve for.", type="string") | {"required": True},
    *_TABLE_OPTIONS,
]
_RANKING_OPTIONS = [
    shapes.option("var", "The variable. By default the first mean.", type="string"),
    shapes.format_option(RANKING_FORMATS),
    shapes.option("hold", "Axes to keep at the point and out of the ranking.", type="array", items={"type": "string"}),
    shapes.flag("sobol", "Add Sobol indices, which read every cell of the variable.", default=True),
]


def add_cube_routes(app: FastAPI, folder: Folder) -> None:
    # Large requests have threads of their own, so that small ones never queue behind them. Few of each, because more
    # would only compete for the GIL and the netCDF lock.
    threads = {Size.SMALL: ThreadPoolExecutor(2), Size.LARGE: ThreadPoolExecutor(2)}

    async def answer(
        request: Request, name: str, work_on: Callable[[OpenCube], PendingReply], may_be_tiny: bool = False
    ) -> Response:
        def reply_within(most: Size, held: OpenCube) -> Response | Size:
            work = work_on(held)
            if unchanged := not_modified(request, held.etag):
                return unchanged
            if work.size > most:
                return work.size
            reply = work.reply()
            reply.raw_headers.append((b"etag", held.etag.encode()))
            return reply

        # Handing a tiny request to a thread would take longer than answering it.
        reply = (folder.read_at_once(name, partial(reply_within, Size.TINY)) if may_be_tiny else None) or Size.SMALL
        while isinstance(reply, Size):
            read = partial(folder.read, name, partial(reply_within, reply))
            reply = await asyncio.get_running_loop().run_in_executor(threads[reply], read)
        return reply

    @app.get("/cubes", response_model=list[shapes.CubeEntry])
    def list_cubes() -> Response:
        """The folder's .nc files. One that cannot be served has an `error`."""
        return json_reply(folder.summaries())

    @app.get("/cubes/{name}", response_model=shapes.Cube)
    async def describe_cube(name: str, request: Request) -> Response:
        """A cube's axes, variables and sources. `name` is the file's, without .nc."""
        return await answer(request, name, lambda held: description_work(held, name))

    @app.get(
        "/cubes/{name}/slice",
        response_model=list[dict[str, shapes.JsonLabel]],
        responses={200: {"content": {media: {} for media in SLICE_TYPES.values()}}},
        openapi_extra={"parameters": [*_SLICE_OPTIONS, shapes.SELECTION]},
    )
    async def slice_cube(name: str, request: Request) -> Response:
        """Part of a cube at full precision, with one row for each cell. A cell without a value is null, or empty."""
        query = Query(request.query_params.multi_items(), [each["name"] for each in _SLICE_OPTIONS])
        is_short = len(request.scope["query_string"]) <= _SHORT_QUERY_BYTES
        return await answer(request, name, lambda held: slice_work(held, name, query), may_be_tiny=is_short)

    @app.get(
        "/cubes/{name}/solve",
        response_model=list[dict[str, shapes.JsonLabel]],
        responses={200: {"content": {media: {} for media in SLICE_TYPES.values()}}},
        openapi_extra={"parameters": [*_SOLVE_OPTIONS, shapes.SELECTION]},
    )
    async def solve_cube(name: str, request: Request) -> Response:
        """Where along an axis a variable reaches a level, with one row for each point of the other axes."""
        query = Query(request.query_params.multi_items(), [each["name"] for each in _SOLVE_OPTIONS])
        return await answer(request, name, lambda held: solution_work(held, name, query))

    @app.get(
        "/cubes/{name}/sensitivity",
        response_model=shapes.Ranking,
        responses={200: {"content": {SLICE_TYPES[form]: {} for form in RANKING_FORMATS}}},
        openapi_extra={"parameters": [*_RANKING_OPTIONS, shapes.SELECTION]},
    )
    async def rank_assumptions(name: str, request: Request) -> Response:
        """The axes by how much they move one variable. One value places the point, and several narrow an axis."""
        query = Query(request.query_params.multi_items(), [each["name"] for each in _RANKING_OPTIONS])
        return await answer(request, name, lambda held: ranking_work(held, name, query))
