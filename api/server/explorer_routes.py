"""The explorer's page and what only it needs. Apart from /, these routes are not public and may change."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Response
from starlette.responses import FileResponse

from lifecube import examples
from lifecube.outputs.rebuilding import spec_text
from lifecube.server.folder import Folder
from lifecube.server.refusal import Refusal
from lifecube.server.replies import json_reply

# Not left to the system: a Windows registry can call .js plain text, which a browser then refuses to run.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def add_explorer_routes(app: FastAPI, folder: Folder) -> None:
    static = {path.name: path for path in Path(__file__).with_name("static").iterdir() if path.suffix in _MEDIA_TYPES}
    static["plotly.min.js"] = Path(str(files("plotly")), "package_data", "plotly.min.js")

    @app.get("/static/{file}", include_in_schema=False)
    async def static_file(file: str) -> Response:
        if file not in static:
            raise Refusal(404, "The explorer has no such file.")
        return FileResponse(static[file], media_type=_MEDIA_TYPES[static[file].suffix])

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return await static_file("index.html")

    @app.get("/explorer/examples", include_in_schema=False)
    def example_specs() -> Response:
        titles = examples.titles()
        return json_reply([{"name": name, "title": titles[name], "text": examples.text(name)} for name in titles])

    @app.get("/explorer/specs/{name}", include_in_schema=False)
    def stored_spec(name: str) -> Response:
        (text, _), _ = folder.read(name, spec_text)
        return json_reply({"text": text})
