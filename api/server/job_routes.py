"""The routes that build cubes."""

from __future__ import annotations

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from lifecube.server import limits, shapes
from lifecube.server.jobs import Jobs
from lifecube.server.query_string import Query
from lifecube.server.refusal import Refusal
from lifecube.server.replies import json_reply

# A page on another site can post a form or plain text unasked, but neither of these.
_SPEC_TYPES = {
    "application/json": {"schema": {"$ref": "#/components/schemas/Spec"}},
    "application/toml": {"schema": {"type": "string"}},
}


def add_job_routes(app: FastAPI, jobs: Jobs) -> None:
    @app.post(
        "/cubes/{name}",
        status_code=202,
        response_model=shapes.Job,
        openapi_extra={
            "parameters": [shapes.flag("replace", "Replace a cube of this name, once the new one is whole.")],
            "requestBody": {"required": True, "content": _SPEC_TYPES},
        },
    )
    async def build_cube(name: str, request: Request) -> Response:
        """Check a spec, and queue its build. The files that it names must lie in the served folder."""
        spec = await _read_spec(request)
        query = Query(request.query_params.multi_items(), ["replace"])
        query.refuse_others()
        job = await run_in_threadpool(jobs.submit, name, spec, query.flag("replace"))
        return json_reply(job.to_dict(), 202, {"Location": f"/jobs/{job.id}"})

    @app.get("/jobs/{id}", response_model=shapes.Job)
    async def watch_job(id: str) -> Response:
        """A job's state, and the share of it that is done."""
        return json_reply(jobs.find(id).to_dict())

    @app.delete("/jobs/{id}", response_model=shapes.Job)
    def cancel_job(id: str) -> Response:
        """Cancel a job, which leaves any cube of its name as it was. One that has ended keeps its state."""
        return json_reply(jobs.cancel(id).to_dict())


async def _read_spec(request: Request) -> bytes:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in _SPEC_TYPES:
        raise Refusal(415, f"Send the spec with the header Content-Type: {' or '.join(_SPEC_TYPES)}.")
    too_large = Refusal(413, f"The body is too large: the limit for a spec is {limits.BODY_BYTES / 1e6:g} MB.")
    if int(request.headers.get("content-length", 0)) > limits.BODY_BYTES:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limits.BODY_BYTES:
                raise too_large
    except ClientDisconnect:
        raise Refusal(400, "The body was cut short.") from None
    return bytes(body)
