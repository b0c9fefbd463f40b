"""The explorer's page and what only it needs. Apart from /, these routes are not public and may change."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import xarray as xr
from fastapi import FastAPI, Request, Response
from starlette.responses import FileResponse

from lifecube import examples
from lifecube.outputs.queries.rebuilding import spec_text
from lifecube.outputs.wording import printable
from lifecube.server.folder import Folder
from lifecube.server.local_paths import changed_files
from lifecube.server.refusal import Refusal
from lifecube.server.replies import json_reply, not_modified

# Not left to the system: a Windows registry can call .js plain text, which a browser then refuses to run.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def add_explorer_routes(app: FastAPI, folder: Folder) -> None:
    static = {path.name: path for path in Path(__file__).with_name("static").iterdir() if path.suffix in _MEDIA_TYPES}
    static["plotly.min.js"] = Path(str(files("plotly")), "package_data", "plotly.min.js")

    @app.get("/static/{file}", include_in_schema=False)
    async def static_file(file: str, request: Request) -> Response:
        if file not in static:
            raise Refusal(404, "The explorer has no such file.")
        path = static[file]
        reply = FileResponse(path, media_type=_MEDIA_TYPES[path.suffix], stat_result=path.stat())
        return not_modified(request, reply.headers["etag"]) or reply

    @app.get("/", include_in_schema=False)
    async def page(request: Request) -> Response:
        return await static_file("index.html", request)

    @app.get("/explorer/examples", include_in_schema=False)
    def example_specs() -> Response:
        titles = examples.titles()
        return json_reply([{"name": name, "title": titles[name], "text": examples.text(name)} for name in titles])

    @app.get("/explorer/specs/{name}", include_in_schema=False)
    def stored_spec(name: str) -> Response:
        return json_reply({"text": folder.read(name, lambda held: _spec_to_edit(held.cube, folder.path))})


def _spec_to_edit(cube: xr.Dataset, served: Path) -> str:
    changed = changed_files(cube, served)
    comments = (
        f"# {printable(name)} is not the file that the cube was built from: its contents differ.\n" for name in changed
    )
    return "".join(comments) + spec_text(cube)[0]
