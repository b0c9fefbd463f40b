"""The routes that read cubes."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import xarray as xr
from fastapi import FastAPI, Request, Response

from lifecube.outputs.queries.describing import describe
from lifecube.server import shapes
from lifecube.server.answers import RANKING_FORMATS, SLICE_TYPES, PendingReply, ranking_work, slice_work
from lifecube.server.folder import Folder
from lifecube.server.query_string import Query
from lifecube.server.replies import json_reply

_SLICE_OPTIONS = [
    shapes.option("var", "Variables, contracts or statistics. By default all.", type="array", items={"type": "string"}),
    shapes.format_option(SLICE_TYPES),
    shapes.flag("nearest", "Take the nearest label to a value off the grid."),
    shapes.flag("interpolate", "Interpolate a value off the grid."),
]
_RANKING_OPTIONS = [
    shapes.option("var", "The variable. By default the first mean.", type="string"),
    shapes.format_option(RANKING_FORMATS),
    shapes.flag("sobol", "Add Sobol indices, which read every cell of the variable.", default=True),
]


def add_cube_routes(app: FastAPI, folder: Folder) -> None:
    # Large requests have threads of their own, so that small ones never queue behind them. Few of each, because more
    # would only compete for the GIL and the netCDF lock.
    quick, slow = ThreadPoolExecutor(2), ThreadPoolExecutor(2)

    async def answer(name: str, work_on: Callable[[xr.Dataset], PendingReply]) -> Response:
        def if_quick(cube: xr.Dataset) -> Response | None:
            work = work_on(cube)
            return work.reply() if work.is_quick else None

        run = asyncio.get_running_loop().run_in_executor
        reply, version = await run(quick, folder.read, name, if_quick)
        if reply is None:
            reply, version = await run(slow, folder.read, name, lambda cube: work_on(cube).reply())
        assert reply is not None
        reply.headers["ETag"] = f'"{version}"'
        return reply

    @app.get("/cubes", response_model=list[shapes.CubeEntry])
    def list_cubes() -> Response:
        """The folder's .nc files. One that cannot be served has an `error`."""
        return json_reply(folder.summaries())

    @app.get("/cubes/{name}", response_model=shapes.Cube)
    async def describe_cube(name: str) -> Response:
        """A cube's axes, variables and sources. `name` is the file's, without .nc."""
        return await answer(name, lambda cube: PendingReply(True, lambda: json_reply({"name": name} | describe(cube))))

    @app.get(
        "/cubes/{name}/slice",
        response_model=list[dict[str, shapes.Label]],
        responses={200: {"content": {media: {} for media in SLICE_TYPES.values()}}},
        openapi_extra={"parameters": [*_SLICE_OPTIONS, shapes.SELECTION]},
    )
    async def slice_cube(name: str, request: Request) -> Response:
        """Part of a cube at full precision, with one row for each cell. A cell without a value is null, or empty."""
        query = Query(request.query_params.multi_items(), [each["name"] for each in _SLICE_OPTIONS])
        return await answer(name, lambda cube: slice_work(cube, name, query))

    @app.get(
        "/cubes/{name}/sensitivity",
        response_model=shapes.Ranking,
        responses={200: {"content": {SLICE_TYPES["csv"]: {}}}},
        openapi_extra={"parameters": [*_RANKING_OPTIONS, shapes.SELECTION]},
    )
    async def rank_assumptions(name: str, request: Request) -> Response:
        """The axes by how much they move one variable. One value places the point, and several narrow an axis."""
        query = Query(request.query_params.multi_items(), [each["name"] for each in _RANKING_OPTIONS])
        return await answer(name, lambda cube: ranking_work(cube, name, query))
