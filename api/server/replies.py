"""Replies as JSON, and errors as replies."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from lifecube.common.errors import LifecubeError
from lifecube.server.refusal import Refusal

_HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "10"}}


def json_reply(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    # As ASCII, because a message may quote half a surrogate pair, which UTF-8 cannot hold.
    return Response(json.dumps(content, allow_nan=False), status, headers, "application/json")


def not_modified(request: Request, etag: str) -> Response | None:
    """The reply for a client that says it has this version already."""
    known = [
        each.strip().removeprefix("W/") for line in request.headers.getlist("if-none-match") for each in line.split(",")
    ]
    return Response(None, 304, {"ETag": etag}) if etag in known or "*" in known else None


def problem_reply(error: LifecubeError, headers: Mapping[str, str] | None = None) -> Response:
    status = error.status if isinstance(error, Refusal) else 422
    return json_reply({"detail": str(error), "key": error.key}, status, headers or _HEADERS_BY_STATUS.get(status))
