"""`lifecube serve`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from lifecube.cli.app import app


@app.command()
def serve(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Its .nc cubes are served, and new ones go there.")],
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback it needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    token: Annotated[
        str | None, typer.Option(envvar="LIFECUBE_TOKEN", help="A secret that requests must then carry.")
    ] = None,
) -> None:
    """Serve a folder's cubes over HTTP, with an explorer for the browser."""
    from lifecube.server import listening

    listening.serve(folder, host, port, token)
