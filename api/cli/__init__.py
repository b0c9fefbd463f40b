"""The `lifecube` command. Commands import the library inside their bodies, which keeps `--help` quick."""

from __future__ import annotations

import atexit
import gc
import importlib
import io
import logging
import os
import sys
import warnings
from typing import Annotated

import typer

from lifecube.cli.app import app
from lifecube.common.errors import LifecubeError
from lifecube.common.version import VERSION

_OWN_PROCESS = object()
_ONLY_READING = ("info", "slice", "sensitivity", "diff", "plot", "solve")
# In the order that --help lists them.
for _module in ("demo", "build", "query", "read", "tables", "fit", "serve"):
    importlib.import_module(f"lifecube.cli.{_module}")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lifecube {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    # xarray imports dask on meeting its first array, which doubles the time of a command that has no use for it.
    if context.obj is _OWN_PROCESS and context.invoked_subcommand in _ONLY_READING and "xarray" not in sys.modules:
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def main() -> None:
    """Run a command. Bad input exits with 2 and a message, never a traceback."""
    # Collecting garbage among the libraries' many objects, as they load and at exit, is a third of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # A Windows pipe's code page has no θ.
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    notes = logging.getLogger("lifecube")
    notes.addHandler(logging.StreamHandler())
    notes.setLevel(logging.INFO)
    try:
        app(prog_name="lifecube", obj=_OWN_PROCESS)
    except LifecubeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
