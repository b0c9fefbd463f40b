"""Puts the service together."""

from __future__ import annotations

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from lifecube.common.errors import LifecubeError
from lifecube.common.version import VERSION
from lifecube.grids.spec.schema import spec_schema
from lifecube.server import shapes
from lifecube.server.cube_routes import add_cube_routes
from lifecube.server.explorer_routes import add_explorer_routes
from lifecube.server.folder import Folder
from lifecube.server.guards import Guards
from lifecube.server.head_requests import HeadRequests
from lifecube.server.job_routes import add_job_routes
from lifecube.server.jobs import Jobs
from lifecube.server.open_cubes import IDLE_SECONDS
from lifecube.server.refusal import Refusal
from lifecube.server.replies import json_reply, problem_reply


def create_app(path: Path, token: str | None) -> ASGIApp:
    folder = Folder(path)
    jobs = Jobs(folder)

    async def close_idle_cubes() -> None:
        while True:
            await asyncio.sleep(IDLE_SECONDS / 2)
            await asyncio.to_thread(folder.open_cubes.close_idle)

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        jobs.start()
        closing = asyncio.create_task(close_idle_cubes())
        try:
            yield
        finally:
            closing.cancel()
            jobs.stop()

    app = FastAPI(
        title="lifecube",
        summary="Exact moments of insurance and annuity values under stochastic interest.",
        version=VERSION,
        lifespan=lifespan,
        responses=shapes.PROBLEMS,
        exception_handlers=dict.fromkeys((LifecubeError, HTTPException, Exception), _reply_to_error),
        generate_unique_id_function=lambda route: route.name,
        # FastAPI's own pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
    )

    @app.get("/health", response_model=shapes.Health)
    async def health() -> Response:
        """Whether the service is up. It needs no token."""
        return json_reply({"status": "ok"})

    add_cube_routes(app, folder)
    add_job_routes(app, jobs)
    add_explorer_routes(app, folder)
    _complete_schema(app.openapi(), needs_token=token is not None)
    return HeadRequests(Guards(app, token))


async def _reply_to_error(request: Request, error: Exception) -> Response:
    if isinstance(error, LifecubeError):
        return problem_reply(error)
    if isinstance(error, HTTPException):
        message = f"{error.detail}: {request.method} {request.scope['path'][:200]}. /openapi.json lists the routes."
        return problem_reply(Refusal(error.status_code, message), error.headers)
    return problem_reply(Refusal(500, "This is a fault in lifecube. The service's log has the details."))


def _complete_schema(schema: dict[str, Any], needs_token: bool) -> None:
    """Add what FastAPI cannot see to the schema that it has made and keeps."""
    spec = json.loads(json.dumps(spec_schema()).replace('"#/$defs/', '"#/components/schemas/'))
    del spec["$schema"]
    schema["components"]["schemas"] |= spec.pop("$defs") | {"Spec": spec}
    if needs_token:
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
        schema["paths"]["/health"]["get"]["security"] = []
