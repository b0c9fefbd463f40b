"""Checks the options of `lifecube serve`, listens, and runs the service until it is stopped."""

from __future__ import annotations

import contextlib
import logging
import re
import socket
import warnings
from pathlib import Path

from lifecube.common.errors import LifecubeError, LifecubeWarning, require
from lifecube.outputs.wording import counted

_SECONDS_TO_FINISH = 5
_log = logging.getLogger("lifecube")


def serve(folder: Path, host: str, port: int, token: str | None) -> None:
    uvicorn, *_ = (require(module, "serve", "The service") for module in ("uvicorn", "fastapi", "plotly"))
    from lifecube.server.assembly import create_app
    from lifecube.server.folder import Folder
    from lifecube.server.guards import is_loopback

    folder = folder.expanduser()
    if not folder.is_dir():
        advice = f"Name the folder that holds it: lifecube serve {folder.parent}"
        raise LifecubeError(f"{folder} is a file. {advice}" if folder.exists() else f"There is no folder {folder}.")
    if token is None and not is_loopback(host):
        raise LifecubeError(
            f"With --host {host} other machines can reach the service, so it needs a token. Set LIFECUBE_TOKEN or give "
            '--token. To make one: python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise LifecubeError("A token must fit in a header: use ASCII letters, digits and punctuation, with no spaces.")
    # The client that caused a warning gets it in the reply.
    warnings.simplefilter("ignore", LifecubeWarning)
    with _listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        config = uvicorn.Config(
            create_app(folder, token),
            log_level="warning",
            access_log=False,  # A URL may hold the token.
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        cubes = counted(len(Folder(folder).names()), "cube")
        address = _address(host, listener.getsockname()[1])
        _log.info("Serving %s from %s at %s (Ctrl-C stops it)", cubes, folder, address)
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise LifecubeError(f"Cannot listen on {host}, port {port}: {reason}. Try another --port or --host.") from error
    # Connections inherit this. Without it, a reply's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(host: str, port: int) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/"
