"""Who may ask: the checks that every request passes first, and the headers that every reply gets."""

from __future__ import annotations

import hmac
import ipaddress
import re

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lifecube.server.refusal import Refusal
from lifecube.server.replies import problem_reply

_HOST = re.compile(r"(?:\[(?P<bracketed>[^\]]+)\]|(?P<plain>[^:]+))(?::\d+)?")
# These tell nothing of the folder, and the page must load before it can ask for the token.
_NEEDS_NO_TOKEN = re.compile(r"/|/health|/openapi\.json|/static/[^/]+")
# plotly styles its charts inline, and paints a heat map into a data: image.
_POLICY = (
    b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_REPLY_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"private, no-cache"),
]


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Guards:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app, self.token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_REPLY_HEADERS]
            await send(message)

        answer = self.app
        if scope["type"] == "http":
            request = HTTPConnection(scope)
            try:
                _check_origin(request)
                if self.token is None:
                    _check_host(request)
                elif not _NEEDS_NO_TOKEN.fullmatch(scope["path"]):
                    _check_token(request, self.token)
            except Refusal as refusal:
                answer = problem_reply(refusal)
        await answer(scope, receive, send_with_headers)


def _check_host(request: HTTPConnection) -> None:
    """A site can point its own name at 127.0.0.1, and is then of the same origin. Only the name gives it away."""
    found = _HOST.fullmatch(request.headers.get("host", ""))
    if not (found and is_loopback(found["bracketed"] or found["plain"])):
        raise Refusal(
            403, "Without a token, this service answers only as localhost or 127.0.0.1. For another name, use --token."
        )


def _check_origin(request: HTTPConnection) -> None:
    """Browsers say where a request comes from, and a page cannot forge that. Other programs say nothing."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        follows_link = request.scope["method"] == "GET" and headers.get("sec-fetch-dest") == "document"
        allowed = site in ("same-origin", "none") or follows_link
    else:
        allowed = "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
    if not allowed:
        raise Refusal(403, "A page from another origin cannot use this service.")


def _check_token(request: HTTPConnection, token: str) -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        given = request.query_params.get("token", "")  # A spreadsheet's formula cannot send a header.
    if not hmac.compare_digest(given.strip().encode(), token.encode()):
        problem = "The token is wrong" if given else "This service needs its token"
        raise Refusal(401, f"{problem}. Send the header Authorization: Bearer TOKEN, or add token=TOKEN to the URL.")
